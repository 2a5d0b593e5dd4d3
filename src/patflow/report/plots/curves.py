"""Characteristic curves over the experiment: against flow for each speed, and against phi."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FixedLocator, NullLocator

from patflow.performance.characteristic import SAME_SPEED
from patflow.performance.table import DUTY, SERIES, end_points
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.plots.correlations import correlations
from patflow.report.plots.marks import GREY, Legend
from patflow.report.plots.panels import Panels
from patflow.report.words import TURBULENCE, Words
from patflow.validation.analysis import Analysis, Curves

Overlay = Callable[[Analysis, str, Sequence[Axes], Legend], None]
OVERLAYS: list[Overlay] = [correlations]
"""Each may draw on the psi, pi and efficiency (in %) axes of a mode, and add to the legend."""

MAX_SPEEDS = 8
_SMALL = {"markersize": 2.4}
"""Of a series that lies over another, so that both stay in sight."""
_LOWEST_EFFICIENCY = -20.0


def _of_mode(analysis: Analysis, mode: str) -> dict[str, Curves]:
    found = {
        geometry: {key: curves for key, curves in series.items() if key.mode == mode}
        for geometry, series in analysis.curves.items()
    }
    return {geometry: series for geometry, series in found.items() if series}


def _measured(analysis: Analysis, mode: str) -> pd.DataFrame:
    reference = analysis.reference
    return (
        reference.measured(mode) if reference and not reference.fit else pd.DataFrame(columns=DUTY)
    )


def _finish(grid: Any, titles: Sequence[str]) -> str:
    """Letter the panels and bound the efficiency's axis. Returns what the caption must add."""
    marks.letter(grid, [title for title in titles for _ in range(3)])
    for axes in grid[:-1].flat:
        axes.set_xlabel("")
    if grid[0, 2].get_ylim()[0] >= _LOWEST_EFFICIENCY:
        return ""
    top = max(axes.dataLim.y1 for axes in grid[:, 2])
    grid[0, 2].set_ylim(_LOWEST_EFFICIENCY, max(top, 0) + 5)
    return " Efficiency far below zero, where the machine absorbs power, is off the axis."


def _title(*parts: str) -> str:
    return ", ".join(part for part in parts if part and part != "uncalibrated")


def _rows_of_panels(
    analysis: Analysis, geometries: dict[str, Curves], is_a_map: bool
) -> list[tuple[str, str, Curves]]:
    """Each one's geometry, turbulence model and series. Two models' maps would bury each other."""
    models = analysis.outcome.study.turbulence
    if not (is_a_map and models[1:]):
        return [(geometry, "", series) for geometry, series in geometries.items()]
    return [
        (geometry, TURBULENCE[model], own)
        for geometry, series in geometries.items()
        for model in models
        if (own := {key: each for key, each in series.items() if key.turbulence == model})
    ]


def _grid(canvas: Canvas, rows: int) -> Any:
    return canvas.figure(rows, 3, 0.25 + 0.8 * rows, sharex=True, sharey="col")


def flow_curves(analysis: Analysis, canvas: Canvas, mode: str) -> Picture:
    geometries, legend, words = _of_mode(analysis, mode), Legend(), Words(analysis)
    every = pd.concat(curves.rows for series in geometries.values() for curves in series.values())
    solved_speeds = sorted(every["speed_rpm"].unique())
    speeds, tests = marks.spread(solved_speeds, MAX_SPEEDS), _measured(analysis, mode)
    ends, parts = end_points(analysis.table), _rows_of_panels(analysis, geometries, len(speeds) > 1)
    figure, grid = _grid(canvas, len(parts))
    colours = [canvas.shade(index, len(speeds)) for index in range(len(speeds))]
    keys, names = marks.in_colour_order(analysis, mode), [f"{rpm:.5g} rpm" for rpm in speeds]
    if len(speeds) > 1:
        legend |= {name: Patch(color=colour) for name, colour in zip(names, colours, strict=True)}
    for row, (geometry, _, series) in zip(grid, parts, strict=True):
        panels = Panels(analysis, mode, row, legend, numbers=False)
        # A second full map would bury the first; the figure over phi has every series.
        few = max(len(curves.rows) for curves in series.values()) / 2
        drawn = {
            key: curves
            for key, curves in series.items()
            if key in analysis.leading
            or len(speeds) == 1
            or (len(series) == 2 and len(curves.rows) <= few)
        } or series
        for index, rpm in enumerate(speeds):
            colour = colours[index]
            tint = GREY if len(speeds) == 1 else colour
            panels.fit(rpm, every["flow_m3_s"][every["speed_rpm"] == rpm], tint)
            panels.measured(tests[(tests["speed_rpm"] / rpm - 1).abs() <= SAME_SPEED], tint)
            for key, curves in drawn.items():
                shade = canvas.colour(keys.index(key)) if len(speeds) == 1 else colour
                line = marks.line_style(key) if len(curves.rows) > 1 else ""
                style = {"marker": marks.marker(key), "linestyle": line}
                legend.line(words.series(key), color=shade if len(speeds) == 1 else GREY, **style)
                if rpm in curves.speeds:
                    name = f"{names[index]}, {words.series(key)}"
                    panels.line(curves.sweep(rpm), name, color=shade, linestyle=line)
                    is_own = (ends[SERIES] == key).all(axis=1) & (geometry == analysis.geometry)
                    rows = pd.concat([ends[is_own], curves.rows]) if is_own.any() else curves.rows
                    rows = rows[rows["speed_rpm"] == rpm]
                    panels.points(rows, label=name, color=shade, marker=style["marker"])
        panels.datasheet(np.array(speeds))
        for column, axes in panels.axes.items():
            axes.set(xlabel=words["flow_m3_s"].label, ylabel=words[column].label)
    caption = (
        f"{words.as_a(mode)}: head, power and efficiency against flow. Lines are interpolated."
    )
    if len(speeds) < len(solved_speeds):
        caption += f" {len(speeds)} of the {len(solved_speeds)} speeds are drawn."
    if len(tests):
        caption += " Measurements are drawn at these speeds only, with their 95 % uncertainty."
    if any(label.startswith("its ") for label in legend):
        caption += " Dashed lines and their bands are the published fit to measurements."
    speed = names[0] if len(speeds) == 1 else ""
    caption += _finish(grid, [_title(speed, geometry, model) for geometry, model, _ in parts])
    legend.place(figure)
    return canvas.save(figure, f"curves_{mode}", caption)


def _at_one_speed(analysis: Analysis, canvas: Canvas, series: Curves, rpm: float) -> Picture:
    legend, words, mode = Legend(), Words(analysis), next(iter(series)).mode
    figure, grid = _grid(canvas, 1)
    panels, tests = Panels(analysis, mode, grid[0], legend, False), _measured(analysis, mode)
    rows = {key: curves.rows[curves.rows["speed_rpm"] == rpm] for key, curves in series.items()}
    panels.fit(rpm, pd.concat(rows.values())["flow_m3_s"], GREY)
    panels.measured(tests[(tests["speed_rpm"] / rpm - 1).abs() <= SAME_SPEED], GREY)
    keys = marks.in_colour_order(analysis, mode)
    for index, key in enumerate(key for key in series if len(rows[key])):
        name, colour = words.series(key), canvas.colour(keys.index(key))
        legend.line(name, color=colour, marker=marks.marker(key))
        panels.line(series[key].sweep(rpm), name, color=colour, linewidth=0.8)
        size = _SMALL if index else {}
        panels.points(rows[key], label=name, color=colour, marker=marks.marker(key), **size)
    for column, axes in panels.axes.items():
        axes.set(xlabel=words["flow_m3_s"].label, ylabel=words[column].label)
    caption = f"{words.as_a(mode)} at {rpm:.5g} rpm, over the experiment." + _finish(grid, [""])
    legend.place(figure)
    return canvas.save(figure, f"curves_{mode}_{rpm:.0f}rpm", caption)


def curves_by_speed(analysis: Analysis, canvas: Canvas, mode: str) -> Iterator[Picture]:
    """In one figure, the experiment's curves at a map's speeds bury each other."""
    every = analysis.curves[analysis.geometry]
    series = {key: every[key] for key in analysis.leading if key.mode == mode}
    speeds = sorted({rpm for curves in series.values() for rpm in curves.speeds})
    if 1 < len(speeds) <= MAX_SPEEDS and analysis.reference and analysis.reference.quantities(mode):
        yield from (_at_one_speed(analysis, canvas, series, rpm) for rpm in speeds)


def number_curves(analysis: Analysis, canvas: Canvas, mode: str) -> Picture:
    geometries, legend, words = _of_mode(analysis, mode), Legend(), Words(analysis)
    figure, grid = _grid(canvas, len(geometries))
    keys = marks.in_colour_order(analysis, mode)
    every = pd.concat(curves.rows for series in geometries.values() for curves in series.values())
    first = analysis.outcome.study.turbulence[0]
    budget, top = analysis.point_budget, every["speed_rpm"].max()
    for row, (geometry, series) in zip(grid, geometries.items(), strict=True):
        panels = Panels(analysis, mode, row, legend, numbers=True)
        panels.fit(top, every["flow_m3_s"] * top / every["speed_rpm"], GREY)
        panels.measured(_measured(analysis, mode), GREY)
        panels.datasheet(np.array([top]))
        for key, curves in series.items():
            colour = canvas.colour(keys.index(key))
            legend.line(words.series(key), color=colour, marker=marks.marker(key), linestyle="")
            line, name = curves.across_speeds(), words.series(key)
            panels.line(line, name, color=colour, linewidth=0.8)
            size = _SMALL if key.turbulence != first else {}
            panels.points(curves.rows, label=name, color=colour, marker=marks.marker(key), **size)
            if key in analysis.leading and key.turbulence == first:
                own = (budget[SERIES] == key).all(axis=1) & (budget["geometry"] == geometry)
                panels.bars(budget[own], colour)
        for overlay in OVERLAYS:
            overlay(analysis, mode, row, legend)
        labels = ("Head coefficient ψ", "Power coefficient π", words[analysis.efficiency].label)
        for axes, label in zip(row, labels, strict=True):
            axes.set_ylabel(label)
            wide = marks.phi_axis(axes, every["phi"])
    for axes, column in zip(grid[0], ("psi", "pi"), strict=False):
        low, high = every[column].min(), every[column].max()
        if wide and mode == "turbine" and low > 0:
            marks.log_axis(axes, "y", np.log10(high / low))
        elif wide and mode == "turbine" and high > 10:
            # Logarithmic, but passing smoothly through the zero at runaway.
            axes.set_yscale("asinh", linear_width=0.3)
            axes.yaxis.set_major_locator(
                FixedLocator([-3, -1, -0.3, 0, 0.3, 1, 3, 10, 30, 100, 300])
            )
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_locator(NullLocator())
            drawn = [panel.dataLim for panel in axes.get_shared_y_axes().get_siblings(axes)]
            axes.set_ylim(min(box.y0 for box in drawn) - 0.1, 1.5 * max(box.y1 for box in drawn))
    caption = (
        f"{words.as_a(mode)}: φ = Q/(N D³), ψ = g H/(N² D²) and π = P/(ρ N³ D⁵), with N in "
        "revolutions a second, "
        f"{words[analysis.head(mode)].name} and {words[analysis.power].name}. Lines are "
        "interpolated, with the losses of the highest speed that keeps within the solved flows. "
        f"Bars are the CFD's uncertainty at 95 %, on up to {marks.BARS} points of a series."
    )
    if analysis.outcome.study.turbulence[1:]:
        caption += f" Only {TURBULENCE[first]} has them."
    if grid[0, 1].get_yscale() == "asinh":
        caption += " The axis of π is logarithmic, but linear near zero."
    if any("correlations" in label for label in legend):
        caption += (
            " The correlations are those of `patflow predict`, from the datasheet alone; not all "
            "of them give a power. The dotted curve has a published shape, and passes through "
            "the median of their best points."
        )
    fit = analysis.reference.fit if analysis.reference else None
    if fit and fit.mode == mode and "power_W" in analysis.pairs:
        caption += " The fit's efficiency is a ratio of two fits, so its band is √2 times as wide."
    caption += _finish(grid, list(map(_title, geometries)))
    legend.place(figure)
    return canvas.save(figure, f"numbers_{mode}", caption)
