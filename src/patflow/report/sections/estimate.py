"""The turbine as we expect a test to find it: how it differs from the CFD, and its runaway."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from patflow.constants import RPM
from patflow.performance.table import DUTY, SeriesKey
from patflow.report import words as say
from patflow.report.answer import best_of
from patflow.report.blocks import Block, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.plots.estimate import estimate_plot
from patflow.report.words import Words
from patflow.validation.analysis import Analysis

_ADVISED = 6


def summary(analysis: Analysis, key: SeriesKey, best: pd.Series) -> Iterator[Text]:
    """For the answer. `best` is a row of best_point.csv."""
    own, words = analysis.estimates[key], Words(analysis)
    duty = (np.array([best[name]]) for name in DUTY)
    cfd = own.cfd.at(*duty, pooled=bool(best["pooled"])).iloc[0]
    if own.readings:
        head, power, efficiency = (words[name](cfd[name]) for name in analysis.shown("turbine"))
        yield Text(
            f"The estimate is fitted to {say.count(len(own.readings), 'reading')}. At this flow "
            f"the CFD itself gives {head}, {power} and {efficiency}."
        )
    yield from (Text(note, "bad") for note in own.notes)
    for each in own.advice(best)[1:2]:
        yield Text(
            f"What to get next: {each.fact}; {each.how}. The band would then be "
            f"{say.percent(each.head, '±')} in head and {say.percent(each.power, '±')} in shaft "
            "power."
        )


def runaway(analysis: Analysis) -> Text:
    words, found = Words(analysis), analysis.runaway
    if found is None:
        return Text(
            "The runaway speed is not known, since the solved flows do not reach down to where the "
            "impeller gives no torque. Add lower flows, or leave 'flows' out to have it solved.",
            "caution",
        )

    def rpm(speed: float) -> str:
        return say.number(speed / RPM)

    flow, (idle_speed, idle_flow) = words["flow_m3_s"], found.with_friction
    text = (
        f"Runaway: with no load at {words['head_m'](found.head)} it reaches {rpm(found.speed)}"
        f"\u00a0rpm{say.marked(found.status)} and passes {flow(found.flow)}. The 95 % band is "
        f"{rpm(found.band[0])} to {rpm(found.band[1])}\u00a0rpm."
    )
    if math.isfinite(idle_speed) and analysis.model != "none":
        text += f" With friction it is {rpm(idle_speed)}\u00a0rpm and {flow(idle_flow)}."
    if not found.bracket:
        text += " The impeller still gives torque at the lowest solved flow; add a lower one."
    return Text(text)


def estimate(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    key = next(iter(analysis.estimates), None)
    if key is None or (best := best_of(analysis, key, analysis.geometry)) is None:
        return
    own = analysis.estimates[key]
    yield Text(
        "This is the turbine as we expect a test to find it, as in estimate.csv. The answer above "
        "and a site's advice rest on it. The sections below show the CFD as it was solved."
    )
    if len(own.rows) > 1:
        yield estimate_plot(analysis, canvas, key, *best.row[DUTY])
    rows = [
        [each.fact, say.percent(each.head, "±"), say.percent(each.power, "±"), each.how]
        for each in own.advice(best.row)[: _ADVISED + 1]
    ]
    heads = ["If you gave", "Head, in its logarithm", "Shaft power", "How to get it"]
    yield Table("The band at the best flow, with one more fact", heads, rows)
