"""comparison.csv and scores.csv: the CFD against a reference, point by point and in sum."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from patflow.constants import GRAVITY, RPM
from patflow.performance.characteristic import Characteristic
from patflow.performance.table import DUTY, SERIES, interpolation_uncertainty, iteration_uncertainty
from patflow.study.machine import Calibration
from patflow.validation.reference import Reference, fit_values

POINT = ["geometry", *SERIES, *DUTY, "phi", "quantity", "status", "cfd"]
COLUMNS = (*POINT, "reference", "error", "relative_error", "scored", "against", "note")
SCORE_COLUMNS = (
    *("geometry", *SERIES, "quantity", "points", "unconverged", "scaled", "left_out"),
    *("phi_min", "phi_max", "bias", "mean", "worst", "worst_phi", "against"),
)
CALIBRATION_PHI = 0.01
"""Points this close to the calibration's phi, at any speed, are the calibration point."""


def is_efficiency(quantity: str) -> bool:
    return quantity.endswith("efficiency")


def _is_calibration(rows: pd.DataFrame, fitted: Calibration | None) -> pd.Series:
    if fitted is None:
        return pd.Series(False, rows.index)
    ratio = rows["flow_m3_s"] / (rows["speed_rpm"] * RPM) / (fitted.flow / fitted.speed)
    return (rows["mode"] == fitted.mode) & ((ratio - 1).abs() <= CALIBRATION_PHI)


def points_of(rows: pd.DataFrame, quantity: str, geometry: str, density: float) -> pd.DataFrame:
    """One column of a performance table as rows of POINT, with what their budget needs."""
    return rows[[*SERIES, *DUTY, "phi", "status", "scaled"]].assign(
        geometry=geometry,
        quantity=quantity,
        cfd=rows[quantity],
        iteration=iteration_uncertainty(rows, quantity),
        interpolation=interpolation_uncertainty(rows, quantity),
        water_W=density * GRAVITY * rows["flow_m3_s"] * rows["head_m"],
        shaft_W=rows["shaft_power_W"],
    )


def compare(
    curves: Characteristic, reference: Reference, columns: Mapping[str, str], geometry: str
) -> Iterable[pd.DataFrame]:
    """Errors of one series, for each reference column that `columns` pairs with one of ours.

    A fit is read at the solved points. The CFD is read at the measured ones.
    """
    study, mode = curves.balance.study, curves.series["mode"]
    wanted = [name for name in reference.quantities(mode) if name in columns]
    if not wanted:
        return
    if reference.fit:
        ours = curves.rows.sort_values(DUTY).reset_index(drop=True).assign(pooled=False)
        rpm, flow = ours[DUTY].to_numpy(float).T
        diameter = curves.balance.reference_dimensions.diameter
        theirs = fit_values(reference.fit, rpm, flow, diameter, study.fluid.density)
    else:
        theirs = reference.measured(mode).reset_index(drop=True)
        ours = curves.at(*theirs[DUTY].to_numpy(float).T)
    for name in wanted:
        rows = points_of(ours, columns[name], geometry, study.fluid.density).assign(
            reference=theirs[name],
            test=theirs.get(f"{name}_uncertainty", np.nan),
            fit=theirs.get(f"{name}_band", np.nan),
            against=reference.label,
        )
        rows["error"] = rows["cfd"] - rows["reference"]
        rows["relative_error"] = rows["error"] / rows["reference"].abs().replace(0, np.nan)
        unscored = {
            "outside the solved range of phi": ours["head_m"].isna(),
            "outside the fit's range of phi": rows["reference"].isna(),
            "calibration point": _is_calibration(rows, study.machine.calibration),
            "no relative error can be formed": rows["relative_error"].isna(),
        }
        pooled = np.where(ours["pooled"], "from points at other speeds, by phi", "")
        rows["note"] = np.select(list(unscored.values()), list(unscored), pooled)
        rows["scored"] = ~np.any(list(unscored.values()), axis=0)
        yield rows if reference.fit else rows.dropna(subset="reference")


def scores(comparison: pd.DataFrame) -> pd.DataFrame:
    """Bias, mean magnitude and worst of the relative errors; for efficiency, of the differences."""
    found = []
    for key, every in comparison.groupby(["geometry", *SERIES, "quantity"], sort=False):
        rows = every[every["scored"]]
        if rows.empty:
            continue
        errors = rows["error" if is_efficiency(key[-1]) else "relative_error"].to_numpy(float)
        phi, worst = rows["phi"].to_numpy(), np.abs(errors).argmax()
        marked = (rows["status"] == "unconverged").sum(), rows["scaled"].sum()
        counts = (len(rows), *marked, len(every) - len(rows))
        figures = (errors.mean(), np.abs(errors).mean(), errors[worst], phi[worst])
        found.append((*key, *counts, phi.min(), phi.max(), *figures, rows["against"].iloc[0]))
    return pd.DataFrame(found, columns=list(SCORE_COLUMNS))
