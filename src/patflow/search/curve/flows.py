"""Where a turbine's next points do most for its peak, its working range and its runaway.

Only the CFD's own head and torque decide, so that a change of the losses solves nothing again.
"""

from collections.abc import Sequence

import numpy as np

from patflow.constants import Array
from patflow.inference.unknowns import rounded
from patflow.performance.characteristic import Characteristic, interpolate
from patflow.performance.fast_model import FastModel
from patflow.performance.losses import PowerBalance, chosen_model
from patflow.performance.runaway import extrapolated_zero
from patflow.performance.table import least_sure, performance_table, solved
from patflow.plan.outcome import Outcome
from patflow.plan.records import PointResult
from patflow.study.defaults import FLOW_STEP, best_flow, reaching
from patflow.study.study import Block, Study

MAX_DRAFTS = 12
"""At one speed, apart from those that only reach a flow that was asked for."""
_SHAFT_PEAK = 1.08
"""The flow of the best shaft efficiency, over that of the best hydraulic one."""
_ABOVE_THE_PEAK = 1.55
"""The highest flow is at least this many times the best, and so past the working range."""
_BEYOND_RUNAWAY = 0.9
"""Of the flow at which the torque is expected to vanish."""
_WIDEST_STEP = 1.5
"""Between two flows. Over a wider one, the interpolation's error would pass 1 %."""
_FARTHEST_READING = 5
"""In best flows. A reading beyond that is more likely a slip of unit."""


def _wanted_reach(study: Study, block: Block, best: float) -> float:
    (speed,) = block.speeds
    read = (reading.flow * speed / reading.speed for reading in study.machine.readings)
    return max([block.up_to or 0.0, *(flow for flow in read if flow < _FARTHEST_READING * best)])


def first_flows(study: Study, block: Block) -> list[float]:
    """Round the fast model's best flow. Runaway waits for these, which place it far better."""
    model, (speed,) = FastModel.of(study), block.speeds
    flows = np.geomspace(0.15, 2.5, 200) * best_flow(model.sheet, "turbine", model.sheet.speed)
    heads, works = model.head_and_work("turbine", flows)
    flows *= speed / model.sheet.speed
    best = _SHAFT_PEAK * flows[(works / heads).argmax()]
    idle = np.clip(flows[works <= 0].max(initial=0), 0.3 * best, 0.7 * best)
    found = [*np.geomspace(idle, best, 4)[1:], FLOW_STEP * best, FLOW_STEP**2 * best]
    return [rounded(flow) for flow in reaching(found, _wanted_reach(study, block, best))]


def _solved(drafts: Sequence[PointResult]) -> Array:
    """Rows of flow, pressure rise and impeller power, each in order of flow."""
    rows = [
        (run.point.flow, run.solution.total_rise, run.solution.torque * run.point.speed)
        for run in drafts
        if run.solution and run.solution.total_rise > 0
    ]
    return np.array(sorted(rows)).reshape(-1, 3).T


def _peak(flows: Array, rises: Array, powers: Array) -> float:
    dense = np.geomspace(flows[0], flows[-1], 300)
    rise, power = interpolate(flows, np.c_[rises, powers], dense).T
    return _SHAFT_PEAK * float(dense[(power / (dense * rise)).argmax()])


def anchor_flow(drafts: Sequence[PointResult]) -> float:
    """The solved flow that is nearest to the best."""
    flows, rises, powers = _solved(drafts)
    if len(flows) < 3:
        return drafts[len(drafts) // 2].point.flow
    return float(flows[np.abs(np.log(flows / _peak(flows, rises, powers))).argmin()])


def more_flows(study: Study, block: Block, drafts: Sequence[PointResult]) -> list[float]:
    """None once runaway is bracketed, the working range is passed, and no step is too wide.

    None either after a failure, which the matrix then reports.
    """
    flows, rises, powers = _solved(drafts)
    if len(flows) < len(drafts):
        return []
    peak, found = _peak(flows, rises, powers), []
    if powers[0] > 0:
        zero = extrapolated_zero(flows[:3], rises[:3], powers[:3], reach=0.25)
        lower = _BEYOND_RUNAWAY * (zero[0] if zero else 0)
        found.append(np.clip(lower, flows[0] / _WIDEST_STEP, _BEYOND_RUNAWAY * flows[0]))
    if flows[-1] < _ABOVE_THE_PEAK * peak:
        found.append(FLOW_STEP * flows[-1])
    steps = flows[1:] / flows[:-1]
    found += list((flows[:-1] * np.sqrt(steps))[steps > 1.02 * _WIDEST_STEP])
    room = MAX_DRAFTS - int((flows < _ABOVE_THE_PEAK * FLOW_STEP * peak).sum())
    return [rounded(flow) for flow in found[: max(room, 0)]]


def in_words(outcome: Outcome) -> str:
    """A trial's best point, or its only one: the first answer, while the rest is being solved."""
    rows, sizes = solved(performance_table(outcome)), outcome.reference_dimensions
    assert sizes
    row, what = rows.loc[rows["shaft_efficiency"].fillna(-np.inf).idxmax()], ""
    if len(rows) > 3:
        curve = Characteristic(
            rows, PowerBalance(outcome.study, sizes, chosen_model(outcome.study))
        )
        if best := curve.best_point(row["speed_rpm"], "shaft_efficiency"):
            row, what = best.row, "a first answer, on the draft alone, is "
    doubt = " (unconverged)" if least_sure(list(rows["status"])) == "unconverged" else ""
    flow, head, power = (
        np.format_float_positional(value, 3, fractional=False, trim="-")
        for value in (row["flow_m3_s"] * 1e3, row["head_m"], row["shaft_power_W"] / 1e3)
    )
    return (
        f"{what}{flow} l/s, {head} m, {power} kW and {100 * row['shaft_efficiency']:.1f} %{doubt}"
    )
