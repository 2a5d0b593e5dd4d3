"""Flanges, and what else a datasheet may say."""

import math
from contextlib import suppress
from pathlib import Path

import catalogues
import numpy as np
import pytest
from cad_shapes import zone_volumes
from datasheets import lowara, machine_of, study_of

from patflow.domain.sizing import size
from patflow.domain.sizing.formulas import least_npsh
from patflow.domain.volute import Casing
from patflow.errors import InputError
from patflow.files import shipped
from patflow.inference.unknowns import EYE, Unknowns
from patflow.mesh.quality import check_mesh
from patflow.mesh.swept import swept_mesh
from patflow.plan.expand import expand
from patflow.study.load import load_machine
from patflow.study.machine import Machine


def test_the_mesh_runs_from_tap_to_tap_through_the_bores_given():
    bores = {"suction_bore": "200 mm", "discharge_bore": "150 mm"}
    design, known = size(machine_of(30, sheet=bores, impeller={"eye_diameter": "130 mm"}))
    mesh = swept_mesh(design, 1.0)
    check_mesh(mesh)
    for end, bore in (("suction", 0.2), ("discharge", 0.15)):
        area = np.linalg.norm(mesh.face_areas[mesh.patch_faces(end)], axis=1).sum()
        assert area == pytest.approx(math.pi / 4 * bore**2, rel=0.01)
    cone = math.pi / 12 * 0.2 * (0.13**2 + 0.13 * 0.2 + 0.2**2)
    pipe = math.pi / 4 * 0.2**2 * 0.4
    assert zone_volumes(mesh)["suction_pipe"] == pytest.approx(cone + pipe, rel=0.01)
    given = {each.key for each in known.dimensions if each.origin == "given"}
    assert given >= {"datasheet.suction_bore", "volute.outlet_diameter"}


def test_a_machine_that_was_fitted_without_branches_keeps_its_shape():
    matched = load_machine(Path(__file__).with_name("matched-without-branches.yaml"))
    assert not matched.is_edited
    given = {key.partition(".")[2]: value for key, value in matched.dimensions().items()}
    assert size(matched)[0].stated() == given
    assert len(given) == 16
    calibrated = load_machine(shipped("geometry", "lowara-calibrated.yaml"))
    meshes = expand(study_of(machine=calibrated)).meshes.values()  # calibrated, and blind
    assert len(meshes) == 2
    for design in (size(matched)[0], *(mesh.design for mesh in meshes)):
        assert design.suction_wall == [(0, 0.1), (0.4, 0.1)]
        assert design.pipe_length == 4


def test_a_machine_that_is_fitted_now_keeps_its_branches():
    record = load_machine(shipped("geometry", "lowara-calibrated.yaml")).calibration
    fitted = lowara().with_dimensions({}).model_copy(update={"calibration": record})
    assert size(Machine.model_validate(fitted.model_dump(mode="json")))[0] == size(lowara())[0]


def test_the_discharge_bore_is_typically_the_catalogues():
    ratios = []
    for described, row in catalogues.detailed("OH1", "OH2"):
        with suppress(InputError, ValueError):  # nq is too low, or the row has no bore
            design, _ = size(Machine.model_validate(described))
            ratios.append(float(row["discharge bore (mm)"]) / 1e3 / design.outlet_diameter)
    assert len(ratios) == 30
    assert np.median(ratios) == pytest.approx(1)
    assert np.log(ratios).std() < 0.2


def test_npsh_follows_the_formula_worked_by_hand():
    """c = 4.656 m/s and u = 15.18 m/s, so λ = 0.1147 and the NPSH is (23.85 + 28.93) / 2g."""
    sheet = machine_of(30, flow=0.032, rpm=2900).datasheet
    assert least_npsh(sheet, np.array(0.1), np.array(0.03)) == pytest.approx(2.691, abs=0.003)


def test_a_low_npsh_widens_the_eye_and_bounds_it_in_matching():
    usual = size(machine_of(55))[0].eye_diameter
    assert size(machine_of(55, sheet={"npsh": "9 m"}))[0].eye_diameter == usual
    machine = machine_of(55, sheet={"npsh": "1.6 m"})
    design, known = size(machine)
    assert 1.05 * usual < design.eye_diameter < 1.4 * usual
    needed = least_npsh(machine.datasheet, design.eye_diameter, design.hub_diameter)
    assert (needed, known.notes) == (pytest.approx(1.6, rel=0.01), ())
    bound = Unknowns(study_of(machine=machine)).each[EYE].least
    assert bound == pytest.approx(design.eye_diameter, rel=1e-4)


@pytest.mark.parametrize(("npsh", "given"), [("0.3 m", {}), ("1.6 m", {"eye_diameter": "100 mm"})])
def test_an_npsh_that_the_eye_cannot_have_is_told(npsh, given):
    _, known = size(machine_of(55, sheet={"npsh": npsh}, impeller=given))
    assert any("too small for datasheet.npsh" in note for note in known.notes)


def test_every_trim_of_a_pump_has_its_tongue_beyond_the_largest_impeller():
    for trim in (1, 0.9, 0.8):
        sheet = {"max_diameter": "270 mm", "head": f"{20 * trim**2} m"}
        machine = machine_of(
            30, 0.04 * trim, sheet=sheet, impeller={"diameter": f"{270 * trim} mm"}
        )
        assert Casing(size(machine)[0]).base_radius == pytest.approx(0.135 * 1.112, rel=0.03)


def test_no_estimated_impeller_is_larger_than_the_largest():
    machine = machine_of(30, sheet={"max_diameter": "250 mm"})
    assert size(machine_of(30))[0].diameter > size(machine)[0].diameter == 0.25
    assert Unknowns(study_of(machine=machine)).each["impeller.diameter"].most == 0.25


@pytest.mark.parametrize(
    ("sheet", "parts", "said"),
    [
        ({"suction_bore": "20 mm"}, {}, "datasheet.suction_bore: 20 mm does not suit an eye"),
        ({"discharge_bore": "2 m"}, {}, "datasheet.discharge_bore: 2000 mm must be"),
        ({"max_diameter": "250 mm"}, {"impeller": {"diameter": "260 mm"}}, "max_diameter"),
        ({"discharge_bore": "80 mm"}, {"volute": {"outlet_diameter": "90 mm"}}, "one dimension"),
    ],
)
def test_figures_that_cannot_be_are_named(sheet, parts, said):
    with pytest.raises((InputError, ValueError), match=said):
        size(machine_of(30, sheet=sheet, **parts))


def test_the_inlet_angle_is_judged_against_the_one_that_suits_the_matched_eye():
    unknowns, angle = Unknowns(study_of(machine=machine_of(30))), "impeller.inlet_angle"
    means = unknowns.values(np.zeros(len(unknowns.keys)))
    values = means | {EYE: 1.1 * means[EYE], angle: 1.2 * means[angle]}
    expected = unknowns.expected(unknowns.deviations(values))
    assert expected[EYE] == pytest.approx(means[EYE])
    assert expected[angle] == pytest.approx(1.1**-2.1 * means[angle])
