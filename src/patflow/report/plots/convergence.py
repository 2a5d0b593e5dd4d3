"""Convergence with the mesh, and with iterations or time."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from patflow.constants import RPM
from patflow.performance.table import SeriesKey
from patflow.plan.records import PointResult
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.words import Words, listed, marked
from patflow.solvers.controls import rated_torque_factor
from patflow.solvers.history import History, total_rise
from patflow.validation.analysis import Analysis

_INKS = "black", "#B0702A"


def mesh_plot(analysis: Analysis, canvas: Canvas, levels: pd.DataFrame, where: str) -> Picture:
    """`levels` are the mesh study's rows for one duty."""
    words, legend = Words(analysis), marks.Legend()
    figure, grid = canvas.figure(1, 4, 0.85)
    colour, limit = _INKS  # each level is a series, with a colour of its own elsewhere
    quantities = [analysis.head(levels["mode"].iloc[0]), "torque_N_m", analysis.efficiency]
    quantities = [name for name in quantities if (levels["quantity"] == name).any()]
    titles = [""] * 3
    for index, (axes, quantity) in enumerate(zip(grid[0], quantities, strict=False)):
        rows, scale = levels[levels["quantity"] == quantity], words[quantity].scale
        finest, values = rows.iloc[0], rows["value"] * scale
        sizes = rows["ratio"].shift(fill_value=1).cumprod()
        marks.draw_points(axes, sizes, values, rows, legend, color=colour)
        axes.errorbar(1, values.iloc[0], finest["uncertainty"] * scale, color=colour, capsize=2)
        legend.line("solved; uncertainty of the finest", color=colour, marker="o", linestyle="")
        if finest["convergence"] == "monotonic":
            size, end = np.linspace(0, sizes.iloc[2], 50), finest["extrapolated"] * scale
            axes.plot(size, end + (values.iloc[0] - end) * size ** finest["order"], "--", c=limit)
            legend.line("Richardson extrapolation", color=limit, linestyle="--")
        axes.set(xlabel="Cell size / finest", ylabel=words[quantity].label)
        axes.set_xlim(0, 1.15 * sizes.max())
        axes.set_xticks([0, *sizes], [f"{size:.2g}" for size in (0, *sizes)])
        titles[index] = finest["convergence"]
    rows, axes = levels.drop_duplicates("mesh"), grid[0, 3]
    cells, minutes = rows["cells"] / 1e3, rows["cpu_s"] / 60
    marks.draw_points(axes, cells, minutes, rows, legend, color=colour)
    for name, x, y in zip(rows["mesh"], cells, minutes, strict=True):
        axes.annotate(name, (x, y), (0, 4), textcoords="offset points", ha="center", size="small")
    axes.set(xlabel="Cells (thousands)", ylabel="CPU time (min)", xlim=(0, 1.2 * cells.max()))
    axes.set_ylim(0, 1.15 * minutes.max() or 1)
    marks.letter(grid, [*titles, "cost"])
    legend.place(figure)
    caption = f"Convergence with the mesh: {where}. From the left, (a) to (c) show "
    return canvas.save(figure, "mesh_study", f"{caption}{listed(rows['mesh'])}.")


def history_plot(
    analysis: Analysis, canvas: Canvas, runs: Sequence[tuple[PointResult, History]], total: int
) -> Picture:
    """A panel for each run."""
    words, legend, columns = Words(analysis), marks.Legend(), min(len(runs), 3)
    rows = math.ceil(len(runs) / columns)
    figure, grid = canvas.figure(rows, columns, 0.2 + 0.7 * rows)
    titles, is_floored = [], False
    for axes, (run, history) in zip(grid.flat, runs, strict=False):
        point, steady, reach = run.point, run.point.stage == "mrf", 2.0
        x = history["step"] if steady else history["time_s"] * point.speed / math.tau
        signals = {"head": total_rise(history), "torque": history["torque_N_m"]}
        floors = 0, rated_torque_factor(analysis.outcome.study) * point.speed**2
        for (name, signal), floor, colour in zip(signals.items(), floors, _INKS, strict=True):
            mean = signal[-n:].mean() if (n := run.averaged_steps) else np.nanmedian(signal)
            off = np.clip(100 * (signal - mean) / (max(abs(mean), floor) or 1), -1e3, 1e3)
            axes.plot(x, off, color=colour, linewidth=0.7)
            legend.line(name, color=colour)
            is_floored |= floor > abs(mean)
            # Wide enough for the blade-passing ripple, but not for the first iterations.
            reach = np.nanmax([reach, *2 * np.abs(off[len(off) // 2 :])])
        if 0 < run.averaged_steps <= len(x):
            span = x[-run.averaged_steps], x[-1]
            legend["averaged"] = axes.axvspan(*span, color="black", alpha=0.08, linewidth=0)
        axes.set(xlabel="Iteration" if steady else "Revolutions", ylabel="Less its mean (%)")
        axes.set_ylim(-min(reach, 30), min(reach, 30))
        flow = np.nan if point.head and not run.solution else point.flow
        series = ", ".join(words.series_parts(SeriesKey.of_point(point), without="stage"))
        duty = words.duty(point.speed / RPM, flow)
        titles.append(f"{point.mode}, {duty}\n{series}{marked(run.status)}")
    for axes in grid.flat[len(runs) :]:
        axes.set_axis_off()
    marks.letter(grid.flat[: len(runs)], titles)
    legend.place(figure)
    caption = "Head and torque while solving."
    if is_floored:
        caption += " Torque is a share of its mean, or of the rated torque where that is larger."
    if len(runs) < total:
        caption += f" {len(runs)} of {total} runs are drawn."
    return canvas.save(figure, "convergence", caption)
