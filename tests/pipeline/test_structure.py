"""The structure jobs on a real OpenFOAM field, with the real CalculiX."""

import shutil

import pandas as pd
import pytest
from batch import patflow

from patflow.errors import InputError, JobError
from patflow.files import shipped
from patflow.pipeline import structure as jobs
from patflow.pipeline.meshing import build_mesh
from patflow.pipeline.opening import claim, open_study
from patflow.pipeline.prepare import clear_records
from patflow.pipeline.solving import solve_point
from patflow.report import write, write_report
from patflow.structure import calculix
from patflow.structure.findings import FINDINGS, Findings
from patflow.structure.rotor import Rotor
from patflow.structure.solid import Solid

pytestmark = pytest.mark.solver

ONE_POINT = "[{mode: turbine, speeds: 1500 rpm, flows: 30 l/s, stages: mrf}]"
IRON = "{modulus: 105 GPa, poisson: 0.26, density: 7200 kg/m3, strength: 2 MPa, name: <b>$x$}"


def opened(place, keys="material: cast iron", matrix=ONE_POINT):
    (place / "study.yaml").write_text(
        f"format: 1\nmatch: false\nmachine: {shipped('geometry', 'lowara-fhe80-200.yaml')}\n"
        f"mesh_sizes: {{low: {{refinement: 0.7}}}}\nmatrix: {matrix}\nstructure: {{{keys}}}\n"
    )
    return open_study(place / "study.yaml", place / "out")


@pytest.fixture(scope="module")
def checked(tmp_path_factory, ccx):
    folder = opened(tmp_path_factory.mktemp("structure"))
    claim(folder, folder.path.parent / "study.yaml")
    build_mesh(folder, *folder.plan.meshes.values())
    solve_point(folder, *folder.plan.points.values())
    assert len(jobs.outdated(folder)) == 2
    jobs.mesh_impeller(folder)
    jobs.check_structure(folder)
    return folder


@pytest.fixture
def place(checked, tmp_path, monkeypatch):
    """A copy of the results, where CalculiX fails and the report has our sections alone."""

    def refuse(*_):
        raise JobError("out of luck")

    shutil.copytree(checked.path, tmp_path / "out")
    monkeypatch.setattr(calculix, "solve", refuse)
    ours = [section for section in write.SECTIONS if section[0] in ("Verdict", "Structure")]
    monkeypatch.setattr(write, "SECTIONS", ours)
    return tmp_path


def page(folder):
    write_report(folder.outcome())
    return (folder.path / "report.html").read_text()


def test_the_mapped_load_has_openfoams_torque(checked):
    (check,) = Findings.read(checked.path / FINDINGS).checks
    (job,) = checked.plan.rows[0].jobs  # its row has the torque before the leakage comes off
    torque = checked.result(job).solution.torque * (1 - job.leakage / job.point.flow)
    assert check.stress.mapped_torque == pytest.approx(torque, rel=0.02)
    assert check.stress.pressure_torque > check.stress.mapped_torque  # shear brakes a turbine
    assert check.loads.thrust > 0
    assert jobs.outdated(checked) == []


def test_the_thrust_is_that_of_the_mapped_load(checked):
    """The table's closed form against the forces on the metal, which has no shaft end."""

    (check,) = Findings.read(checked.path / FINDINGS).checks
    solid = Solid.load(next(checked.path.glob("structure/*/impeller.npz")))
    forces = Rotor(checked.outcome()).loading(check.case, solid).forces
    assert forces[:, 2].sum() == pytest.approx(check.loads.thrust, rel=0.03)


def test_a_new_strength_solves_nothing_and_reaches_the_report(place):
    folder = opened(place, f"material: {IRON}")
    assert jobs.outdated(folder) == [FINDINGS]
    jobs.check_structure(folder)
    assert jobs.failures(folder) == []
    html, (row,) = page(folder), pd.read_csv(folder.path / "structure.csv").itertuples()
    assert 1e6 < row.von_mises_Pa < row.peak_von_mises_Pa < 5e6
    assert row.safety_factor == pytest.approx(2e6 / (row.von_mises_Pa + row.u_von_mises_Pa))
    assert 0 < row.u_von_mises_Pa < 0.05 * row.von_mises_Pa
    assert "&lt;b&gt;$x$" in html and "<b>$x$" not in html
    assert "The runaway speed is not known" in html
    assert (folder.path / "figures" / "stress.png").is_file()


def test_findings_are_kept_where_the_fields_behind_them_are_gone(place):
    folder = opened(place)
    for path in folder.path.glob("structure/*/"):
        shutil.rmtree(path)
    assert FINDINGS in jobs.outdated(folder)
    for path in folder.path.glob("points/*/fields.npz"):
        path.unlink()
    assert jobs.outdated(folder) == []


def test_a_failed_solve_keeps_the_loads_and_is_tried_again(place):
    folder = opened(place, "material: bronze")
    assert all(map(folder.has_result, folder.plan.points.values()))
    jobs.check_structure(folder)
    assert "out of luck" in jobs.failures(folder)[0]
    assert "out of luck" in page(folder)
    assert pd.read_csv(folder.path / "structure.csv")["status"].tolist() == ["failed"]
    assert pd.read_csv(folder.path / "loads.csv")["thoma"].notna().all()
    assert jobs.outdated(folder) == [FINDINGS]


def test_without_calculix_the_loads_are_reported_and_the_run_does_not_fail(place, monkeypatch):
    def absent():
        raise InputError("no ccx")

    monkeypatch.setattr(calculix, "probe", absent)
    folder, notes = opened(place, "material: bronze"), []
    assert jobs.check_inputs(folder.plan, notes.append) == {}
    assert "CalculiX is not installed" in notes[0]
    jobs.check_structure(folder)
    assert jobs.failures(folder) == []
    assert "CalculiX is not installed" in page(folder)
    assert pd.read_csv(folder.path / "loads.csv")["thoma"].notna().all()


def test_another_studys_findings_are_never_reported(place):
    folder = opened(place, "material: bronze")
    clear_records(folder)
    assert "safety factor" not in page(folder)
    assert not (folder.path / "structure.csv").exists()


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("points: [{speed: 1500 rpm, flow: 60 l/s}]", "spans 30 to 30 l/s"),
        ("points: [{mode: pump, speed: 1500 rpm, flow: 30 l/s}]", "spans nothing"),
        ("impeller: study.yaml", "only for a machine from CAD"),
        ("solver: mapdl", "MAPDL"),
    ],
)
def test_what_must_fail_is_refused_before_any_job(tmp_path, monkeypatch, keys, said):
    monkeypatch.setenv("PYMAPDL_MAPDL_EXEC", str(tmp_path / "absent"))
    with pytest.raises(InputError, match=said):
        jobs.check_inputs(opened(tmp_path, f"material: bronze, {keys}").plan)


@pytest.mark.slow
def test_one_command_gives_all_four_and_then_redoes_nothing(tmp_path, ccx):
    steady = "{mode: turbine, speeds: 1500 rpm, flows: [10 l/s, 14 l/s, 30 l/s], stages: mrf}"
    sliding = "{mode: turbine, speeds: 1500 rpm, flows: 30 l/s, stages: sliding}"
    out = opened(tmp_path, matrix=f"[{steady}, {sliding}]").path
    command = "run", tmp_path / "study.yaml", "--out", out, "--cores", 1
    status, output = patflow(*command)
    assert status == 0, output
    assert "runaway" in pd.read_csv(out / "structure.csv")["point"].tolist()
    lines = pd.read_csv(out / "pulsation.csv")
    assert lines["frequency_Hz"][lines["amplitude_Pa"].idxmax()] == pytest.approx(6 * 25)
    for name in ("stress", "loads_turbine", "pulsation", "runaway", "cavitation_turbine"):
        assert (out / "figures" / f"{name}.png").is_file()
    written = (out / FINDINGS).stat().st_mtime_ns
    assert patflow(*command)[0] == 0
    assert (out / FINDINGS).stat().st_mtime_ns == written
