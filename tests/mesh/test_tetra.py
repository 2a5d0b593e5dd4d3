import numpy as np
import pytest
from cad_shapes import area, lowara_design, zone_volumes
from datasheets import machine_of

from patflow.domain.sizing import size
from patflow.errors import InputError
from patflow.mesh.quality import check_mesh
from patflow.mesh.swept import swept_mesh
from patflow.mesh.tetra import tetra_mesh
from patflow.study.study import MeshSize


def assert_like_swept(design, mesh):
    check_mesh(mesh)
    swept = swept_mesh(design, 1)
    assert set(mesh.patches) == set(swept.patches)
    assert zone_volumes(mesh) == pytest.approx(zone_volumes(swept), rel=0.04)
    walls = [sum(area(m, x) for x in ("hub", "shroud", "ring_wall")) for m in (mesh, swept)]
    assert walls[0] == pytest.approx(walls[1], rel=0.02)
    ring = 2 * np.pi * (design.interface_radius**2 - design.diameter**2 / 4)
    assert area(mesh, "ring_wall") == pytest.approx(ring, rel=0.4)  # to the nearest face
    for patch in ("blades", "tip_rotor", "tip_stator", "eye_rotor", "volute_wall"):
        assert area(mesh, patch) == pytest.approx(area(swept, patch), rel=0.05), patch


def test_mesh_repeats_and_follows_the_recipe():
    design = size(machine_of(40, impeller={"blades": 3}))[0]
    mesh, again = (tetra_mesh(design, MeshSize(refinement=0.5)) for _ in range(2))
    assert np.array_equal(mesh.points, again.points) and np.array_equal(mesh.cells, again.cells)
    assert_like_swept(design, mesh)
    corners = (mesh.cells >= 0).sum(axis=1)
    usual = {z.name: np.median(corners[mesh.cell_zone == n]) for n, z in enumerate(mesh.zones)}
    assert usual == {"suction_pipe": 8, "impeller": 4, "volute": 4, "discharge_pipe": 8}
    shared = np.intersect1d(mesh.cells[mesh.rotor_cells], mesh.cells[~mesh.rotor_cells])
    assert shared.tolist() == [-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("nq", "blades", "edges"),
    [
        (12, 3, "square"),
        (12, 9, "rounded"),
        (25, 7, "square"),
        (70, 3, "rounded"),
        (70, 9, "square"),
    ],
)
def test_whole_range_of_machines(nq, blades, edges):
    design = size(machine_of(nq, impeller={"blades": blades, "edges": edges}))[0]
    mesh = tetra_mesh(design, MeshSize(refinement=0.7))
    print(len(mesh.cells), check_mesh(mesh))
    assert_like_swept(design, mesh)


@pytest.mark.slow
def test_published_low_level():
    mesh = tetra_mesh(lowara_design(), MeshSize(min="4 mm", face_max="30 mm", max="100 mm"))
    print(len(mesh.cells), check_mesh(mesh))
    assert_like_swept(lowara_design(), mesh)
    faces = mesh.patch_faces("tip_stator")
    side = np.sqrt(area(mesh, "tip_stator") / (faces.stop - faces.start) * 4 / np.sqrt(3))
    assert side == pytest.approx(0.004, rel=0.15)


def test_sizes_that_would_fill_the_memory_are_refused():
    with pytest.raises(InputError, match="million cells"):
        tetra_mesh(lowara_design(), MeshSize(min="0.05 mm", face_max="30 mm", max="100 mm"))
