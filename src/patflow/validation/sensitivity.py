"""sensitivity.csv: what each side run changed, against the run that it varies."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from patflow.performance.table import DUTY, SERIES, least_sure, performance_table, solved
from patflow.plan.outcome import Outcome

TIME_STEP, WALL, POSITION, SIMILARITY = "time_step", "wall_cells", "position", "similarity_check"
_SOURCES = ["seed", "similarity"]
CASE = [*SERIES, *DUTY]
COLUMNS = (*CASE, "phi", "varied", "factor", "quantity", "base", "value", "change", "status")


def sensitivity(outcome: Outcome, table: pd.DataFrame, quantities: Sequence[str]) -> pd.DataFrame:
    """A row for each side run and quantity. `change` is relative, and NaN if either run failed."""
    side = performance_table(outcome, outcome.side_results)
    side["variant"] = pd.Series([r.point.variant for r in outcome.side_results], dtype=object)
    sources = solved(side[side["variant"].isin(_SOURCES)])
    own = solved(table)
    bases: dict[tuple[object, ...], dict[str, object]] = {}
    # Later rows win: a solved point is a better base than one scaled to the same duty.
    for rows in (own, sources, own[~own["scaled"]]):
        for base in rows[[*CASE, "status", *quantities]].to_dict("records"):
            bases[*(base[name] for name in CASE),] = base
    found = []
    for run in side[~side["variant"].isin(["", *_SOURCES])].to_dict("records"):
        case = tuple(run[name] for name in CASE)
        varied, _, factor = run["variant"].partition("*")
        base = bases.get(case, {"status": "failed"})
        status = least_sure([run["status"], str(base["status"])])
        for name in quantities:
            values = (base.get(name, np.nan), run[name], np.nan)
            found.append((*case, run["phi"], varied, float(factor or "nan"), name, *values, status))
    changes = pd.DataFrame(found, columns=list(COLUMNS))
    changes["change"] = (changes["value"] - changes["base"]) / changes["base"].abs().replace(
        0, np.nan
    )
    return changes


def of_dimensions(changes: pd.DataFrame) -> pd.DataFrame:
    return changes[~changes["varied"].isin([TIME_STEP, WALL, POSITION, SIMILARITY])]


def effects(changes: pd.DataFrame) -> pd.DataFrame:
    """The largest relative change that each thing varied made, as `share`, for each case."""
    done = changes.dropna(subset="change")
    keys = [*CASE, "phi", "quantity", "varied"]
    done = done.assign(share=done["change"].abs(), unconverged=done["status"] == "unconverged")
    return done.groupby(keys, as_index=False)[["share", "unconverged"]].max()


def geometry_band(changes: pd.DataFrame) -> pd.DataFrame:
    """The root sum of squares over the dimensions, taken as independent, as `share`."""
    each = effects(of_dimensions(changes))
    squares = each.assign(share=each["share"] ** 2)
    cases = squares.groupby([*CASE, "phi", "quantity"], as_index=False)
    band = cases.agg({"share": "sum", "unconverged": "max"})
    return band.assign(share=band["share"] ** 0.5)


def ranking(changes: pd.DataFrame) -> pd.Series:
    """Dimensions by the most that each moved the head, the one most worth measuring first."""
    each = effects(of_dimensions(changes))
    heads = each[each["quantity"] == "head_m"]
    return heads.groupby("varied")["share"].max().sort_values(ascending=False, kind="stable")
