"""The matched machine, with the record of how well it fits."""

from collections.abc import Iterator

import numpy as np

from patflow.inference.fit import fit
from patflow.inference.unknowns import BLADES
from patflow.search.matching.matcher import Best, Matcher
from patflow.search.matching.wording import errors, shown
from patflow.study.machine import Machine
from patflow.study.matched import Matched, MatchedPoint
from patflow.study.units import Si

_FAR = 2.0
"""Standard deviations from its prior mean, past which the user is told of an unknown."""
_STAGES = {"mrf": "frozen rotor", "sliding": "sliding mesh"}


def _points(matcher: Matcher, best: Best) -> tuple[MatchedPoint, ...]:
    trial, own = best.trial, matcher.targets.at(best.trial.flows)
    model = matcher.unknowns.model(best.values)
    powers = model.shaft_power("pump", trial.flows, trial.heads, trial.powers)
    order = np.argsort(own.flows)
    rows = zip(trial.flows, own.heads[order], own.powers[order], trial.heads, powers, strict=True)
    names = "flow", "head", "power", "cfd_head", "cfd_power"
    return tuple(
        MatchedPoint.model_validate(
            {
                # Read back, 209.025 W would draw a note on thousands marks.
                name: Si(f"{value:.{4 if name.endswith('power') else 6}g}")
                for name, value in zip(names, row, strict=True)
                if np.isfinite(value)
            }
            | {"converged": bool(converged)}
        )
        for row, converged in zip(rows, trial.converged, strict=True)
    )


def _miss(matcher: Matcher, best: Best, points: tuple[MatchedPoint, ...]) -> str:
    if not (sizes := errors(points, matcher.sheet.flow, only_misses=True)):
        return ""
    unknowns, machine = matcher.unknowns, matcher.study.machine
    trust = "Its turbine curve is not that of your pump, and its band does not cover this miss."
    nearest = fit(matcher.surrogate, matcher.targets, best.values, 0.0, blades=True)
    if matcher.expected_miss(nearest) < 1:
        return (
            f"Matching used up its trials before it reached the maker's figures, though a machine "
            f"may exist that does. The nearest one solved has {sizes}. {trust} Give any dimension "
            "that you can measure, which leaves less to search."
        )
    limits = unknowns.at_limits(nearest)
    held = f" A better fit is held back by the bounds of {', '.join(limits)}." if limits else ""
    if machine.cad:
        return (
            f"No physical losses make this CAD machine give the maker's figures: the nearest has "
            f"{sizes}.{held} {trust} Check that the CAD and the datasheet are of one impeller, "
            "and try a finer mesh."
        )
    given = [key for key, value in machine.dimensions().items() if value is not None]
    return (
        f"No physical machine fits the maker's figures: the nearest has {sizes}.{held} {trust} "
        f"Check {', '.join(['the datasheet', *given])}."
    )


def _notes(matcher: Matcher, best: Best) -> Iterator[str]:
    unknowns, targets, sheet = matcher.unknowns, matcher.targets, matcher.sheet
    deviations = unknowns.deviations(best.values)
    residuals, expected = unknowns.prior_residuals(deviations), unknowns.expected(deviations)
    if far := [
        f"{key} is {shown(key, best.values[key])}, against {shown(key, expected[key])}"
        for key, residual in zip(unknowns.keys, residuals, strict=True)
        if abs(residual) > _FAR
    ]:
        yield (
            f"The fit is over two standard deviations from its priors: {'; '.join(far)}. They may "
            "stand in for something that the model lacks, such as an open impeller."
        )
    if limits := [key for key in unknowns.at_limits(best.values) if key != BLADES]:
        yield f"At a physical bound: {', '.join(limits)}."
    if np.isnan(targets.powers).all():
        why = "the study has no losses" if sheet.efficiency else "the datasheet gives no efficiency"
        yield f"Only the head was matched, since {why}."
    if lost := set(targets.solved_flows) - set(best.trial.flows):
        shares = " and ".join(f"{flow / sheet.flow:.2g}" for flow in sorted(lost))
        yield f"The solver failed at {shares} times the best flow, so the fit is not known there."
    if not best.trial.converged.all():
        yield "The matched machine did not converge at every flow."
    if matcher.stage == "mrf":
        yield "It was matched with a frozen rotor, as the study has no sliding mesh."


def matched_machine(matcher: Matcher) -> Machine:
    best, unknowns = matcher.best, matcher.unknowns
    assert best
    machine, points = unknowns.machine(best.values), _points(matcher, best)
    record = Matched(
        method=f"{matcher.study.solver[0]}, {matcher.mesh} mesh, {_STAGES[matcher.stage]}",
        points=points,
        miss=_miss(matcher, best, points),
        notes=tuple(_notes(matcher, best)),
        moved=unknowns.means,
        estimated=tuple(key for key in unknowns.estimated if key not in unknowns.each),
        losses=unknowns.losses(best.values).model_copy(update={"drive": None}),
        machine_hash=machine.hash,
    )
    return machine.model_copy(update={"matched": record})
