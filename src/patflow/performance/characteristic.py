"""A machine between its solved points, and its best efficiency point.

Head and torque are interpolated as coefficients over phi. The losses, which do not follow the
affinity laws, are then worked out at the speed and flow that were asked for.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.interpolate import CubicHermiteSpline

from patflow.constants import Array
from patflow.performance.losses import PowerBalance
from patflow.performance.table import SERIES, derived, scales

SAME_SPEED = 0.02
SAME_PHI = 0.002
"""Relative differences within which two speeds, or two flow coefficients, count as one."""
_MERGED = 0.03
_SMOOTH = ["head_m", "static_head_m", "torque_N_m"]
_NOISE = [
    "head_iteration_m",
    "torque_iteration_N_m",
    "head_interpolation_m",
    "torque_interpolation_N_m",
]
_STATUSES = np.array(["converged", "scaled", "unconverged"])


def _merged_starts(phi: Array) -> list[int]:
    """Where each run of nearly equal values begins."""
    width = min(_MERGED, (phi[-1] / phi[0] - 1) / 8) + 1e-6
    starts = [0]
    for index, value in enumerate(phi):
        if value > phi[starts[-1]] * (1 + width):
            starts.append(index)
    return starts


def interpolate(phi: Array, values: Array, wanted: Array) -> Array:
    """Rows of `values` at `wanted`; NaN outside `phi`, which must be sorted.

    Piecewise cubic, and exact for parabolas. Points that nearly coincide, as those of several
    speeds do, are averaged first, so that their scatter cannot tilt the curve.
    """
    starts = _merged_starts(phi)
    counts = np.diff([*starts, len(phi)])
    x, y = np.add.reduceat(phi, starts) / counts, np.add.reduceat(values, starts) / counts[:, None]
    if len(x) == 1:
        found = np.repeat(y, len(wanted), axis=0)
    else:
        slopes = np.gradient(y, x, axis=0, edge_order=2 if len(x) > 2 else 1)
        found = CubicHermiteSpline(x, y, slopes)(wanted)
    inside = (wanted >= phi[0] * (1 - SAME_PHI)) & (wanted <= phi[-1] * (1 + SAME_PHI))
    return np.where(inside[:, None], found, np.nan)


@dataclass(frozen=True)
class BestPoint:
    row: pd.Series
    """Columns as in performance.csv, and `pooled`."""
    bracketed: bool
    """False if efficiency is highest at an end of the solved range: the true peak lies beyond."""


class Characteristic:
    """The solved rows of one solver, mode, mesh and stage."""

    def __init__(self, rows: pd.DataFrame, balance: PowerBalance) -> None:
        self.rows, self.balance = rows.sort_values("phi", kind="stable"), balance
        self.series = {name: rows[name].iloc[0] for name in SERIES}
        self._phi, self._rpm = self.rows[["phi", "speed_rpm"]].to_numpy(float).T
        # Head and torque both go as the square of the speed.
        self._values = self.rows[_SMOOTH + _NOISE].to_numpy(float) / self._rpm[:, None] ** 2
        doubt = (self.rows["status"].to_numpy()[:, None] == _STATUSES).argmax(axis=1)
        self._marks = np.column_stack([doubt, self.rows["scaled"].to_numpy(int)])

    @property
    def speeds(self) -> Array:
        return np.unique(self._rpm)

    def unit_flow(self, rpm: Array) -> Array:
        return scales(rpm, self.balance.reference_dimensions.diameter, 1.0)[0]

    def _from(self, used: Array, wanted: Array) -> Array:
        """Coefficients at `wanted` from the rows `used`, their status's index, and if scaled."""
        phi, values, marks = self._phi[used], self._values[used], self._marks[used]
        smooth = interpolate(phi, values[:, : len(_SMOOTH)], wanted)
        noise = [np.interp(wanted, phi, column) for column in values[:, len(_SMOOTH) :].T]
        # A solved point rests on itself; any other on the two points to each side.
        first = np.searchsorted(phi, wanted * (1 - SAME_PHI))
        last = np.searchsorted(phi, wanted * (1 + SAME_PHI), side="right")
        reach = np.where(last > first, 0, 2)
        spans = zip(np.maximum(first - reach, 0), last + reach, strict=True)
        worst = np.reshape([marks[a:b].max(axis=0, initial=0) for a, b in spans], (-1, 2))
        return np.column_stack([smooth, *noise, worst])

    def at(self, rpm: Array, flow: Array, *, pooled: bool = False) -> pd.DataFrame:
        """Performance at these duties; NaN where it would take extrapolation.

        The points of the same speed serve where they span the flow. Otherwise, or if `pooled`,
        those of all speeds do, and the column `pooled` says so.
        """
        phi, speeds = flow / self.unit_flow(rpm), self.speeds
        found = self._from(np.ones(len(self._phi), bool), phi)
        mixed = np.ones(len(phi), bool)
        nearest = speeds[np.abs(rpm[:, None] / speeds - 1).argmin(axis=1)]
        for speed in () if pooled else np.unique(nearest):
            asked = np.flatnonzero((nearest == speed) & (np.abs(rpm / speed - 1) <= SAME_SPEED))
            own = self._from(self._rpm == speed, phi[asked])
            spanned = ~np.isnan(own[:, 0])
            found[asked[spanned]], mixed[asked[spanned]] = own[spanned], False
        values = dict(zip(_SMOOTH + _NOISE, found[:, :-2].T * rpm**2, strict=True))
        status = np.where(np.isnan(found[:, 0]), "", _STATUSES[found[:, -2].astype(int)])
        duty = {"speed_rpm": rpm, "flow_m3_s": flow}
        marks = {"status": status, "scaled": found[:, -1] > 0, "pooled": mixed}
        return derived(pd.DataFrame(self.series | duty | marks | values), self.balance)

    def sweep(self, rpm: float, *, pooled: bool = False, count: int = 120) -> pd.DataFrame:
        """The curve at one speed: over its own flows, or `pooled` over every phi."""
        pooled = pooled or rpm not in self._rpm
        phi = self._phi if pooled else self._phi[self._rpm == rpm]
        speeds = np.full(count, rpm)
        flows = np.geomspace(phi[0], phi[-1], count) * self.unit_flow(speeds)
        return self.at(speeds, flows, pooled=pooled)

    def across_speeds(self, count: int = 120) -> pd.DataFrame:
        """The curve over every phi, at the highest speed that keeps within the solved flows."""
        phi = np.geomspace(self._phi[0], self._phi[-1], count)
        fastest = self.rows["flow_m3_s"].max() / (phi * self.unit_flow(np.ones(count)))
        rpm = np.minimum(fastest, self.speeds[-1])
        return self.at(rpm, phi * self.unit_flow(rpm), pooled=True)

    def best_point(self, rpm: float, efficiency: str = "efficiency") -> BestPoint | None:
        """The peak of a column at one speed, from other speeds too if its own do not span it."""
        best = None
        for pooled in (False, True) if len(self.speeds) > 1 else (False,):
            phi = self._phi if pooled or rpm not in self._rpm else self._phi[self._rpm == rpm]
            # Between two points alone, a peak would be the interpolation's invention.
            curved = len(_merged_starts(phi)) > 2 and phi[-1] > phi[0] * (1 + _MERGED)
            curve = self.sweep(rpm, pooled=pooled, count=1000 if curved else 2)
            if curve[efficiency].notna().any():
                peak = int(curve[efficiency].idxmax())
                best = BestPoint(curve.iloc[peak], 0 < peak < len(curve) - 1)
                if best.bracketed:
                    break
        return best
