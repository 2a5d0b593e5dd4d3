"""The top of the report, and the last words in the terminal: what the study found."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from patflow.domain.sizing import NQ_SUITED
from patflow.performance.table import DUTY, SeriesKey, end_points
from patflow.plan.fidelity import is_corrected
from patflow.report import words as say
from patflow.report.answer import NEAR_PEAK, best_of, best_point_table
from patflow.report.blocks import Block, Heading, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.sections import common, estimate, matching, optimisation
from patflow.report.words import Words
from patflow.study.plausibility import fit_warnings
from patflow.study.study import Study
from patflow.validation.analysis import Analysis

_LISTED = 8
_LOPSIDED = 0.05
"""A turbine's band is in the logarithm of head. Past this, its two ends are told apart."""


def _tally(analysis: Analysis) -> Text:
    outcome = analysis.outcome
    counts = Counter(
        "doubtful" if run.is_scaled and run.status == "unconverged" else run.status
        for run in outcome.results
        if not is_corrected(run.point.mesh)
    )
    names = {
        "converged": "converged",
        "scaled": "scaled from solved points by similarity",
        "doubtful": "scaled from unconverged ones",
        "unconverged": "did not converge",
        "failed": "failed",
    }
    parts = say.listed(f"{counts[key]:,} {name}" for key, name in names.items() if key in counts)
    text = f"Of {say.count(counts.total(), 'point')}, {parts}."
    beside = (*outcome.blind_results, *outcome.side_results)
    if wrong := sum(run.status in ("failed", "unconverged") for run in beside):
        blind = " and blind points" if outcome.blind_results else ""
        text += f" Of the side runs{blind}, {wrong:,} failed or did not converge."
    if "failed" in counts or any(run.status == "failed" for run in beside):
        return Text(f"{text} The report lists the causes and logs under Problems.", "bad")
    if "unconverged" in counts or wrong:
        return Text(f"{text} Unconverged points are marked wherever they count.", "caution")
    return Text(text, "good")


def _best_point(analysis: Analysis, words: Words, row: pd.Series) -> Iterator[Block]:
    lines = [["Speed", f"{row['speed_rpm']:.5g}\u00a0rpm", ""]]
    lines += [["Flow", words["flow_m3_s"](row["flow_m3_s"]), ""]]
    bands = row[["head_band", "power_band", "efficiency_band"]]
    for name, band in zip(analysis.shown(row["mode"]), bands, strict=True):
        width = say.error(band, name, "±") if math.isfinite(band) else "not measured"
        if "head" in name and row["source"] == "estimate" and band > _LOPSIDED:
            width = " to ".join(say.percent(math.expm1(end), "+") for end in (-band, band))
        lines.append([words[name].name.capitalize(), words[name](row[name]), width])
    caption = "Best efficiency, interpolated" if row["bracketed"] else "Highest efficiency solved"
    if row["source"] == "estimate":
        caption = f"Estimate of the {caption[0].lower()}{caption[1:]}"
    caption += say.marked(row["status"]) + ", scaled from other speeds" * bool(row["pooled"])
    heads, marks = ["", "Value", "95 % band at this flow"], [row["status"]] * len(lines)
    yield Table(caption, heads, lines, marks, headline=True)
    if row["bracketed"] and len(analysis.expected(SeriesKey.of_row(row)).speeds) > 1:
        whose = "all the speeds" if row["pooled"] else "the speeds whose own flows span a peak"
        yield Text(f"This is the most efficient of {whose}.")
    if not row["bracketed"]:
        text = "The points do not bracket the best efficiency; add flows beyond this one."
        yield Text(text, "caution")
    elif not (ends := row[["least_flow_m3_s", "most_flow_m3_s"]]).isna().all():
        low, high = (
            words["flow_m3_s"](flow) if math.isfinite(flow) else f"the {end} flow solved"
            for flow, end in zip(ends, ("lowest", "highest"), strict=True)
        )
        yield Text(f"Efficiency is within {100 * NEAR_PEAK:g} points of that from {low} to {high}.")


def _blind(analysis: Analysis, words: Words, key: SeriesKey) -> Iterator[Text]:
    if "blind" in analysis.curves and (best := best_of(analysis, key, "blind")):
        row = best.row
        head, power, efficiency = (words[name](row[name]) for name in analysis.shown(key.mode))
        what = "Best efficiency" if best.bracketed else "Highest efficiency solved"
        yield Text(
            f"{what}, blind (the CFD without the calibration): {efficiency}"
            f"{say.marked(row['status'])} at {words.duty(*row[DUTY])}, {head} and {power}."
        )


def _as_expected(analysis: Analysis, row: dict[str, Any]) -> dict[str, Any]:
    """A row of performance.csv, with a turning turbine's estimate in place of the CFD."""
    own = analysis.estimates.get(SeriesKey.of_row(row))
    if own is None or not row["speed_rpm"]:
        return row
    return row | own.at(*(np.array([row[name]]) for name in DUTY)).iloc[0].to_dict()


def _by_head(analysis: Analysis, words: Words) -> Iterator[Block]:
    rows = analysis.table[[bool(run.point.head) for run in analysis.outcome.results]]
    rows = rows.dropna(subset="head_m").sort_values("stage", ascending=False, kind="stable")
    columns = ["head_m", "flow_m3_s", analysis.power, analysis.efficiency]
    lines = [
        [
            f"{row['mode']}, {words.series(SeriesKey.of_row(row))}",
            f"{row['speed_rpm']:.5g}\u00a0rpm",
            *(words[name](row[name]) for name in columns),
            row["status"],
        ]
        for row in (_as_expected(analysis, each) for each in rows.to_dict("records"))
    ]
    if lines:
        yield Heading("At the heads that were asked for")
        heads = ["Point", "Speed", *(words[name].name.capitalize() for name in columns), "Status"]
        yield Table(
            "The flow that each head gives", heads, lines, list(rows["status"]), limit=_LISTED
        )


def _end_points(analysis: Analysis, words: Words) -> Iterator[Block]:
    rows = end_points(analysis.table)
    lines = [
        [
            f"{'shut-off' if row['speed_rpm'] else 'locked rotor'}, {row['mode']}, "
            + words.series(SeriesKey.of_row(row)),
            words.duty(*(row[name] for name in DUTY)),
            *(words[name](row[name]) for name in ("head_m", "torque_N_m")),
            row["status"],
        ]
        for row in rows.to_dict("records")
    ]
    if lines:
        heads = ["Point", "Duty", "Head", "Impeller's torque", "Status"]
        yield Heading("Shut-off and locked rotor")
        caption = "The flow separates widely here, so take these as rough"
        yield Table(caption, heads, lines, list(rows["status"]), limit=_LISTED)


def _estimates(analysis: Analysis) -> Iterator[str]:
    machine, reference = analysis.outcome.study.machine, analysis.outcome.reference_dimensions
    dimensions = reference.dimensions if reference else ()
    for origin, count in Counter(dimension.origin for dimension in dimensions).items():
        if origin not in ("given", "detected"):
            verb = "is" if count == 1 else "are"
            share = "All" if count == len(dimensions) else f"{count} of the"
            yield f"{share} {len(dimensions)} dimensions {verb} {origin}, not measured."
    casing = reference.casing if reference else "volute"
    if any(d.key == f"{casing}.throat_area" and d.origin == "estimated" for d in dimensions):
        yield f"The {casing}'s throat is among the estimates, and it sets a turbine's head."
    if machine.datasheet and not machine.cad:
        nq, (least, most) = round(machine.datasheet.specific_speed), NQ_SUITED
        if not least <= nq <= most:
            yield f"Its nq of {nq} is outside the {least:g} to {most:g} that the sizing rules suit."
    if reference and reference.eyes > 1:
        yield "One half of the machine was solved, on its plane of symmetry."
    if machine.stages > 1 and casing == "diffuser":
        yield f"One stage was solved, and its head and torque multiplied by {machine.stages}."
    elif machine.stages > 1:
        yield (
            f"One stage was solved, and its head and torque multiplied by {machine.stages}; a real "
            "machine's return channels and ends lose differently."
        )
    if reference and reference.end_casings:
        yield "The head that the end casings lose is estimated from textbook coefficients."
    if analysis.model != "none":
        yield "Losses outside the CFD, such as leakage, come from formulas."
    if any(key.stage == "mrf" for key in analysis.leading):
        yield "The rotor is frozen; the sliding mesh is more accurate."


def _ways_to_measure(study: Study, best: pd.DataFrame) -> Iterator[str]:
    """The keys that the study lacks. Its side runs are of a turbine, if it has both modes."""
    lacking = {name for names in best["not_measured"] for name in names.split()}
    if "geometry" in lacking and not study.sensitivity:
        yield "'sensitivity: true'"
    if modes := set(best["mode"][best["not_measured"].str.contains("mesh")]):
        where = "" if modes == set(best["mode"]) else f" in a {modes.pop()}'s block"
        yield f"'meshes: [low, medium, high]'{where}"
    if "time_step" in lacking and not study.time_step_check:
        yield "'time_step_check: true'"
    if "position" in lacking and study.rotor_positions == 1:
        yield "'rotor_positions: 4'"


def _doubts(analysis: Analysis, best: pd.DataFrame) -> Iterator[Block]:
    yield Heading("What is unconverged or estimated")
    yield _tally(analysis)
    if releases := analysis.outcome.mixed_releases:
        text = f"These points were solved by different releases: {say.listed(releases)}."
        yield Text(f"{text} To solve them all with one, give another --out.", "caution")
    if best.empty:
        return
    if estimates := " ".join(_estimates(analysis)):
        yield Text(estimates)
    yield from matching.summary(analysis)
    text = (
        "The band covers the machines that fit what is known, the solving, and the method's own "
        "error against published tests."
    )
    if missing := common.unmeasured_by_mode(best):
        text += f" It takes usual values for what this study did not measure: {missing}."
        keys = say.listed(_ways_to_measure(analysis.outcome.study, best))
        text += f" To measure more, add {keys}." if keys else ""
    yield Text(text)


def answer(analysis: Analysis, canvas: Canvas | None = None) -> Iterator[Block]:
    words, best = Words(analysis), best_point_table(analysis)
    yield from (Text(text, "bad") for text in fit_warnings(analysis.outcome.study))
    yield from optimisation.summary(analysis)
    turbines = best.index[best["mode"] == "turbine"]
    with_runaway = [*best.index[best["runaway_rpm"].notna()], *turbines[-1:]][:1]
    for index, row in best.iterrows():
        key = SeriesKey.of_row(row)
        yield Heading(f"{words.as_a(key.mode)} ({words.series(key)})")
        yield from _best_point(analysis, words, row)
        yield from _blind(analysis, words, key)
        if key in analysis.estimates:
            yield from estimate.summary(analysis, key, row)
        if index in with_runaway:
            yield estimate.runaway(analysis)
    yield from _by_head(analysis, words)
    yield from _end_points(analysis, words)
    yield from _doubts(analysis, best)
