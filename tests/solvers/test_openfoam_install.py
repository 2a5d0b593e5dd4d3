"""Finding OpenFOAM, and repairing the builds whose function objects abort."""

import os

import pytest

from patflow.errors import InputError
from patflow.solvers.openfoam import install, repair
from patflow.solvers.openfoam.backend import OpenFoam

pytestmark = pytest.mark.solver
SHA1_ERROR = "echo '--> FOAM FATAL IO ERROR: error in IOstream \"sha1\"'; exit 1"


def forget():
    for cached in (install._installed, install.environment, install.version):
        cached.cache_clear()


@pytest.fixture
def impostor(tmp_path, monkeypatch):
    """Put scripts of our own ahead of the real programs, on a machine that was never tried."""

    def put(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    for name, value in install._installed().items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "my cache"))
    monkeypatch.delenv("PATFLOW_OPENFOAM", raising=False)
    forget()
    yield put
    forget()


@pytest.mark.parametrize(
    ("name", "script", "said"),
    [
        ("foamRun", "true", "openfoam.org"),
        ("simpleFoam", "echo 'Using: OpenFOAM-9 (see https://openfoam.org)'", "different dialect"),
        ("simpleFoam", "echo 'Using: OpenFOAM-v1806 (see www.OpenFOAM.com)'", "too old"),
    ],
)
def test_an_unfit_openfoam_is_named_with_what_to_install(impostor, name, script, said):
    impostor(name, script)
    with pytest.raises(InputError, match=said) as caught:
        OpenFoam.probe()
    assert "apt-get install openfoam" in str(caught.value)


def test_a_current_release_is_recognised(impostor):
    impostor("simpleFoam", "echo 'Using: OpenFOAM-v2412 (2412) - visit www.openfoam.com'")
    assert install.version() == "OpenFOAM v2412"


def test_a_build_beyond_repair_is_not_answered_with_the_same_package(impostor):
    impostor("postProcess", SHA1_ERROR)
    with pytest.raises(InputError, match=r"cannot run function objects.*sha1") as caught:
        OpenFoam.probe()
    assert "apt-get" not in str(caught.value)


@pytest.mark.parametrize("home", ["writable", "read-only"])
def test_the_sha1_error_brings_in_a_repaired_library_that_works(
    impostor, tmp_path, capsys, monkeypatch, home
):
    """The real program, made to abort as Debian 13's does unless it is given another library."""
    original = repair.core_library(install._installed())
    if home == "read-only":
        monkeypatch.setenv("XDG_CACHE_HOME", "/proc/no-cache")
    abort = f'case "$LD_LIBRARY_PATH" in *patflow[/-]*) ;; *) {SHA1_ERROR};; esac'
    impostor("postProcess", f'{abort}\nPATH="${{PATH#*:}}" exec postProcess "$@"')
    assert OpenFoam.probe().startswith("OpenFOAM v")
    assert "using a repaired copy" in capsys.readouterr().err
    loaded = repair.core_library(install.environment())
    assert (tmp_path in loaded.parents) == (home == "writable")
    before, after = original.read_bytes(), loaded.read_bytes()
    assert len(before) == len(after)
    assert before != after


def test_a_build_is_tried_once_and_not_by_every_job(impostor, tmp_path):
    first = install.environment()
    forget()
    impostor("postProcess", f"touch '{tmp_path}/tried'")
    assert install.environment() == first
    assert not (tmp_path / "tried").exists()


def test_the_library_is_found_behind_a_solver_that_is_a_script(impostor):
    library = repair.core_library(install._installed())
    impostor("simpleFoam", 'PATH="${PATH#*:}" exec simpleFoam "$@"')
    forget()
    assert library is not None
    assert repair.core_library(install._installed()) == library
