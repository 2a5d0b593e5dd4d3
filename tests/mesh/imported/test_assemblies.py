"""Assemblies as they come: loose parts, joints, leaks, overlaps and things that are no impeller."""

import math
import re
import time

import cad_shapes as shapes
import numpy as np
import pytest
import toy_pump as toy
from cad_shapes import detected, machine

from patflow.domain.cad import exchange, parts
from patflow.domain.cad.labels import numbers, solids_named
from patflow.domain.cad.reading import read
from patflow.domain.cad.surface import radius
from patflow.domain.kernel import gmsh_session
from patflow.domain.step import write_step
from patflow.errors import InputError
from patflow.mesh.imported import cad_mesh, open_cad
from patflow.mesh.quality import check_mesh
from patflow.study.study import MeshSize

slow = pytest.mark.slow


def reading(*files, **keys):
    pump = machine(*files, **keys)
    with gmsh_session():
        return read(pump, *open_cad(pump), files[0].with_name("cad.png"))


def notes(found):
    return " ".join(found.reference_dimensions.notes)


def place_in(message):
    return np.array(re.search(r"(?:at|near) \((.*?)\) mm", str(message))[1].split(","), float)


@pytest.fixture(scope="module")
def water():
    return toy.volume(toy.fluid)


def assert_the_toy(found, water):
    pump = found.reference_dimensions
    assert pump.blades == 6
    assert (pump.diameter, pump.eye_diameter) == pytest.approx((0.099, 0.04), rel=0.005)
    assert found.layout.wheel.width == pytest.approx(0.01, rel=0.02)
    assert detected(pump)["cad.rotation"] == "anticlockwise"
    assert found.surface.volume == pytest.approx(water, rel=0.01)
    # Both faces of both discs turn, and the casing beside them does not.
    local = found.layout.frame.view(found.surface)
    height, r = local.centres[:, 2], radius(local.centres)
    flat = found.walls.wall & (abs(local.normals[:, 2]) > 0.99) & (r > 0.026) & (r < 0.049)
    for z, turns in [(-11, 0), (-8, 1), (-5, 1), (5, 1), (8, 1), (11, 0)]:
        level = flat & (abs(height - z / 1e3) < 5e-4)
        share = np.average(found.walls.turning[level], weights=local.areas[level])
        assert share == pytest.approx(turns, abs=0.02), z


def in_a_format(step, form):
    if form == "inches":
        return shapes.in_inches(step, step.with_name("inches.step")), {}
    if form == "brep":
        return shapes.converted(step, step.with_suffix(".brep"), "CM"), {"unit": "cm"}
    return step, {}


@pytest.mark.parametrize("seed", [pytest.param(n, marks=[slow] * (n != 2)) for n in range(1, 10)])
def test_a_pump_dressed_moved_and_in_any_unit_keeps_its_impeller_and_water(seed, water, tmp_path):
    random = np.random.default_rng(seed)
    traits = [trait for trait in toy.TRAITS if random.random() < 0.5]
    with toy.saved(tmp_path / "pump.step", random):
        toy.dressed(traits, random)
    path, keys = in_a_format(tmp_path / "pump.step", ["step", "brep", "inches"][seed % 3])
    found = reading(path, **keys)
    print(traits, found.surface.volume / water)
    assert_the_toy(found, water)


@slow
def test_two_hundred_solids_are_checked_in_under_two_minutes(water, tmp_path):
    random = np.random.default_rng(0)
    with toy.saved(tmp_path / "pump.step", random):
        toy.dressed(toy.TRAITS, random, bolts=45)
        assert len(toy.occ.getEntities(3)) > 200
    began = time.process_time()
    found = reading(tmp_path / "pump.step")
    print(seconds := time.process_time() - began)
    assert seconds < 120
    assert_the_toy(found, water)


@slow
def test_a_loose_shroud_turns_and_cad_rotor_overrules(water, tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.fuse(toy.hub(), toy.blades()), toy.shroud(), toy.casing()
    found = reading(path)
    assert "Turning: solids 1 and 2." in notes(found)
    assert "adds the leakage of one wear ring" in notes(found)
    assert (found.reference_dimensions.side_chambers, found.reference_dimensions.seals) == (True, 1)
    assert_the_toy(found, water)
    assert (tmp_path / "cad-parts.png").is_file()
    assert reading(path, rotor=1).rotor.solids == (1,)


@slow
def test_a_wear_plate_that_touches_an_open_impeller_stands_still(tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.fuse(toy.hub(), toy.blades())
        toy.cut(
            toy.fuse(toy.cylinder(52, 10, 16), toy.cylinder(23.3, 16, 20.3)),
            toy.cylinder(20, 9, 21),
        )
        toy.casing()
    assert reading(path).rotor.solids == (1,)


@slow
@pytest.mark.parametrize("round_it", [toy.casing, toy.cavity])
def test_the_front_wall_stands_still_where_a_tip_clearance_is_closed(round_it, tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.fuse(toy.hub(), toy.blades(3, wrap=-1.9, high=15.3)), round_it()
    found = reading(path)
    assert "Closed a running clearance of 0.70 mm" in notes(found)
    water, walls = found.surface, found.walls
    r, z = 1e3 * radius(water.centres), 1e3 * water.centres[:, 2]
    front = (water.normals[:, 2] > 0.99) & (z > 14) & (r > 25) & (r < 49)
    recess = (z > 16.5) & (z < 20) & (r > 23) & (r < 24)
    sides = (abs(water.normals[:, 2]) < 0.1) & (z > 1) & (z < 14) & (r < 49)
    for rows, turns in [(front, 0), (recess, 0), (sides, 1)]:
        share = np.average(walls.turning[rows], weights=water.areas[rows])
        assert share == pytest.approx(turns, abs=0.02)


@slow
@pytest.mark.parametrize("extra", ["nut", "O-ring", "fan"])
def test_what_is_dry_is_neither_the_impeller_nor_a_delay(extra, water, tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.impeller(), toy.casing()
        if extra == "nut":
            toy.cut(toy.hexagon(6, 24, 29, 70, -70), toy.cylinder(3, 20, 30, 70, -70))
        elif extra == "fan":
            toy.fuse(toy.cylinder(20, -50, -20), toy.plates(9, 15, 58, 2, -48, -25))
        else:
            toy.occ.addTorus(0, 0, 24.3, 30, 0.3)
    began = time.process_time()
    found = reading(path)
    assert time.process_time() - began < 30
    assert_the_toy(found, water)
    assert "Not touched by the water: solid 3." in notes(found)


def test_an_impeller_sunk_in_its_casing_is_refused_with_the_volume_they_share(tmp_path):
    def shared():
        toy.occ.translate(impeller := toy.impeller(), 0, 0, -9)
        return toy.occ.intersect(impeller, toy.casing())[0]

    with toy.saved(path := tmp_path / "pump.step"):
        toy.occ.translate(toy.impeller(), 0, 0, -9), toy.casing()
    with pytest.raises(InputError, match="solids 1 and 2 overlap") as caught:
        reading(path)
    stated = float(re.search(r"share (\S+) cm³", str(caught.value))[1])
    assert stated == pytest.approx(toy.volume(shared) * 1e6, rel=0.02)


def slit(path, gap):
    with toy.saved(path):
        toy.impeller(), toy.cut(toy.casing(), toy.box(-100, 100, -100, 120, -6, -6 + gap))
    return path


@slow
def test_a_hairline_joint_is_closed_and_told(water, tmp_path):
    found = reading(slit(tmp_path / "pump.step", 0.1))
    assert "Closed a joint 0.1 mm wide between solids 2 and 3" in notes(found)
    assert_the_toy(found, water)


@slow
def test_a_wide_joint_is_located_and_the_advice_closes_it(water, tmp_path):
    path = slit(tmp_path / "pump.step", 1.5)
    with pytest.raises(InputError, match=r"gap 1\.5 mm wide.*solids 2 and 3.*drawn in") as caught:
        reading(path)
    assert -6.01 < place_in(caught.value)[2] < -4.49
    assert (tmp_path / "cad.png").is_file()
    advised = re.search(r"cad\.joint_gap: (.*?)'", str(caught.value))[1]
    assert_the_toy(reading(path, joint_gap=advised), water)


@slow
def test_a_hole_in_a_curved_wall_is_located(tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.impeller(), toy.cut(toy.casing(), [(3, toy.occ.addCylinder(0, 0, 45, -40, 0, 0, 1.5))])
    with pytest.raises(InputError, match="do not shut the water in") as caught:
        reading(path)
    x, y, z = place_in(caught.value)
    assert -26.1 < x < -19.9
    assert math.hypot(y, z - 45) < 1.6


@slow
def test_an_stl_casing_in_halves_is_capped(water, tmp_path):
    files = [tmp_path / f"{name}.stl" for name in ("impeller", "lower", "upper")]
    with toy.saved(files[0]):
        toy.impeller()
    for path, heights in zip(files[1:], [(-20, 5), (5, 70)], strict=True):
        with toy.saved(path, facet=12):
            toy.occ.intersect(toy.casing(), toy.box(-99, 99, -99, 120, *heights))
    found = reading(*files, unit="mm")
    assert "Turning: solid 1 (impeller)." in notes(found)
    assert_the_toy(found, water)


@slow
@pytest.mark.parametrize("rest", ["water", "parts", "uncut water"])
def test_a_cylinder_through_everything_is_the_rotating_zone(rest, water, tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.cylinder(51.5, -4.5, 14.5)
        toy.fluid() if rest == "water" else toy.impeller()
        {"parts": toy.casing, "uncut water": toy.cavity}.get(rest, list)()
    found = reading(path)
    assert "rotating zone, not for water or metal: solid 1." in notes(found)
    rotor = found.surface.only(found.layout.rotor).points * 1e3
    assert (radius(rotor).max(), *np.sort(rotor[:, 2])[[0, -1]]) == pytest.approx(
        (51.5, -4.5, 14.5), abs=0.05
    )
    assert found.surface.volume == pytest.approx(water, rel=0.01)
    if rest == "water":
        check_mesh(cad_mesh(machine(path), MeshSize(refinement=0.5), tmp_path)[0])


@slow
def test_bodies_of_water_that_overlap_are_united(water, tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.fluid(), toy.cylinder(19, 55, 90)
    found = reading(path)
    assert "United, as they overlap: solids 1 and 2." in notes(found)
    assert found.surface.volume == pytest.approx(water + math.pi * 0.019**2 * 0.03, rel=0.01)


@slow
def test_metal_beside_its_water_is_named_and_can_be_ignored(water, tmp_path):
    with toy.saved(tmp_path / "unnamed.step"):
        toy.impeller(), toy.occ.addTorus(0, 0, 24.3, 30, 0.3), toy.fluid()
        toy.keep_solids()
        write_step(path := tmp_path / "pump.step", ["Impeller", "O-ring:1", "Water"], "MM")
    with pytest.raises(InputError, match=r"metal, solid 1 \(Impeller\).*solid 3 \(Water\)"):
        reading(path)
    found = reading(path, ignore=[1, "O-ring"])
    assert "cad.ignore asks: solids 1 (Impeller) and 2 (O-ring:1)." in notes(found)
    assert found.surface.volume == pytest.approx(water, rel=0.01)
    with pytest.raises(InputError, match=r"cad\.ignore: there is no 'gasket'.*Impeller, O-ring"):
        reading(path, ignore="gasket")


@slow
def test_a_diffusers_loose_vanes_are_not_the_impeller(tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.impeller(), toy.plates(11, 54, 74, 2, -6, 16)
        outlet = [(3, toy.occ.addCylinder(80, 0, 5, 0, 130, 0, 8))]
        hollow = toy.cylinder(92, -6, 16), toy.cylinder(23.3, 15, 20.3), toy.cylinder(20, 20, 41)
        toy.cut(toy.box(-99, 99, -99, 120, -12, 40), *hollow, outlet, toy.cylinder(7.2, -13, -5))
    found = reading(path)
    assert (found.reference_dimensions.blades, found.rotor.solids) == (6, (1,))
    assert 0.1 < detected(found.reference_dimensions)["cad.interface_diameter"] < 0.108


@slow
def test_the_interface_passes_a_wall_on_the_side_away_from_the_blades(tmp_path):
    with shapes.exported(path := tmp_path / "pump.step"):
        shapes.parts(shapes.lowara_design(), 3e-4)  # blades at 189 mm, a wall at 199, tongue at 209
    diameter = detected(reading(path).reference_dimensions)["cad.interface_diameter"]
    assert diameter == pytest.approx(0.204, abs=0.001)
    with pytest.raises(
        InputError, match=rf"a wall runs along 199 mm.*give {1e3 * diameter:.4g} mm"
    ):
        reading(path, interface_diameter="199 mm")
    assert reading(path, interface_diameter="198 mm").reference_dimensions.blades == 6


@slow
def test_an_assembly_in_one_stl_of_long_thin_facets(water, tmp_path):
    with toy.saved(path := tmp_path / "pump.stl", random := np.random.default_rng(4), facet=0):
        toy.set_options("Mesh", StlLinearDeflection=0.05, StlLinearDeflectionRelative=0)
        toy.dressed(["loose shroud", "shaft", "nut", "flange", "split across"], random)
    assert_the_toy(reading(path, unit="mm"), water)


@slow
def test_two_stages_are_refused(tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.impeller(), toy.occ.translate(toy.impeller(), 0, 0, 45), toy.tube(60, 65, -30, 80)
    with pytest.raises(InputError, match="solids 1 and 2 all have blades"):
        reading(path)


@slow
@pytest.mark.parametrize("count", [33, 59])
def test_many_blades_are_counted(count, tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        vanes = toy.blades(count, inner=38, wrap=-0.15, thickness=1.5, low=-1, high=11)
        toy.cut(toy.tube(30, 52, 0, 10), vanes), toy.tube(52, 75, 0, 10)
    assert reading(path).reference_dimensions.blades == count


def test_a_suction_may_be_an_inner_cylinder(tmp_path):
    with toy.saved(path := tmp_path / "pump.step"):
        toy.cut(toy.tube(16, 52, 0, 10), toy.blades(low=-1, high=11)), toy.tube(52, 75, 0, 10)
    mesh, found = cad_mesh(machine(path, layers=0), MeshSize(refinement=0.5), tmp_path)
    check_mesh(mesh)
    assert radius(mesh.face_centres[mesh.patch_faces("suction")]) == pytest.approx(0.0128, rel=0.03)
    face = int(re.match(r"face (\d+)", detected(found)["cad.suction"])[1])
    assert reading(path, suction=face).layout.suction.inward


def test_input_past_a_limit_is_refused_before_it_is_faceted(tmp_path, monkeypatch):
    with toy.saved(path := tmp_path / "nuts.step"):
        [toy.hexagon(4, 0, 3, 10 * n) for n in range(6)]
    monkeypatch.setattr(parts, "MAX_SOLIDS", 5)
    with gmsh_session(), pytest.raises(InputError, match="6 solids is past the limit of 5"):
        open_cad(machine(path))
    with gmsh_session():
        open_cad(machine(path, ignore=2))
    monkeypatch.setattr(exchange, "MAX_FACES", 40)
    with gmsh_session():
        with pytest.raises(InputError, match="48 faces is past the limit of 40"):
            open_cad(machine(path))
        assert not toy.occ.getEntities()


def test_names_match_whatever_their_case_and_copy_number():
    names = dict(enumerate(["O-Ring<2>", "o-ring v3:1", "O-ring cover", "Bolt M8", "Bolt M10"], 1))
    present = np.arange(1, 8)
    assert numbers("ignore", ["O-ring"], present, names) == (1, 2)
    assert numbers("ignore", ["bolt*", 7], present, names) == (4, 5, 7)
    assert solids_named([9, 1, 2, 3, 5, 6], {}) == "solids 1 to 3, 5, 6 and 9"
