"""The uncertainty budget, and the side runs that feed it."""

from collections.abc import Iterator
from itertools import islice

import pandas as pd

from patflow.performance.table import SeriesKey, least_sure
from patflow.report import words as say
from patflow.report.blocks import Block, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.sections import common
from patflow.report.sections.comparison import differences
from patflow.report.words import Words
from patflow.validation import sensitivity
from patflow.validation.analysis import Analysis
from patflow.validation.comparison import is_efficiency

_CASES = 8
_OUTCOMES = {"yes": "within", "no": "outside", "undecided": "undecided"}


def _column(rows: pd.DataFrame, quantity: str) -> list[str]:
    """One quantity's budget, as medians over its points."""
    compared = rows["reference"].notna().any()
    rows = rows[rows["reference"].notna()] if compared else rows
    base = 1 if is_efficiency(quantity) else rows["reference" if compared else "cfd"].abs()
    missing = common.unmeasured(rows)

    def median(column: str, sign: str = "±") -> str:
        return say.error(
            (rows[column].abs().astype(float) / base).dropna().median(), quantity, sign
        )

    cells = [
        median(f"u_{source}")
        if name not in missing
        else "not measured"
        if rows[f"u_{source}"].isna().all()
        else median(f"u_{source}") + ", a prior"
        for source, name in common.SOURCE_NAMES.items()
    ]
    if not rows["u_method"].any():
        cells[list(common.SOURCE_NAMES).index("method")] = "none: a fit"
    counts = rows["within"].value_counts()
    outcome = ", ".join(f"{counts[key]} {name}" for key, name in _OUTCOMES.items() if key in counts)
    doubtful = (rows["status"] == "unconverged").sum()
    return [
        *cells,
        median("u_cfd"),
        median("u_validation") + (" or more" if "test" in missing else ""),
        median("error", ""),
        outcome or say.BLANK,
        str(doubtful or say.BLANK),
    ]


def _budget(analysis: Analysis, words: Words, key: SeriesKey) -> Iterator[Block]:
    budget = common.by_quantity(common.of_series(analysis.uncertainty, [key]))
    heads, columns = ["Source"], []
    for (quantity, geometry), rows in budget.groupby(["quantity", "geometry"], sort=False):
        label = "" if geometry == "uncalibrated" else f", {geometry}"
        heads.append(words[quantity].name.capitalize() + label)
        columns.append(_column(rows, quantity))
    totals = [
        "CFD, combined",
        "validation uncertainty",
        "error's magnitude",
        "errors",
        "unconverged points",
    ]
    lines = zip([*common.SOURCE_NAMES.values(), *totals], *columns, strict=True)
    caption = f"Uncertainty as a {key.mode} ({words.series(key)}): medians over the points"
    yield Table(caption, heads, [line for line in lines if set(line[1:]) - {say.BLANK}])
    if carried := common.unmeasured(budget, "carried_over"):
        yield Text(
            f"Carried over from the nearest point where it was measured: {say.listed(carried)}."
        )
    if doubtful := common.unmeasured(budget, "from_unconverged"):
        yield Text(f"Measured with unconverged runs: {say.listed(doubtful)}.", "caution")


def _side_runs(
    analysis: Analysis, words: Words, varied: str, caption: str, step: str
) -> Iterator[Table]:
    changes = analysis.sensitivity[analysis.sensitivity["varied"] == varied]
    quantities = ["head_m", "torque_N_m", analysis.efficiency]
    lines, marks = [], []
    cases = changes.groupby(sensitivity.CASE, sort=False)
    for _, case in islice(cases, _CASES):
        where, steps = common.place(words, case.iloc[0]), {}
        for factor, rows in case.groupby("factor", dropna=False):
            run = rows.drop_duplicates("quantity").set_index("quantity")
            change = run["change"].where(
                ~run.index.map(is_efficiency).to_numpy(bool), run["value"] - run["base"]
            )
            steps[f"{factor:g}" if step else ""] = (change[quantities], run["status"].iloc[0], "+")
        if varied == sensitivity.POSITION:
            # The study's own run is position 0, unless a side run is.
            found = [change for change, *_ in steps.values()]
            every = pd.DataFrame(found if "0" in steps else [0 * found[0], *found])
            status = least_sure([status for _, status, _ in steps.values()])
            steps["mean of all"] = (every.mean(), status, "+")
            steps["spread"] = (every.max() - every.min(), status, "")
        for name, (change, status, sign) in steps.items():
            errors = (say.error(change[quantity], quantity, sign) for quantity in quantities)
            lines.append([where, *([name] if step else []), *errors, status])
            marks.append(status)
            where = ""
    if lines:
        names = (words[name].name.capitalize() for name in quantities)
        heads = ["Point", *([step] if step else []), *names, "Status"]
        if cases.ngroups > _CASES:
            caption += f", at {_CASES} of the {cases.ngroups} points in sensitivity.csv"
        yield Table(caption, heads, lines, marks, folded=len(lines) > 12, limit=len(lines))


def uncertainty(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    if not analysis.leading:
        return
    words = Words(analysis)
    yield Text(
        "After ASME V&V 20, at about 95 %. Numerical parts add; geometry and test join them in "
        "quadrature. An error outside the sum is a fault of the model (turbulence, losses or "
        "shape), or undecided while a part is not measured. An error within it only shows that "
        "the model's own error cannot be told from the uncertainty, which may be wide."
    )
    for key in analysis.leading:
        yield from _budget(analysis, words, key)
    for varied, caption, step in [
        (sensitivity.TIME_STEP, "Change with the time step", "Step times"),
        (sensitivity.WALL, "Change with the height of the wall cells", "Height times"),
        (sensitivity.POSITION, "Change with the frozen rotor's position", "Blade pitches"),
        (sensitivity.SIMILARITY, "Similarity check: scaled less solved", ""),
    ]:
        yield from _side_runs(analysis, words, varied, caption, step)
    first, *others = analysis.outcome.study.turbulence
    for other in others:
        caption = f"{say.TURBULENCE[other]} less {say.TURBULENCE[first]} at the same points"
        yield from differences(analysis, "turbulence", first, other, caption)
    caption = "Frozen rotor less sliding mesh at the same points"
    yield from differences(analysis, "stage", "sliding", "mrf", caption)
