"""The exported impeller, as other libraries read it."""

import math
from dataclasses import replace

import gmsh
import made_up
import pytest
import pyvista

from patflow.domain.kernel import gmsh_session
from patflow.domain.metal import export_impeller


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes", [{"blades": 9, "outlet_angle": math.radians(110)}, {"edges": "filed"}]
)
def test_step_and_stl_hold_the_same_watertight_solid(tmp_path, changes):
    for name in ("impeller.step", "impeller.stl"):
        export_impeller(replace(made_up.DESIGN, **changes), tmp_path / name)
    surface = pyvista.read(tmp_path / "impeller.stl")
    assert surface.n_open_edges == 0
    assert surface.split_bodies().n_blocks == 1
    with gmsh_session():
        gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
        (solid,) = gmsh.model.occ.importShapes(str(tmp_path / "impeller.step"))
        assert surface.volume == pytest.approx(gmsh.model.occ.getMass(*solid), rel=0.01)
