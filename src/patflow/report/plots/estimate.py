"""The estimate and its band, over the CFD's points, the readings and any experiment."""

import numpy as np
import pandas as pd
from matplotlib.patches import Patch

from patflow.constants import RPM
from patflow.performance.characteristic import SAME_SPEED
from patflow.performance.table import SeriesKey
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.plots.panels import Panels
from patflow.validation.analysis import Analysis

_EFFICIENCY_AXIS = -5, 100


def _readings(analysis: Analysis, key: SeriesKey, rpm: float) -> pd.DataFrame:
    """Those that were used, at this speed by the affinity laws."""
    rows = []
    for each in analysis.estimates[key].readings:
        ratio = rpm * RPM / each.speed
        power = each.power if each.electrical == analysis.electrical else None
        values = np.array([each.flow, each.head, each.static_head, power], float)
        rows.append(values * ratio ** np.array([1, 2, 2, 3]))
    return pd.DataFrame(rows, columns=["flow_m3_s", "head_m", "static_head_m", analysis.power])


def estimate_plot(
    analysis: Analysis, canvas: Canvas, key: SeriesKey, rpm: float, best_flow: float
) -> Picture:
    own, legend = analysis.estimates[key], marks.Legend()
    figure, grid = canvas.figure(1, 3, 1.05, sharex=True)
    panels = Panels(analysis, "turbine", grid[0], legend, numbers=False)
    curve, words = own.sweep(rpm, pooled=True, count=300), panels.words
    # The points of slower speeds scale to flows far beyond any that was asked for.
    curve = curve[curve["flow_m3_s"] <= 1.01 * max(own.rows["flow_m3_s"].max(), 1.3 * best_flow)]
    colour = canvas.colour(marks.in_colour_order(analysis, "turbine").index(key))
    panels.fit(rpm, curve["flow_m3_s"], marks.GREY)
    if analysis.reference and not analysis.reference.fit:
        tests = analysis.reference.measured("turbine")
        panels.measured(tests[(tests["speed_rpm"] / rpm - 1).abs() <= SAME_SPEED], marks.GREY)
    head, power, efficiency = (curve[name] for name in panels.axes)
    ends = (
        (head * np.exp(-curve["head_band"]), head * np.exp(curve["head_band"])),
        (power - curve["power_band_W"], power + curve["power_band_W"]),
        (efficiency - curve["efficiency_band"], efficiency + curve["efficiency_band"]),
    )
    read = _readings(analysis, key, rpm)
    for (name, axes), (low, high) in zip(panels.axes.items(), ends, strict=True):
        scale = words[name].scale
        axes.fill_between(panels.x(curve), low * scale, high * scale, color=colour, alpha=0.2, lw=0)
        if name in read and read[name].notna().any():
            axes.plot(panels.x(read), read[name] * scale, "k*", markersize=7, label="reading")
            legend.line("reading", color="black", marker="*", linestyle="", markersize=7)
        axes.set(xlabel=words["flow_m3_s"].label, ylabel=words[name].label)
    panels.line(curve, "estimate", color=colour)
    legend.line("estimate", color=colour)
    legend["the estimate's 95 % band"] = Patch(color=colour, alpha=0.2, linewidth=0)
    style = {"color": colour, "marker": marks.marker(key)}
    panels.points(own.rows[own.rows["speed_rpm"] == rpm], label="CFD", **style)
    legend.line(f"CFD: {words.series(key)}", linestyle="", **style)
    grid[0, 2].set_ylim(*_EFFICIENCY_AXIS)
    marks.letter(grid)
    legend.place(figure)
    caption = f"The turbine as we expect a test to find it, at {rpm:.5g} rpm, with its 95 % band."
    return canvas.save(figure, "estimate", caption)
