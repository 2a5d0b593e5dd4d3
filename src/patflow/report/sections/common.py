"""What several sections ask of an analysis."""

from collections.abc import Iterable

import pandas as pd

from patflow.performance.table import SERIES, SeriesKey
from patflow.report import words as say
from patflow.report.answer import best_of as best_of
from patflow.report.blocks import Table
from patflow.report.words import Words
from patflow.validation.analysis import Analysis

SOURCE_NAMES = {
    "mesh": "mesh",
    "wall": "wall treatment",
    "time_step": "time step",
    "position": "rotor position",
    "iteration": "iteration",
    "similarity": "scaling",
    "fidelity": "draft's correction",
    "geometry": "geometry",
    "method": "method's error",
    "test": "test",
    "fit": "fit's band",
}


def modes(analysis: Analysis) -> list[str]:
    """Those that have results."""
    return list(dict.fromkeys(key.mode for key in analysis.leading))


def of_series(table: pd.DataFrame, keys: Iterable[SeriesKey]) -> pd.DataFrame:
    return table[pd.MultiIndex.from_frame(table[SERIES]).isin(list(keys))]


def place(words: Words, row: pd.Series) -> str:
    """The mode, duty and series of a table's row."""
    duty = words.duty(row["speed_rpm"], row["flow_m3_s"])
    return f"{row['mode']} at {duty}, {words.series(SeriesKey.of_row(row))}"


def studied_duty(analysis: Analysis, words: Words, row: pd.Series) -> str:
    """What the levels of a mesh study share."""
    solver = f", {say.SOLVERS[row['solver']]}" if len(analysis.outcome.study.solver) > 1 else ""
    duty = words.duty(row["speed_rpm"], row["flow_m3_s"])
    model = (
        f", {say.TURBULENCE[row['turbulence']]}" if analysis.outcome.study.turbulence[1:] else ""
    )
    return f"{row['mode']} at {duty}, {say.STAGES[row['stage']]}{solver}{model}"


def unmeasured(budget: pd.DataFrame, column: str = "not_measured") -> list[str]:
    named = set(" ".join(budget[column].unique()).split())
    return [name for source, name in SOURCE_NAMES.items() if source in named]


def unmeasured_by_mode(budget: pd.DataFrame) -> str:
    """The parts that take a prior, in words. Each mode is named unless they are alike."""
    said = {mode: say.listed(unmeasured(rows)) for mode, rows in budget.groupby("mode", sort=False)}
    if len(set(said.values())) < 2:
        return next(iter(said.values()), "")
    return "; ".join(f"as a {mode}, {parts}" for mode, parts in said.items() if parts)


def score_table(
    words: Words, scores: pd.DataFrame, caption: str, first: str, labels: Iterable[str]
) -> Table:
    """Rows of scores.csv, each with a label under the heading `first`, if there is one."""
    rows = []
    for label, score in zip(labels, scores.to_dict("records"), strict=True):
        quantity = score["quantity"]
        notes = [f"{score[kind]}\u00a0{kind}" for kind in ("unconverged", "scaled") if score[kind]]
        notes += [f"{score['left_out']} left out"] if score["left_out"] else []
        span = dict.fromkeys(say.number(score[end]) for end in ("phi_min", "phi_max"))
        rows.append(
            [
                words[quantity].name,
                *([label] if first else []),
                say.error(score["bias"], quantity, "+"),
                say.error(score["mean"], quantity),
                say.error(score["worst"], quantity, "+"),
                say.number(score["worst_phi"]),
                " to ".join(span),
                str(score["points"]),
                ", ".join(notes),
            ]
        )
    heads = [
        "Quantity",
        *([first] if first else []),
        "Bias",
        "Mean",
        "Worst",
        "at φ",
        "φ scored",
        "Points",
        "",
    ]
    marks = ["unconverged" if n else "" for n in scores["unconverged"]]
    return Table(caption, heads, rows, marks)


def by_quantity(scores: pd.DataFrame) -> pd.DataFrame:
    """Reordered so that the rows of one quantity stand together."""
    return scores.iloc[pd.factorize(scores["quantity"])[0].argsort(kind="stable")]
