"""The parts of methods.md that say how the points were solved."""

import re
from collections import defaultdict
from collections.abc import Iterator

from patflow.constants import RPM
from patflow.plan.fidelity import is_corrected
from patflow.plan.records import PointResult
from patflow.report import words as say
from patflow.report.paper.prose import as_text, span
from patflow.report.sections import common
from patflow.report.words import Words
from patflow.solvers.registry import LastStep
from patflow.validation import sensitivity
from patflow.validation.analysis import Analysis

_CITED = {"SIMPLEC": "vandoormaal1984", "SIMPLE": "patankar1972", "OpenFOAM": "weller1998"}
_CHECKS = {
    sensitivity.TIME_STEP: "One point was solved again with half the time step.",
    sensitivity.WALL: "One point was solved again with wall cells of another height.",
    sensitivity.POSITION: "The rotor was frozen at several positions.",
    sensitivity.SIMILARITY: "On each scaled curve, one point was also solved as a check.",
}


def _citing(text: str) -> str:
    return re.sub(
        rf"\b({'|'.join(_CITED)})\b", lambda name: f"{name[0]} [@{_CITED[name[0]]}]", text
    )


def solver_runs(analysis: Analysis) -> list[PointResult]:
    """Those that a solver ran, for rows or for others to be scaled from."""
    return [run for run in analysis.outcome.with_sources if run.solution and run.steps]


def points(analysis: Analysis) -> Iterator[str]:
    outcome, flow = analysis.outcome, Words(analysis)["flow_m3_s"]

    def duties(runs: list[PointResult]) -> str:
        rpm = sorted({round(run.point.speed / RPM) for run in runs})
        speeds = say.listed(map(str, rpm)) if len(rpm) < 9 else f"{rpm[0]} to {rpm[-1]}"
        flows = span((flow.scale * run.point.flow for run in runs), 3)
        return f"{flows} {flow.unit} at {speeds} rpm"

    for mode in common.modes(analysis):
        rows = [run for run in outcome.results if run.point.mode == mode and run.solution]
        rows = [run for run in rows if not is_corrected(run.point.mesh)]
        yield f"The {mode} has {say.count(len(rows), 'point')}: {duties(rows)}."
        sweep = [r for r in solver_runs(analysis) if r.point.mode == mode and r.point.variant]
        if sweep and outcome.study.similarity:
            yield (
                f"Of these, {sum(run.is_scaled for run in rows)} were not solved. They follow by "
                f"the affinity laws from {len(sweep)} runs of {duties(sweep)}, whose flows rise by "
                f"factors of {outcome.study.similarity.step:g}. Each series has its own cubic "
                "spline in the flow coefficient, which leaves out any unconverged run but the two "
                "beside the point. Its error was judged by leaving out each of those two in turn."
            )
    varied = set(analysis.sensitivity["varied"])
    yield from (text for name, text in _CHECKS.items() if name in varied)
    if dimensions := sensitivity.of_dimensions(analysis.sensitivity)["varied"].nunique():
        yield f"Further runs varied {say.count(dimensions, 'estimated dimension')}, one at a time."


def schemes(analysis: Analysis) -> Iterator[str]:
    groups = defaultdict(list)
    for run in solver_runs(analysis):
        groups[run.point.stage, run.solver_version, run.settings].append(run)
    for (stage, version, settings), runs in groups.items():
        meshes = say.listed(dict.fromkeys(as_text(run.point.mesh) for run in runs))
        yield _citing(
            f"With the {say.STAGES[stage]}, {say.count(len(runs), 'run')} on {meshes} "
            f"{'was' if len(runs) == 1 else 'were'} solved by {version or 'the solver'}"
            + (f": {settings}." if settings else ", with settings that were not recorded.")
        )
    if any(stage == "sliding" for stage, *_ in groups):
        yield "The impeller's cells slide past the others at non-conformal interfaces."
        side = analysis.outcome.side_results
        if seeds := [r.steps for r in side if r.point.variant == "seed" and r.point.stage == "mrf"]:
            yield f"Frozen rotors of {span(seeds)} iterations gave the first fields."


def _last_steps(steps: list[LastStep]) -> Iterator[str]:
    names = dict.fromkeys(name for step in steps for name in step.residuals)
    worst = (
        f"{max(step.residuals.get(name, 0) for step in steps):.0e} for {name}" for name in names
    )
    if steps:
        yield (
            "Residuals were no criterion. Before the last solution of each equation, the solver's "
            f"scaled residuals were at most {say.listed(worst)}."
        )
    if numbers := [step.courant for step in steps if step.courant]:
        means, highest = zip(*numbers, strict=True)
        yield (
            f"In the last time step, the Courant number had a mean of {span(means)} and a maximum "
            f"of {span(highest)}."
        )


def stopping(analysis: Analysis) -> Iterator[str]:
    runs = solver_runs(analysis)
    yield (
        "A run ended when its head and torque repeated within the tolerance. Otherwise its "
        "transient was dropped by the marginal standard error rule [@white1997], and it ended when "
        "the 95 % confidence intervals of both means, allowing for autocorrelation, were within it."
    )
    yield "Near runaway, where torque vanishes, its tolerance is a share of a larger torque."
    for stage, steps in (("mrf", "iterations"), ("sliding", "time steps")):
        if own := [run for run in runs if run.point.stage == stage]:
            yield (
                f"The {say.STAGES[stage]} ran for {span(run.steps for run in own)} {steps}, of "
                f"which the last {span(run.averaged_steps for run in own)} were averaged."
            )
    yield from _last_steps([run.last_step for run in runs if run.last_step])
    if doubtful := sum(run.status == "unconverged" for run in runs):
        yield f"Of these {len(runs)} runs, {doubtful} did not converge, and are marked."
