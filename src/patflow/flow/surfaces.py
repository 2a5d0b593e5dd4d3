"""Surfaces through a mean flow, as triangles with values at their corners. None needs OpenGL."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyvista as pv

from patflow.constants import Array
from patflow.flow.frames import cylindrical, relative_velocity
from patflow.flow.passage import Passage
from patflow.mesh.model import Mesh
from patflow.mesh.names import BLADES
from patflow.mesh.vtk import patch_surface, volume_grid
from patflow.solvers.fields import Fields

TEMPERATURE = 293.15
"""K, by which dissipated power is divided to give entropy production."""
CORE_SHARE = 0.03
"""Of the impeller's volume, that which is drawn as vortex cores."""
CORES_END = 0.95
"""Of the blades' length, from the eye: no core is drawn beyond it."""


@dataclass(frozen=True, eq=False)
class Surface:
    points: Array
    triangles: Array
    values: dict[str, Array]


def _surface(cut: pv.DataSet) -> Surface:
    flat = cut.triangulate()
    triangles = flat.regular_faces if flat.n_cells else np.empty((0, 3), int)
    values = {name: np.asarray(flat.point_data[name]) for name in flat.point_data}
    return Surface(np.asarray(flat.points), np.asarray(triangles), values)


class FlowSurfaces:
    def __init__(self, mesh: Mesh, passage: Passage, mean: Fields, omega: float, density: float):
        """`mesh` has its rotor where `mean` has it."""
        self.mesh, self.passage, self.mean = mesh, passage, mean
        self.grid = volume_grid(mesh)
        self.grid.cell_data["relative"] = relative_velocity(mean.velocity, mesh, omega)
        self.grid.cell_data["log_entropy"] = np.log10(density * mean.epsilon / TEMPERATURE + 1e-30)

    @cached_property
    def rotor(self) -> pv.DataSet:
        rotor = self.grid.extract_cells(self.mesh.rotor_cells).cell_data_to_point_data()
        places = self.passage.locate(np.asarray(rotor.points))
        rotor.point_data.update({"span": places.span, "along": places.along})
        return rotor

    def blades(self) -> Surface:
        return _surface(patch_surface(self.mesh, BLADES.name))

    def mid_span(self) -> Surface:
        return _surface(self.rotor.contour([0.5], "span"))

    def outlet_plane(self) -> Surface:
        """The plane across the shaft through the middle of the blades' outer edge."""
        middle = self.mid_span()
        z = middle.points[np.abs(middle.values["along"] - 1).argmin(), 2]
        cut = self.grid.slice(normal="z", origin=(0, 0, z + 1e-4 * np.ptp(middle.points)))
        return _surface(cut.cell_data_to_point_data())

    def layers(self, spans: Array, positions: Array) -> tuple[Array, Array]:
        """(r, z) and the mean velocity (c_r, c_z) round the shaft, at each span and position.

        They are NaN where the rotor does not reach.
        """
        shape = (len(spans), len(positions), 2)
        places, velocities = np.full(shape, np.nan), np.full(shape, np.nan)
        for row, span in enumerate(spans):
            sheet = self.rotor.contour([span], "span")
            if not sheet.n_cells:
                continue
            rings = sheet.contour(positions.tolist(), "along")
            ends, points = rings.lines.reshape(-1, 3)[:, 1:], np.asarray(rings.points)
            parts = cylindrical(np.asarray(rings["relative"]), points)
            values = np.c_[np.hypot(points[:, 0], points[:, 1]), points[:, 2], parts[:, ::2]]
            lengths = np.linalg.norm(points[ends[:, 0]] - points[ends[:, 1]], axis=1)
            ring = np.abs(np.asarray(rings["along"])[ends[:, :1]] - positions).argmin(axis=1)
            for column in np.unique(ring[lengths > 0]):
                own = ring == column
                mean = np.average(values[ends[own]].mean(axis=1), axis=0, weights=lengths[own])
                places[row, column], velocities[row, column] = mean[:2], mean[2:]
        return places, velocities

    def vortex_cores(self) -> tuple[Surface, float]:
        """Where Hunt's Q of the impeller's relative flow is highest, and that level in 1/s²."""
        rotor = self.rotor.compute_derivative("relative", gradient=False, qcriterion="Q")
        # Rings at the discs' rims, where the walls stop turning, would hide every other core.
        rotor["Q"] = np.where(rotor["along"] < CORES_END, rotor["Q"], 0)
        in_cells = np.asarray(rotor.point_data_to_cell_data()["Q"])
        volumes = self.mesh.cell_volumes[self.mesh.rotor_cells]
        level = np.quantile(in_cells, 1 - CORE_SHARE, weights=volumes, method="inverted_cdf")
        level = max(float(f"{level:.2g}"), 0.0)
        return _surface(rotor.contour([level], "Q")), level
