"""The machine nearest to the rules that the corrected model expects to give the maker's figures."""

from collections.abc import Callable, Collection

import numpy as np
from scipy.optimize import least_squares

from patflow.constants import Array
from patflow.inference.surrogate import Solved, Surrogate
from patflow.inference.targets import Targets
from patflow.inference.unknowns import BLADES, FRICTION, Unknowns, Values, rounded

PEAK_FLOWS = np.array([0.8, 1.2])
PEAK_SD = 0.12
"""Of d ln(efficiency) / d ln(flow) at a datasheet's point, which may be 10 % off the best flow."""
_BEST_WEIGHT, _CURVE_WEIGHT = 9.0, 4.0
"""An error at the limit of a fit weighs as much as an unknown this many deviations out."""
_TRIM = 1 / 3
"""Of those weights, where only friction may move. It must not make up for all that the CFD missed:
a false bearing loss would cost a slow turbine much of its power at part load."""
_UNCORRECTED = 0.3
"""Until a trial is solved, the model is too rough to be followed far for a curve's shape."""


def peak_slope(surrogate: Surrogate, values: Values) -> float:
    """d ln(efficiency) / d ln(flow) at the datasheet's point: zero if it is the best."""
    flows = PEAK_FLOWS * surrogate.sheet.flow
    heads, powers = surrogate(values, flows)
    low, high = flows * heads / powers
    return float((high - low) / max(abs(high) + abs(low), 1e-30) * 2 / np.ptp(PEAK_FLOWS))


def _weighted(misses: Array) -> Array:
    """Errors near their limit weigh more, which shares out what cannot be removed. Far past it,
    those of the curve weigh less again: an odd shape must not spoil the best point."""
    errors = misses * np.sqrt(1 + 3 * np.tanh(misses**4))
    errors[:, 1:] = np.arcsinh(errors[:, 1:])
    return (np.r_[_BEST_WEIGHT, np.full(misses.shape[1] - 1, _CURVE_WEIGHT)] * errors).ravel()


def _nearest(
    unknowns: Unknowns,
    residuals: Callable[[Values], Array],
    start: Values,
    free: Collection[str],
) -> dict[str, float]:
    moving = np.array([key in free for key in unknowns.keys], bool)
    least, most = (bound[moving] for bound in unknowns.bounds)
    first = unknowns.deviations(start)
    if not moving.any():
        return dict(start)

    def every(own: Array) -> Array:
        deviations = first.copy()
        deviations[moving] = own
        return deviations

    def cost(own: Array) -> Array:
        deviations = every(own)
        return np.r_[residuals(unknowns.values(deviations)), unknowns.prior_residuals(deviations)]

    best = least_squares(
        cost,
        first[moving].clip(least, most),
        bounds=(least, most),
        ftol=1e-4,
        xtol=1e-4,
        max_nfev=40,
    )
    found = unknowns.values(every(best.x))
    return {key: rounded(found[key]) if key in free else start[key] for key in found}


def fit(
    surrogate: Surrogate, targets: Targets, start: Values, caution: float, blades: bool
) -> dict[str, float]:
    """The most probable machine. Each step from `start` is penalised by the model's uncertainty,
    times `caution`, which keeps it short. `blades` frees their count."""
    unknowns = surrogate.unknowns
    # Without a curve, the only sign of the throat is that the datasheet's point is a best point.
    by_peak = len(targets.flows) == 1 and not unknowns.study.machine.cad

    def penalty(values: Values) -> Array:
        """At the best flow. It is laid along the step, so that each term is smooth at zero."""
        heads, powers = surrogate.change_sd(values, start, targets.flows[:1])
        best = targets.at(np.empty(0))
        misses = best.misses(best.heads + heads, best.powers + powers)
        step = unknowns.deviations(values) - unknowns.deviations(start)
        step *= surrogate.in_cfd
        return _BEST_WEIGHT * np.linalg.norm(misses) * step / max(float(np.linalg.norm(step)), 1e-9)

    def residuals(values: Values) -> Array:
        misses = targets.misses(*surrogate(values, targets.flows))
        misses[:, 1:] *= 1 if surrogate.is_corrected else _UNCORRECTED
        errors = _weighted(misses)
        if caution:
            errors = np.r_[errors, caution * penalty(values)]
        return np.r_[errors, peak_slope(surrogate, values) / PEAK_SD] if by_peak else errors

    begin = dict(start)
    if blades and BLADES in start:
        loose = _nearest(unknowns, residuals, start, unknowns.keys)
        begin = loose | {BLADES: round(loose[BLADES])}
    found = _nearest(unknowns, residuals, begin, set(unknowns.keys) - {BLADES})
    return buildable(unknowns, found, start)


def halfway(values: Values, safe: Values) -> dict[str, float]:
    found = {key: rounded((value * safe[key]) ** 0.5) for key, value in values.items()}
    return found | ({BLADES: safe[BLADES]} if BLADES in safe else {})


def buildable(unknowns: Unknowns, values: Values, safe: Values) -> dict[str, float]:
    """The bounds hold each unknown alone; together, they can still leave the blades no room."""
    for _ in range(6):
        if unknowns.can_be_built(values):
            return dict(values)
        values = halfway(values, safe)
    return dict(safe)


def trimmed(
    surrogate: Surrogate, targets: Targets, trial: Solved
) -> tuple[dict[str, float], Array]:
    """A solved trial with the losses outside its CFD fitted again, and its `Targets.misses`."""
    own = targets.at(trial.flows)
    order = np.searchsorted(trial.flows, own.flows)
    heads, powers = trial.heads[order], trial.powers[order]

    def misses(values: Values) -> Array:
        model = surrogate.unknowns.model(values)
        return own.misses(heads, model.shaft_power("pump", own.flows, heads, powers))

    values = _nearest(
        surrogate.unknowns,
        lambda values: _TRIM * _weighted(misses(values)),
        trial.values,
        FRICTION,
    )
    return values, misses(values)
