"""The calls into EPANET's library, against the headers that come with it."""

import re
from importlib.util import find_spec
from pathlib import Path

import pytest

if not (EPYT := find_spec("epyt")):
    pytest.skip("epyt is not installed", allow_module_level=True)

from patflow.errors import InputError
from patflow.site.network import toolkit


def test_every_code_is_the_headers():
    header = (Path(EPYT.origin).parent / "libraries" / "epanet2_enums.h").read_text("latin-1")
    theirs = {name: int(code) for name, code in re.findall(r"EN_(\w+)\s*=\s*(\d+)", header)}
    ours = {k: v for k, v in vars(toolkit).items() if isinstance(v, int) and k[0] != "_"}
    assert len(ours) > 30 and ours == {name: theirs[name] for name in ours}


def test_an_error_comes_in_epanets_words(tmp_path):
    project = toolkit.Project()
    with pytest.raises(toolkit.EpanetError, match="Error 302: cannot open input file"):
        project.open(tmp_path / "none.inp", tmp_path / "a.rpt", tmp_path / "a.out")
    project.close()


def test_without_the_library_the_advice_is_to_install_it(monkeypatch):
    monkeypatch.setattr(toolkit, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install epyt"):
        toolkit._load()
