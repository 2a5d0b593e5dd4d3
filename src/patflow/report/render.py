"""Draw a mesh and its fields with pyvista, off screen.

Run as `python -m patflow.report.render JOB.json`, in a process of its own: without a working
OpenGL library VTK takes its process down. Images go beside the job, their scales to scales.json.
"""

import json
import sys
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from patflow.constants import Array
from patflow.mesh.model import Mesh, Patch
from patflow.mesh.vtk import patch_surface, volume_grid
from patflow.solvers.fields import Fields

PIXELS = 1050
_ARROWS = 20
_ROTOR, _CASING, _EDGES = "#E0A030", "#9DB7CC", "#26323C"
_ENDS = {"suction": "#0072B2", "discharge": "#D55E00"}


def _normals(mesh: Mesh, faces: slice | Array) -> tuple[Array, Array, Array, Array]:
    """Each face's area, and the radial, tangential and axial parts of its unit normal."""
    areas, centres = mesh.face_areas[faces], mesh.face_centres[faces]
    size = np.linalg.norm(areas, axis=1)
    heading = np.exp(-1j * np.arctan2(centres[:, 1], centres[:, 0]))
    planar = (areas[:, 0] + 1j * areas[:, 1]) * heading / size
    return size, planar.real, planar.imag, areas[:, 2] / size


def _end(mesh: Mesh, kind: str) -> Array:
    name = next(patch.name for patch in mesh.patches if patch.kind == kind)
    return np.asarray(mesh.face_centres[mesh.patch_faces(name)].mean(axis=0))


def outlet_plane(mesh: Mesh) -> float:
    """z at mid-span of the blades' outer part. Blades are the rotating walls that push fluid."""
    walls = [mesh.patch_faces(p.name) for p in mesh.patches if p.kind == "wall" and p.rotating]
    faces = np.r_[*walls]
    size, _, tangential, _ = _normals(mesh, faces)
    centres, push = mesh.face_centres[faces], size * (tangential**2 + 1e-9)
    radius = np.hypot(centres[:, 0], centres[:, 1])
    outer = radius >= np.average(radius, weights=push)
    return float(np.average(centres[outer, 2], weights=(push * radius**4)[outer]))


def _is_rotor_wall(mesh: Mesh, patch: Patch) -> bool:
    return patch.kind == "wall" and (patch.rotating or mesh.on_rotor(patch.name))


def open_impeller(mesh: Mesh, side: float, pressure: Array | None = None) -> pv.PolyData:
    """The walls that turn or bound a rotating zone, opened towards the suction.

    The shroud is known by its shape, not its name: a surface of revolution that hides the fluid.
    `side` is 1 if the suction lies towards +z, otherwise -1.
    """
    parts = []
    for patch in mesh.patches:
        if _is_rotor_wall(mesh, patch):
            size, radial, tangential, axial = _normals(mesh, mesh.patch_faces(patch.name))
            revolved = np.abs(tangential) < 0.15
            shroud = revolved & (radial + side * axial > 0.1) & (size @ revolved > 0.4 * size.sum())
            surface = patch_surface(mesh, patch.name)
            if pressure is not None:
                surface.cell_data["pressure"] = pressure[mesh.boundary_faces(patch.name)]
            if not shroud.all():
                parts.append(surface.extract_cells(~shroud))
    return pv.merge(parts) if parts else pv.PolyData()


class Studio:
    """One window for all the views: opening it is the slow part."""

    def __init__(self, folder: Path, diameter: float, tongue: Array, colours: str) -> None:
        self.folder, self.diameter, self.colours = folder, diameter, colours
        self.tongue = np.array([*tongue[:2], 0.0])
        self.plotter = pv.Plotter(off_screen=True, window_size=(PIXELS, PIXELS))
        self.plotter.set_background("white")
        self.plotter.enable_parallel_projection()
        self.plotter.render_window.SetMultiSamples(0)  # slow in software; pixels are small enough
        self.scales: dict[str, Any] = {}

    def add(self, surface: Any, **style: Any) -> None:
        if surface.n_cells:
            light = {"ambient": 0.3, "diffuse": 0.75} if style.get("lighting", True) else {}
            self.plotter.add_mesh(surface, show_scalar_bar=False, render=False, **light, **style)

    def shoot(self, name: str, towards: Any, up: Any, frame: Array) -> None:
        """Look from the direction `towards`, and fit the points `frame` in the picture."""
        out = np.asarray(towards, float) / np.linalg.norm(towards)
        right = np.cross(up, out) / np.linalg.norm(np.cross(up, out))
        axes = np.array([right, np.cross(out, right), out])
        low, high = (frame @ axes.T).min(axis=0), (frame @ axes.T).max(axis=0)
        centre = (low + high) / 2 @ axes
        self.plotter.camera_position = [centre + 50 * self.diameter * out, centre, axes[1]]
        self.plotter.camera.parallel_scale = 0.52 * (high - low)[:2].max()
        self.plotter.reset_camera_clipping_range()
        self.plotter.render()
        self.plotter.screenshot(self.folder / f"{name}.png")
        self.plotter.clear_actors()

    def _from_suction(self, name: str, mesh: Mesh, frame: Array, tilt: float = 0.0) -> None:
        self.shoot(name, (0.4 * tilt, -tilt, self._side(mesh)), (0, 1, 0), frame)

    def _side(self, mesh: Mesh) -> float:
        return 1.0 if _end(mesh, "suction")[2] >= outlet_plane(mesh) else -1.0

    def _section(self, mesh: Mesh, **values: Array) -> tuple[pv.PolyData, Any]:
        """The cut through the impeller's outlet, and the part of it near the impeller."""
        grid = volume_grid(mesh)
        grid.cell_data.update(values)
        cut = grid.slice(normal="z", origin=(0, 0, outlet_plane(mesh) + 1e-4 * self.diameter))
        centres = np.asarray(cut.cell_centers().points)
        near = cut.extract_cells(np.hypot(centres[:, 0], centres[:, 1]) < 1.2 * self.diameter)
        return cut, near

    def _casing(self, mesh: Mesh, **style: Any) -> None:
        for patch in mesh.patches:
            if patch.kind in _ENDS:
                self.add(patch_surface(mesh, patch.name), color=_ENDS[patch.kind], lighting=False)
            elif patch.kind == "wall" and not _is_rotor_wall(mesh, patch):
                self.add(patch_surface(mesh, patch.name), color=_CASING, **style)

    def _at_the_tongue(self, inwards: float, reach: float) -> Array:
        """Two corners of a square, which is centred a share of the tongue's radius inwards."""
        corners = np.array([[-1, -1, 0], [1, 1, 0]])
        return (1 - inwards) * self.tongue + reach * self.diameter * corners

    def machine(self, mesh: Mesh) -> None:
        impeller = open_impeller(mesh, self._side(mesh))
        self.scales["side"] = self._side(mesh)
        self._casing(mesh, opacity=0.3)
        self.add(impeller, color=_ROTOR)
        self._from_suction("domain", mesh, mesh.points, -1.0)
        self._casing(mesh, show_edges=True, edge_color=_EDGES)
        for patch in mesh.patches:
            if _is_rotor_wall(mesh, patch):
                self.add(patch_surface(mesh, patch.name), color=_ROTOR, show_edges=True)
        self._from_suction("casing", mesh, mesh.points, -1.0)
        frame = np.asarray(impeller.points) if impeller.n_cells else mesh.points
        for name, edges in (("impeller", False), ("surface", True)):
            self.add(impeller, color=_ROTOR, show_edges=edges, edge_color=_EDGES)
            self.add(impeller.extract_feature_edges(feature_angle=50), color=_EDGES, lighting=False)
            self._from_suction(name, mesh, frame, 0.6)
        cut, near = self._section(mesh, rotor=mesh.rotor_cells.astype(float))
        tints = {"scalars": "rotor", "cmap": ["#DCE7F0", "#F6DFAF"], "clim": (0, 1)}
        lifted = cut.extract_all_edges().translate((0, 0, 0.01 * self._side(mesh) * self.diameter))
        frames = {"section": np.asarray(near.points), "tongue": self._at_the_tongue(0, 0.13)}
        for name, frame in frames.items():
            self.add(cut, lighting=False, **tints)
            self.add(lifted, color=_EDGES, lighting=False)
            self._from_suction(name, mesh, frame)

    def _arrows(self, cut: pv.PolyData, frame: Array, side: float) -> None:
        """Of one length, on a square grid: the colours give the speed."""
        x, y = (np.linspace(low, high, _ARROWS) for low, high in frame.T[:2])
        points = np.array([(a, b, cut.center[2]) for a in x for b in y])
        cells, nearest = cut.find_closest_cell(points, return_closest_point=True)
        inside = np.linalg.norm(nearest - points, axis=1) < 1e-4 * self.diameter
        if inside.any():
            places = pv.PolyData(points[inside]).translate((0, 0, 0.02 * side * self.diameter))
            places["way"] = cut.cell_data["velocity"][cells[inside]] * [1, 1, 0]
            arrow = pv.Arrow(start=(-0.5, 0, 0), tip_length=0.4, tip_radius=0.16)
            arrows = places.glyph("way", scale=False, factor=0.85 * (x[1] - x[0]), geom=arrow)
            self.add(arrows, color="white", lighting=False)

    def flow(self, name: str, still: Mesh, fields: Fields, omega: float, views: list[str]) -> None:
        mesh = still.turned(fields.angle) if fields.angle else still
        carried = np.cross([0, 0, omega], mesh.cell_centres) * mesh.rotor_cells[:, None]
        velocity = fields.velocity - carried
        speed = np.linalg.norm(velocity, axis=1)
        cut, near = self._section(
            mesh, pressure=fields.pressure / 1e3, speed=speed, velocity=velocity
        )
        walls = fields.boundary_pressure
        walls = fields.pressure[mesh.owner[len(mesh.neighbour) :]] if walls is None else walls
        impeller = open_impeller(mesh, self._side(mesh), walls / 1e3)
        scenes = {
            "pressure": (cut, near, "pressure", 0.0),
            "velocity": (cut, near, "speed", 0.0),
            "tongue": (cut, near, "speed", 0.0),
            "blades": (impeller, impeller, "pressure", 0.6),
        }
        for view in views:
            surface, seen, column, tilt = scenes[view]
            # A few extreme cells must not use up the colours.
            limits = np.nanpercentile(seen[column], [0.5, 99.5]).tolist()
            limits[0] = 0.0 if column == "speed" else limits[0]
            self.scales[f"{name}_{view}"] = limits
            colours = {"scalars": column, "clim": limits, "cmap": self.colours}
            self.add(surface.cell_data_to_point_data(), lighting=bool(tilt), **colours)
            frame = np.asarray(seen.points)
            if view == "tongue":
                frame = self._at_the_tongue(0.25, 0.27)
                self._arrows(cut, frame, self._side(mesh))
            self._from_suction(f"{name}_{view}", mesh, frame, tilt)


def main(path: Path) -> None:
    job = json.loads(path.read_text())
    load = cache(Mesh.load)
    studio = Studio(path.parent, job["diameter"], job["tongue"], job["colours"])
    studio.machine(load(job["mesh"]))
    for flow in job["flows"]:
        fields = Fields.load(flow["fields"])
        studio.flow(flow["name"], load(flow["mesh"]), fields, flow["omega"], flow["views"])
    (path.parent / "scales.json").write_text(json.dumps(studio.scales))
    studio.plotter.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
