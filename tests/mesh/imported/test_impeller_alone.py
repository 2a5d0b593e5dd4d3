"""An impeller with no casing gets a volute sized from the datasheet."""

import math
import re

import cad_shapes as shapes
import numpy as np
import pytest
import toy_pump as toy
from batch import write_study
from cad_shapes import detected
from datasheets import lowara
from manifold3d import Manifold

from patflow.cli.check import check
from patflow.domain import solids
from patflow.domain.cad.booleans import solid_from
from patflow.domain.cad.reading import read
from patflow.domain.kernel import gmsh_session
from patflow.errors import InputError
from patflow.mesh.imported import open_cad
from patflow.study.machine import Machine

slow = pytest.mark.slow


def reading(path, datasheet=toy.DATASHEET, **keys):
    data = {"format": 1, "name": "alone", "datasheet": datasheet, "cad": {"file": path}, **keys}
    pump = Machine.model_validate(data)
    with gmsh_session():
        return read(pump, *open_cad(pump), path.with_name("cad.png"))


def origins(found):
    return {each.key: each.origin for each in found.reference_dimensions.dimensions}


def passages(found, below):
    """The rotor's water within the discs' rims and below a height over the hub, in m3."""
    rotor = found.layout.frame.view(found.surface.only(found.layout.rotor))
    drum = Manifold.cylinder(below, 0.05, quality=200).translate((0, 0, -0.005))
    if found.layout.eye_side < 0:
        drum = drum.mirror((0, 0, 1))
    return (solid_from(rotor.points, rotor.triangles) ^ drum).volume()


def dressed_impeller(kind):
    wrap = 1.1 if kind == "left-handed" else -1.1
    if kind == "open":
        toy.fuse(toy.hub(), toy.blades())
    elif kind == "loose":
        toy.dressed(["loose blades", "shaft"], np.random.default_rng(0))
        toy.occ.remove(toy.occ.getEntities(3)[-1:], recursive=True)
    elif kind == "bored":
        holes = [toy.cylinder(1.5, -9, 1, x, y) for x, y in toy.circle(14, 6)]
        whole = toy.fuse(toy.impeller(), toy.plates(8, 18, 45, 3, -6, -2))
        toy.cut(whole, toy.cylinder(4, -21, 1), toy.box(0, 5.2, -1, 1, -21, 1), *holes)
    else:
        toy.impeller(wrap=wrap)


@pytest.mark.parametrize(
    "kind",
    ["closed", *(pytest.param(x, marks=slow) for x in ("left-handed", "open", "loose", "bored"))],
)
def test_its_passages_are_kept_and_the_volute_is_labelled(kind, tmp_path):
    with toy.saved(path := tmp_path / "impeller.step", np.random.default_rng(3)):
        dressed_impeller(kind)
    found = reading(path, volute={"width": "20 mm"})
    pump = found.reference_dimensions
    assert (pump.blades, pump.diameter, pump.side_chambers) == (6, 0.099, False)
    assert pump.eye_diameter == pytest.approx(0.04, rel=0.03)
    assert found.layout.wheel.width == pytest.approx(0.01, rel=0.02)
    hand = "clockwise" if kind == "left-handed" else "anticlockwise"
    assert detected(pump)["cad.rotation"] == hand
    assert (origins(found)["volute.throat_area"], origins(found)["volute.width"]) == (
        "estimated",
        "given",
    )
    assert any("volute is estimated" in note for note in pump.notes)
    between = math.pi * 0.05**2 * 0.009 - 0.9 * toy.volume(toy.blades)
    assert passages(found, 0.009) == pytest.approx(between, rel=0.01)
    local = found.layout.frame.view(found.surface)
    rotor = found.walls.wall & (local.body == 1)
    front = rotor & (found.layout.eye_side * local.normals[:, 2] > 0.99)
    turning = np.average(found.walls.turning[front], weights=local.areas[front])
    assert turning < 0.1 if kind == "open" else turning > 0.8
    r = np.hypot(*local.centres.T[:2])
    outward = np.vecdot(local.normals[:, :2], local.centres[:, :2]) > 0.95 * r
    step = rotor & outward & (r > 0.0485) & (r < 0.0495)  # would cross the blades' tips
    assert local.areas[step].sum() < 1e-6


@slow
@pytest.mark.solver
def test_check_says_what_matching_will_move(tmp_path, capsys):
    with toy.saved(tmp_path / "impeller.step"):
        toy.impeller()
    pump = {"format": 1, "name": "a", "datasheet": toy.DATASHEET, "cad": {"file": "impeller.step"}}
    check(write_study(tmp_path, ["2 l/s"], machine=pump, match=True), tmp_path / "out")
    said = capsys.readouterr().out
    moved = re.search("fit these to the datasheet: (.*)", said)[1].split(", ")
    assert {key.partition(".")[0] for key in moved} == {"roughness", "losses"}
    assert "The shape stays" in said and "`match: false`" in said
    check(write_study(tmp_path), tmp_path / "out")
    assert "Matching" not in capsys.readouterr().out


def test_a_datasheet_of_several_stages_is_not_blamed_on_the_unit_alone(tmp_path):
    with toy.saved(path := tmp_path / "impeller.step"):
        toy.impeller()
    with pytest.raises(InputError, match=r"99 mm across.*datasheet's head, speed and 'stages'"):
        reading(path, toy.DATASHEET | {"head": "66 m"})


def test_without_a_datasheet_it_is_refused(tmp_path):
    with toy.saved(path := tmp_path / "impeller.step"):
        toy.impeller()
    with pytest.raises(InputError, match=r"no casing\. Give the machine a 'datasheet'"):
        reading(path, datasheet=None)


@slow
@pytest.mark.parametrize("build", [solids.impeller_solid, solids.impeller_fluid])
def test_our_own_impeller_gets_its_own_volute_back(build, tmp_path):
    design, pump = shapes.lowara_design(), lowara().model_dump(mode="json", exclude_none=True)
    with shapes.exported(path := tmp_path / "impeller.step"):
        build(design)
    found = reading(path, pump["datasheet"], volute=pump["volute"])
    with gmsh_session():
        volute = toy.occ.getMass(3, solids.volute_fluid(design))
        rotor = toy.occ.getMass(3, solids.impeller_fluid(design))
    assert found.surface.only([2]).volume == pytest.approx(volute, rel=0.02)
    stub = 0.15 * math.pi / 4 * design.eye_diameter**3 * (build is solids.impeller_solid)
    assert found.surface.only([1]).volume == pytest.approx(rotor + stub, rel=0.02)
