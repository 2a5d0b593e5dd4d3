"""What a result folder stores about meshes and points."""

from operator import not_
from typing import Literal

from pydantic import BaseModel, Field

from patflow.constants import RPM
from patflow.domain.design import ReferenceDimensions
from patflow.solvers.registry import LastStep
from patflow.study.study import Mode, SolverName, Stage, Turbulence

Status = Literal["converged", "unconverged", "scaled", "failed", "start"]
"""A `start` is a frozen rotor that ran only long enough to start the sliding mesh. It is no row."""


class Point(BaseModel, frozen=True):
    """One solver job."""

    solver: SolverName
    mode: Mode
    mesh: str
    stage: Stage
    turbulence: Turbulence = "k-epsilon"
    speed: float
    """rad/s. Zero for a locked rotor."""
    flow: float
    """Zero at shut-off. With `head`, it is zero until a result holds the one that was found."""
    head: float | None = Field(default=None, exclude_if=not_)
    """The total head that the point is given by, if it is: that of all stages."""
    stages: int = Field(default=1, exclude_if=lambda stages: stages == 1)
    """Among which `head` is shared."""
    variant: str = ""
    """Empty for the study's own points. A side run is one of:

    - 'time_step*0.5', 'wall_cells*0.5', or a dimension and its factor: 'volute.throat_area*1.2';
    - 'position*0.25': the rotor frozen that share of a blade pitch further on;
    - 'seed' or 'similarity': solved so that other points start from it or are scaled from it;
    - 'similarity_check': what scaling gives for a point that was also solved.
    """

    @property
    def has_flow_coefficient(self) -> bool:
        """Whether flow over speed is known and finite, as scaling and warm starts need."""
        return bool(self.flow and self.speed)

    def as_variant(self, variant: str, **changes: object) -> "Point":
        return self.model_copy(update={"variant": variant, **changes})

    @property
    def label(self) -> str:
        variant = f", {self.variant}" if self.variant else ""
        given = f"{self.head:.5g} m" if self.head else f"{self.flow * 1e3:.5g} l/s"
        duty = f"{self.speed / RPM:.5g} rpm, {given}"
        model = "" if self.turbulence == "k-epsilon" else f", {self.turbulence}"
        return f"{self.mode} {duty}, {self.mesh} mesh, {self.stage}{model}{variant}"


class Solution(BaseModel, frozen=True):
    """Means over the last iterations or the last whole blade passages, in SI units."""

    total_rise: float
    """Total pressure, discharge less suction."""
    static_rise: float
    torque: float
    """Positive in the mode's normal operation. If leakage was solved, it is the torque on the
    impeller times the machine's flow over the impeller's, since leakage counts as a loss."""
    force: tuple[float, float, float]
    """Fluid on the rotating walls, with the outlet at zero pressure."""
    rise_uncertainty: float
    """Iteration uncertainty of total_rise, at about 95 %."""
    torque_uncertainty: float
    mass_imbalance: float
    """Inflow less outflow, over the flow."""
    y_plus: tuple[float, float, float]
    """5th percentile, median and 95th percentile over the walls, by area."""
    interpolation: tuple[float, float] = Field(default=(0, 0), exclude=True)
    """The error of total_rise and of torque, if they are read between the points of a sweep."""


class PointResult(BaseModel, frozen=True):
    """`result.json` in a point's folder."""

    point: Point
    status: Status
    solution: Solution | None = None
    """None if it failed."""
    message: str = ""
    """Why it failed or did not converge, or what it was scaled from."""
    folder: str = ""
    """Relative to the result folder: holds history.csv, fields.npz and solver.log. Empty for a
    scaled point."""
    cells: int = 0
    steps: int = 0
    averaged_steps: int = 0
    cpu_s: float = 0.0
    peak_memory_MB: float = 0.0
    retries: int = 0
    """Restarts with safer settings after divergence."""
    started_from: str = ""
    solver_version: str = ""
    settings: str = ""
    """The schemes and steps that it was solved with, in words."""
    last_step: LastStep | None = None
    lowest_blade_pressure: float | None = None
    """Above the suction's, in the last field: for a search, which may outlive that field."""
    sizes: dict[str, int] = {}
    """Of the files written beside it, in bytes. Another size shows that one is damaged."""
    is_scaled: bool = Field(default=False, exclude_if=not_)
    """Also if it is marked `unconverged`, as the points that it comes from are."""


class MeshRecord(BaseModel, frozen=True):
    """`mesh.json` in a mesh's folder, beside `mesh.npz`."""

    reference_dimensions: ReferenceDimensions | None = None
    """None if meshing failed."""
    failure: str = ""
    cells: int = 0
    shapes: dict[str, int] = {}
    zones: dict[str, int] = {}
    """The cells in each."""
    wall_height: float = 0.0
    """That which a hexahedral mesh's wall cells aim at; else 0."""
    volume: float = 0.0
    refinement: float = 0.0
    """Of a hexahedral mesh, whose levels differ by exactly these ratios; else 0."""
    max_non_orthogonality: float = 0.0
    """Degrees."""
    mean_non_orthogonality: float = 0.0
    max_skewness: float = 0.0
    cpu_s: float = 0.0
    peak_memory_MB: float = 0.0
