"""What a result folder stores about structure. SI units."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ValidationError

from patflow.files import write_text
from patflow.plan.records import Point, Status

FINDINGS = "structure/findings.json"


class Record(BaseModel, frozen=True, ser_json_inf_nan="constants"):
    def write(self, path: Path) -> None:
        write_text(path, self.model_dump_json(indent=1))

    @classmethod
    def read(cls, path: Path) -> Self | None:
        try:
            return cls.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):
            return None


class Metal(Record, frozen=True):
    """`impeller.json`, beside `impeller.npz` if there is metal."""

    nodes: int = 0
    """Zero, with no failure, if the CAD holds only the water."""
    elements: int = 0
    volume: float = 0.0
    failure: str = ""


class Source(Record, frozen=True):
    """A solved field, and the factor on its pressures."""

    point: Point
    folder: str
    factor: float


class Case(Record, frozen=True):
    """A duty, and the solved fields whose sum stands for it."""

    point: Point
    head: float
    """Of one stage, as is the torque."""
    torque: float
    status: Status
    sources: tuple[Source, ...]
    stages: int = 1

    @property
    def machine_head(self) -> float:
        return self.stages * self.head

    @property
    def note(self) -> str:
        if [source.factor for source in self.sources] == [1]:
            return ""
        return "scaled from " + " and ".join(source.point.label for source in self.sources)


class Loads(Record, frozen=True):
    radial_force: float
    cfd_radial_force: float
    """Without the discs' rims, unless the CFD has them."""
    thrust: float
    """Towards the suction."""
    cfd_thrust: float
    """Without the side chambers, unless the CFD has them."""
    back_pressure: float
    npsh: float
    thoma: float
    setting: float


class Stress(Record, frozen=True):
    """`stress.json` in a case's folder."""

    von_mises: float
    place: tuple[float, float, float]
    peak_von_mises: float
    max_principal: float
    deflection: float
    cfd_torque: float
    """At the instant of the field."""
    mapped_torque: float
    pressure_torque: float
    """The part of the mapped torque that is not shear."""
    mapping_error: float
    cpu_s: float
    mesh_error: float = 0.16
    """The share by which `von_mises` may be too low. A record without it had a refinement of 1."""

    def safety_factor(self, strength: float) -> float:
        return strength / (self.von_mises * (1 + self.mesh_error))


class Check(Record, frozen=True):
    label: str
    case: Case
    loads: Loads | None = None
    folder: str = ""
    stress: Stress | None = None
    failure: str = ""


class Runaway(Record, frozen=True):
    case: Case
    phi: float
    psi: float
    """Of all stages, as in performance.csv."""
    bracket: tuple[float, ...]
    """The solved flow coefficients on each side."""


class Findings(Record, frozen=True):
    name: str
    """A hash of all that decides them."""
    metal: Metal = Metal()
    eye_side: int = 1
    loads: tuple[Loads | None, ...] = ()
    """One for each of the outcome's results."""
    checks: tuple[Check, ...] = ()
    runaway: Runaway | None = None
    failure: str = ""

    @property
    def failures(self) -> list[str]:
        own = [f"{check.label}: {check.failure}" for check in self.checks if check.failure]
        return [text for text in (self.failure, self.metal.failure, *own) if text]
