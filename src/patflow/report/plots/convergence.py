"""Convergence with the mesh, and with iterations or time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from patflow.constants import RPM
from patflow.plan.records import PointResult
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.words import STAGES, TURBULENCE, Words, marked
from patflow.solvers.controls import rated_torque_factor
from patflow.solvers.history import History, total_rise
from patflow.validation.analysis import Analysis


def mesh_plot(analysis: Analysis, canvas: Canvas, levels: pd.DataFrame, where: str) -> Picture:
    """`levels` are the mesh study's rows for one duty."""
    words, legend = Words(analysis), marks.Legend()
    figure, grid = canvas.figure(1, 4, 0.85)
    colour, limit = canvas.colour(0), canvas.colour(1)
    quantities = [analysis.head(levels["mode"].iloc[0]), "torque_N_m", analysis.efficiency]
    quantities = [name for name in quantities if (levels["quantity"] == name).any()]
    titles = [""] * 3
    for index, (axes, quantity) in enumerate(zip(grid[0], quantities, strict=False)):
        rows, scale = levels[levels["quantity"] == quantity], words[quantity].scale
        finest, values = rows.iloc[0], rows["value"] * scale
        sizes = rows["ratio"].shift(fill_value=1).cumprod()
        marks.draw_points(axes, sizes, values, rows["status"], legend, color=colour)
        axes.errorbar(1, values.iloc[0], finest["uncertainty"] * scale, color=colour, capsize=2)
        legend.line("solved; uncertainty of the finest", color=colour, marker="o", linestyle="")
        if finest["convergence"] == "monotonic":
            size, end = np.linspace(0, sizes.iloc[2], 50), finest["extrapolated"] * scale
            axes.plot(size, end + (values.iloc[0] - end) * size ** finest["order"], "--", c=limit)
            legend.line("Richardson extrapolation", color=limit, linestyle="--")
        axes.set(xlabel="Cell size / finest", ylabel=words[quantity].label)
        axes.set_xlim(0, 1.1 * sizes.max())
        titles[index] = finest["convergence"]
    rows, axes = levels.drop_duplicates("mesh"), grid[0, 3]
    cells, minutes = rows["cells"] / 1e3, rows["cpu_s"] / 60
    marks.draw_points(axes, cells, minutes, rows["status"], legend, color=colour)
    for name, x, y in zip(rows["mesh"], cells, minutes, strict=True):
        axes.annotate(name, (x, y), (0, 4), textcoords="offset points", ha="center", size="small")
    axes.set(xlabel="Cells (thousands)", ylabel="CPU time (min)", xlim=(0, 1.2 * cells.max()))
    axes.set_ylim(0, 1.15 * minutes.max() or 1)
    marks.letter(grid, [*titles, "cost"])
    legend.place(figure)
    return canvas.save(figure, "mesh_study", f"Convergence with the mesh: {where}.")


def history_plot(
    analysis: Analysis, canvas: Canvas, runs: Sequence[tuple[PointResult, History]], total: int
) -> Picture:
    words, legend = Words(analysis), marks.Legend()
    stages = [stage for stage in STAGES if any(run.point.stage == stage for run, _ in runs)]
    figure, grid = canvas.figure(len(stages), 2, 0.25 + 0.65 * len(stages), sharex="row")
    colours: dict[str, str] = {}
    is_floored = False
    for run, history in runs:
        point = run.point
        flow = np.nan if point.head and not run.solution else point.flow
        name = f"{point.mode}, {words.duty(point.speed / RPM, flow)}, {point.mesh}"
        name += f", {point.solver}" if len(analysis.outcome.study.solver) > 1 else ""
        name += f", {TURBULENCE[point.turbulence]}" if analysis.outcome.study.turbulence[1:] else ""
        colour = colours.setdefault(name, canvas.colour(len(colours)))
        style = "-" if run.status == "converged" else ":"
        legend.line(name + marked(run.status), color=colour, linestyle=style)
        steady = point.stage == "mrf"
        x = history["step"] if steady else history["time_s"] * point.speed / (2 * np.pi)
        signals = total_rise(history), history["torque_N_m"]
        means = [s[-n:].mean() if (n := run.averaged_steps) else np.nanmedian(s) for s in signals]
        row = grid[stages.index(point.stage)]
        floors = 0, rated_torque_factor(analysis.outcome.study) * point.speed**2
        is_floored |= floors[1] > abs(means[1])
        for axes, signal, mean, floor, label in zip(
            row, signals, means, floors, ("Head", "Torque"), strict=True
        ):
            off = np.clip(100 * (signal - mean) / (max(abs(mean), floor) or 1), -1e3, 1e3)
            axes.plot(x, off, color=colour, linestyle=style, linewidth=0.8)
            axes.set_xlabel("Iteration" if steady else "Revolutions")
            axes.set_ylabel(f"{label} less its mean (%)")
    for axes in grid.flat:
        # Wide enough for the blade-passing ripple, but not for the first iterations.
        tails = [np.abs(y[len(y) // 2 :]) for y in (line.get_ydata() for line in axes.lines)]
        reach = np.clip(2 * np.nanmax(np.concatenate([[0], *tails])), 2, 30)
        axes.set_ylim(-reach, reach)
    marks.letter(grid, [STAGES[stage] for stage in stages for _ in range(2)])
    legend.place(figure)
    caption = "Head and torque while solving."
    if is_floored:
        caption += " Torque is a share of its mean, or of the rated torque where that is larger."
    if len(runs) < total:
        caption += f" {len(runs)} of {total} runs are drawn, any that did not converge first."
    return canvas.save(figure, "convergence", caption)
