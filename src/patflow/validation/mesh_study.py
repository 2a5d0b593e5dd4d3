"""mesh_study.csv: every duty that was solved on more than one mesh."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

import pandas as pd

from patflow.performance.table import DUTY, iteration_uncertainty, solved
from patflow.plan.records import MeshRecord
from patflow.validation.gci import MIN_RATIO, Convergence, converge
from patflow.validation.least_squares import MIN_LEVELS, least_squares

CASE = ["solver", "mode", "stage", "turbulence", *DUTY]
COLUMNS = (
    *(*CASE, "phi", "quantity", "mesh", "cells", "cell_size_m", "cpu_s", "status", "value"),
    *("ratio", "order", "extrapolated", "gci", "uncertainty", "convergence", "note"),
)
JUDGED = ("head_m", "torque_N_m")
_DISTINCT = 1.03  # in cells: closer meshes are one level

Row = dict[str, Any]


def _doubts(levels: list[Row], ratios: list[float]) -> Iterator[str]:
    if ratios and min(ratios) < MIN_RATIO:
        yield f"cell sizes differ by only {min(ratios):.2f}; the GCI wants {MIN_RATIO}"
    if any(level["status"] == "unconverged" for level in levels):
        yield "rests on an unconverged point"
    if any(abs(a["value"] - b["value"]) < a["noise"] + b["noise"] for a, b in pairwise(levels)):
        yield "levels differ by less than their iteration uncertainty"


def _judged(rows: list[Row], meshes: Mapping[str, MeshRecord]) -> Iterator[Row]:
    levels: list[Row] = []
    for row in sorted(rows, key=lambda row: -row["cells"]):
        if not levels or levels[-1]["cells"] > _DISTINCT * row["cells"]:
            levels.append(row)
    if len(levels) < 2:
        return
    records = [meshes.get(level["mesh"]) or MeshRecord() for level in levels]
    sizes = [level["cells"] ** (-1 / 3) for level in levels]
    if all(record.refinement for record in records):
        # The wall cells are not refined, so the counts understate how much the others are.
        nominal = [sizes[0] * records[0].refinement / record.refinement for record in records]
        sizes = nominal if nominal == sorted(set(nominal)) else sizes
    edge = (records[0].volume or float("nan")) ** (1 / 3)
    ratios = [coarse / fine for fine, coarse in pairwise(sizes)]
    values = [level["value"] for level in levels]
    found = converge(sizes, values)
    uncertainties = tuple(found.uncertainty + abs(value - values[0]) for value in values)
    note = "; ".join(_doubts(levels[:3], ratios[:2]))
    if len(levels) >= MIN_LEVELS and found.behaviour not in ("monotonic", "unchanged"):
        fit = least_squares(sizes, values)
        uncertainties = tuple(accumulate(fit.uncertainties, max))  # no coarser level is surer
        note = "; ".join(_doubts(levels, []))
        found = Convergence("least squares", uncertainties[0], fit.order, fit.extrapolated)
    ratios.append(float("nan"))
    for level, size, ratio, uncertainty in zip(levels, sizes, ratios, uncertainties, strict=True):
        yield level | {
            "cell_size_m": edge * size,
            "ratio": ratio,
            "order": found.order,
            "extrapolated": found.extrapolated,
            "gci": found.gci,
            "uncertainty": uncertainty,
            "convergence": found.behaviour,
            "note": note,
        }


def mesh_study(
    table: pd.DataFrame, quantities: Sequence[str], meshes: Mapping[str, MeshRecord]
) -> pd.DataFrame:
    """A row for each duty, quantity and level of a performance table, finest level first."""
    rows = solved(table)
    rows = rows[rows.duplicated(CASE, keep=False) & (rows["cells"] > 0)]
    cases = defaultdict(list)
    for quantity in quantities:
        levels = rows[[*CASE, "phi", "mesh", "cells", "cpu_s", "status"]].assign(
            quantity=quantity, value=rows[quantity], noise=iteration_uncertainty(rows, quantity)
        )
        for level in levels.dropna(subset="value").to_dict("records"):
            cases[*(level[name] for name in CASE), quantities.index(quantity)].append(level)
    judged = [row for case in sorted(cases) for row in _judged(cases[case], meshes)]
    return pd.DataFrame(judged, columns=list(COLUMNS))


def sufficient_level(case: pd.DataFrame, error: float) -> str | None:
    """The coarsest level of one duty from which on head and torque are within a relative error."""
    rows = case[case["quantity"].isin(JUDGED)]
    within = rows["uncertainty"] <= error * rows["value"].abs()
    levels = within.groupby(rows["mesh"], sort=False).all().cummin()
    return str(levels.index[levels][-1]) if levels.any() else None
