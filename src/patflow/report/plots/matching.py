"""The matched machine as a pump, over the maker's figures."""

import numpy as np
import pandas as pd

from patflow.constants import WATER_WEIGHT
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.words import Words
from patflow.study.machine import Datasheet
from patflow.study.matched import Matched


def matching_plot(words: Words, canvas: Canvas, sheet: Datasheet, record: Matched) -> Picture:
    figure, grid = canvas.figure(1, 3, 1.0, sharex=True)
    legend, along = marks.Legend(), words["flow_m3_s"]
    makers = np.array([(row.flow, row.head, row.shaft_power) for row in sheet.curve or ()], float).T
    solved = np.array([(row.flow, row.cfd_head, row.cfd_power) for row in record.points]).T
    status = pd.DataFrame(
        {"status": "converged" if row.converged else "unconverged"} for row in record.points
    )
    makers, solved = (
        np.vstack([each, WATER_WEIGHT * each[0] * each[1] / each[2]]) for each in (makers, solved)
    )
    units = (words[name] for name in ("head_m", "shaft_power_W", "shaft_efficiency"))
    for axes, unit, theirs, ours in zip(grid[0], units, makers[1:], solved[1:], strict=True):
        axes.plot(makers[0] * along.scale, theirs * unit.scale, color=marks.GREY)
        marks.draw_points(
            axes, solved[0] * along.scale, ours * unit.scale, status, legend, color=canvas.colour(0)
        )
        axes.set(xlabel=along.label, ylabel=unit.label, ylim=(0, None))
    legend.line("maker's curve", color=marks.GREY)
    legend.line(
        "CFD of the matched machine (a fit)", color=canvas.colour(0), marker="o", linestyle=""
    )
    legend.place(figure)
    return canvas.save(
        figure, "matching", "The matched machine as a pump: a fit, not a validation."
    )
