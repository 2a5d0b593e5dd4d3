"""A study file: what to solve, on which meshes, and what to compare it with."""

from functools import partial
from operator import not_
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from patflow.study.base import Model
from patflow.study.brief import Brief
from patflow.study.defaults import usual_flows
from patflow.study.experiment import Experiment
from patflow.study.losses import Losses
from patflow.study.machine import Diffuser, Machine
from patflow.study.ranges import with_ranges
from patflow.study.structure import Structure
from patflow.study.units import (
    Density,
    Flow,
    FlowOrZero,
    Head,
    Length,
    Offset,
    Pressure,
    Speed,
    SpeedOrZero,
    Viscosity,
    parse,
    parse_head,
)

Mode = Literal["pump", "turbine"]
Stage = Literal["mrf", "sliding"]
SolverName = Annotated[str, Field(examples=["openfoam", "fluent"])]
"""A back end's package in `solvers`. The registry there refuses any other name."""
Method = Literal["fast", "reference"]
Turbulence = Literal["k-epsilon", "k-omega-sst"]
CellShape = Literal["hexahedra", "tetrahedra"]
Retention = Literal["everything", "fields", "minimal"]

DRAFT = "draft"
LEVELS = {DRAFT: 0.5, "low": 1.0, "medium": 1.5, "high": 2.0}
"""Refinement of the built-in mesh levels: how many times smaller their cells are than low's."""

MAX_POINTS = 10_000
MAX_PROBES = 50

T = TypeVar("T")


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: tuple[T, ...]) -> tuple[T, ...]:
    if not values:
        raise ValueError("the list is empty; give at least one entry")
    return tuple(dict.fromkeys(values))


Several = Annotated[tuple[T, ...], BeforeValidator(_listed), AfterValidator(_distinct)]
MeshName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$")]
ProbeName = Annotated[str, Field(min_length=1, max_length=40)]


class Fluid(Model):
    """Water at 20 °C unless given."""

    density: Density = 998.2
    viscosity: Viscosity = 1.002e-3
    """Dynamic viscosity."""
    vapour_pressure: Pressure = 2339.0


class MeshSize(Model):
    """A mesh level: a refinement relative to `low`, or three lengths for tetrahedra."""

    refinement: Annotated[float, Field(ge=0.5, le=6)] | None = None
    min: Length | None = None
    """Cell size at the tongue, the blades and the interfaces."""
    face_max: Length | None = None
    max: Length | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        lengths = [size for size in (self.min, self.face_max, self.max) if size is not None]
        if len(lengths) != (3 if self.refinement is None else 0):
            raise ValueError("give either 'refinement', or all of 'min', 'face_max' and 'max'")
        if lengths != sorted(lengths):
            raise ValueError("the sizes must not fall from 'min' to 'face_max' to 'max'")
        return self


class Numerics(Model):
    """Overrides of the method's own settings."""

    tolerance: Annotated[float, Field(gt=0, le=0.1)] | None = None
    """Relative change of head and torque below which they count as settled."""
    max_iterations: Annotated[int, Field(ge=20, le=100_000)] | None = None
    steps_per_revolution: Annotated[int, Field(ge=24, le=7200)] | None = None
    min_revolutions: Annotated[float, Field(ge=0, le=1000)] | None = None
    max_revolutions: Annotated[float, Field(gt=0, le=1000)] | None = None
    warm_start: bool | None = None


class Similarity(Model):
    """Solve a sweep of flow coefficients at one speed, and scale the matrix from it."""

    step: Annotated[float, Field(ge=1.02, le=2)] = 1.35
    """Ratio of neighbouring flow coefficients."""
    speed: Speed | None = None
    """The datasheet's speed unless given; without a datasheet, the matrix's first."""


def _switch(value: Any) -> Any:
    return ({} if value else None) if isinstance(value, bool) else value


def _ranges(si_unit: str, example: str) -> BeforeValidator:
    return BeforeValidator(partial(with_ranges, lambda text: parse(text, si_unit, example)))


Speeds = Annotated[Several[SpeedOrZero], _ranges("rad/s", "1500 rpm")]
Flows = Annotated[Several[FlowOrZero], _ranges("m3/s", "40 l/s")]
Heads = Annotated[Several[Head], BeforeValidator(partial(with_ranges, parse_head))]


class Block(Model):
    """Every speed with every flow, or with every head."""

    mode: Mode
    speeds: Speeds = ()
    """A list, or a range such as {from: 900 rpm, to: 3000 rpm, count: 8}. The datasheet's speed
    unless given. Zero is the locked rotor."""
    flows: Flows = Field(default=(), exclude_if=not_)
    """A list or a range. Chosen round the best point unless given. Zero is shut-off."""
    heads: Heads = Field(default=(), exclude_if=not_)
    """In place of flows: total heads, for each of which the flow is found."""
    up_to: Flow | None = None
    """Where a turbine's flows are left out: a flow that they must reach."""
    chosen: bool = Field(default=False, exclude_if=not_)
    """Set by patflow where it chose the flows, and so may choose them better as it solves."""
    meshes: Several[MeshName] | None = None
    stages: Several[Stage] | None = None
    turbulence: Several[Turbulence] | None = Field(default=None, exclude_if=not_)
    """Those of the study's models that solve this block. All of them unless given."""
    similarity: bool = True
    """False solves these points even where the study scales the others."""

    @model_validator(mode="after")
    def _can_be_solved(self) -> Self:
        if self.flows and self.heads:
            raise ValueError("give 'flows' or 'heads'; for both, write two blocks")
        if self.up_to and (self.mode == "pump" or self.heads or (self.flows and not self.chosen)):
            raise ValueError("'up_to' is for a turbine whose flows and heads are left out")
        if 0 in self.speeds and 0 in self.flows:
            raise ValueError(
                "with no speed and no flow there is nothing to solve; give the locked rotor a "
                "block of its own"
            )
        if 0 in self.speeds and self.heads and self.mode == "pump":
            raise ValueError("a locked pump gives no head; give 'flows', or 'mode: turbine'")
        return self

    def completed(self, machine: Machine) -> list["Block"]:
        """With what was left out chosen from the datasheet. Chosen flows follow the speed."""
        if self.speeds and (self.flows or self.heads):
            return [self]
        if (sheet := machine.datasheet) is None:
            raise ValueError(
                "give blocks with 'speeds' and 'flows', or a 'datasheet' in the machine, "
                "from which they can be chosen"
            )
        speeds = self.speeds or (sheet.speed,)
        if self.flows or self.heads:
            return [self.model_copy(update={"speeds": speeds})]
        flows = {n: usual_flows(sheet, self.mode, n, self.up_to or 0.0) for n in speeds}
        return [
            self.model_copy(update={"speeds": (n,), "flows": flows[n], "chosen": True})
            for n in speeds
        ]


def _blocks(value: Any) -> Any:
    if value == []:
        raise ValueError("the list is empty; give at least one block of mode, speeds and flows")
    return () if value == "experiment" else _listed(value)


class Study(Model):
    model_config = ConfigDict(json_schema_extra={"required": ["format"]})

    format: Literal[1]
    machine: Machine
    """The path of a machine file, or its contents. A `design` of a whole machine needs none."""
    matrix: Annotated[tuple[Block, ...], BeforeValidator(_blocks), Field(validate_default=True)] = (
        Block(mode="turbine"),
    )
    """Blocks of speeds and flows, or the word 'experiment' for the measured points. A turbine
    curve at the datasheet's speed unless given."""
    match: bool = True
    """Fit the machine's unknown dimensions and losses to its datasheet first. False solves what
    the sizing rules give."""
    solver: Several[SolverName] = ("openfoam",)
    method: Method = "fast"
    meshes: Several[MeshName] = ("low",)
    stages: Several[Stage] = ("mrf", "sliding")
    mesh_sizes: dict[MeshName, MeshSize] = Field(default_factory=dict)
    """Levels of your own, or new sizes for low, medium and high."""
    cells: CellShape | None = None
    """Hexahedra for `fast` on a parametric machine, otherwise tetrahedra."""
    turbulence: Several[Turbulence] = ("k-epsilon",)
    """With several, every point is solved with each. Searches use the first."""
    numerics: Numerics = Numerics()
    similarity: Annotated[Similarity | None, BeforeValidator(_switch)] = None
    rotor_positions: Annotated[int, Field(ge=1, le=12)] = 1
    """Frozen-rotor results are the mean over this many positions within a blade pitch."""
    sensitivity: bool = False
    """Vary each estimated dimension at one point, for the geometry's uncertainty."""
    time_step_check: bool = False
    """Repeat one sliding-mesh point with half the time step."""
    probes: dict[ProbeName, tuple[Offset, Offset, Offset]] = Field(
        default_factory=dict, max_length=MAX_PROBES, exclude_if=not_
    )
    """Named points [x, y, z] whose pressure is recorded on the sliding mesh. The shaft is z."""
    retention: Retention = "fields"
    """What a solved point keeps: also the solver's case, its fields, or only what is needed."""
    fluid: Fluid = Fluid()
    losses: Annotated[Losses, Field(validate_default=True)] = Losses()
    experiment: Experiment | None = None
    structure: Structure | None = None
    """Check the impeller's stress, the shaft's loads, runaway and cavitation."""
    design: Brief | None = None
    """For `patflow optimise`: the duty, and what may change."""

    def files(self) -> tuple[Path, ...]:
        """The CAD files and tables that the study names."""
        blocks = (self.machine.cad, self.experiment, self.structure, self.design)
        return tuple(path for block in blocks if block for path in block.files())

    def mesh_size(self, name: str) -> MeshSize:
        return self.mesh_sizes.get(name) or MeshSize(refinement=LEVELS[name])

    def is_draft(self, name: str) -> bool:
        """Whether a level is the built-in draft, and not one of the user's by that name."""
        return name == DRAFT and name not in self.mesh_sizes

    def time_step(self, name: str) -> float:
        """A level's factor on the method's time step. The draft is coarse in time as in space."""
        return 2.0 if self.is_draft(name) and not self.numerics.steps_per_revolution else 1.0

    def cell_shape(self, name: str) -> CellShape:
        swept = self.method == "fast" and not self.machine.cad and not self.mesh_size(name).min
        return self.cells or ("hexahedra" if swept or self.machine.kind else "tetrahedra")

    @field_validator("matrix")
    @classmethod
    def _completed(cls, blocks: tuple[Block, ...], info: ValidationInfo) -> tuple[Block, ...]:
        if "machine" not in info.data:  # it has its own error
            return blocks
        return tuple(part for block in blocks for part in block.completed(info.data["machine"]))

    @field_validator("losses")
    @classmethod
    def _with_the_machines(cls, losses: Losses, info: ValidationInfo) -> Losses:
        machine = info.data.get("machine")
        return losses.filled_from(machine.own_losses) if machine else losses

    @property
    def needs_a_volute(self) -> str:
        """The key that serves only an end-suction impeller in a volute, if the study has one."""
        needs = {
            "structure": self.structure,
            "design": self.design,
            "cells: tetrahedra": self.cells == "tetrahedra",
            "mesh_sizes with lengths": any(size.min for size in self.mesh_sizes.values()),
        }
        return next((key for key in needs if needs[key]), "")

    @model_validator(mode="after")
    def _serves_the_machine(self) -> Self:
        """Where only its number of stages suggests a diffuser, a volute stands in for it."""
        machine, key = self.machine, self.needs_a_volute
        if not (machine.datasheet and machine.kind and key):
            return self
        if machine.eyes > 1 or machine.datasheet.casing or machine.diffuser != Diffuser():
            raise ValueError(
                f"'{key}' serves only an end-suction impeller in a volute, and this is "
                f"{machine.kind}; leave it out"
            )
        sheet = machine.datasheet.model_copy(update={"casing": "volute"})
        return self.model_copy(update={"machine": machine.model_copy(update={"datasheet": sheet})})

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        known = LEVELS | self.mesh_sizes
        if not self.matrix and not (self.experiment and self.experiment.file):
            raise ValueError("matrix: 'experiment' needs a table of measurements in 'experiment'")
        block_stages = [block.stages or self.stages for block in self.matrix] or [self.stages]
        if self.probes and not any("sliding" in stages for stages in block_stages):
            raise ValueError(
                "probes: a frozen rotor has no history in time; add 'sliding' to 'stages'"
            )
        used = {model for block in self.matrix for model in block.turbulence or self.turbulence}
        if self.matrix and used != set(self.turbulence):
            raise ValueError(
                f"turbulence: the matrix is solved with {', '.join(sorted(used))}, and the study "
                f"lists {', '.join(self.turbulence)}; list the same models there"
            )
        points = 0
        for block in self.matrix:
            meshes, stages = block.meshes or self.meshes, block.stages or self.stages
            for name in meshes:
                if name not in known:
                    raise ValueError(
                        f"meshes: '{name}' is not one of {', '.join(known)}; "
                        "define it under 'mesh_sizes'"
                    )
                if self.cells == "hexahedra" and (self.machine.cad or self.mesh_size(name).min):
                    raise ValueError(
                        "cells: hexahedra need a parametric machine and levels given by "
                        "'refinement'; leave 'cells' out"
                    )
            runs = sum(self.rotor_positions if stage == "mrf" else 1 for stage in stages)
            runs *= len(block.turbulence or self.turbulence)
            points += len(block.speeds) * len(block.flows or block.heads) * len(meshes) * runs
        points *= len(self.solver)
        if points > MAX_POINTS:
            raise ValueError(
                f"matrix: {points:,} points is past the limit of {MAX_POINTS:,}; split the study"
            )
        return self
