"""How the machine was matched to its maker's pump data, and what is left unknown."""

from collections.abc import Iterator

from patflow.constants import WATER_WEIGHT
from patflow.report import words as say
from patflow.report.blocks import Block, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.plots.matching import matching_plot
from patflow.report.words import Words
from patflow.search.matching.wording import errors, shown
from patflow.study.matched import Matched
from patflow.study.plausibility import fit_warnings
from patflow.validation.analysis import Analysis


def summary(analysis: Analysis) -> Iterator[Text]:
    """For the answer at the top of the report."""
    study = analysis.outcome.study
    machine, record = study.machine, study.machine.matched
    if machine.datasheet is None or machine.is_edited or machine.optimised:
        return
    if record is None:
        cure = "" if study.match or machine.calibration else " Set 'match: true' to match it."
        yield Text(
            f"The machine was not matched to its datasheet, and may not be your pump.{cure}",
            "caution",
        )
        return
    if machine.calibration:
        yield Text("The machine was matched, and then calibrated.")
        return
    if not fit_warnings(study):
        yield Text(
            "The machine was matched to its maker's pump data, so its results as a pump are a "
            f"fit, not a validation: {errors(record.points, machine.datasheet.flow)} "
            f"({record.method})."
        )
    yield from (Text(note, "caution") for note in record.notes)


def _points(words: Words, record: Matched) -> Table:
    head, power = words["head_m"], words["shaft_power_W"]
    rows = []
    for point in record.points:
        useful, theirs = WATER_WEIGHT * point.flow, point.power or float("nan")
        pairs = (
            (head, point.head, point.cfd_head),
            (power, theirs, point.cfd_power),
            (say.percent, useful * point.head / theirs, useful * point.cfd_head / point.cfd_power),
        )
        rows.append(
            [
                words["flow_m3_s"](point.flow),
                *(said(each) for said, *both in pairs for each in both),
            ]
        )
    heads = [
        "Flow",
        *(
            f"{name}, {whose}"
            for name in ("Head", "Power", "Efficiency")
            for whose in ("maker", "fit")
        ),
    ]
    marks = ["" if point.converged else "unconverged" for point in record.points]
    caption = f"As a pump in cold water ({record.method})" + say.marked(max(marks, default=""))
    caption += ". The maker's power and efficiency are worked out from each other"
    return Table(caption, heads, rows, marks)


def _moved(analysis: Analysis, record: Matched) -> Table:
    study = analysis.outcome.study
    values = study.machine.dimensions() | {"roughness": study.machine.roughness}
    values |= {f"losses.{key}": value for key, value in record.losses}
    rows = [
        [key, shown(key, usual), shown(key, value), say.number(value / usual)]
        for key, usual in record.moved.items()
        if (value := values.get(key)) and usual
    ]
    return Table("What was fitted", ["Unknown", "Prior mean", "Matched", "Ratio"], rows)


def matching(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    machine = analysis.outcome.study.machine
    if not ((record := machine.matched) and machine.datasheet) or machine.is_edited:
        return
    words = Words(analysis)
    kept = "machine-matched.yaml holds it for later studies"
    source = (
        kept if "matching" in analysis.outcome.findings else "this was done by an earlier study"
    )
    yield Text(
        "What you did not give was fitted until the CFD came nearest to the maker's head and "
        f"power as a pump; {source}. No turbine test was used."
    )
    if machine.calibration:
        yield Text("These figures are from before the machine was calibrated.", "caution")
    yield _points(words, record)
    if machine.datasheet.curve and record.points:
        yield matching_plot(words, canvas, machine.datasheet, record)
    if record.moved:
        yield _moved(analysis, record)
