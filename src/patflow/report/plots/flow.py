"""Hydraulic losses over flow, velocity triangles, blade loading, and the probes' pressures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from patflow.flow.probes import Probed
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.plots.column import column_figure, save_column
from patflow.report.words import Words

_EDGES = ("leading", "trailing")
_SPANS = {0.1: "near the hub", 0.5: "mid-span", 0.9: "near the shroud"}


def component_name(zone: str) -> str:
    return zone.replace("_", " ")


def losses_plot(canvas: Canvas, words: Words, rows: pd.DataFrame, caption: str) -> Picture:
    """`rows` are those of hydraulic_losses.csv for one series and speed."""
    figure, grid = column_figure(canvas, 2, 1, 125, sharex=True)
    legend, flow, components = marks.Legend(), words["flow_m3_s"], rows["component"].unique()
    losses = rows.pivot(index="flow_m3_s", columns="component", values="loss_m")[components]
    by_flow = rows.groupby("flow_m3_s")
    points, x = by_flow.first(), losses.index * flow.scale
    entropy = by_flow["entropy_bulk_m"].sum() + by_flow["entropy_wall_m"].sum()
    colours = [canvas.colour(index) for index in range(len(components))]
    estimated = set(rows.loc[rows["source"] == "estimate", "component"])
    for component, colour in zip(components, colours, strict=True):
        note = " (estimate)" if component in estimated else ""
        legend[component_name(component) + note] = Patch(color=colour)
    # A pump's head passes through zero at its greatest flow, where a share of it means nothing.
    larger = np.maximum(points["head_m"], points["hydraulic_loss_m"])
    shares = (100 / points["head_m"]).where(points["head_m"] > 0.3 * larger)
    for axes, scale in zip(grid[:, 0], (1.0, shares), strict=True):
        axes.stackplot(x, losses.mul(scale, axis=0).T, colors=colours, linewidth=0)
        total = points["hydraulic_loss_m"] * scale
        marks.draw_points(axes, x, total, points, legend, color="black")
        axes.plot(x, entropy * scale, color="black", linestyle="--")
    legend.line("from head and torque", color="black", marker="o", linestyle="")
    legend.line("from entropy production", color="black", linestyle="--")
    grid[0, 0].set(ylabel="Hydraulic loss (m)")
    grid[1, 0].set(xlabel=flow.label, ylabel="Hydraulic loss / head (%)")
    marks.letter(grid)
    return save_column(canvas, figure, f"hydraulic_losses_{rows['mode'].iloc[0]}", caption, legend)


def _triangle(axes: Axes, canvas: Canvas, row: pd.Series, legend: marks.Legend) -> None:
    u, apex = (row["blade_speed_m_s"], 0), (row["swirl_m_s"], row["meridional_m_s"])
    sides = {
        "blade speed u": ((0, 0), u, "black"),
        "absolute velocity c": ((0, 0), apex, canvas.colour(0)),
        "relative velocity w": (u, apex, canvas.colour(1)),
    }
    for label, (start, end, colour) in sides.items():
        arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", end, start, arrowprops=arrow)
        axes.update_datalim([start, end])
        legend.line(label, color=colour)
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.08)
    axes.autoscale()
    axes.set_xlabel("Tangential (m/s)")


def triangles_plot(canvas: Canvas, rows: pd.DataFrame, caption: str) -> Picture:
    """`rows` are those of triangles.csv for one point, with both edges."""
    figure, grid = column_figure(canvas, 2, 2, 115, height_ratios=(1, 1.4))
    legend = marks.Legend()
    angles = {
        "blade angle": ("blade_angle_deg", {"color": marks.GREY, "linestyle": "--"}),
        "angle of w": ("relative_angle_deg", {"color": canvas.colour(1), "marker": "o"}),
    }
    for (above, below), edge in zip(grid.T, _EDGES, strict=True):
        own = rows[rows["edge"] == edge]
        _triangle(above, canvas, own.loc[(own["span"] - 0.5).abs().idxmin()], legend)
        for column, style in angles.values():
            below.plot(own[column], own["span"], **style)
        below.set(xlabel="Angle (°)", ylim=(0, 1))
    for label, (_, style) in angles.items():
        legend.line(label, **style)
    grid[0, 0].set_ylabel("Meridional (m/s)")
    grid[1, 0].set_ylabel("Span, from hub to shroud")
    marks.letter(grid, [f"{edge} edge" for edge in _EDGES] * 2)
    return save_column(canvas, figure, f"triangles_{rows['mode'].iloc[0]}", caption, legend)


def loading_plot(canvas: Canvas, rows: pd.DataFrame, caption: str) -> Picture:
    """`rows` are those of blade_loading.csv for one point."""
    figure, ((axes,),) = column_figure(canvas, 1, 1, 80)
    legend, sides = marks.Legend(), {"pressure_side_Pa": "-", "suction_side_Pa": "--"}
    for index, (span, label) in enumerate(_SPANS.items()):
        own = rows[rows["span"] == span]
        for column, style in sides.items():
            axes.plot(own["position"], own[column] / 1e3, style, color=canvas.colour(index))
        legend.line(label, color=canvas.colour(index))
    for column, style in sides.items():
        legend.line(component_name(column.removesuffix("_Pa")), color="black", linestyle=style)
    axes.set(xlabel="Meridional position, from eye to tip", xlim=(0, 1))
    axes.set_ylabel("Pressure above the suction's (kPa)")
    return save_column(canvas, figure, f"blade_loading_{rows['mode'].iloc[0]}", caption, legend)


def probes_plot(canvas: Canvas, probed: Probed, names: list[str], caption: str) -> Picture:
    figure, ((above,), (below,)) = column_figure(canvas, 2, 1, 120)
    legend, passing = marks.Legend(), probed.blade_passing_Hz
    for index, name in enumerate(names):
        lines, colour = probed.spectra[name], canvas.colour(index)
        times = probed.times[-lines.signal.size :]
        above.plot(1e3 * times, lines.signal.ravel() / 1e3, color=colour, linewidth=0.8)
        below.plot(lines.orders * passing, lines.amplitudes / 1e3, ".-", color=colour, lw=0.8)
        legend.line(name, color=colour)
    highest = 1.02 * lines.orders[-1] * passing
    below.axvline(passing, color="black", linestyle=":", zorder=1)
    legend.line("blade passing", color="black", linestyle=":")
    shade = {"color": "black", "alpha": 0.09, "linewidth": 0}
    below.axvspan(0, lines.orders[0] * passing, **shade)
    legend["not resolved"] = below.axvspan(lines.resolved_order * passing, highest, **shade)
    above.set(xlabel="Time (ms)", ylabel="Pressure less its mean (kPa)")
    below.set(xlabel="Frequency (Hz)", ylabel="Amplitude (kPa)", xlim=(0, highest), ylim=0)
    marks.letter([above, below])
    return save_column(canvas, figure, f"probes_{probed.run.point.mode}", caption, legend)
