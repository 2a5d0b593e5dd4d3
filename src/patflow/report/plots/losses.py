"""Where the power goes, and what each loss model makes of the efficiency."""

from collections.abc import Mapping

import numpy as np
from matplotlib.patches import Patch

from patflow.performance.table import SeriesKey
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.words import Words
from patflow.validation.analysis import Analysis

_TALLEST = 60
LOSS_NAMES = {
    "leakage_loss_W": "leakage",
    "disc_friction_loss_W": "disc friction",
    "bearing_loss_W": "bearings and shaft seal",
    "internal_loss_W": "disc friction and bearings",
    "drive_loss_W": "drive",
}


def loss_plot(
    analysis: Analysis, canvas: Canvas, models: Mapping[str, Analysis], key: SeriesKey
) -> Picture:
    words, legend = Words(analysis), marks.Legend()
    figure, grid = canvas.figure(1, len(models) + 1, 1.0, sharex=True)
    *stacks, last = grid[0]
    tallest = 0.0
    for axes, (model, other), style in zip(stacks, models.items(), ("-", "--"), strict=True):
        curves = other.curves[other.geometry][key]
        rows = curves.across_speeds()
        unused = {"internal_loss_W"} if model == "variable" else set()
        names = [name for name in LOSS_NAMES if name not in unused and rows[name].max() > 0]
        shares = [100 * rows[name] / rows["impeller_power_W"].abs() for name in names]
        colours = [canvas.colour(list(LOSS_NAMES).index(name)) for name in names]
        if names:
            axes.stackplot(rows["phi"], shares, colors=colours, linewidth=0)
            tallest = max(tallest, np.nanmax(np.sum(shares, axis=0)))
        for name, colour in zip(names, colours, strict=True):
            legend[LOSS_NAMES[name]] = Patch(color=colour)
        axes.set_ylabel("Loss / impeller power (%)")
        last.plot(rows["phi"], 100 * rows[analysis.efficiency], style, color="black")
    for model, style in zip(models, ("-", "--"), strict=True):
        legend.line(f"{model} losses", color="black", linestyle=style)
    for axes in stacks:
        axes.set_ylim(0, min(1.05 * tallest, _TALLEST) or 1)
    last.plot(rows["phi"], 100 * rows["hydraulic_efficiency"], ":", color=marks.GREY)
    points = curves.rows
    hydraulic = 100 * points["hydraulic_efficiency"]
    marks.draw_points(
        last, points["phi"], hydraulic, points, legend, color=marks.GREY, markersize=2.5
    )
    legend.line(
        "hydraulic efficiency (CFD)", color=marks.GREY, linestyle=":", marker="o", markersize=2.5
    )
    last.set(ylabel=words[analysis.efficiency].label, ylim=(0, 100))
    for axes in grid[0]:
        marks.phi_axis(axes, rows["phi"])
    marks.letter(grid, [*models, ""])
    legend.place(figure)
    speeds = " to ".join(dict.fromkeys(f"{rpm:.4g}" for rpm in rows["speed_rpm"].iloc[[0, -1]]))
    caption = f"As a {key.mode} at {speeds} rpm, under each loss model ({words.series(key)})."
    if len(curves.speeds) > 1:
        caption += (
            " Each φ is drawn at the highest speed that keeps within the solved flows. The points "
            "are of all speeds."
        )
    if tallest > _TALLEST:
        caption += f" Losses are cut off at {_TALLEST} %."
    return canvas.save(figure, f"losses_{key.mode}", caption)
