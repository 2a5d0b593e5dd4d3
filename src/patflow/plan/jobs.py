"""Mesh and solver jobs. Each is named by a hash of all that decides its result.

A changed input therefore names a new folder: nothing stale is resumed, and nothing else is redone.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from pydantic import BaseModel

from patflow.constants import RPM
from patflow.domain.design import Design
from patflow.files import short_hash
from patflow.plan.naming import Named
from patflow.plan.records import Point
from patflow.solvers.controls import controls_for
from patflow.solvers.protocol import Controls
from patflow.solvers.registry import backends
from patflow.study.study import CellShape, MeshSize, Stage, Study, Turbulence

SMALL_MESH_CELLS = 250_000
LARGE = ".large"
"""Ends the name of a mesh with more cells, to match the rule that submits it to a cluster."""
_BLADE_COUNTS = range(1, 61)  # any that a CAD machine may turn out to have


class Revisions(BaseModel, frozen=True, extra="allow"):
    """Of the code that decides results."""

    mesh: int
    """The meshers, and the sizing rules."""
    solver: int
    """What the back ends share."""
    __pydantic_extra__: dict[str, int]
    """Each back end's own, by its name."""

    def behind(self, study: Study) -> tuple[int, ...]:
        """Those that decide a study's results."""
        return self.mesh, self.solver, *(getattr(self, name) for name in study.solver)


# Raise one when a change to the code alters results, so that stored ones are not mixed with new.
REVISIONS = Revisions.model_validate(
    {"mesh": 3, "solver": 3} | {name: each.revision for name, each in backends().items()}
)


@dataclass(frozen=True)
class MeshJob:
    """Every field enters the hash. A field added later needs a default, for stored plans."""

    level: str
    size: MeshSize
    shape: CellShape
    design: Design | None
    """None for a machine from CAD."""
    cad_hash: str = ""
    revision: int = REVISIONS.mesh
    wall_height: float | None = None
    """Of the first cell, in a swept mesh."""
    ready_cells: int = 0
    """About how many a ready mesh has, from the size of its files."""
    name: str = ""
    """Given only by a stored plan, whose names hold whatever has changed since."""

    def __post_init__(self) -> None:
        if not self.name:
            fields = asdict(self) | {"size": self.size.model_dump(exclude_defaults=True)}
            fields["design"] = self.design and self.design.stated()
            mark = LARGE if self.expected_cells > SMALL_MESH_CELLS else ""
            object.__setattr__(self, "name", f"{self.level}-{short_hash(fields)}{mark}")

    @property
    def folder(self) -> str:
        return f"meshes/{self.name}"

    @property
    def record(self) -> str:
        return f"{self.folder}/mesh.json"

    @property
    def expected_cells(self) -> int:
        """A rough guess, for use until the mesh exists."""
        if self.ready_cells:
            return self.ready_cells
        if self.size.min:
            diameter = self.design.diameter if self.design else 0.2
            return round(60 * (diameter / self.size.min) ** 2)
        low = 54_000 if self.shape == "hexahedra" else 75_000
        if self.design and self.design.casing == "diffuser":
            low = 85_000
        growth = 2.6 if self.shape == "hexahedra" else 3  # their wall cells are not refined
        return round(low * (self.size.refinement or 1) ** growth)


@dataclass(frozen=True)
class PointJob:
    point: Point
    mesh: Named[MeshJob]
    physics: str
    """From `physics_hash`."""
    position: float = 0.0
    """Of the frozen rotor, in blade pitches."""
    time_step: float = 1.0
    """Factor on the method's own."""
    leakage: float = 0.0
    is_start: bool = False
    """Whether it is a frozen rotor that only starts the sliding mesh, and so need not settle."""
    name: str = ""
    """As for a mesh. Where a run starts from is left out: a new neighbour must not rerun it."""
    is_level: bool = False
    """Whether it is part of a mesh study, and so is solved more closely."""

    def __post_init__(self) -> None:
        if self.name:
            return
        point = self.point
        given = point.model_dump(exclude={"variant"}, exclude_defaults=True)
        duty = {key: f"{v:.10g}" if isinstance(v, float) else v for key, v in given.items()}
        settings = self.position, self.time_step, self.leakage
        digest = short_hash(self.mesh.name, self.physics, duty, *settings)
        asked = f"{point.head:.2f}m" if point.head else f"{point.flow * 1e3:.2f}ls"
        label = f"{point.speed / RPM:.0f}rpm-{asked}"
        name = f"{point.mode}-{point.mesh}-{point.stage}-{label}-{digest}"
        object.__setattr__(self, "name", name)

    @property
    def folder(self) -> str:
        return f"points/{self.name}"

    @property
    def record(self) -> str:
        return f"{self.folder}/result.json"

    @property
    def flow_coefficient(self) -> float:
        """Q / omega: phi but for a constant."""
        return self.point.flow / self.point.speed if self.point.speed else math.inf


def log_distance(one: float, other: float) -> float:
    """How far apart two flow coefficients are, as a ratio."""
    return abs(math.log(one / other))


class Recipe(NamedTuple):
    """How a point is solved, apart from its mesh and its duty."""

    solver: str
    stage: Stage
    turbulence: Turbulence
    time_step: float = 1.0
    is_start: bool = False
    is_level: bool = False

    @classmethod
    def of(cls, job: PointJob) -> "Recipe":
        point = job.point
        return cls(
            point.solver, point.stage, point.turbulence, job.time_step, job.is_start, job.is_level
        )

    def controls(self, study: Study, blades: int) -> Controls:
        return controls_for(study, self.stage, blades, self.time_step, self.is_start, self.is_level)


def case_settings(study: Study, recipe: Recipe, blades: int) -> dict[str, Any]:
    """The fields of a solver's Problem that come from the study.

    A case is set up from these and named by their hash, so none can be left out of the name.
    """
    settings: dict[str, Any] = {
        "fluid": study.fluid,
        "turbulence": recipe.turbulence,
        "roughness": study.machine.roughness or 0.0,
        "controls": recipe.controls(study, blades),
    }
    if study.probes and recipe.stage == "sliding":
        settings["probes"] = tuple(study.probes.values())
    return settings


def physics_hash(study: Study, recipe: Recipe, design: Design | None, revisions: Revisions) -> str:
    cases = []
    for blades in [design.blades] if design else _BLADE_COUNTS:
        case = case_settings(study, recipe, blades)
        fluid = case["fluid"].model_dump(exclude={"vapour_pressure"})  # read only afterwards
        cases.append(case | {"fluid": fluid, "controls": asdict(case["controls"])})
    if design and design.end_casings:  # their losses are shared among the stages
        cases[0]["stages"] = study.machine.stages
    return short_hash(revisions.solver, getattr(revisions, recipe.solver), cases)
