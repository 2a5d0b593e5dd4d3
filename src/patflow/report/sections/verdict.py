"""How far the answer can be trusted."""

from collections.abc import Iterator

import numpy as np

from patflow.constants import RPM
from patflow.performance.table import DUTY, SeriesKey, solved
from patflow.plan.fidelity import anchor_level, is_corrected
from patflow.report import words as say
from patflow.report.blocks import Block, Heading, Text
from patflow.report.canvas import Canvas
from patflow.report.sections import common
from patflow.report.sections.structure import structure_verdict
from patflow.report.words import Words
from patflow.validation.analysis import Analysis
from patflow.validation.comparison import is_efficiency
from patflow.validation.sensitivity import effects, of_dimensions

WALL_FUNCTION_Y_PLUS = (30.0, 300.0)
MASS_IMBALANCE = 0.005


def _at_the_measured_best(analysis: Analysis, key: SeriesKey, phi: float) -> Iterator[Text]:
    """A mean error over the map can hide the one that matters most."""
    curves = analysis.curves[analysis.geometry][key]
    rpm = np.array(say.spread(list(curves.speeds), 6))
    rows = curves.at(rpm, phi * curves.unit_flow(rpm)).dropna(subset=analysis.efficiency)
    found = [
        f"{say.percent(row[analysis.efficiency])} at {row['speed_rpm']:.5g}\u00a0rpm"
        + say.marked(row["status"])
        for row in rows.to_dict("records")
    ]
    if found and "efficiency" in analysis.pairs:
        yield Text(f"At that φ, interpolated, the CFD gives {say.listed(found)}.")


def _measured_best(analysis: Analysis, words: Words, key: SeriesKey) -> Iterator[Text]:
    reference = analysis.reference
    if not (reference and "efficiency" in reference.quantities(key.mode) and reference.power):
        return
    if reference.fit is None:
        tests = reference.measured(key.mode)
        top = tests.loc[tests["efficiency"].idxmax()]
        peak = f"{say.percent(top['efficiency'])} at {words.duty(*top[DUTY])}"
        yield Text(f"Highest efficiency measured: {peak}, from {reference.power} power.")
    elif (point := reference.fit.best).efficiency:
        peak = f"{say.percent(point.efficiency)} at φ {point.phi:g}"
        yield Text(f"Best efficiency measured, as published: {peak}, from {reference.power} power.")
        yield from _at_the_measured_best(analysis, key, point.phi)


def _datasheet(analysis: Analysis, words: Words, key: SeriesKey) -> Iterator[Text]:
    machine = analysis.outcome.study.machine
    if (sheet := machine.datasheet) is None or key.mode != "pump" or machine.optimised:
        return
    for geometry, series in analysis.curves.items():
        if key not in series:
            continue
        row = series[key].at(np.array([sheet.speed / RPM]), np.array([sheet.flow])).iloc[0]
        if row["status"]:
            label = "" if geometry == "uncalibrated" else f", {geometry},"
            text = (
                f"At the datasheet's point{label} the head is {words['head_m'](row['head_m'])}"
                f"{say.marked(row['status'])}: {say.percent(row['head_m'] / sheet.head - 1, '+')} "
                f"from its {words['head_m'](sheet.head)}."
            )
            if sheet.efficiency:
                ours, theirs = say.percent(row["shaft_efficiency"]), say.percent(sheet.efficiency)
                text += f" Efficiency at the shaft is {ours}, against {theirs}."
            if machine.matched:
                text += (
                    " The machine was matched to that point, so this is a fit, not a test. The "
                    f"matching itself was judged with: {machine.matched.method}."
                )
            elif any(
                d.origin == "estimated" for d in analysis.balance.reference_dimensions.dimensions
            ):
                text += " Estimated dimensions come from that point, so this is no blind test."
            if machine.roughness and machine.roughness_source:
                text += f" Roughness: {machine.roughness_source}."
            yield Text(text)


def _validation(analysis: Analysis, words: Words, key: SeriesKey) -> Iterator[Block]:
    reference = analysis.reference
    if not (reference and reference.quantities(key.mode)):
        yield Text(
            "Not validated: there are no measurements of this mode to compare with.", "caution"
        )
        return
    scores = common.by_quantity(common.of_series(analysis.scores, [key]))
    if scores.empty:
        yield Text(f"Not validated: no point of the {reference.label} could be scored.", "caution")
        return
    first = "Geometry" if analysis.geometry == "calibrated" else ""
    caption = f"Error against the {reference.label}"
    if key.mode == "pump" and analysis.outcome.study.machine.matched:
        caption += ": a fit, since the machine was matched to its maker's pump data"
    yield common.score_table(words, scores, caption, first, scores["geometry"])
    budget = common.of_series(analysis.error_budget, [key])
    for geometry, rows in budget.groupby("geometry", sort=False):
        inside = []
        for quantity, each in rows.groupby("quantity", sort=False):
            base = 1 if is_efficiency(quantity) else each["reference"].abs()
            width = say.error((each["u_validation"] / base).median(), quantity, "±")
            share = f"{(each['within'] == 'yes').sum()} of {len(each)}"
            inside.append(f"{share} for {words[quantity].name} (typically {width})")
        label = "" if geometry == "uncalibrated" else f", {geometry}"
        text = f"Errors within the validation uncertainty{label}: {say.listed(inside)}."
        yield Text(text, "" if (rows["within"] == "yes").all() else "caution")


def _doubts(analysis: Analysis, words: Words, key: SeriesKey) -> Iterator[Text]:
    head = analysis.head(key.mode)
    budget = common.of_series(analysis.uncertainty, [key])
    budget = budget[(budget["geometry"] == analysis.geometry) & (budget["quantity"] == head)]
    levels = analysis.mesh_study
    wanted = key.solver, key.mode, anchor_level(key.mesh), key.turbulence, head
    own = levels[["solver", "mode", "mesh", "turbulence", "quantity"]] == wanted
    levels = levels[own.all(axis=1)]
    if (levels["stage"] == key.stage).any():
        levels = levels[levels["stage"] == key.stage]
    if len(levels):
        kinds = list(levels["convergence"].unique())
        share = (budget["u_mesh"] / budget["cfd"].abs()).dropna().median()
        doubt = (
            say.marked("unconverged") if levels["note"].str.contains("unconverged").any() else ""
        )
        yield Text(
            f"Mesh uncertainty of the head on this mesh: {say.percent(share, '±')}{doubt}. "
            f"Convergence: {say.listed(kinds)}.",
            "" if kinds == ["monotonic"] else "caution",
        )
    each = effects(of_dimensions(analysis.sensitivity))
    each = each[(each["mode"] == key.mode) & (each["quantity"] == head)]
    if len(each) and not analysis.outcome.study.machine.matched:
        most = each.loc[each["share"].idxmax()]
        yield Text(
            f"Of the dimensions varied, the one most worth measuring is {most['varied']}: it moves "
            f"the head by up to {say.percent(most['share'])}"
            f"{say.marked('unconverged' if most['unconverged'] else '')}."
        )


def _cautions(analysis: Analysis) -> Iterator[Text]:
    study, reference, rows = analysis.outcome.study, analysis.reference, solved(analysis.table)
    if fitted := study.machine.calibration:
        blind = "" if "blind" in analysis.curves else " No blind results were run beside these."
        duty = Words(analysis).duty(fitted.speed / RPM, fitted.flow)
        yield Text(
            f"Calibrated: {fitted.dimension} was fitted to a head of {say.number(fitted.head)} m "
            f"as a {fitted.mode} at {duty} ({fitted.source}). That φ is left out of every score, "
            f"at every speed.{blind}"
        )
    powered = reference and any(
        {"power_W", "efficiency"} & set(reference.quantities(mode))
        for mode in common.modes(analysis)
    )
    if reference and powered and "power_W" not in analysis.pairs:
        reason = (
            "the measured power is electrical and the study gives no 'losses: drive'"
            if reference.power
            else "the experiment does not say 'power: shaft' or 'power: electrical'"
        )
        yield Text(f"Power and efficiency are not compared: {reason}.", "caution")
    low, high = WALL_FUNCTION_Y_PLUS
    if "k-epsilon" not in study.turbulence and not study.machine.roughness:
        low = 0.0  # the wall law of SST runs down through the buffer layer
    rows = rows[
        ~rows["mesh"].map(lambda mesh: is_corrected(mesh) or study.is_draft(mesh)).astype(bool)
    ]
    if outside := int((~rows["y_plus_median"].between(low, high)).sum()):
        span = dict.fromkeys(say.number(y, 2) for y in rows["y_plus_median"].agg(["min", "max"]))
        yield Text(
            f"At {say.count(outside, 'point')} the median y+ is outside the wall functions' range "
            f"of {low:g} to {high:g} (over all points: {' to '.join(span)}).",
            "caution",
        )
    if (worst := rows["mass_imbalance"].abs().max()) > MASS_IMBALANCE:
        yield Text(f"Inflow and outflow differ by up to {say.percent(worst)}.", "caution")


def verdict(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    words = Words(analysis)
    yield from _cautions(analysis)
    for key in analysis.leading:
        yield Heading(f"{words.as_a(key.mode)} ({words.series(key)})")
        for part in (_measured_best, _datasheet, _validation, _doubts):
            yield from part(analysis, words, key)
    yield from structure_verdict(analysis)
