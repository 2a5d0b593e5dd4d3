"""One row of characteristic curves, and what can be drawn on it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from patflow.constants import RPM, Array
from patflow.performance.characteristic import SAME_SPEED
from patflow.performance.table import scales
from patflow.report.plots import marks
from patflow.report.plots.marks import GREY, Legend
from patflow.report.words import Words
from patflow.validation.analysis import Analysis
from patflow.validation.reference import fit_values


class Panels:
    """Head, power and efficiency of one mode and geometry, in units or as psi, pi and eta."""

    def __init__(
        self, analysis: Analysis, mode: str, row: Sequence[Axes], legend: Legend, numbers: bool
    ) -> None:
        self.analysis, self.mode, self.legend, self.numbers = analysis, mode, legend, numbers
        self.axes = dict(zip(analysis.shown(mode), row, strict=True))
        self.words, self.diameter = Words(analysis), analysis.balance.reference_dimensions.diameter
        self.density = analysis.outcome.study.fluid.density

    def per(self, rows: pd.DataFrame, column: str) -> Any:
        """What multiplies a column to give the plotted value."""
        if not self.numbers or column.endswith("efficiency"):
            return self.words[column].scale
        flow, head, power = scales(rows["speed_rpm"].to_numpy(float), self.diameter, self.density)
        return 1 / (flow if column == "flow_m3_s" else head if column.endswith("_m") else power)

    def x(self, rows: pd.DataFrame) -> Array:
        return np.asarray(rows["flow_m3_s"] * self.per(rows, "flow_m3_s"), float)

    def line(self, rows: pd.DataFrame, name: str, **style: Any) -> None:
        doubt = " partly from unconverged points" * bool((rows["status"] == "unconverged").any())
        style["label"] = f"{name}, interpolated{doubt}"
        for column, axes in self.axes.items():
            axes.plot(self.x(rows), rows[column] * self.per(rows, column), **style)

    def points(self, rows: pd.DataFrame, **style: Any) -> None:
        for column, axes in self.axes.items():
            y = rows[column] * self.per(rows, column)
            marks.draw_points(axes, self.x(rows), y, rows, self.legend, **style)

    def bars(self, budget: pd.DataFrame, colour: str) -> None:
        for column, axes in self.axes.items():
            rows = budget[budget["quantity"] == column]
            per = self.per(rows, column)
            marks.draw_bars(axes, self.x(rows), rows["cfd"] * per, rows["u_cfd"] * per, colour)

    def _paired(self, rows: pd.DataFrame) -> list[tuple[str, Axes, Any]]:
        return [
            (theirs, self.axes[ours], self.per(rows, ours))
            for theirs, ours in self.analysis.pairs.items()
            if ours in self.axes and theirs in rows and rows[theirs].notna().any()
        ]

    def fit(self, rpm: float, flows: pd.Series, colour: str) -> None:
        reference = self.analysis.reference
        if not (reference and reference.fit and reference.quantities(self.mode)):
            return
        flow = np.geomspace(0.93 * flows.min(), 1.07 * flows.max(), 100)
        rows = fit_values(reference.fit, np.full(100, rpm), flow, self.diameter, self.density)
        label = ""
        for name, axes, per in self._paired(rows):
            x, y, band = self.x(rows), rows[name] * per, rows[f"{name}_band"] * per
            axes.fill_between(x, y - band, y + band, color=colour, alpha=0.15, linewidth=0)
            axes.plot(x, y, "--", color=colour, linewidth=0.8, label=reference.label)
            self.legend.line(reference.label, linestyle="--", color=GREY, linewidth=0.8)
            width = 100 * reference.fit.band
            ratio = f" ({2**0.5 * width:.2g} % on η)" if name == "efficiency" else ""
            label = f"its {width:.3g} % band{ratio}"
        if label and not any(entry.startswith("its ") for entry in self.legend):
            self.legend[label] = Patch(color=GREY, alpha=0.15, linewidth=0)

    def measured(self, rows: pd.DataFrame, colour: str) -> None:
        few = len(rows) <= marks.MANY
        style = {"marker": "*", "linestyle": "", "markersize": 5 if few else 1.5}
        for name, axes, per in self._paired(rows):
            half, across = (
                np.asarray(rows[f"{column}_uncertainty"].fillna(0) * scale, float)
                if few and f"{column}_uncertainty" in rows
                else None
                for column, scale in ((name, per), ("flow_m3_s", self.per(rows, "flow_m3_s")))
            )
            x, y = self.x(rows), np.asarray(rows[name] * per, float)
            drawn: dict[str, Any] = style | {"color": colour, "markeredgewidth": 0.3}
            bars = axes.errorbar(x, y, half, across, elinewidth=0.6, rasterized=not few, **drawn)
            bars[0].set_label("measured")
            self.legend.line("measured", color=GREY, **style | {"markersize": 5})

    def datasheet(self, speeds: Array) -> None:
        sheet = self.analysis.outcome.study.machine.datasheet
        if self.mode != "pump" or sheet is None:
            return
        if not self.numbers and np.abs(speeds * RPM / sheet.speed - 1).min() > SAME_SPEED:
            return
        row = pd.DataFrame({"speed_rpm": [sheet.speed / RPM], "flow_m3_s": sheet.flow})
        values = {"head_m": sheet.head}
        if sheet.efficiency and not self.analysis.electrical:
            values[self.analysis.efficiency] = sheet.efficiency
        style: dict[str, Any] = {"marker": "P", "linestyle": "", "color": "black", "markersize": 5}
        for column in values.keys() & self.axes.keys():
            self.axes[column].plot(self.x(row), values[column] * self.per(row, column), **style)
            self.legend.line("datasheet", **style)
