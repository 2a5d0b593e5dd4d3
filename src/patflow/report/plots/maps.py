"""The machine over many speeds: a hill chart, and Suter's curves."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from patflow.performance.characteristic import Characteristic
from patflow.performance.table import SERIES, SeriesKey, least_sure
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.hover import Probe
from patflow.report.plots import marks
from patflow.report.words import Words, marked
from patflow.validation.analysis import Analysis

_SIDE = 61  # of the grid that the contours are drawn on
_PROBED = 5  # every so many of its lines show their values


def spans_a_map(curves: Characteristic) -> bool:
    return curves.speeds[-1] > 1.05 * curves.speeds[0] and curves.rows["phi"].round(3).nunique() > 2


def _grid(curves: Characteristic) -> pd.DataFrame:
    """Over the solved speeds, and at each over the solved flows that need no extrapolation."""
    rpm, rows = np.linspace(curves.speeds[0], curves.speeds[-1], _SIDE), curves.rows
    flows = rows["flow_m3_s"].min(), rows["flow_m3_s"].max()
    low, high = (np.clip(phi * curves.unit_flow(rpm), *flows) for phi in rows["phi"].iloc[[0, -1]])
    return curves.at(np.repeat(rpm, _SIDE), np.linspace(low, high, _SIDE).T.ravel(), pooled=True)


def _probe(analysis: Analysis, words: Words, grid: pd.DataFrame) -> Probe:
    rows = grid.iloc[np.arange(len(grid)).reshape(_SIDE, -1)[::_PROBED, ::_PROBED].ravel()]
    notes = [
        f"{words.duty(row['speed_rpm'], row['flow_m3_s'])}{marked(row['status'])}\n"
        + ", ".join(words[name](row[name]) for name in analysis.shown(row["mode"]))
        for row in rows.to_dict("records")
    ]
    return Probe(rows["flow_m3_s"] * words["flow_m3_s"].scale, rows["speed_rpm"], notes)


def hill_chart(analysis: Analysis, canvas: Canvas, key: SeriesKey) -> Picture:
    curves, words, legend = analysis.curves[analysis.geometry][key], Words(analysis), marks.Legend()
    grid, (head, power, efficiency) = _grid(curves), analysis.shown(key.mode)

    def square(name: str) -> np.ndarray:
        scale = 1 if name == "speed_rpm" else words[name].scale
        return np.ma.masked_invalid(grid[name].to_numpy(float).reshape(_SIDE, -1) * scale)

    def draw(axes: Axes, name: str, levels: object) -> None:
        x, y = square("flow_m3_s"), square("speed_rpm")
        filled = axes.contourf(
            x, y, square(name), levels, extend="min" if name == efficiency else "neither"
        )
        figure.colorbar(filled, ax=axes, label=words[name].label, pad=0.02, format="%g")
        heads = axes.contour(x, y, square(head), 7, colors="white", linewidths=0.7)
        outline: Any = [withStroke(linewidth=1.6, foreground="#333333")]  # on light and dark
        for drawn in (heads, *axes.clabel(heads, fmt="%g m", fontsize=7)):
            drawn.set_path_effects(outline)
        flows = curves.rows["flow_m3_s"] * words["flow_m3_s"].scale
        style: dict[str, Any] = {"color": "black", "markersize": 2.5, "clip_on": False}
        marks.draw_points(axes, flows, curves.rows["speed_rpm"], curves.rows, legend, **style)
        axes.add_line(_probe(analysis, words, grid))
        axes.set(xlabel=words["flow_m3_s"].label, ylabel="Speed N (rpm)")
        axes.grid(False)

    figure, panels = canvas.figure(1, 2, 1.1)
    top = np.ceil(np.nan_to_num(100 * grid[efficiency].max()))
    draw(panels[0, 0], efficiency, top - np.array([40, 30, 22, 16, 11, 7, 4, 2, 0]))
    draw(panels[0, 1], power, 10)
    legend.line("solved", marker="o", linestyle="", color="black", markersize=2.5)
    marks.letter(panels, ["efficiency", "power"])
    legend.place(figure)
    caption = (
        f"As a {key.mode} over flow and speed ({words.series(key)}), with white lines of equal "
        f"{words[head].name}: at a fixed head the machine runs along one of them. Interpolated "
        "in φ from the points of all speeds, and blank where that would take extrapolation. The "
        "steps of efficiency are finer near its peak."
    )
    if least_sure(list(curves.rows["status"])) == "unconverged":
        caption += " It rests in part on unconverged points."
    return canvas.save(figure, f"hill_{key.mode}", caption)


def suter_plot(analysis: Analysis, canvas: Canvas, table: pd.DataFrame) -> Picture:
    words, legend = Words(analysis), marks.Legend()
    figure, grid = canvas.figure(1, 2, 0.95)
    keys = marks.in_colour_order(analysis, "")  # both modes share one curve
    for names, rows in table.assign(mode="").groupby(SERIES, sort=False):
        key = SeriesKey(*names)
        index = keys.index(key) if key in keys else len(keys)
        style = {"color": canvas.colour(index), "marker": marks.marker(key), "linestyle": ""}
        legend.line(name := words.series(key), **style)
        for axes, column in zip(grid[0], ("WH", "WB"), strict=True):
            x, y = rows["x_deg"], rows[column]
            marks.draw_points(axes, x, y, rows, legend, label=name, **style)
    for axes, label in zip(grid[0], ("Head WH", "Torque WB"), strict=True):
        axes.axhline(0, color="black", linewidth=0.6)
        axes.set(xlabel="x (degrees)", ylabel=label, xlim=(-5, 275), xticks=range(0, 271, 45))
    marks.letter(grid)
    legend.place(figure)
    caption = (
        "Suter curves, as in suter.csv: the turbine from 0° to the locked rotor at 90°, and the "
        "pump from shut-off at 180°. With speed, flow, head and torque over the pump's rated "
        "values as α, v, h and β, x = 180° + atan2(v, α), WH = h/(α² + v²) and WB = β/(α² + v²). "
        "Quadrants in which flow and rotation oppose are not solved."
    )
    return canvas.save(figure, "suter", caption)
