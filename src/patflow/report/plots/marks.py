"""What all figures share: a point's status is drawn the same way everywhere."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from patflow.performance.table import SeriesKey
from patflow.report.words import SOLVERS, TURBULENCE
from patflow.report.words import spread as spread
from patflow.validation.analysis import Analysis

GREY = "#444444"
MANY = 400
"""Past this many points, markers shrink and become an image within a PDF."""
BARS = 8
"""The most points of a series that get a bar."""
_LETTERS_PER_INCH = 20.8
_CROSS: dict[str, Any] = {"marker": "x", "color": "#C00000", "markersize": 7, "linestyle": ""}
_MARKERS = {"sliding": "oDdh", "mrf": "s^v<"}
_LINES = ("-", "-.", "--", ":")


class Legend(dict[str, Artist]):
    """One legend under the whole figure."""

    def line(self, label: str, **style: Any) -> None:
        self.setdefault(label, Line2D([], [], **style))

    def place(self, figure: Figure) -> None:
        if self:
            letters = round(_LETTERS_PER_INCH * figure.get_figwidth())
            columns = max(1, min(len(self), 6, letters // (max(map(len, self)) + 8)))
            labels = sorted(self, key=lambda label: label in ("scaled", "unconverged"))
            handles = [self[label] for label in labels]
            figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def in_colour_order(analysis: Analysis, mode: str) -> list[SeriesKey]:
    """The series, the leading first. Each has one colour in every figure, and in both modes."""
    keys = (key for series in analysis.curves.values() for key in series)
    ordered = sorted(keys, key=lambda key: (key not in analysis.leading, key.mode != "turbine"))
    return list(dict.fromkeys(key._replace(mode=mode) for key in ordered))


def marker(key: SeriesKey) -> str:
    index = list(SOLVERS).index(key.solver) + 2 * list(TURBULENCE).index(key.turbulence)
    return _MARKERS[key.stage][index % len(_LINES)]


def line_style(key: SeriesKey) -> str:
    return _LINES[list(SOLVERS).index(key.solver) % len(_LINES)]


def draw_points(
    axes: Axes, x: Any, y: Any, rows: pd.DataFrame, legend: Legend, label: str = "", **style: Any
) -> None:
    """Solid if solved, hollow if scaled, and crossed in red if unconverged.

    `rows` has a `status`, and a column `scaled` if a row can be both.
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    scaled = np.asarray(rows.get("scaled", rows["status"] == "scaled"), bool)
    doubtful = (rows["status"] == "unconverged").to_numpy()
    drawn: dict[str, Any] = {"linestyle": "", "marker": "o", "zorder": 4} | style
    if len(x) > MANY:
        drawn |= {"markersize": 1.5, "rasterized": True}

    def named(kind: str) -> str:
        return ", ".join(filter(None, [label, kind]))

    if doubtful.any():  # first, so that its text wins under the pointer
        cross: dict[str, Any] = _CROSS | {"zorder": 5, "clip_on": drawn.get("clip_on", True)}
        axes.plot(x[doubtful], y[doubtful], label=named("unconverged"), **cross)
        legend.line("unconverged", **_CROSS)
    axes.plot(x[~scaled], y[~scaled], label=label or None, **drawn)
    if scaled.any():
        hollow: dict[str, Any] = drawn | {"markerfacecolor": "white", "zorder": 3}
        axes.plot(x[scaled], y[scaled], label=named("scaled"), **hollow)
        legend.line("scaled", marker="o", linestyle="", color=GREY, markerfacecolor="white")


def draw_bars(axes: Axes, x: Any, y: Any, half: Any, colour: str) -> None:
    """Bars of uncertainty, on a few points. A huge one runs off the axes, and hides no curve."""
    x, y, half = (np.asarray(values, float) for values in (x, y, half))
    x, y, half = (values[spread(list(x.argsort()), BARS)] for values in (x, y, half))
    limits = axes.dataLim.frozen()
    axes.vlines(x, y - half, y + half, colors=colour, linewidth=0.7, alpha=0.55)
    axes.dataLim.set(limits)
    reach = np.fmin(half, 0.5 * np.abs(y))
    axes.update_datalim(np.c_[np.r_[x, x], np.r_[y - reach, y + reach]])


def log_axis(axes: Axes, which: str, decades: float) -> None:
    """A logarithmic axis with plain numbers."""
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    steps = (
        (1.0,) if decades > 2.7 else (1.0, 2.0, 5.0) if decades > 0.8 else (1.0, 2.0, 3.0, 5.0, 7.0)
    )
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())


def phi_axis(axes: Axes, phi: Any) -> bool:
    """Label the flow coefficient, on a log axis if it spans widely. Returns whether it does."""
    axes.set_xlabel("Flow coefficient φ")
    low, high = np.nanmin(phi), np.nanmax(phi)
    wide = bool(low > 0 and high > 6 * low)
    if wide:
        log_axis(axes, "x", np.log10(high / low))
    return wide


def letter(panels: Any, titles: Sequence[str] = ()) -> None:
    for index, axes in enumerate(np.ravel(panels)):
        title = titles[index] if titles else ""
        axes.set_title(f"({chr(ord('a') + index)}) {title}".strip(), y=1.0)
