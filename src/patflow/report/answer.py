"""best_point.csv: each leading curve's best point, its band, and a turbine's runaway."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from patflow.constants import RPM
from patflow.performance.characteristic import BestPoint, Characteristic
from patflow.performance.table import DUTY, SERIES, SeriesKey
from patflow.plan.jobs import log_distance
from patflow.plan.records import PointResult
from patflow.report.words import spread
from patflow.validation.analysis import Analysis
from patflow.validation.runaway import Runaway

NEAR_PEAK = 0.03
"""The efficiency that may be lost, for a flow to count as near the best."""
_VALUES = ("head_m", "static_head_m", "torque_N_m", "power_W", "efficiency", "phi")
COLUMNS = (
    *(*SERIES, *DUTY, *_VALUES, "shaft_power_W", "shaft_efficiency", "status", "bracketed"),
    *("pooled", "head_band", "power_band", "efficiency_band", "not_measured"),
    *("least_flow_m3_s", "most_flow_m3_s", "runaway_rpm", "runaway_flow_m3_s", "runaway_status"),
    *("runaway_head_m", "runaway_low_rpm", "runaway_high_rpm", "runaway_with_friction_rpm"),
    *("runaway_with_friction_flow_m3_s", "source"),
)


def best_points(analysis: Analysis, key: SeriesKey, geometry: str) -> list[BestPoint]:
    """At up to six speeds of a series, slowest first. A turbine's are those of its estimate."""
    if key not in analysis.curves.get(geometry, {}):
        return []
    is_own = geometry == analysis.geometry
    curves = analysis.expected(key) if is_own else analysis.curves[geometry][key]
    found = (curves.best_point(rpm, analysis.efficiency) for rpm in spread(list(curves.speeds), 6))
    return [best for best in found if best]


def best_of(analysis: Analysis, key: SeriesKey, geometry: str) -> BestPoint | None:
    """The highest peak, from a speed whose own points span it if there is one.

    The blind one is taken at that same speed, so that the two can be set side by side.
    """
    best = max(
        best_points(analysis, key, analysis.geometry),
        key=lambda b: (b.bracketed, not b.row["pooled"], b.row[analysis.efficiency]),
        default=None,
    )
    if best is None or geometry == analysis.geometry:
        return best
    curves = analysis.curves[geometry].get(key)
    return curves.best_point(best.row["speed_rpm"], analysis.efficiency) if curves else None


def nearest_best(analysis: Analysis, runs: Sequence[PointResult]) -> PointResult | None:
    """Of some runs of one mode, the one whose flow is shown: converged, near the best flow
    coefficient, of the first turbulence model, sliding and fine."""
    modes, first = {run.point.mode for run in runs}, analysis.outcome.study.turbulence[0]
    bests = (best_of(analysis, k, analysis.geometry) for k in analysis.leading if k.mode in modes)
    best = next(filter(None, bests), None)

    def rank(run: PointResult) -> tuple[object, ...]:
        point, distance = run.point, math.inf
        if best and point.has_flow_coefficient:
            rpm, flow = best.row[DUTY]
            distance = log_distance(point.flow / point.speed, flow / (rpm * RPM))
        doubts = run.status != "converged", round(distance, 1), point.turbulence != first
        return *doubts, point.stage != "sliding", -run.cells, distance

    return min(runs, key=rank, default=None)


def _band(analysis: Analysis, key: SeriesKey, best: pd.Series) -> dict[str, Any]:
    """Relative, but for efficiency a difference. A pump's is that of its nearest solved point."""
    budget = analysis.point_budget
    budget = budget[(budget[SERIES] == key).all(axis=1) & (budget["geometry"] == analysis.geometry)]
    band: dict[str, Any] = {}
    missing: list[str] = []
    for name, quantity in zip(
        ("head", "power", "efficiency"), analysis.shown(key.mode), strict=True
    ):
        rows = budget[budget["quantity"] == quantity]
        if len(rows):
            row = rows.loc[(rows["phi"] - best["phi"]).abs().idxmin()]
            size = 1 if name == "efficiency" else abs(row["cfd"]) or np.nan
            band[f"{name}_band"] = row["u_cfd"] / size
            missing += row["not_measured"].split()
    if key in analysis.estimates:
        power = best["power_band_W"] / (abs(best[analysis.power]) or np.nan)
        band = {"power_band": power} | dict(best[["head_band", "efficiency_band"]])
    return band | {"not_measured": " ".join(dict.fromkeys(missing))}


def _near_peak(curves: Characteristic, best: pd.Series, efficiency: str) -> dict[str, float]:
    """The flows at which efficiency has fallen by NEAR_PEAK; NaN where no point shows that."""
    curve = curves.sweep(best["speed_rpm"], pooled=bool(best["pooled"]), count=1000)
    poor = curve["flow_m3_s"][curve[efficiency] < best[efficiency] - NEAR_PEAK]
    return {
        "least_flow_m3_s": poor[poor < best["flow_m3_s"]].max(),
        "most_flow_m3_s": poor[poor > best["flow_m3_s"]].min(),
    }


def _runaway(found: Runaway | None, key: SeriesKey) -> dict[str, Any]:
    """It is the study's one runaway, so it stands in the row of its own solver and model."""
    if found is None or key._replace(mesh="", stage="") != found.series._replace(mesh="", stage=""):
        return {"runaway_status": ""}
    speeds = (found.speed, *found.band, found.with_friction[0])
    names = ("runaway_rpm", "runaway_low_rpm", "runaway_high_rpm", "runaway_with_friction_rpm")
    return {name: speed / RPM for name, speed in zip(names, speeds, strict=True)} | {
        "runaway_flow_m3_s": found.flow,
        "runaway_with_friction_flow_m3_s": found.with_friction[1],
        "runaway_head_m": found.head,
        "runaway_status": found.status,
    }


def best_point_table(analysis: Analysis) -> pd.DataFrame:
    rows = []
    for key in analysis.leading:
        if (best := best_of(analysis, key, analysis.geometry)) is None:
            continue
        row, source = best.row, "estimate" if key in analysis.estimates else "CFD"
        found = row.to_dict() | {"bracketed": best.bracketed, "source": source}
        found |= _band(analysis, key, row) | _runaway(analysis.runaway, key)
        if best.bracketed:
            found |= _near_peak(analysis.expected(key), row, analysis.efficiency)
        rows.append(found)
    return pd.DataFrame(rows).reindex(columns=list(COLUMNS))
