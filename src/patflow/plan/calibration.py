"""Fit one value of a machine to one known result. A given function runs the CFD."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from patflow.errors import JobError


class Search(NamedTuple):
    least: float
    """Factor on the first value, as is `greatest`."""
    greatest: float
    slope: float
    """A first guess of d ln result / d ln value."""
    tolerance: float = 0.005
    scatter: float = 0.02
    """A new mesh or an early stop can move a result by more than the tolerance: by this much."""
    unit: str = " m"


ROUGHNESS = "roughness"
SEARCHES = {
    "volute.throat_area": Search(0.5, 1.6, -1.2),
    "impeller.outlet_width": Search(0.7, 1.4, 0.3),
    "impeller.outlet_angle": Search(0.6, 1.5, 0.3),
    ROUGHNESS: Search(0.05, 5, -0.025, tolerance=0.002, scatter=0.005, unit=" efficiency"),
}
MAX_RUNS = 6


@dataclass(frozen=True)
class Trial:
    value: float
    result: float


def fit_dimension(
    key: str, blind: float, known: float, result_at: Callable[[float], float]
) -> list[Trial]:
    """Secant steps in logarithms from the blind value. The last trial is the best."""
    least, greatest, slope, tolerance, scatter, unit = SEARCHES[key]
    trials = [Trial(blind, result_at(blind))]
    while abs(trials[-1].result / known - 1) > tolerance:
        last = trials[-1]
        if len(trials) > 1:
            before = trials[-2]
            slope = math.log(last.result / before.result) / math.log(last.value / before.value)
        step = math.log(known / last.result) / (slope or 1e-9)
        factor = min(max(last.value / blind * math.exp(min(step, 5)), least), greatest)
        value = float(f"{blind * factor:.4g}")
        if len(trials) == MAX_RUNS or any(trial.value == value for trial in trials):
            nearest = min(trials, key=lambda trial: abs(trial.result - known))
            if abs(nearest.result / known - 1) <= scatter:
                return sorted(trials, key=lambda trial: trial is nearest)
            raise JobError(
                f"no {key} from {least:g} to {greatest:g} times the estimate was found to give "
                f"{known:.4g}{unit}; the nearest was {nearest.result:.4g}{unit} at "
                f"{nearest.value / blind:.3g} times. Check it, or fit another dimension"
            )
        trials.append(Trial(value, result_at(value)))
    return trials
