"""Shaft loads and cavitation over the map, runaway, and the pulsation at the tongue."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from patflow.constants import RPM
from patflow.performance.characteristic import interpolate
from patflow.performance.runaway import runaway_duty
from patflow.performance.table import SeriesKey
from patflow.report.blocks import Picture
from patflow.report.canvas import Canvas
from patflow.report.plots import marks
from patflow.report.words import Words, marked
from patflow.structure.tables import Pulsation
from patflow.validation.runaway import Runaway

Panel = tuple[str, str, float, tuple[float, str] | None]
"""A column, its axis's label, its scale, and a level to mark with its name."""


def map_plot(
    canvas: Canvas, words: Words, rows: pd.DataFrame, panels: Sequence[Panel], name: str, text: str
) -> Picture:
    """One series over flow, a curve for each of up to six speeds."""
    figure, grid = canvas.figure(1, len(panels), 1.0, sharex=True)
    legend, flow = marks.Legend(), words["flow_m3_s"]
    speeds = marks.spread(sorted(rows["speed_rpm"].unique()), 6)
    for axes, (column, label, scale, level) in zip(grid[0], panels, strict=True):
        for index, rpm in enumerate(speeds):
            own = rows[rows["speed_rpm"] == rpm].sort_values("phi")
            colour = canvas.shade(index, len(speeds)) if speeds[1:] else canvas.colour(0)
            x, y = own["flow_m3_s"] * flow.scale, own[column] * scale
            axes.plot(x, y, color=colour)
            legend.line(f"{rpm:.5g} rpm", color=colour)
            marks.draw_points(axes, x, y, own, legend, color=colour)
        if level:
            axes.axhline(level[0] * scale, color=marks.GREY, linestyle="--", linewidth=0.8)
            legend.line(level[1], color=marks.GREY, linestyle="--")
        axes.set(xlabel=flow.label, ylabel=label)
        axes.update_datalim([(x.iloc[0], 0)])
        axes.autoscale()
    marks.letter(grid)
    legend.place(figure)
    return canvas.save(figure, name, text)


def runaway_plot(
    canvas: Canvas, solved: pd.DataFrame, runaway: Runaway, diameter: float, caption: str
) -> Picture:
    """`solved` holds the estimate at the points of the runaway's series."""
    figure, ((left, right),) = canvas.figure(1, 2, 1.0)
    legend, colour = marks.Legend(), canvas.colour(0)
    solved = solved[solved["psi"] > 0].sort_values("phi")
    phi, psi = solved["phi"].to_numpy(), solved["psi"].to_numpy()
    coefficient = (solved["torque_N_m"] / solved["speed_rpm"] ** 2).to_numpy()
    dense = np.geomspace(phi[0], phi[-1], 300)
    curve = interpolate(phi, np.c_[psi, coefficient], dense)

    def at_head(heads: np.ndarray, torques: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rpm = runaway.speed / RPM * np.sqrt(runaway.psi / np.maximum(heads, 1e-9))
        return rpm, torques * rpm**2

    left.plot(*at_head(*curve.T), color=colour)
    marks.draw_points(left, *at_head(psi, coefficient), solved, legend, color=colour)
    legend.line("each point, brought to this head", color=colour, marker="o")
    left.axhline(0, color=marks.GREY, linewidth=0.6)
    left.set(xlabel="Speed (rpm)", ylabel="Impeller torque (N m)")
    heads = np.linspace(0.01, 1.3, 100) * runaway.head
    speeds = [runaway_duty(runaway.phi, runaway.psi, head, diameter)[0] / RPM for head in heads]
    right.plot(heads, speeds, color=colour)
    right.set(xlabel="Total head H (m)", ylabel="Runaway speed (rpm)", xlim=0, ylim=0)
    star = {"marker": "*", "markersize": 10, "linestyle": "", "color": "black"}
    left.plot(runaway.speed / RPM, 0, zorder=6, **star)
    right.plot(runaway.head, runaway.speed / RPM, **star)
    legend.line("runaway", **star)
    marks.letter([left, right], [f"at a head of {runaway.head:.3g} m", "by the affinity laws"])
    legend.place(figure)
    return canvas.save(figure, "runaway", caption)


def pulsation_plot(canvas: Canvas, words: Words, found: Pulsation) -> Picture:
    figure, ((left, right),) = canvas.figure(1, 2, 1.0)
    lines, point, colour = found.spectrum, found.run.point, canvas.colour(0)
    passages, steps = lines.signal.shape
    times = np.arange(1, lines.signal.size + 1) / steps
    left.plot(times, lines.signal.ravel() / 1e3, ".-", color=colour, markersize=2.5, linewidth=0.7)
    left.set(xlabel="Blade passages", ylabel="Pressure less its mean (kPa)", xlim=0)
    frequencies = lines.orders * found.blade_passing_Hz
    right.vlines(frequencies, 0, lines.amplitudes / 1e3, color=colour, linewidth=1.6)
    right.set(xlabel="Frequency (Hz)", ylabel="Amplitude (kPa)", ylim=0)
    right.set_xlim(0, 1.03 * frequencies[-1])
    legend = marks.Legend()
    right.axvline(found.blade_passing_Hz, color=canvas.colour(1), linestyle=":", zorder=1)
    legend.line(f"blade passing, {found.blade_passing_Hz:.4g} Hz", color=canvas.colour(1), ls=":")
    limit = (lines.resolved_order + 0.5 / passages) * found.blade_passing_Hz
    shade = right.axvspan(limit, 1.03 * frequencies[-1], color="#000000", alpha=0.09, linewidth=0)
    legend["not resolved by the time step"] = shade
    marks.letter([left, right])
    legend.place(figure)
    series = words.series(SeriesKey.of_point(point))
    caption = (
        f"Pressure at the tongue as a {point.mode} at {words.duty(point.speed / RPM, point.flow)} "
        f"({series}){marked(found.run.status)}: the last {passages} passages, of {steps} time "
        f"steps each, so lines lie {frequencies[0]:.3g} Hz apart."
    )
    return canvas.save(figure, "pulsation", caption)
