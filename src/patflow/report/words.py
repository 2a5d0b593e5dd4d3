"""Names and numbers as the report prints them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from patflow.performance.table import SeriesKey
from patflow.plan.fidelity import anchor_level, is_corrected
from patflow.solvers.registry import backends
from patflow.validation.analysis import Analysis
from patflow.validation.comparison import is_efficiency

T = TypeVar("T")

SOLVERS = {name: backends()[name].label for name in sorted(backends(), key="openfoam".__ne__)}
"""OpenFOAM first: the order also chooses each one's markers and lines."""
STAGES = {"mrf": "frozen rotor", "sliding": "sliding mesh"}
TURBULENCE = {"k-epsilon": "k-ε", "k-omega-sst": "k-ω SST"}
BLANK = "–"


def number(value: float, digits: int = 3) -> str:
    """At least `digits` significant figures, with no exponent unless it is tiny."""
    if not math.isfinite(value):
        return BLANK
    if abs(value) < 1e-4:
        return f"{value:.2g}".replace("-", "−")
    decimals = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:.{max(decimals, 0)}f}".replace("-", "−")


def percent(fraction: float, sign: str = "", unit: str = "%") -> str:
    """`sign` is '+' to show either sign, or '±'."""
    if not math.isfinite(fraction):
        return BLANK
    decimals = 2 if abs(fraction) < 0.00095 else 1 if abs(fraction) < 1 else 0
    text = f"{100 * fraction:{'+' if sign == '+' else ''}.{decimals}f}".replace("-", "−")
    return f"{'±' if sign == '±' else ''}{text}\u00a0{unit}"


def error(value: float, quantity: str, sign: str = "") -> str:
    """A relative error, or for an efficiency a difference."""
    return percent(value, sign, "points" if is_efficiency(quantity) else "%")


def duration(seconds: float) -> str:
    unit, size = ("h", 3600) if seconds >= 7200 else ("min", 60) if seconds >= 120 else ("s", 1)
    return f"{number(seconds / size, 2)}\u00a0{unit}"


def count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def listed(items: Iterable[str]) -> str:
    *most, last = list(items) or [""]
    return f"{', '.join(most)} and {last}" if most else last


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most `most` of the items, evenly spaced, with both ends."""
    picks = np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)
    return [items[index] for index in picks]


def marked(status: str) -> str:
    """A suffix for any figure that does not rest on converged runs alone."""
    return f" ({status})" if status not in ("converged", "") else ""


@dataclass(frozen=True)
class Unit:
    name: str
    symbol: str
    unit: str
    scale: float = 1.0

    @property
    def label(self) -> str:
        return f"{self.name.capitalize()} {self.symbol} ({self.unit})"

    @property
    def head(self) -> str:
        return f"{self.name.capitalize()} ({self.unit})"

    def bare(self, value: float, digits: int = 3) -> str:
        return number(value * self.scale, digits)

    def __call__(self, value: float, digits: int = 3) -> str:
        return f"{self.bare(value, digits)}\u00a0{self.unit}" if math.isfinite(value) else BLANK


class Words:
    """Units that suit the machine's size, and names no longer than the study needs."""

    def __init__(self, analysis: Analysis) -> None:
        self._solvers = len(analysis.outcome.study.solver) > 1
        self._models = len(analysis.outcome.study.turbulence) > 1
        self._is_fit = bool(analysis.outcome.study.machine.matched)
        flow, power = (analysis.table[name].abs().max() for name in ("flow_m3_s", "power_W"))
        flows = ("l/min", 6e4) if flow < 1e-3 else ("m³/s", 1.0) if flow > 2 else ("l/s", 1e3)
        powers = ("W", 1.0) if power < 1e3 else ("kW", 1e-3)
        beyond = analysis.electrical or analysis.power != "power_W"
        self._units = {
            "flow_m3_s": Unit("flow", "Q", *flows),
            "head_m": Unit("total head", "H", "m"),
            "static_head_m": Unit("static head", "H", "m"),
            "torque_N_m": Unit("torque", "T", "N m"),
            "shaft_power_W": Unit("shaft power", "P", *powers),
            "power_W": Unit("electrical power" if beyond else "shaft power", "P", *powers),
            "shaft_efficiency": Unit("shaft efficiency", "η", "%", 100),
            "efficiency": Unit("overall efficiency" if beyond else "efficiency", "η", "%", 100),
        }

    def __getitem__(self, column: str) -> Unit:
        return self._units[column]

    def series_parts(self, key: SeriesKey, without: str = "") -> list[str]:
        """The solver and the model are named only if the study has several."""
        is_draft = is_corrected(key.mesh)
        parts = {
            "solver": SOLVERS[key.solver] if self._solvers else "",
            "mesh": f"draft corrected to {anchor_level(key.mesh)}"
            if is_draft
            else f"{key.mesh} mesh",
            "stage": STAGES[key.stage].removesuffix(" mesh"),
            "turbulence": TURBULENCE[key.turbulence] if self._models else "",
        }
        return [part for name, part in parts.items() if part and name != without]

    def series(self, key: SeriesKey) -> str:
        return ", ".join(self.series_parts(key))

    def as_a(self, mode: str) -> str:
        """A matched machine's results as a pump are a fit."""
        return f"As a {mode}" + ", fitted to its maker's data" * (self._is_fit and mode == "pump")

    def duty(self, rpm: float, flow: float) -> str:
        return f"{rpm:.5g}\u00a0rpm, {self['flow_m3_s'](flow)}"
