"""What a solver is given, and what it must do."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Protocol

import numpy as np

from patflow.constants import Array
from patflow.domain.end_casings import EndCasings
from patflow.errors import InputError
from patflow.mesh.model import Mesh
from patflow.mesh.names import DISCHARGE_WALL, RING, SUCTION_WALL
from patflow.solvers.fields import C_MU, Fields
from patflow.solvers.history import History, probe_column
from patflow.study.study import Fluid, Method, Mode, Stage, Turbulence

INLET_INTENSITY = 0.05
INLET_VISCOSITY_RATIO = 10.0
_WALL_TAP = 0.03  # how far outside the mesh a probe may be, in radii of the rotor
_USUAL_INFLOW = 0.2  # a pipe's velocity over the tip speed, near the best point


@dataclass(frozen=True)
class Controls:
    """How a run advances and when it stops. A step is an iteration or a time step."""

    method: Method
    interval: int
    """Steps between checkpoints. The stopping rules are applied at each."""
    tolerance: float
    min_steps: int
    max_steps: int
    steps_per_revolution: int = 0
    """Zero in a steady run."""
    steps_per_passage: int = 0
    fallback_level: int = 0
    """How often this run has diverged: each time asks for safer settings."""
    rated_torque_factor: float = 0.0
    """One stage's rated torque over the speed squared: the scale of an unsteady torque near zero.
    Zero without a datasheet, and in a steady run, which can rest for long before it moves on."""
    aim: float = 1.0
    """The share of the tolerance that the run goes on to, while it has steps left."""

    @property
    def sample_interval(self) -> int:
        """Steps between the fields that are averaged: four or so to a blade passage."""
        passage = self.steps_per_passage
        if not passage:
            return self.interval
        even = [n for n in range(2, passage // 3 + 1) if passage % n == 0]
        return min(even, key=lambda n: abs(passage / n - 4), default=max(1, passage // 4))


@dataclass(frozen=True, eq=False)
class Problem:
    """One operating point and stage. The rotor starts where `mesh` has it.

    Flows and areas are those of the whole machine, also where the mesh is half of it.
    """

    mesh: Mesh
    mode: Mode
    stage: Stage
    speed: float
    """rad/s, positive; zero for a locked rotor, which is solved as a steady run."""
    flow: float
    """Zero at shut-off."""
    fluid: Fluid
    turbulence: Turbulence
    controls: Controls
    tongue: tuple[float, float, float] | None = None
    roughness: float = 0.0
    leakage: float = 0.0
    """The flow that leaves beside the blade tips. A pump's suction takes in that much more."""
    probes: tuple[tuple[float, float, float], ...] = ()
    """Points whose pressure is added to the history."""
    end_casings: EndCasings | None = None
    stages: int = 1
    """Among which the end casings' losses are shared."""
    recycles: bool = True
    """Whether the back end can feed a stage with its own outflow."""

    @property
    def is_recycled(self) -> bool:
        return bool(self.recycles and self.mesh.is_periodic and self.flow)

    def roughness_of(self, wall: str) -> float:
        """Equivalent sand roughness. The pipes are smooth."""
        return 0.0 if wall in (SUCTION_WALL.name, DISCHARGE_WALL.name) else self.roughness

    @property
    def omega(self) -> float:
        """Angular velocity about +z."""
        return self.speed if self.mode == "pump" else -self.speed

    @property
    def inlet(self) -> str:
        return "suction" if self.mode == "pump" else "discharge"

    @property
    def outlet(self) -> str:
        return "discharge" if self.mode == "pump" else "suction"

    @cached_property
    def inlet_area(self) -> float:
        areas = self.mesh.face_areas[self.mesh.patch_faces(self.inlet)]
        return self.mesh.copies * float(((areas**2).sum(axis=1) ** 0.5).sum())

    @cached_property
    def rotor_radius(self) -> float:
        centres = self.mesh.cell_centres[self.mesh.rotor_cells]
        return float(np.hypot(centres[:, 0], centres[:, 1]).max())

    @property
    def reference_flow(self) -> float:
        """A flow to divide by: at shut-off, one that would be usual at this speed."""
        return self.flow or _USUAL_INFLOW * self.speed * self.rotor_radius * self.inlet_area

    @property
    def reference_speed(self) -> float:
        """A speed to divide by: with the rotor locked, one that would be usual at this flow."""
        return self.speed or self.inlet_velocity / (_USUAL_INFLOW * self.rotor_radius)

    @property
    def impeller_flow(self) -> float:
        return self.flow + (self.leakage if self.mode == "pump" else -self.leakage)

    @property
    def ring_leakage(self) -> float:
        """What of the leakage leaves the mesh."""
        return self.leakage / self.mesh.copies

    @property
    def ring_cells(self) -> Array:
        """The cell beside each face of the ring walls, through which the leakage leaves."""
        return self.mesh.owner[self.mesh.patch_faces(RING.name)]

    @cached_property
    def probe_cells(self) -> dict[str, int]:
        """By column of the history, the cell of the tongue's probe and of each other."""
        centres, cells = self.mesh.cell_centres, {}
        if self.tongue:
            still = np.flatnonzero(~self.mesh.rotor_cells)
            nearest = np.linalg.norm(centres[still] - self.tongue, axis=1).argmin()
            cells["p_tongue_Pa"] = int(still[nearest])
        for index, point in enumerate(self.probes):
            cells[probe_column(index)] = _cell_at(self.mesh, point)[0]
        return cells

    @property
    def inlet_velocity(self) -> float:
        """Uniform and normal to the inlet, so that its faces carry the flow exactly."""
        return (self.impeller_flow if self.mode == "pump" else self.flow) / self.inlet_area

    @property
    def inlet_turbulence(self) -> tuple[float, float]:
        """k and epsilon."""
        k = 1.5 * (INLET_INTENSITY * (self.reference_flow / self.inlet_area)) ** 2
        return k, C_MU * k**2 / (INLET_VISCOSITY_RATIO * self.fluid.viscosity / self.fluid.density)

    @property
    def time_step(self) -> float:
        steps = self.controls.steps_per_revolution
        return math.tau / (self.speed * steps) if steps else 0.0


def _cell_at(mesh: Mesh, point: tuple[float, float, float]) -> tuple[int, float]:
    """The cell that holds a point or comes closest to it, and how far the point is outside it."""
    areas = mesh.face_areas
    beyond = np.vecdot(point - mesh.face_centres, areas) / np.linalg.norm(areas, axis=1)
    outside = np.full(len(mesh.cells), -np.inf)
    np.maximum.at(outside, mesh.owner, beyond)
    np.maximum.at(outside, mesh.neighbour, -beyond[: len(mesh.neighbour)])
    return int(outside.argmin()), float(outside.min())


def check_probes(problem: Problem, names: list[str]) -> None:
    """Raises InputError for a probe outside the fluid. A tap in a curved wall is just outside."""
    for name, point in zip(names, problem.probes, strict=False):  # a frozen rotor has none
        cell, outside = _cell_at(problem.mesh, point)
        if outside > _WALL_TAP * problem.rotor_radius:
            centre = problem.mesh.cell_centres[cell]
            nearest = ", ".join(f"{round(1e3 * value, 1) + 0:g} mm" for value in centre)
            raise InputError(
                f"probes.{name}: is outside the fluid; the nearest cell is at [{nearest}]. The "
                "shaft is the z axis, as in fields.vtu"
            )


class Diverged(Exception):
    """The solution blew up; safer settings may cure it."""


class Solver(Protocol):
    """A back end. `folder` is its own; it appends all that it prints to `log`."""

    def __init__(self, problem: Problem, folder: Path, log: Path, ranks: int) -> None: ...

    @staticmethod
    def probe() -> str:
        """Name and version of the installed solver, within seconds. Raises InputError if unfit."""

    def prepare(self, start: Fields | None) -> None:
        """Fill the empty folder, so that `advance(0)` starts from this field, or else cold."""

    def advance(self, step: int) -> Generator[History, None, None]:
        """Carry on from the checkpoint at `step`, discarding any later one.

        Each time that `controls.interval` more steps are done and their checkpoint is whole on
        disk, yield the rows of those steps. A checkpoint may be deleted only once the generator
        is resumed after yielding a later one. Closing the generator leaves no process running.
        Raises Diverged or JobError.
        """

    def fields(self, step: int) -> Fields:
        """Cell values at the last checkpoint yielded, maybe to an earlier process.

        Called after `advance` has been closed. The angle is how far this run turned the rotor.
        """

    def samples(self, steps: range) -> Iterator[Fields]:
        """The fields that it still has at these steps, for averaging. Called after `fields`.

        `advance` should keep those at each `controls.sample_interval` of the last revolution.
        """
