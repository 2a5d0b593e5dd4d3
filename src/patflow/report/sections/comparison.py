"""The CFD against the experiment, and one solver against the other."""

from collections.abc import Iterator

import pandas as pd

from patflow.performance.table import DUTY, SERIES, SeriesKey, least_sure, solved
from patflow.report import words as say
from patflow.report.blocks import Block, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.plots.errors import error_plot
from patflow.report.sections import common
from patflow.report.words import Words
from patflow.validation.analysis import Analysis
from patflow.validation.comparison import is_efficiency

_ROWS = 250


def _label(words: Words, row: dict[str, str]) -> str:
    geometry = "" if row["geometry"] == "uncalibrated" else f"{row['geometry']}: "
    return geometry + words.series(SeriesKey.of_row(row))


def _each_point(words: Words, errors: pd.DataFrame, mode: str) -> Table:
    rows = []
    for row in errors.head(_ROWS + 1).to_dict("records"):
        quantity = row["quantity"]
        error = row["error" if is_efficiency(quantity) else "relative_error"]
        notes = [row["status"] if row["status"] != "converged" else "", row["note"]]
        rows.append(
            [
                _label(words, row),
                words.duty(row["speed_rpm"], row["flow_m3_s"]),
                say.number(row["phi"]),
                words[quantity].name,
                words[quantity](row["cfd"]),
                words[quantity](row["reference"]),
                say.error(error, quantity, "+"),
                "; ".join(filter(None, notes)),
            ]
        )
    heads = [
        "Series",
        "Duty",
        "φ",
        "Quantity",
        "CFD",
        errors["against"].iloc[0].capitalize(),
        "Error",
        "",
    ]
    caption = f"Each point's error as a {mode}"
    return Table(caption, heads, rows, list(errors["status"]), True, _ROWS, len(errors))


def comparison(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    reference, words = analysis.reference, Words(analysis)
    if reference is None or analysis.comparison.empty:
        return
    how = (
        "The fit is read at each point's duty; its values are not measured points."
        if reference.fit
        else "The CFD is interpolated in φ to each measured point, and never extrapolated."
    )
    yield Text(
        f"Against the {reference.label}: {reference.source}. {how} Bias is the mean error, and "
        "mean is the mean of its magnitude."
    )
    yield from (Text(f"Reading the measurements: {note}") for note in reference.notes)
    for mode, errors in analysis.comparison.groupby("mode", sort=False):
        leading = [key for key in analysis.leading if key.mode == mode]
        unscored = common.of_series(errors[~errors["scored"]], leading)
        for note, n in unscored.drop_duplicates([*DUTY, "note"])["note"].value_counts().items():
            yield Text(f"Left out of the {mode}'s scores, {say.count(n, 'point')}: {note}.")
        if len(budget := common.of_series(analysis.error_budget, leading)):
            yield error_plot(analysis, canvas, budget)
        scores = common.by_quantity(analysis.scores[analysis.scores["mode"] == mode])
        if len(scores):
            labels = (_label(words, row) for row in scores.to_dict("records"))
            yield common.score_table(
                words, scores, f"Scores of every series as a {mode}", "Series", labels
            )
        yield _each_point(words, errors, mode)


def differences(
    analysis: Analysis, column: str, first: str, second: str, caption: str
) -> Iterator[Table]:
    """Rows that differ only in `column`: the `second` less the `first`, largest change first."""
    words, rows = Words(analysis), solved(analysis.table)
    keys = [name for name in (*SERIES, *DUTY) if name != column]
    pairs = rows[rows[column] == second].merge(
        rows[rows[column] == first], on=keys, suffixes=("", "_0")
    )
    if pairs.empty:
        return
    quantities = ["head_m", "torque_N_m", analysis.power, analysis.efficiency]
    changes = pd.DataFrame(
        {
            name: (pairs[name] - pairs[f"{name}_0"])
            / (1 if is_efficiency(name) else pairs[f"{name}_0"].abs())
            for name in quantities
        }
    )
    statuses = [least_sure(both) for both in zip(pairs["status"], pairs["status_0"], strict=True)]
    means = (say.error(changes[name].abs().mean(), name) for name in quantities)
    lines, marks = [["Mean magnitude", *means, least_sure(statuses)]], [least_sure(statuses)]
    for index in changes["head_m"].abs().sort_values(ascending=False, kind="stable").index[:30]:
        row = pairs.loc[index]
        others = words.series_parts(SeriesKey.of_row(row), without=column)
        where = ", ".join([row["mode"], words.duty(*row[DUTY]), *others])
        errors = (say.error(changes[name][index], name, "+") for name in quantities)
        lines.append([where, *errors, statuses[index]])
        marks.append(statuses[index])
    heads = ["Point", *(words[name].name.capitalize() for name in quantities), "Status"]
    yield Table(
        caption, heads, lines, marks, column == "stage" and len(lines) > 6, 31, len(pairs) + 1
    )


def solver_differences(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    first, *others = (name for name in say.SOLVERS if name in analysis.outcome.study.solver)
    for other in others:
        caption = (
            f"{say.SOLVERS[other]} less {say.SOLVERS[first]} at the same points, the largest "
            "change of head first"
        )
        yield from differences(analysis, "solver", first, other, caption)
