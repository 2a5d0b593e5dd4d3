"""Given and estimated dimensions, and how much the estimates matter."""

import math
from collections.abc import Iterator

import pandas as pd

from patflow.domain.design import Dimension
from patflow.performance.table import least_sure
from patflow.plan.sensitivity import SPREADS
from patflow.report import words as say
from patflow.report.blocks import Block, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.plots.errors import tornado
from patflow.report.plots.machine import draw_machine, view_count
from patflow.report.sections import common
from patflow.report.words import Words
from patflow.validation import sensitivity
from patflow.validation.analysis import Analysis

_UNITS = {"m": (1e3, "\u00a0mm"), "m2": (1e6, "\u00a0mm²"), "rad": (180 / math.pi, "°")}


def shown(value: float | str, unit: str) -> str:
    if isinstance(value, str):
        return value
    scale, label = _UNITS.get(unit, (1, f"\u00a0{unit}" if unit else ""))
    return f"{float(f'{value * scale:.4g}'):g}{label}"


def _row(analysis: Analysis, dimension: Dimension) -> list[str]:
    fitted, rule = analysis.outcome.study.machine.calibration, dimension.rule
    if fitted and fitted.dimension == dimension.key:
        blind = shown(fitted.blind_value, dimension.unit)
        before = "matching" if analysis.outcome.study.machine.matched else "the sizing rules"
        rule = f"fitted to one head; {before} gave {blind}"
    elif dimension.origin == "matched":
        rule = "fitted to the maker's pump data"
    elif dimension.origin == "estimated" and not rule:
        is_optimised = analysis.outcome.study.machine.optimised
        rule = "as in the original" if is_optimised else "follows the matched dimensions"
    return [dimension.key, shown(dimension.value, dimension.unit), dimension.origin, rule]


def _sensitivity(analysis: Analysis, canvas: Canvas, changes: pd.DataFrame) -> Iterator[Block]:
    """Of one mode: the figure is of the duty at which the most dimensions were varied."""
    words, order = Words(analysis), list(sensitivity.ranking(changes).index)
    case = max((rows for _, rows in changes.groupby(sensitivity.CASE)), key=len)
    case = case.sort_values("varied", key=lambda names: names.map(order.index), kind="stable")
    where = common.place(words, case.iloc[0])
    yield tornado(analysis, canvas, case, where)
    band = sensitivity.geometry_band(case).set_index("quantity")["share"]
    widths = [
        f"{say.percent(band[name], '±')} in {words[name].name}"
        for name in analysis.shown(case["mode"].iloc[0])[:2]
        if name in band
    ]
    status = say.marked(least_sure(list(case["status"])))
    yield Text(
        f"Taken as independent, these give a band of {say.listed(widths)}{status}. "
        f"The dimension most worth measuring is {order[0]}."
    )


def _cad_notes(analysis: Analysis) -> Iterator[Block]:
    """What was closed, left out or assumed. A note that holds for some levels only names them."""
    built = {
        level: record.reference_dimensions.notes
        for level, record in analysis.outcome.meshes.items()
        if record.reference_dimensions
    }
    rows = []
    for note in dict.fromkeys(note for notes in built.values() for note in notes):
        levels = [level for level, notes in built.items() if note in notes]
        rows.append([note, "all" if len(levels) == len(built) else ", ".join(levels)])
    if rows:
        yield Table("What was done to the geometry", ["Note", "Mesh levels"], rows)


def geometry(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    reference_dimensions = analysis.outcome.reference_dimensions
    if reference_dimensions is None:
        return
    estimated = [d.key for d in reference_dimensions.dimensions if d.origin == "estimated"]
    if reference_dimensions.dimensions:
        origins = [d.origin for d in reference_dimensions.dimensions]
        caption = f"{len(estimated)} of {len(origins)} dimensions are estimated"
        caption += f", and {origins.count('matched')} matched" * ("matched" in origins)
        rows = [_row(analysis, dimension) for dimension in reference_dimensions.dimensions]
        yield Table(caption, ["Dimension", "Value", "Origin", "Rule"], rows)
    yield from _cad_notes(analysis)
    if design := analysis.outcome.design:
        figure, grid = canvas.figure(1, view_count(design), 1.3)
        draw_machine(design, grid[0])
        yield canvas.save(figure, "drawing", "The water and the blades, to scale.")
    machine = analysis.outcome.study.machine
    if machine.roughness:
        sand, source = shown(machine.roughness, "m"), machine.roughness_source or "given"
        yield Text(f"The walls have a sand roughness of {sand} ({source}).")
    else:
        yield Text("The walls are smooth. A cast pump's are not, and it is less efficient.")
    changes = sensitivity.of_dimensions(analysis.sensitivity).dropna(subset="change")
    for _, own in changes.groupby("mode", sort=False):
        yield from _sensitivity(analysis, canvas, own)
    untried = [key for key in estimated if key not in set(changes["varied"])]
    untried = [key for key in untried if key in SPREADS or not machine.matched]
    if untried and machine.matched and not machine.cad:
        yield Text(f"The band leaves out {say.listed(untried)}; 'sensitivity: true' varies them.")
    elif untried and changes.empty:
        yield Text(
            "No estimate was varied, so their effect is unknown. Set 'sensitivity: true'.",
            "caution",
        )
    elif untried:
        yield Text(
            f"Estimated but not varied, and so not in the band: {say.listed(untried)}.", "caution"
        )
