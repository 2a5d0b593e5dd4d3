"""The solver's runs: those that went wrong, their histories, and every point's figures."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from patflow.performance.table import DUTY, SeriesKey, performance_table
from patflow.plan.outcome import Outcome
from patflow.plan.records import PointResult
from patflow.report import words as say
from patflow.report.blocks import Block, Link, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.plots.convergence import history_plot
from patflow.report.plots.marks import spread
from patflow.report.words import Words
from patflow.solvers.history import History, load_history
from patflow.validation.analysis import Analysis
from patflow.validation.sensitivity import POSITION

_HISTORIES = 6
_ROWS = 300
_MESSAGE = 1500


def _every_run(outcome: Outcome) -> list[PointResult]:
    return [*outcome.results, *outcome.blind_results, *outcome.side_results]


def problems(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    outcome = analysis.outcome
    for name, record in outcome.meshes.items():
        if record.failure:
            yield Text(f"The {name} mesh could not be built: {record.failure[:_MESSAGE]}", "bad")
    blind, solvers = {id(run) for run in outcome.blind_results}, len(outcome.study.solver) > 1
    wrong = [run for run in _every_run(outcome) if run.status in ("failed", "unconverged")]
    wrong = [run for run in wrong if not run.is_scaled]  # their sources are listed
    wrong.sort(key=lambda run: run.status != "failed")
    rows = []
    for run in wrong:
        logs = (f"{run.folder}/solver.log", f"logs/{Path(run.folder).name}.log")
        log = next((Link(name) for name in logs if (outcome.folder / name).is_file()), "none")
        label = run.point.label + (f", {say.SOLVERS[run.point.solver]}" if solvers else "")
        rows.append(
            [
                label + (", blind" if id(run) in blind else ""),
                run.status,
                run.message[:_MESSAGE] or "no cause was recorded",
                log,
            ]
        )
    if rows:
        heads, marks = ["Run", "Status", "Cause", "Log"], [run.status for run in wrong]
        caption = "Runs that failed or did not converge"
        yield Table(caption, heads, rows, marks, limit=_ROWS, names_files=True)


def _history(outcome: Outcome, run: PointResult) -> History | None:
    """None if it is gone or cut short: old runs may be pruned, and failed ones have little."""
    try:
        with warnings.catch_warnings(action="error"):
            return load_history(outcome.folder / run.folder / "history.csv")
    except (OSError, ValueError, UserWarning):
        return None


def _histories(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    outcome = analysis.outcome
    stored = [run for run in outcome.with_sources if run.folder and not run.is_scaled]
    stored = [run for run in stored if run.point.stage == "sliding"] or stored
    right = [run for run in stored if run.status == "converged"]
    wrong = [run for run in stored if run.status != "converged"]
    chosen = spread(wrong, max(_HISTORIES // 2, _HISTORIES - len(right)))
    chosen += spread(right, _HISTORIES - len(chosen))
    if drawn := [(run, history) for run in chosen if (history := _history(outcome, run))]:
        yield history_plot(analysis, canvas, drawn, len(stored))


def _points(analysis: Analysis, table: pd.DataFrame, caption: str, most: int) -> Table:
    """The page folds it away if it has more rows than `most`."""
    words = Words(analysis)
    columns = ["head_m", "static_head_m", "torque_N_m", analysis.power, analysis.efficiency]
    rows = [
        [
            f"{row['mode']}, {words.series(SeriesKey.of_row(row))}",
            words.duty(*(row[name] for name in DUTY)),
            say.number(row["phi"]),
            *(words[name].bare(row[name]) for name in columns),
            say.number(row["y_plus_median"], 2),
            say.duration(row["cpu_s"]),
            ", ".join(dict.fromkeys([*["scaled"] * row["scaled"], row["status"]]))
            + (f", restarted {row['retries']}×" if row["retries"] else ""),
        ]
        for row in table.head(_ROWS).to_dict("records")
    ]
    heads = ["Series", "Duty", "φ", *(words[name].head for name in columns), "y+", "CPU", "Status"]
    return Table(caption, heads, rows, list(table["status"]), len(rows) > most, _ROWS, len(table))


def runs(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    outcome, fluid = analysis.outcome, analysis.outcome.study.fluid
    every = _every_run(outcome)
    if outcome.study.rotor_positions > 1:  # their time is in that of their mean
        every = [run for run in every if not run.point.variant.startswith(POSITION)]
    versions = say.listed(sorted({run.solver_version for run in every} - {""})) or "The solver"
    total, own = sum(run.cpu_s for run in every), sum(run.cpu_s for run in outcome.results)
    others = "side runs and blind runs" if outcome.blind_results else "side runs"
    beside = f", {say.duration(total - own)} of it in {others}" if total > own else ""
    yield Text(
        f"{versions} took {say.duration(total)} of CPU time{beside}. The fluid has a density of "
        f"{fluid.density:g} kg/m³ and a viscosity of {1e3 * fluid.viscosity:g} mPa s."
    )
    yield from _histories(analysis, canvas)
    yield _points(analysis, analysis.table, "Every point", 12)
    if sweep := outcome.sweep:
        table = performance_table(outcome, sweep, analysis.model)
        yield _points(analysis, table, "The runs that the scaled points come from", 30)
