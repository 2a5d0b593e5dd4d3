"""The error at each compared point, and how head answers to each estimated dimension."""

import numpy as np
import pandas as pd

from patflow.performance.table import SERIES, SeriesKey
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.words import TURBULENCE, Words, marked
from patflow.validation.analysis import Analysis
from patflow.validation.comparison import is_efficiency


def error_plot(analysis: Analysis, canvas: Canvas, errors: pd.DataFrame) -> Picture:
    """`errors` are rows of the budget, of one mode."""
    words, legend = Words(analysis), marks.Legend()
    quantities, mode = list(errors["quantity"].unique()), errors["mode"].iloc[0]
    keys, barred = marks.in_colour_order(analysis, mode), errors["turbulence"].iloc[0]
    figure, grid = canvas.figure(1, len(quantities), 0.95)
    for axes, quantity in zip(grid[0], quantities, strict=True):
        axes.axhline(0, color="black", linewidth=0.6)
        groups = errors[errors["quantity"] == quantity].groupby(["geometry", *SERIES], sort=False)
        for (geometry, *names), rows in groups:
            key = SeriesKey(*names)
            index = keys.index(key) + len(keys) * (geometry == "blind")
            per = 100 if is_efficiency(quantity) else 100 / rows["reference"].abs()
            style = {"color": canvas.colour(index), "marker": marks.marker(key), "linestyle": ""}
            y, half = rows["error"] * per, rows["u_validation"] * per
            marks.draw_points(axes, rows["phi"], y, rows, legend, **style)
            if len(rows) <= marks.MANY and key.turbulence == barred:
                axes.vlines(rows["phi"], y - half, y + half, style["color"], lw=0.7, alpha=0.55)
            prefix = "" if geometry == "uncalibrated" else f"{geometry}: "
            legend.line(prefix + words.series(key), **style)
        unit = "points" if is_efficiency(quantity) else "%"
        axes.set_ylabel(f"Error in {words[quantity].name} ({unit})")
        marks.phi_axis(axes, errors["phi"])
    marks.letter(grid)
    legend.place(figure)
    assert analysis.reference
    caption = (
        f"As a {mode}: the CFD less the {analysis.reference.label}. Where a bar of validation "
        "uncertainty crosses zero, the error lies within it."
    )
    if errors["turbulence"].nunique() > 1:
        caption += f" Only {TURBULENCE[barred]} has bars."
    return canvas.save(figure, f"errors_{mode}", caption)


def tornado(analysis: Analysis, canvas: Canvas, changes: pd.DataFrame, where: str) -> Picture:
    """`changes` are the runs of one duty, with the dimensions in the order to draw them."""
    words, legend, mode = Words(analysis), marks.Legend(), changes["mode"].iloc[0]
    names = list(changes["varied"].unique())
    figure, grid = canvas.figure(1, 3, 0.45 + 0.07 * len(names), sharey=True)
    for axes, quantity in zip(grid[0], analysis.shown(mode), strict=True):
        rows = changes[changes["quantity"] == quantity]
        change = 100 * (rows["value"] - rows["base"] if is_efficiency(quantity) else rows["change"])
        place = rows["varied"].map(names.index) + np.where(rows["factor"] > 1, 0.17, -0.17)
        for index, (label, own) in enumerate(
            [("made smaller", rows["factor"] < 1), ("made larger", rows["factor"] > 1)]
        ):
            if own.any():
                legend[label] = axes.barh(
                    place[own], change[own], 0.32, color=canvas.colour(index)
                )[0]
        axes.axvline(0, color="black", linewidth=0.6)
        unit = "points" if is_efficiency(quantity) else "%"
        axes.set_xlabel(f"{words[quantity].name.capitalize()} ({unit})")
        axes.grid(False, axis="y")
    labels = []
    for name, rows in changes.groupby("varied", sort=False):
        steps = "/".join(f"{100 * (f - 1):+.3g}" for f in sorted(rows["factor"].unique()))
        doubt = marked("unconverged") if (rows["status"] == "unconverged").any() else ""
        labels.append(f"{name} {steps.replace('-', '−')} %{doubt}")
    grid[0, 0].set_yticks(range(len(names)), labels)
    grid[0, 0].invert_yaxis()
    marks.letter(grid)
    legend.place(figure)
    caption = f"The change that each dimension makes when varied alone: {where}."
    return canvas.save(figure, f"sensitivity_{mode}", caption)
