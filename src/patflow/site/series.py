"""Read a site's table of flow and head, and name what is wrong with it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from patflow.constants import Array
from patflow.errors import InputError
from patflow.site.record import Record
from patflow.study.series import Heading, Series, TableFile
from patflow.study.site import WEIGHT
from patflow.tables import DATETIME, Column, Options, Table, read_table
from patflow.tables.header import words
from patflow.tables.pressures import as_gauge
from patflow.tables.reader import some_lines

_DAY = 86400.0
_BLOCK = "the site's series block"
FLOW_NAMES = ("q", "flow rate", "discharge", "portata", "durchfluss", "débit", "caudal", "debi")


def head_column(key: str, names: str) -> Column:
    """A head, which a table may give as a pressure."""
    return Column(key, "m", tuple(names.split(", ")), also={"Pa": 1 / WEIGHT}, example="m")


_COLUMNS = (
    Column("time", DATETIME),
    Column("duration", "s", ("hours", "durata", "dauer"), example="h"),
    Column("flow", "m3/s", (*FLOW_NAMES, "demand"), required=True, example="l/s"),
    head_column(
        "head",
        "h, dh, Δh, dp, Δp, available head, net head, excess head, head drop, head loss, "
        "pressure drop, excess pressure, salto, fallhöhe",
    ),
    head_column(
        "upstream_pressure",
        "upstream, upstream head, inlet pressure, pressure in, p1, p in, p up, pressione monte, "
        "pressione di monte, pressione a monte, vordruck, eingangsdruck, pression amont, "
        "presión aguas arriba, presión de entrada",
    ),
    head_column(
        "downstream_pressure",
        "downstream, downstream head, outlet pressure, pressure out, p2, p out, p down, "
        "pressione valle, pressione di valle, pressione a valle, hinterdruck, nachdruck, "
        "ausgangsdruck, pression aval, presión aguas abajo, presión de salida",
    ),
)


def read_block(
    block: TableFile, columns: Sequence[Column], mapped: Mapping[Any, Heading], name: str
) -> Table:
    """The table that a block of the site file names, with the user's column map applied."""
    wanted = [
        replace(column, heading=own.name, given_unit=own.unit, required=True)
        if (own := mapped.get(column.key))
        else column
        for column in columns
    ]
    dates = block.dates if isinstance(block, Series) else None
    options = Options(block.sheet, block.encoding, block.decimal, dates, block.ignore, name)
    return read_table(block.file, wanted, options)


def _span(seconds: float) -> str:
    unit, size = next(
        (pair for pair in (("days", _DAY), ("h", 3600), ("min", 60)) if seconds >= 2 * pair[1]),
        ("s", 1),
    )
    return f"{seconds / size:.3g} {unit}"


def _available_head(table: Table, series: Series, notes: list[str]) -> Any:
    frame = table.frame
    downstream = series.downstream_pressure or frame.get("downstream_pressure")
    if series.downstream_pressure and "upstream_pressure" not in frame:
        raise InputError(
            f"{table.path}: 'downstream_pressure' needs a column of upstream pressure; map one in "
            f"{_BLOCK}: columns: {{upstream_pressure: HEADING}}"
        )
    if series.head:
        if {"head", "upstream_pressure"} & set(frame):
            notes.append("The available head is the site file's, not the table's.")
        return series.head
    if "head" in frame and not series.downstream_pressure:
        return frame["head"]
    if "upstream_pressure" not in frame or downstream is None:
        unused = ", ".join(f"'{name:.40}'" for name in table.unused[:30])
        unused = f". If it is in {unused}, map it there: columns: {{head: HEADING}}" * bool(unused)
        raise InputError(
            f"{table.path}: no available head. Add a column such as 'head [m]', or upstream and "
            f"downstream pressures, or set 'head: 40 m' or 'downstream_pressure: 4 bar' in {_BLOCK}"
            f"{unused}" + ", or upstream_pressure and downstream_pressure likewise" * bool(unused)
        )
    notes.append("The available head is the upstream less the downstream pressure, at one level.")
    keys = ["upstream_pressure", "downstream_pressure"][: 1 if series.downstream_pressure else 2]
    levels = as_gauge(table, keys, notes, WEIGHT)
    return levels[keys[0]] - (series.downstream_pressure or levels[keys[1]])


def _in_order(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if not frame["time"].is_monotonic_increasing:
        notes.append("The rows were not in order of time, and were sorted.")
    repeated = frame["time"].duplicated()
    if repeated.any():
        lines = some_lines(list(frame.index[repeated]))
        notes.append(f"Repeated times, as when clocks go back, were averaged: {lines}.")
        how = {"flow": "mean", "head": "mean", "line": "first"}
        return frame.reset_index().groupby("time", as_index=False).agg(how).set_index("line")
    return frame.sort_values("time")


def _durations(start: Array, lines: pd.Index, limit: float | None, notes: list[str]) -> Array:
    """Each reading holds until the next; before a gap, and at the end, for the usual step."""
    steps = np.diff(start)
    usual = pd.Series(steps).rolling(11, center=True, min_periods=1).median().to_numpy()
    gap = steps > (limit or 4 * usual)
    if gap.all():
        raise InputError(f"max_step: every step of the series is longer; raise it in {_BLOCK}")
    usual = np.minimum(usual, limit or np.inf)
    if gap.any():
        lost = (steps - usual)[gap].sum()
        notes.append(
            f"Gaps, {_span(lost)} in all ({lost / steps.sum() * 100:.2g} % of the span), follow "
            f"{some_lines(list(lines[:-1][gap]))}. They are taken to be like the rest; if a "
            f"reading holds that long, set 'max_step' in {_BLOCK}."
        )
    if steps[~gap].max() > 1.1 * steps[~gap].min():
        notes.append(
            f"Steps are uneven, from {_span(steps[~gap].min())} to {_span(steps[~gap].max())}: "
            "each reading holds until the next."
        )
    return np.append(np.where(gap, usual, steps), usual[-1])


def _timed(frame: pd.DataFrame, table: Table, series: Series, notes: list[str]) -> pd.DataFrame:
    frame = _in_order(frame, notes)
    dated = frame["time"].dtype.kind == "M"
    since = frame["time"] - frame["time"].iloc[0].normalize() if dated else frame["time"]
    start = since.dt.total_seconds().to_numpy()
    if len(frame) == 1:
        notes.append("The one reading is taken to hold all year.")
        return frame.assign(start=start, duration=_DAY)
    seconds = _durations(start, frame.index, series.max_step, notes)
    frame = frame.assign(start=start, duration=seconds)
    rest = _DAY - (start[-1] - start[0])
    if dated or table.units["time"] or rest < 0:
        return frame
    # Times of day alone describe one day, which the last reading cannot outlast.
    frame.loc[frame.index[-1], "duration"] = last = min(seconds[-1], rest)
    if rest - last < max(last, 60):
        return frame
    notes.append(
        f"The times of day leave out {_span(rest - last)}, which are taken to have no flow."
    )
    idle = {"flow": 0.0, "head": frame["head"].iloc[-1], "start": start[-1] + last}
    return pd.concat([frame, pd.DataFrame(idle | {"duration": rest - last}, index=[0])])


def _name_oddities(frame: pd.DataFrame, notes: list[str]) -> None:
    seconds = frame["duration"]
    for key, what in (("flow", "Reverse flow"), ("head", "Negative available head")):
        values = frame[key]
        if (below := values < 0).any():
            notes.append(
                f"{what} for {seconds[below].sum() / seconds.sum() * 100:.2g} % of the time "
                f"yields nothing: {some_lines(list(frame.index[below]))}."
            )
        if (spikes := values > 10 * values[values > 0].quantile(0.95)).any():
            notes.append(
                f"The {key} is over ten times its usual high in "
                f"{some_lines(list(frame.index[spikes]))}. It was kept; delete it if it is a fault."
            )


def _check_hours(table: Table, series: Series) -> None:
    """A column headed hours may hold each row's duration, the time of day or a running total."""
    if "duration" in series.columns or "hours" not in words(table.headings.get("duration", "")):
        return
    heading, hours = table.headings["duration"], table.frame["duration"].dropna()
    if hours.is_monotonic_increasing and hours.nunique() > 3 and "duration" not in words(heading):
        raise InputError(
            f"{table.path}: '{heading}' rises from row to row, so it may be each row's time or its "
            f"duration. Say which in {_BLOCK}: columns: {{time: '{heading}'}} or "
            f"columns: {{duration: '{heading}'}}; or, if it is neither, ignore: ['{heading}']"
        )


def read_series(series: Series) -> Record:
    table = read_block(series, _COLUMNS, series.columns, _BLOCK)
    notes = list(table.notes)
    notes += table.unused_note
    clock = next((key for key in ("duration", "time") if key in table.frame), None)
    if clock is None:
        raise InputError(
            f"{table.path}: no column of 'time', nor of each row's 'duration [h]'. Add one, or "
            f"map it in {_BLOCK}: columns: {{time: HEADING}}"
        )
    _check_hours(table, series)
    frame = table.frame[[clock, "flow"]].assign(head=_available_head(table, series, notes))
    empty = frame.isna().any(axis=1)
    if empty.all():
        gaps = (table.headings[key] for key in table.frame if table.frame[key].isna().any())
        raise InputError(
            f"{table.path}: every row has an empty cell, under {', '.join(map(repr, gaps))}; fill "
            "them in"
        )
    if empty.any():
        notes.append(f"Passed over for an empty cell: {some_lines(list(frame.index[empty]))}.")
    frame = frame[~empty]
    if not ((frame["flow"] > 0) & (frame["head"] > 0)).any():
        raise InputError(
            f"{table.path}: no row has both a positive flow and a positive available head; "
            "check their signs, and which pressure is upstream"
        )
    if clock == "time":
        frame = _timed(frame, table, series, notes)
    elif (frame["duration"] <= 0).any():
        raise InputError(
            f"{table.path}, line {frame['duration'].idxmin()}: a duration must be above zero; "
            "correct it, or delete the row"
        )
    else:
        frame = frame.assign(start=frame["duration"].cumsum() - frame["duration"])
    frame = frame[frame["duration"] > 0]
    _name_oddities(frame, notes)
    flow, head, seconds, start = frame[["flow", "head", "duration", "start"]].to_numpy(float).T
    return Record(flow.clip(0), head.clip(0), seconds.copy(), start.copy(), tuple(notes))
