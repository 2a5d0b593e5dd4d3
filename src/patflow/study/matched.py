"""The `matched:` block of a machine file: what matching did. patflow writes it, not the user."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from patflow.constants import WATER_WEIGHT
from patflow.study.base import Model
from patflow.study.experiment import Mode
from patflow.study.losses import Losses
from patflow.study.units import Flow, Length, Offset, Power

Sentence = Annotated[str, Field(max_length=2000)]
Width = Annotated[float, Field(ge=0)]


class MatchedPoint(Model):
    """The maker's head and shaft power at one flow, and the matched machine's by CFD."""

    flow: Flow
    head: Length
    power: Power | None = None
    cfd_head: Offset
    cfd_power: Power
    converged: bool = True

    @property
    def efficiency_error(self) -> float:
        assert self.power
        return WATER_WEIGHT * self.flow * (self.cfd_head / self.cfd_power - self.head / self.power)


class Spread(Model):
    """How far the machines that fit differ, at 95 %, at the datasheet's speed and in water."""

    mode: Mode
    flows: Annotated[tuple[Flow, ...], Field(min_length=1)]
    head: tuple[Width, ...]
    """In metres."""
    power: tuple[Width, ...]
    """In watts."""
    efficiency: tuple[Width, ...]

    @model_validator(mode="after")
    def _one_for_each_flow(self) -> Self:
        if {len(self.head), len(self.power), len(self.efficiency)} != {len(self.flows)}:
            raise ValueError("needs a head, a power and an efficiency for each flow")
        return self


class Advice(Model):
    """What would be left of the spread at a turbine's best point, as shares of its head and power,
    if one more thing were known."""

    known: Sentence
    head: Width
    power: Width


class Matched(Model):
    method: Sentence
    """The solver, mesh and stage of the last trial."""
    points: tuple[MatchedPoint, ...] = ()
    miss: Sentence = ""
    """By how much it misses the maker's figures, and why. Empty if it fits."""
    notes: tuple[Sentence, ...] = ()
    moved: dict[str, float] = Field(default_factory=dict)
    """For each key that was matched, what the rules gave, in SI units."""
    estimated: tuple[str, ...] = ()
    """The dimensions that follow the sizing rules."""
    losses: Losses = Losses()
    """Those of the fit, given or fitted. They hold in any study that does not give its own."""
    spread: tuple[Spread, ...] = ()
    spread_check: Sentence = ""
    advice: tuple[Advice, ...] = ()
    """The first is for what is known now."""
    machine_hash: str = ""
    """Shows whether the machine has been edited since."""
