"""What holds for every pump: it is found so, or refused with the true cause and a picture."""

import math
import re

import impellers
import numpy as np
import pytest
import toy_pump as toy
from cad_shapes import detected, write_stl
from manifold3d import Manifold
from scipy.spatial.transform import Rotation

from patflow.domain.cad import layout
from patflow.domain.cad.booleans import arrays, faceted, solid_from
from patflow.domain.cad.reading import read
from patflow.domain.cad.shells import weld
from patflow.domain.kernel import gmsh_session
from patflow.errors import InputError
from patflow.mesh.imported import cad_mesh, open_cad
from patflow.mesh.quality import check_mesh
from patflow.study.machine import Machine
from patflow.study.study import MeshSize

slow = pytest.mark.slow
SMALL = {"flow": "20 m3/h", "head": "16 m", "speed": "2900 rpm", "efficiency": 0.6}


def pump_in(path, datasheet=impellers.DATASHEET, impeller=None, **cad):
    data = {"format": 1, "name": "a", "datasheet": datasheet, "impeller": impeller or {}}
    unit = {"unit": "mm"} if path.suffix == ".stl" else {}
    return Machine.model_validate(data | {"cad": {"file": path, **unit, **cad}})


def reading(path, *arguments, **keys):
    pump = pump_in(path, *arguments, **keys)
    with gmsh_session():
        return read(pump, *open_cad(pump), path.with_name("cad.png"))


def refusal(path, *arguments, **keys):
    path.with_name("cad.png").unlink(missing_ok=True)
    with pytest.raises(InputError, match=r"drawn in .*cad\.png") as caught:
        reading(path, *arguments, **keys)
    assert path.with_name("cad.png").stat().st_size > 10_000
    return str(caught.value)


def figures(found):
    return detected(found.reference_dimensions)


def notes(found):
    return " ".join(found.reference_dimensions.notes)


def test_an_open_impeller_with_an_axial_inlet(tmp_path):
    with toy.saved(path := tmp_path / "impeller.step"):
        impellers.axial_inlet()
    found = figures(reading(path))
    assert (found["impeller.diameter"], found["impeller.blades"]) == (0.14, 6)
    assert found["impeller.eye_diameter"] == pytest.approx(0.068, rel=0.015)
    assert found["impeller.outlet_width"] == pytest.approx(0.01, rel=0.02)
    assert found["cad.rotation"] == "anticlockwise" and found["cad.axis"].startswith("[0, 0, 1]")


SHROUD = [(70, 9.5), (70, 13), (50, 19), (41, 26), (37, 38), (33.5, 38), (37.5, 24.7), (47.7, 15.6)]
KINDS = {  # the impeller, and its eye
    "axial": ((impellers.NOSED_HUB, impellers.axial_blades()), 68),
    "swept back": ((impellers.NOSED_HUB, impellers.axial_blades(41)), 68),
    "swept forward": ((impellers.NOSED_HUB, impellers.axial_blades(30)), 68),
    "shrouded axial": ((impellers.NOSED_HUB, impellers.axial_blades(), SHROUD), 67),
    "radial": ((impellers.FLAT_HUB, impellers.RADIAL), 0.92 * 60),
}


@pytest.mark.parametrize(
    "seed", [0, 4, *(pytest.param(n, marks=slow) for n in (1, 2, 3, *range(5, 15)))]
)
def test_an_impeller_turned_mirrored_and_scaled_comes_back(seed, tmp_path):
    random = np.random.default_rng(seed)
    outlines, eye = list(KINDS.values())[seed % len(KINDS)]
    count, scale, mirrored = (
        int(random.integers(4, 9)),
        10 ** random.uniform(-0.7, 1),
        seed % 4 == 0,
    )
    turn = Rotation.from_quat(random.normal(size=4)).as_matrix()
    corners = impellers.faceted(*outlines, count=count) * scale * [-1 if mirrored else 1, 1, 1]
    corners = corners @ turn.T + random.uniform(-300, 300, 3) * scale
    sheet = impellers.DATASHEET | {"flow": f"{45 * scale**2} m3/h", "speed": f"{2900 / scale} rpm"}
    hand = "clockwise" if mirrored else "anticlockwise"
    stated = {"rotation": hand} if random.random() < 0.5 else {}
    found = reading(write_stl(tmp_path / "impeller.stl", corners), sheet, **stated)
    pump, frame = found.reference_dimensions, found.layout.frame
    assert (pump.blades, figures(found)["cad.rotation"]) == (count, hand)
    assert pump.diameter == pytest.approx(0.14 * scale, rel=0.003)
    assert pump.eye_diameter == pytest.approx(eye / 1e3 * scale, rel=0.03)
    assert found.layout.eye_side * frame.axis == pytest.approx(turn[:, 2], abs=0.005)
    assert found.layout.eye_side == (-1 if mirrored else 1)
    assert found.layout.eye_side * found.layout.suction.centre[2] > 0
    discharge = found.layout.discharge
    assert np.cross(discharge.centre, discharge.normal)[2] > 0  # it leaves with the swirl
    assert "against the shape" not in notes(found)


@slow
@pytest.mark.parametrize("kind", ["axial", "swept back", "shrouded axial"])
def test_an_axial_inlet_is_meshed(kind, tmp_path):
    path = write_stl(tmp_path / "impeller.stl", impellers.faceted(*KINDS[kind][0]))
    check_mesh(cad_mesh(pump_in(path), MeshSize(refinement=0.6), tmp_path)[0])


@slow
def test_an_impeller_of_many_slivers_keeps_its_axis(tmp_path):
    points, triangles = arrays(solid_from(*weld(impellers.faceted(*KINDS["radial"][0]))).refine(12))
    found = reading(write_stl(tmp_path / "impeller.stl", points[triangles]))
    assert found.reference_dimensions.blades == 6
    assert found.layout.frame.origin[:2] == pytest.approx([0, 0], abs=5e-5)


def test_blades_that_taper_to_the_rim_have_no_outlet(tmp_path):
    corners = impellers.faceted(impellers.FLAT_HUB, [(8, -1), (69, -1), (69, 0), (8, 40)])
    said = refusal(write_stl(tmp_path / "impeller.stl", corners))
    assert re.search(r"no height at their rim, 13(7\.9|8) mm", said)


@slow
def test_level_blades_on_a_boss_need_their_eye_stated(tmp_path):
    hub = [(0, -5), (70, -5), (70, 0), (12, 0), (12, 14), (0, 14)]
    corners = impellers.faceted(hub, [(10, -1), (70, -1), (70, 10), (10, 10)])
    path = write_stl(tmp_path / "impeller.stl", corners)
    assert "give 'impeller.eye_diameter'" in refusal(path)
    assert "is 150 mm, but the whole impeller" in refusal(path, impeller={"eye_diameter": "150 mm"})
    found = reading(path, impeller={"eye_diameter": "60 mm"})
    assert found.layout.suction.diameter == pytest.approx(0.06, rel=0.015)


def test_a_speck_is_no_casing(tmp_path):
    with toy.saved(path := tmp_path / "impeller.step"):
        hub, swept = [(0, -4), (55, -4), (55, 0), (0, 0)], [(24, -1), (24, 10), (54, 10), (54, -1)]
        impellers.drawn(hub, swept, wrap=-0.9), toy.box(-72, -71.8, 3, 3.2, 2, 2.2)
    found = reading(path)
    assert (found.reference_dimensions.diameter, found.reference_dimensions.blades) == (0.108, 6)
    assert "no casing holds them: solid 2" in notes(found) and "is estimated" in notes(found)


def test_thin_blades_in_much_water_are_found_whole(tmp_path):
    with toy.saved(path := tmp_path / "water.step"):
        hub, swept = [(0, -6), (85, -6), (85, 0), (0, 0)], [(35, -1), (35, 15), (84, 15), (84, -1)]
        toy.cut(toy.cylinder(100, -20, 30), impellers.drawn(hub, swept, 5, 4, 1.1))
    sheet = {"flow": "40 m3/h", "head": "8 m", "speed": "1450 rpm", "efficiency": 0.65}
    assert "openings are unclear" in refusal(path, sheet)
    found = figures(reading(path, sheet, suction=1011, discharge=1029))
    assert (found["impeller.diameter"], found["impeller.blades"]) == (0.168, 5)
    assert (found["cad.rotation"], found["cad.interface_diameter"]) == ("clockwise", 0.2)


@pytest.mark.parametrize("how", ["domains", pytest.param("zone", marks=slow)])
def test_an_interface_through_the_blades_is_refused(how, tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        if how == "zone":
            toy.cylinder(48.5, -4.5, 14.5), toy.fluid()
        else:
            for inner, outer in ((16, 42), (42, 75)):
                toy.cut(toy.tube(inner, outer, 0, 10), toy.blades(low=-1, high=11))
    said = refusal(path, toy.DATASHEET, **({} if how == "zone" else {"rotor": 1}))
    across = float(re.search(r"cuts through the blades.* diameter of (\S+) mm", said)[1])
    assert across == pytest.approx(97 if how == "zone" else 84, abs=0.2)


@pytest.fixture(scope="module")
def water(tmp_path_factory):
    """A cylinder of it, round flat blades that stand on the +z side of their disc."""
    with toy.saved(path := tmp_path_factory.mktemp("water") / "water.step"):
        metal = toy.cylinder(60, -6, 0)
        for number in range(6):
            blade = toy.box(0, 30, -1.5, 1.5, 0, 10)
            toy.occ.rotate(blade, 0, 0, 0, 0, 0, 1, math.radians(-40))
            toy.occ.translate(blade, 33, 0, 0)
            toy.occ.rotate(blade, 0, 0, 0, 0, 0, 1, math.tau * number / 6)
            metal += blade
        toy.cut(toy.cylinder(75, -16, 22), metal)
    return path


@pytest.mark.parametrize("stated", [pytest.param(None, marks=slow), "anticlockwise"])
def test_rotation_is_seen_from_the_suction(stated, water):
    found = reading(water, SMALL, suction=1007, discharge=1039, rotation=stated)
    assert figures(found)["cad.axis"].startswith("[0, 0, 1]")
    assert figures(found)["cad.rotation"] == "anticlockwise"
    assert ", 64.0, " in figures(found)["cad.discharge"]
    assert found.reference_dimensions.eye_diameter == pytest.approx(0.064, abs=0.001)
    assert "wider than the impeller" in notes(found)


def test_blades_that_clear_their_cover_still_show_the_eye(tmp_path):
    with toy.saved(path := tmp_path / "water.step"):
        toy.cut(toy.fuse(toy.cylinder(55, 0, 10), toy.cylinder(18, 10, 20)), toy.blades(high=9.5))
        toy.cylinder(18, 20, 60), toy.tube(55, 80, 0, 10)
    found = figures(reading(path, toy.DATASHEET))
    assert found["cad.axis"].startswith("[0, 0, 1]")
    assert ", 60.0) mm" in found["cad.suction"]


def test_a_suction_behind_the_hub_is_refused(water):
    assert "behind the impeller's hub" in refusal(water, SMALL, suction=1001, discharge=1039)


@slow
def test_openings_or_rotation_stated_the_wrong_way_round_are_refused(tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.fluid()
    found = reading(path, None).layout
    swapped = {"suction": found.discharge.faces, "discharge": found.suction.faces}
    assert "exchange cad.suction and cad.discharge" in refusal(path, None, **swapped)
    assert "shape of the blades and the volute" in refusal(path, None, rotation="clockwise")


@slow
def test_forward_curved_blades_may_be_stated(tmp_path):
    path = write_stl(tmp_path / "impeller.stl", impellers.faceted(*KINDS["radial"][0]))
    found = reading(path, rotation="clockwise")
    assert figures(found)["cad.rotation"] == "clockwise"
    assert "against the shape of the blades" in notes(found)


@slow
def test_an_uneven_joint_is_measured_where_it_is_widest(tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        block = toy.fuse(toy.box(-80, 85, -85, 110, -12, 24), toy.cylinder(34, 24, 36))
        toy.cut(block, toy.cavity(), toy.cylinder(7.2, -13, -5), toy.cylinder(26.35, 26, 37))
        toy.cut(toy.cylinder(26, 26.5, 60, x=0.25), toy.cylinder(20, 20, 61))
        toy.impeller()
    said = refusal(path, None)
    width, x = map(float, re.search(r"gap (\S+) mm wide at \((\S+),", said).groups())
    assert (width, x) == pytest.approx((0.6, -26), rel=0.03) and "solids 1 and 2" in said
    for gap in ("0.7 mm", re.search(r"joint_gap: (.*?)'", said)[1]):
        assert reading(path, None, joint_gap=gap).reference_dimensions.blades == 6


def test_a_shape_that_defeats_detection_gets_a_picture_and_no_traceback(tmp_path, monkeypatch):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.cut(toy.tube(16, 52, 0, 10), toy.blades(low=-1, high=11)), toy.tube(52, 75, 0, 10)
    monkeypatch.setattr(layout, "find_ports", lambda *_: np.empty(0).max())
    assert "could not make out a pump in this shape, while finding the open" in refusal(path, None)


@pytest.mark.parametrize("size", [1e-4, 1, 1e3])
def test_rays_and_nearest_points_do_not_depend_on_scale(size):
    ball = faceted(Manifold.sphere(size, 100), size)
    distances, hits = ball.cast(
        2 * ball.centres, -ball.centres / np.linalg.norm(ball.centres, axis=1)[:, None]
    )
    assert (hits == np.arange(len(hits))).all() and distances == pytest.approx(size, rel=0.01)
    assert (ball.nearest(ball.centres + 0.01 * size * ball.normals)[0] == hits).all()
