"""The meshes, their cost, and the grid convergence index."""

import math
from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from patflow.performance.table import DUTY, least_sure, solved
from patflow.report import words as say
from patflow.report.blocks import Block, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.plots.convergence import mesh_plot
from patflow.report.plots.flow import component_name
from patflow.report.sections import common
from patflow.report.words import Words
from patflow.validation.analysis import Analysis
from patflow.validation.comparison import is_efficiency
from patflow.validation.gci import ASYMPTOTIC_ORDERS
from patflow.validation.mesh_study import CASE, JUDGED, sufficient_level

_CASES = 4
_ERRORS = (0.01, 0.02, 0.05, 0.1)
_MEANINGS = {
    "not asymptotic": "the observed order is outside {:g} to {:g}, so the extrapolation and the "
    "GCI are not to be trusted; the uncertainty takes a bounded order and a safety factor of 3. "
    "A fourth level would allow a least-squares estimate".format(*ASYMPTOTIC_ORDERS),
    "oscillatory": "the values swing from level to level, so there is no order and no GCI; "
    "the uncertainty is 1.5 times their range. A fourth level would allow a "
    "least-squares estimate",
    "divergent": "the changes do not shrink as the mesh is refined, so there is no GCI; three "
    "times their range stands in, and is no bound. Add a finer level",
    "least squares": "the finest three levels do not converge in good order, so the extrapolation "
    "and the uncertainty come from a fit to all the levels, after Eça and Hoekstra (2014)",
    "two levels": "no order can be observed; the uncertainty assumes second order, with a safety "
    "factor of 3. Add a third level",
}  # fmt: skip


def _levels(analysis: Analysis) -> Table:
    table, rows = solved(analysis.table), []
    table = table[~table["scaled"]]
    for name, record in analysis.outcome.meshes.items():
        if record.cells:
            own = table[table["mesh"] == name]
            costs = (own["cpu_s"][own["stage"] == stage].mean() for stage in say.STAGES)
            shapes = ", ".join(
                f"{n / record.cells:.0%} {shape}" for shape, n in record.shapes.items() if n
            )
            rows.append(
                [
                    name,
                    f"{record.cells:,}",
                    shapes.replace("%", "\u00a0%"),
                    f"{record.mean_non_orthogonality:.0f}° / {record.max_non_orthogonality:.0f}°",
                    say.number(record.max_skewness, 2),
                    say.number(own["y_plus_median"].mean(), 2),
                    *(say.duration(s) if s > 0 else say.BLANK for s in (record.cpu_s, *costs)),
                ]
            )
    heads = [
        "Level",
        "Cells",
        "Shapes",
        "Non-orthogonality, mean / worst",
        "Worst skewness",
        "Typical y+",
    ]
    heads += ["CPU to mesh", *(f"Mean CPU a point, {stage}" for stage in say.STAGES.values())]
    return Table("The meshes and their cost", heads, rows)


def _sizes(analysis: Analysis) -> Iterator[Table]:
    records = {name: each for name, each in analysis.outcome.meshes.items() if each.zones}
    zones = list(dict.fromkeys(zone for each in records.values() for zone in each.zones))
    rows = [
        [
            name,
            f"{each.refinement:g}" if each.refinement else say.BLANK,
            say.number(1e3 * (each.volume / each.cells) ** (1 / 3)),
            say.number(1e3 * each.wall_height or math.nan),
            *(f"{each.zones.get(zone, 0):,}" for zone in zones),
        ]
        for name, each in records.items()
    ]
    heads = ["Level", "Refinement", "Mean cell size (mm)", "Wall cells' height (mm)"]
    heads += [component_name(zone).capitalize() for zone in zones]
    if rows:
        yield Table("The cells' size, and their number in each zone", heads, rows)


def _worth(analysis: Analysis, words: Words, case: pd.DataFrame, where: str) -> Iterator[Table]:
    """What each level cost at one duty, and how near it came to the experiment."""
    levels = case.drop_duplicates("mesh")[::-1]
    errors = analysis.comparison[analysis.comparison["geometry"] == analysis.geometry]
    errors = errors.astype(dict.fromkeys(DUTY, float)).merge(levels[[*CASE, "mesh"]])
    if errors.empty or not analysis.reference:
        return
    values = errors["relative_error"].mask(errors["quantity"].map(is_efficiency), errors["error"])
    by_level = values.groupby([errors["mesh"], errors["quantity"]]).mean()
    quantities = errors["quantity"].unique()
    rows = [
        [
            level.mesh + say.marked(level.status),
            f"{level.cells:,}",
            say.duration(level.cpu_s),
            *(say.error(by_level.get((level.mesh, q), math.nan), q, "+") for q in quantities),
        ]
        for level in levels.itertuples()
    ]
    heads = ["Level", "Cells", "CPU time", *(words[q].name.capitalize() for q in quantities)]
    caption = f"Each level's cost, and its error against the {analysis.reference.label}: {where}"
    yield Table(caption, heads, rows, list(levels["status"]))


def _ratios(analysis: Analysis, case: pd.DataFrame) -> str:
    levels = case.drop_duplicates("mesh")[::-1]
    if not all(analysis.outcome.meshes[name].refinement for name in levels["mesh"]):
        return "r is the cube root of the ratio of the cell counts."
    roots = (f"{(fine / coarse) ** (1 / 3):.2f}" for coarse, fine in pairwise(levels["cells"]))
    return (
        "r is the ratio of the levels' refinements. The cube roots of the ratios of their cell "
        f"counts are {say.listed(roots)}, since the wall cells keep their height and each edge "
        "of a block has a whole number of cells."
    )


def _index(words: Words, case: pd.DataFrame, where: str) -> Table:
    levels, rows = case.drop_duplicates("mesh")[::-1], []
    for quantity, own in case.groupby("quantity", sort=False):
        finest, unit, values = own.iloc[0], words[quantity], own.set_index("mesh")["value"]
        if finest["convergence"] == "oscillatory":  # an order through such values means nothing
            finest = finest.mask(finest.index.isin(["order", "extrapolated", "gci"]))
        rows.append(
            [
                unit.head,
                *(unit.bare(values.get(mesh, float("nan")), 4) for mesh in levels["mesh"]),
                say.number(finest["order"]),
                unit.bare(finest["extrapolated"], 4),
                say.percent(finest["gci"]),
                say.percent(finest["uncertainty"] / (abs(finest["value"]) or float("nan")), "±"),
                "; ".join(filter(None, [finest["convergence"], finest["note"]])),
            ]
        )
    names = (
        mesh + say.marked(status)
        for mesh, status in zip(levels["mesh"], levels["status"], strict=True)
    )
    heads = [
        "Quantity",
        *names,
        "Order",
        "Extrapolated",
        "GCI",
        "Uncertainty of the finest, relative",
        "Convergence",
    ]
    ratios = say.listed(f"{ratio:.2f}" for ratio in levels["ratio"].dropna())
    caption = f"{where[0].upper()}{where[1:]}; cell sizes differ by ratios r of {ratios}"
    return Table(caption, heads, rows, [least_sure(list(levels["status"]))] * len(rows))


def _sufficient(cases: dict[str, pd.DataFrame]) -> Table:
    rows = []
    for where, case in cases.items():
        kinds = case["convergence"][case["quantity"].isin(JUDGED)]
        doubt = " (divergent, so only an indication)" * bool((kinds == "divergent").any())
        levels = (sufficient_level(case, error) or "none solved" for error in _ERRORS)
        rows.append([where + doubt, *levels])
    return Table(
        "The level from which on the mesh uncertainty of head and torque is within each figure",
        ["Duty", *(f"±{error * 100:g}\u00a0%" for error in _ERRORS)],
        rows,
        [least_sure(list(case["status"])) for case in cases.values()],
    )


def meshes(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    words, study = Words(analysis), analysis.mesh_study
    if (levels := _levels(analysis)).rows:
        yield levels
    yield from _sizes(analysis)
    if study.empty:
        if analysis.leading:
            mend = "Solve one point with 'meshes: [low, medium, high]' to learn it."
            yield Text(
                f"The study has no mesh study, so the mesh's error is a prior. {mend}",
                "caution",
            )
        return
    # The fullest studies first, and of those the one nearest the best efficiency.
    rank = study.assign(
        sliding=study["stage"] == "sliding",
        own=study["status"] != "scaled",
        peak=study["value"].where(study["quantity"] == analysis.efficiency),
    ).groupby(CASE)
    order = rank.agg(
        n=("mesh", "nunique"), sliding=("sliding", "all"), own=("own", "all"), peak=("peak", "max")
    )
    keys = order.sort_values(list(order), ascending=False).index
    cases = [study.loc[rank.get_group(key).index] for key in keys[:_CASES]]
    named = [(common.studied_duty(analysis, words, case.iloc[0]), case) for case in cases]
    yield mesh_plot(analysis, canvas, cases[0], named[0][0])
    yield from (_index(words, case, where) for where, case in named)
    yield from _worth(analysis, words, cases[0], named[0][0])
    yield _sufficient(dict(named))
    more = f" mesh_study.csv holds all {len(keys)} duties." if len(keys) > _CASES else ""
    ratios = _ratios(analysis, cases[0])
    yield Text(
        f"Order, extrapolation and the fine-grid GCI follow Celik et al. (2008). {ratios}{more}"
    )
    for kind in pd.concat(cases)["convergence"].unique():
        if kind in _MEANINGS:
            yield Text(f"{kind.capitalize()}: {_MEANINGS[kind]}.", "caution")
