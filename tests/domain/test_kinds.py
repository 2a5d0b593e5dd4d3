"""Double-suction and diffuser pumps: what a file means, and the shapes and meshes that it gives."""

import math
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path

import catalogues
import numpy as np
import pytest
from cad_shapes import zone_volumes
from datasheets import DIFFUSER, DOUBLE, machine_of, study_of
from scipy.spatial import KDTree

from patflow.domain import solids
from patflow.domain.diffuser import Stator, round_the_shaft
from patflow.domain.kernel import gmsh_session
from patflow.domain.sizing import size
from patflow.errors import InputError
from patflow.inference.unknowns import Unknowns, rounded
from patflow.mesh.quality import check_mesh
from patflow.mesh.swept import sound_swept_mesh, swept_mesh
from patflow.mesh.wall_height import wall_height
from patflow.study.load import load_machine
from patflow.study.machine import Machine
from patflow.study.plausibility import doubts

THREE = {"stages": 3, "head": "60 m"}


@cache
def meshed(kind):
    """Three blades and few vanes keep the solids quick to cut."""
    parts = {"diffuser": {"vanes": 7, "return_vanes": 5}} if kind == "diffuser" else {}
    sheet = DIFFUSER if parts else DOUBLE
    design, _ = size(machine_of(45, sheet=sheet, impeller={"blades": 3}, **parts))
    return design, swept_mesh(design, 1.5)


def test_each_eye_is_sized_for_half_the_flow_and_the_volute_for_all():
    one = machine_of(30)
    two = machine_of(30, sheet=DOUBLE | {"flow": "80 l/s"})
    assert two.datasheet.specific_speed == pytest.approx(30)
    single, double = size(one)[0], size(two)[0]
    assert (double.diameter, double.outlet_width) == (single.diameter, single.outlet_width)
    annuli = [each.eye_diameter**2 - each.hub_diameter**2 for each in (single, double)]
    assert double.hub_diameter > single.hub_diameter
    assert annuli[1] == pytest.approx(annuli[0], rel=0.05)
    assert 2 < double.throat_area / single.throat_area < 2.25


@pytest.mark.parametrize(
    ("sheet", "keys", "casing"),
    [
        ({}, {}, "volute"),
        (THREE, {}, "diffuser"),
        ({}, {"diffuser": {"vanes": 9}}, "diffuser"),
        (THREE | {"casing": "volute"}, {}, "volute"),
        (THREE, {"volute": {"width": "60 mm"}}, "volute"),
        (THREE, {"branches": False}, "volute"),
        (THREE | DOUBLE, {}, "volute"),
    ],
)
def test_which_casing_a_machine_has(sheet, keys, casing):
    assert size(machine_of(30, sheet=sheet, **keys))[0].casing == casing


def test_a_multistage_machine_that_was_matched_in_a_volute_keeps_it():
    stored = load_machine(Path(__file__).parent / "matched-without-branches.yaml")
    sheet = stored.datasheet.model_copy(update={"stages": 2, "head": 78.0})
    assert size(stored.model_copy(update={"datasheet": sheet}))[0] == size(stored)[0]


@pytest.mark.parametrize(
    ("sheet", "keys", "said"),
    [
        (DOUBLE | DIFFUSER, {}, "only in a volute"),
        (DIFFUSER, {"volute": {"width": "60 mm"}}, "no dimensions under 'volute'"),
        (DOUBLE, {"cad": {"file": "pump.step"}}, "does not build a double-suction pump"),
        (DIFFUSER, {"diffuser": {"throat_area": "200 mm2"}}, "all 11 passages"),
        (DIFFUSER, {"diffuser": {"outer_diameter": "290 mm"}}, "for the vanes to overlap"),
        (DIFFUSER, {"diffuser": {"tongue_gap": "1 mm"}}, "diffuser.tongue_gap: 1 mm"),
    ],
)
def test_what_cannot_be_built_is_named(sheet, keys, said):
    with pytest.raises((InputError, ValueError), match=said):
        size(machine_of(30, sheet=sheet, **keys))


@pytest.mark.parametrize("keys", [{"structure": {"material": "bronze"}}, {"cells": "tetrahedra"}])
def test_what_serves_only_a_volute_refuses_a_stated_kind_and_tells_of_a_stand_in(keys):
    for sheet in (DOUBLE, DIFFUSER):
        with pytest.raises(ValueError, match="serves only an end-suction impeller"):
            study_of(machine=machine_of(30, sheet=sheet), **keys)
    study = study_of(machine=machine_of(30, sheet=THREE), **keys)
    assert study.machine.casing == "volute"
    assert any("solved in a volute" in doubt for doubt in doubts(study))


def test_every_such_pump_of_the_catalogue_is_sized_unless_its_nq_is_too_low():
    sized = 0
    for described, row in catalogues.detailed("BB1", "BB2", "BB3", "BB5", "VS1", "VS6"):
        described["datasheet"] |= DOUBLE if row["API 610 type"] == "BB1" else {}
        machine = Machine.model_validate(described)
        if machine.datasheet.specific_speed >= 8:
            size(machine)
            sized += 1
    assert sized >= 28


@pytest.mark.parametrize(("nq", "blades"), list(product((12, 30, 60), (5, 6, 7))))
def test_the_drawn_vanes_have_the_throat_and_the_diameters_asked_for(nq, blades):
    d, _ = size(machine_of(nq, sheet=DIFFUSER, impeller={"blades": blades}))
    vane, following = round_the_shaft(np.vstack(Stator(d).diffuser_vane()), d.vanes)[:2]
    throat = KDTree(vane).query(following)[0].min()
    assert d.vanes * d.width * throat == pytest.approx(d.throat_area, rel=0.015)
    radii = np.hypot(*vane.T)
    assert radii.min() == pytest.approx(d.diameter / 2 + d.tongue_gap, rel=1e-3)
    assert radii.max() == pytest.approx(d.outer_diameter / 2, rel=1e-3)
    assert not {d.vanes, 2 * d.vanes, 3 * d.vanes} & {blades, 2 * blades, 3 * blades}


@pytest.mark.parametrize("kind", ["double", "diffuser"])
def test_the_solids_hold_the_meshs_volumes(kind):
    design, mesh = meshed(kind)
    check_mesh(mesh)
    volumes = zone_volumes(mesh)
    if kind == "diffuser":
        volumes["stator"] = sum(map(volumes.pop, ("diffuser", "crossover", "return_channel")))
    with gmsh_session():
        found = {
            name: solids.occ.getMass(3, tag) for name, tag in solids.fluid_solids(design).items()
        }
    assert volumes == pytest.approx(found, rel=0.015)


def test_the_half_ends_on_one_plane_and_leaks_beside_the_shroud_alone():
    design, mesh = meshed("double")
    for name in ("symmetry_rotor", "symmetry_stator"):
        assert np.allclose(mesh.face_centres[mesh.patch_faces(name), 2], design.middle_z)
    assert (mesh.copies, mesh.points[:, 2].min()) == (2, pytest.approx(design.middle_z))
    assert np.allclose(mesh.face_centres[mesh.patch_faces("ring_wall"), 2], -design.middle_z)


def test_a_stage_ends_with_the_faces_that_it_begins_with():
    _, mesh = meshed("diffuser")
    inlet, outlet = (mesh.face_centres[mesh.patch_faces(end)] for end in ("suction", "discharge"))
    assert mesh.is_periodic
    assert len(inlet) == len(outlet)
    assert KDTree(inlet[:, :2]).query(outlet[:, :2])[0].max() < 1e-9
    own, other = (mesh.face_centres[mesh.patch_faces(f"tip_{s}")] for s in ("rotor", "stator"))
    assert KDTree(other).query(own)[0].max() < 1e-8


@pytest.mark.parametrize(("flow", "head", "stages"), [(0.1451, 322.3, 11), (0.09487, 237.8, 5)])
def test_a_vanes_nose_that_gmsh_cuts_off_folds_no_cell(flow, head, stages):
    sheet = {"head": f"{head} m", "stages": stages, "efficiency": 0.6}
    study = study_of(machine=machine_of(30, flow, sheet=sheet))
    design, _ = size(study.machine)
    assert swept_mesh(design, 0.5, wall_height(study, design)).cell_volumes.min() > 0


@pytest.mark.parametrize("sheet", [DOUBLE, THREE])
def test_machines_that_matching_may_try_are_built_as_proposed_and_mesh(sheet):
    unknowns = Unknowns(study_of(machine=machine_of(30, sheet=sheet)))
    assert f"{unknowns.rules.casing}.throat_area" in unknowns.keys
    random, built = np.random.default_rng(1), []
    for _ in range(20):
        values = unknowns.values(random.normal(size=len(unknowns.keys)).clip(*unknowns.bounds))
        values["impeller.blades"] = round(values["impeller.blades"])
        with suppress(InputError):
            built.append(size(unknowns.machine(values))[0])
            proposed = unknowns.design(values)
            assert built[-1].throat_area == rounded(proposed.throat_area)
            assert math.isclose(built[-1].width, proposed.width, rel_tol=1e-3)
    assert len(built) >= 18
    for design in built[:2]:
        sound_swept_mesh(design, 0.5)
