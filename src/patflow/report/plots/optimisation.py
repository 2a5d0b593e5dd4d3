"""The original machine and the best design side by side, and the search that led to it."""

import numpy as np
import pandas as pd

from patflow.domain.blade import blade_profile
from patflow.domain.channel import Channel
from patflow.domain.volute import Casing
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.words import Words
from patflow.search.optimising.record import Record

NAMES = "original", "best design"


def _colours(canvas: Canvas) -> tuple[str, str]:
    return marks.GREY, canvas.colour(0)


def shapes_plot(canvas: Canvas, record: Record) -> Picture:
    figure, grid = canvas.figure(1, len(record.machines) + 1, 1.0)
    (*plans, section), legend = grid[0], marks.Legend()
    reach = 1.05e3 * max(Casing(each.design).throat_outer for each in record.machines)
    for axes, each, name, colour in zip(
        plans, record.machines, NAMES, _colours(canvas), strict=False
    ):
        design, channel, casing = each.design, Channel(each.design), Casing(each.design)
        profile = np.vstack(blade_profile(design, channel))
        for blade in range(design.blades):
            x, y, _ = 1e3 * channel.place(profile + np.array([0, blade * channel.pitch]), 0.5).T
            axes.fill(x, y, color=colour, linewidth=0)
        turn = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
        for diameter in (design.diameter, design.eye_diameter):
            axes.fill(
                500 * diameter * turn.real, 500 * diameter * turn.imag, fill=False, ls=":", lw=0.6
            )
        wall = 1e3 * np.vstack([casing.tongue(), casing.spiral()])
        axes.fill(*wall.T, fill=False, closed=False, linewidth=1)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel="x (mm)", ylabel="y (mm)")
        xi = np.linspace(0, channel.trailing_edge, 100)
        outline = 1e3 * np.vstack([channel.meridional(xi, 0.0), channel.meridional(xi[::-1], 1.0)])
        section.fill(*outline.T, fill=False, edgecolor=colour, linewidth=1.2)
        legend.line(name, color=colour)
    section.set(xlabel="Radius (mm)", ylabel="z (mm)")
    section.update_datalim([(0, 0)])
    for axes in grid[0]:
        axes.set_aspect("equal", adjustable="box" if axes is not section else "datalim")
    marks.letter(grid, [*NAMES[: len(plans)], "hub and shroud"])
    legend.place(figure)
    caption = "The blades at mid-span in the volute, seen from the eye. A turbine turns clockwise."
    return canvas.save(figure, "optimised_shapes", caption)


def curves_plot(words: Words, canvas: Canvas, record: Record) -> Picture:
    figure, grid = canvas.figure(1, 3, 1.0, sharex=True)
    legend, along = marks.Legend(), words["flow_m3_s"]
    for each, name, colour in zip(record.machines, NAMES, _colours(canvas), strict=False):
        if (rows := pd.DataFrame(each.curve)).empty:
            continue
        for axes, column in zip(
            grid[0], ("head_m", "shaft_power_W", "shaft_efficiency"), strict=True
        ):
            x, y = rows["flow_m3_s"] * along.scale, rows[column] * words[column].scale
            axes.plot(x, y, color=colour)
            marks.draw_points(axes, x, y, rows, legend, name, color=colour)
            axes.set(xlabel=along.label, ylabel=words[column].label)
        legend.line(name, color=colour, marker="o")
    legend.place(figure)
    caption = (
        "Both machines at the duty's speed (low mesh, sliding). Straight lines join the points."
    )
    return canvas.save(figure, "optimised_curves", caption)


def search_plot(words: Words, canvas: Canvas, record: Record) -> Picture:
    figure, grid = canvas.figure(1, 2, 1.0, sharey=True)
    legend, rows = marks.Legend(), pd.DataFrame(record.designs).dropna(subset="merit")
    rows = rows[rows["design"].str.fullmatch(r"original|design \d+")]
    scale = record.offered_kwh or 100
    numbers = rows["design"].str.extract(r"(\d+)")[0].fillna(0).astype(int)
    for index, (mesh, own) in enumerate(rows.groupby("mesh")):
        style = {"color": canvas.colour(index), "marker": "o^s"[index]}
        for axes, x in zip(grid[0], (numbers[own.index], own["head_m"]), strict=True):
            marks.draw_points(axes, x, own["merit"] * scale, own, legend, mesh, **style)
        legend.line(mesh, linestyle="", **style)
    label = (
        "Shaft energy (kWh a year)" if record.offered_kwh else "Shaft efficiency, swirl lost (%)"
    )
    grid[0, 0].set(xlabel="Design (0 is the original)", ylabel=label)
    grid[0, 1].set(xlabel=words["head_m"].label)
    legend.place(figure)
    return canvas.save(figure, "optimised_search", "Every design that was solved, on each mesh.")
