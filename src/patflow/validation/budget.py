"""uncertainty.csv: each source of uncertainty, and whether the error lies within their sum.

After ASME V&V 20, with every figure at about 95 % and in the unit of its quantity.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from patflow.constants import Array
from patflow.domain.design import ReferenceDimensions
from patflow.performance.table import SERIES, SeriesKey
from patflow.plan.fidelity import anchor_level, correction_error, is_corrected
from patflow.plan.trials import fineness
from patflow.study.study import Study
from patflow.validation import sensitivity
from patflow.validation.band import Along
from patflow.validation.comparison import POINT, is_efficiency
from patflow.validation.gci import converge

_NUMERICAL = ("mesh", "wall", "time_step", "position", "iteration", "similarity", "fidelity")
SOURCES = (*_NUMERICAL, "geometry", "test", "fit")
COLUMNS = (
    *(*POINT, "reference", "error", *(f"u_{name}" for name in SOURCES), "u_cfd", "u_validation"),
    *("within", "not_measured", "carried_over", "from_unconverged", "u_method"),
)


def _time_step_shares(changes: pd.DataFrame) -> pd.DataFrame:
    runs = changes[(changes["varied"] == sensitivity.TIME_STEP) & (changes["factor"] != 1)]
    runs = runs.dropna(subset="change")
    shares = []
    for factor, change in zip(runs["factor"], runs["change"].abs(), strict=True):
        finer = converge(sorted([1.0, factor]), [0.0, change]).uncertainty
        shares.append(finer + (change if factor < 1 else 0))
    return runs.assign(share=np.array(shares, float), unconverged=runs["status"] == "unconverged")


def _shares(levels: pd.DataFrame, changes: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Relative uncertainties, each with the series and phi at which it was measured."""
    each = sensitivity.effects(changes)
    return {
        "mesh": levels.assign(
            share=levels["uncertainty"] / levels["value"].abs().replace(0, np.nan),
            unconverged=levels["note"].str.contains("unconverged"),
        ),
        "wall": each[each["varied"] == sensitivity.WALL],
        "time_step": _time_step_shares(changes),
        "position": each[each["varied"] == sensitivity.POSITION],
        "similarity": each[each["varied"] == sensitivity.SIMILARITY],
        "geometry": sensitivity.geometry_band(changes),
    }


def _nearest(shares: pd.DataFrame, key: dict[str, str], phi: Array) -> tuple[Array, Array, Array]:
    """The share measured nearest in phi; if that was elsewhere; if by an unconverged run."""
    for name in ("solver", "mode", "quantity"):
        shares = shares[shares[name] == key[name]]
    if shares.empty:
        return np.full(len(phi), np.nan), np.zeros(len(phi), bool), np.zeros(len(phi), bool)
    elsewhere = False
    for name in ("turbulence", "stage", "mesh"):
        same = shares[shares[name] == key[name]]
        shares, elsewhere = (shares, True) if same.empty else (same, elsewhere)
    worst = shares.groupby("phi")[["share", "unconverged"]].max()
    known = worst.index.to_numpy(float)
    index = np.searchsorted(np.sqrt(known[1:] * known[:-1]), phi)
    moved = elsewhere | (np.abs(known[index] / phi - 1) > 0.01)
    return worst["share"].to_numpy(float)[index], moved, worst["unconverged"].to_numpy(bool)[index]


def _names(flags: dict[str, Array]) -> list[str]:
    rows = zip(*flags.values(), strict=True)
    return [" ".join(name for name, flag in zip(flags, row, strict=True) if flag) for row in rows]


def _priors(study: Study, key: dict[str, str]) -> dict[str, float]:
    """What stands for a part that was not measured, as a share. docs/uncertainty.md says why."""
    level = anchor_level(key["mesh"])
    if study.cell_shape(level) == "hexahedra":
        mesh, wall = 0.02 / fineness(study, level) ** 2, 0.01
    else:
        mesh, wall = 0.08 / min(fineness(study, level), 2), 0.04
    return {"mesh": mesh, "wall": wall, "time_step": 0.01, "position": 0.04, "similarity": 0.015}


def _scale(rows: pd.DataFrame) -> Array:
    """What a prior is a share of. Power passes through zero at runaway, and its error does not."""
    size, quantity = rows["cfd"].abs().to_numpy(float), rows["quantity"].iloc[0]
    if "head" in quantity:
        return size
    return np.maximum(size, 0.3 * (1 if is_efficiency(quantity) else rows["water_W"].to_numpy()))


def _of_posterior(rows: pd.DataFrame, along: Along, covariance: Array) -> Array:
    """In the unit of the rows' quantity."""
    quantity, size = rows["quantity"].iloc[0], rows["cfd"].abs().to_numpy(float)
    phi, water, shaft = rows[["phi", "water_W", "shaft_W"]].to_numpy(float).T
    widths = along.widths(covariance, phi, shaft / water)
    if is_efficiency(quantity):
        return widths.efficiency
    return widths.head * size if "head" in quantity else widths.power * np.abs(water)


def _series_budget(
    study: Study,
    rows: pd.DataFrame,
    shares: dict[str, pd.DataFrame],
    along: Along,
    anchors: Array,
    estimated: bool,
) -> pd.DataFrame:
    key = rows.iloc[0][[*SERIES, "quantity"]].to_dict()
    everywhere, compared = np.ones(len(rows), bool), rows["reference"].notna().to_numpy()
    applies = {
        "mesh": everywhere,
        "wall": everywhere,
        "time_step": everywhere & (key["stage"] == "sliding"),
        "position": everywhere & (key["stage"] == "mrf"),
        "iteration": everywhere,
        "similarity": rows["scaled"].to_numpy(bool),
        "fidelity": everywhere & is_corrected(key["mesh"]),
        "geometry": everywhere & estimated,
        "test": compared,
        "fit": rows["fit"].notna().to_numpy(),
    }
    phi, scale, priors = rows["phi"].to_numpy(float), _scale(rows), _priors(study, key)
    if len(anchors):
        rows = rows.assign(fidelity=correction_error(phi, anchors) * scale)
    parts, missing, carried, doubtful = {}, {}, {}, {}
    for name in SOURCES:
        if name in shares:
            known, own = shares[name], key | {"mesh": anchor_level(key["mesh"])}
            known = known[known["mesh"] == own["mesh"]] if name == "mesh" else known
            share, moved, doubt = _nearest(known, own, phi)
            values = share * rows["cfd"].abs().to_numpy()
            carried[name], doubtful[name] = moved & applies[name], doubt & applies[name]
        else:
            values = rows[name].to_numpy(float)
        missing[name] = applies[name] & np.isnan(values)
        values = np.where(missing[name], priors.get(name, np.nan) * scale, values)
        parts[name] = np.where(applies[name], values, np.nan)
    parts["similarity"] += rows["interpolation"].to_numpy(float)
    # The side runs vary other dimensions than matching does, and otherwise the same ones.
    is_blind, varied = rows["geometry"].iloc[0] == "blind", parts["geometry"]
    spread = _of_posterior(rows, along, along.geometry(is_blind))
    if along.posterior.is_fitted:
        parts["geometry"], missing["geometry"] = (
            np.hypot(spread, np.nan_to_num(varied)),
            ~everywhere,
        )
    elif along.posterior.model:
        parts["geometry"] = np.fmax(spread, varied)
    method = _of_posterior(rows, along, along.posterior.method)
    # Numerical errors are not independent of one another, so they add.
    numerical = np.nansum([parts[name] for name in _NUMERICAL], axis=0)
    cfd = np.hypot(numerical, np.nan_to_num(parts["geometry"]))
    total = np.sqrt(np.nansum(np.square([cfd, parts["test"], parts["fit"]]), axis=0))
    unknown = np.any(list(missing.values()), axis=0)
    inside = rows["error"].abs().to_numpy() <= total
    return rows.assign(
        **{f"u_{name}": values for name, values in parts.items()},
        u_method=method,
        # The method's error is what a validation tests for, so it is no part of that sum.
        u_cfd=np.hypot(cfd, method),
        u_validation=np.where(compared, total, np.nan),
        u_beyond_posterior=np.sqrt(np.maximum(cfd**2 - spread**2, 0)),
        within=np.select([~compared, inside, unknown], ["", "yes", "undecided"], "no"),
        not_measured=_names(missing),
        carried_over=_names(carried),
        from_unconverged=_names(doubtful),
    )


def budget(
    study: Study,
    points: pd.DataFrame,
    levels: pd.DataFrame,
    changes: pd.DataFrame,
    reference_dimensions: ReferenceDimensions,
    posteriors: Mapping[str, Along],
    table: pd.DataFrame,
) -> pd.DataFrame:
    """The budget of rows like the comparison's, from the mesh study, the side runs and each mode's
    posterior. `table` is the performance table. Beside COLUMNS, it has what the estimate needs."""
    given = ["reference", "error", "iteration", "fidelity", "test", "fit", "water_W", "shaft_W"]
    points, found = points.reindex(columns=[*POINT, "scaled", "interpolation", *given]), []
    for geometry, rows in points.groupby("geometry", sort=False):
        # A dimension is no longer an estimate once it is calibrated, but it still is when blind.
        origins = ("estimated", "matched", *["calibrated"] * (geometry == "blind"))
        settled = [d.key for d in reference_dimensions.dimensions if d.origin == "calibrated"]
        varied = changes if geometry == "blind" else changes[~changes["varied"].isin(settled)]
        shares = _shares(levels, varied)
        estimated = any(d.origin in origins for d in reference_dimensions.dimensions)
        estimated |= not shares["geometry"].empty
        for names, series in rows.groupby([*SERIES, "quantity"], sort=False):
            key = SeriesKey(*names[:-1])
            is_anchor = (table[SERIES] == key._replace(mesh=anchor_level(key.mesh))).all(axis=1)
            anchors = table["phi"][is_anchor & is_corrected(key.mesh)].dropna().to_numpy()
            along = posteriors[key.mode]
            found.append(_series_budget(study, series, shares, along, anchors, estimated))
    whole = pd.concat(found, ignore_index=True) if found else pd.DataFrame()
    return whole.reindex(columns=[*COLUMNS, "u_beyond_posterior", "water_W", "scaled"])
