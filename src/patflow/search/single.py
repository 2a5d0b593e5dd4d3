"""The fit's smallest case: one unknown of a machine, and one fact that its CFD must give."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from patflow.errors import JobError
from patflow.inference.priors import prior_of
from patflow.inference.unknowns import ROUGHNESS, rounded
from patflow.plan.outcome import Outcome
from patflow.search.protocol import Conclusion
from patflow.search.rounds import TrialRecord
from patflow.study.units import DRAWING_UNITS


class Range(NamedTuple):
    least: float
    """Factor on the first value, as is `greatest`."""
    greatest: float
    tolerance: float = 0.005
    scatter: float = 0.02
    """A new mesh or an early stop can move a result by more than the tolerance: by this much."""
    unit: str = " m"


RANGES = {
    "volute.throat_area": Range(0.5, 1.6),
    "diffuser.throat_area": Range(0.5, 1.3),
    "impeller.outlet_width": Range(0.7, 1.4),
    "impeller.outlet_angle": Range(0.6, 1.5),
    ROUGHNESS: Range(0.05, 5, tolerance=0.002, scatter=0.005, unit=" efficiency"),
}
MAX_RUNS = 6
_NOISE = 0.1
"""The standard deviation of a trial and of the fact, in tolerances."""
_DISCREPANCY, _REACH = 25.0, 3.0
"""How far the CFD may bend away from the model, in tolerances, over so many prior deviations."""


class Sample(NamedTuple):
    value: float
    result: float


def most_probable(
    key: str, known: float, samples: Sequence[Sample], model: Callable[[float], float]
) -> float:
    """Under the unknown's prior, round the first trial. As in matching, a Gaussian process on
    the trials corrects the fast model, here in logarithms."""
    own, first, sd = RANGES[key], samples[0].value, prior_of(key).sd
    tried, results = np.log(np.array(samples) / [first, known]).T
    coarse, dense = (np.log(np.geomspace(own.least, own.greatest, count)) for count in (15, 2000))
    modelled = np.log([max(model(first * factor), 1e-3 * known) for factor in np.exp(coarse)])
    expected = np.polynomial.Polynomial.fit(coarse, modelled, 3)
    apart = np.subtract.outer(np.r_[tried, dense], tried) / (_REACH * sd)
    shared = 1 + (_DISCREPANCY * own.tolerance) ** 2 * np.exp(-(apart**2) / 2)  # 1: any level
    noise, excess = _NOISE * own.tolerance, results - expected(tried)
    among = shared[: len(tried)] + noise**2 * np.eye(len(tried))
    weights = np.linalg.solve(among, excess - excess[0])
    misses = expected(dense) + excess[0] + shared[len(tried) :] @ weights
    return rounded(first * np.exp(dense[np.hypot(misses / noise, dense / sd).argmin()]))


def next_step(
    key: str, known: float, samples: Sequence[Sample], model: Callable[[float], float]
) -> float | Sample:
    """The next value to try, or the sample that is near enough."""
    least, greatest, tolerance, scatter, unit = RANGES[key]
    first, last = samples[0].value, samples[-1]
    if abs(last.result / known - 1) <= tolerance:
        return last
    value = most_probable(key, known, samples, model)
    if len(samples) < MAX_RUNS and all(sample.value != value for sample in samples):
        return value
    nearest = min(samples, key=lambda sample: abs(sample.result - known))
    if abs(nearest.result / known - 1) <= scatter:
        return nearest
    raise JobError(
        f"no {key} from {least:g} to {greatest:g} times the estimate was found to give "
        f"{known:.4g}{unit}; the nearest was {nearest.result:.4g}{unit} at "
        f"{nearest.value / first:.3g} times. Check it, or fit another dimension"
    )


def with_unit(value: float, si_unit: str) -> str:
    factor, unit = DRAWING_UNITS[si_unit]
    return f"{value * factor:.6g} {unit}"


def converged(trial: TrialRecord) -> Outcome:
    """Raises JobError for any other trial: the fit takes each as exact."""
    if trial.outcome is None:
        raise JobError(f"the trial of {trial.label} cannot be built: {trial.failure}")
    (result,) = trial.results
    if result.status != "converged":
        place = trial.outcome.folder / result.folder
        raise JobError(f"the trial of {trial.label} is {result.status}: {result.message} ({place})")
    return trial.outcome


def fitted(best: Sample, known: float, si_unit: str) -> Conclusion:
    value = with_unit(best.value, si_unit)
    message = f"{value} gives it within {abs(best.result / known - 1):.1%}"
    return Conclusion(findings={"value": value}, message=message)
