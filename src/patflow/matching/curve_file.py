"""Read a maker's pump curve from a table."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from patflow.errors import InputError
from patflow.study.document import validate
from patflow.study.pump_curve import MAX_ROWS, WATER_WEIGHT, CurvePoint
from patflow.study.series import Heading, TableFile
from patflow.study.text import note
from patflow.study.units import Si

_BLOCK = "datasheet.curve, written as {file: FILE, ...}"


class CurveFile(TableFile):
    columns: dict[Literal["name", "flow", "head", "power", "efficiency"], Heading] = Field(
        default_factory=dict
    )
    name: str | None = None
    """Which pump's rows to take, from a table that has a column of names."""


def _table(block: CurveFile) -> Any:
    from patflow.measurements.columns import RIG_COLUMNS
    from patflow.tables import TEXT, Column, Options, read_table

    known = {column.key: column for column in RIG_COLUMNS}
    powers = ("shaft power", "p2", "absorbed power", *known["power"].names)
    columns = [
        Column("name", TEXT, ("pump", "model", "type")),
        replace(known["flow"], required=True, example="m3/h"),
        replace(known["head"], required=True, also={"Pa": 1 / WATER_WEIGHT}),
        replace(known["power"], names=(*powers, *known["shaft_power"].names)),
        replace(known["electrical_power"], names=("p1", *known["electrical_power"].names)),
        known["efficiency"],
    ]
    mapped: dict[str, Heading] = {str(key): own for key, own in block.columns.items()}
    wanted = [
        replace(column, heading=own.name, given_unit=own.unit, required=True)
        if (own := mapped.get(column.key))
        else column
        for column in columns
    ]
    options = Options(block.sheet, block.encoding, block.decimal, None, block.ignore, _BLOCK)
    return read_table(block.file, wanted, options)


def _one_pump(frame: Any, block: CurveFile) -> Any:
    names = [name for name in dict.fromkeys(frame.get("name", ())) if name]
    if block.name in names:
        return frame[frame["name"].where(frame["name"] != "").ffill() == block.name]
    if block.name or len(names) > 1:
        listed = ", ".join(f"'{name:.40}'" for name in names[:8]) + ", ..." * (len(names) > 8)
        problem = f"has no curve named '{block.name}'" if block.name else "holds several curves"
        mend = f"choose one of {listed} with 'name'" if names else "leave 'name' out"
        raise InputError(f"{block.file}: {problem}; {mend} in {_BLOCK}")
    return frame


def read_pump_curve(named: Any, folder: Path) -> list[CurvePoint]:
    """The rows of the table that `datasheet.curve` names, in a file in `folder`."""
    try:
        block = validate(CurveFile, named, folder / "curve")
    except InputError as error:
        raise ValueError(str(error).replace(f"{folder / 'curve'}: ", "")) from None
    table = _table(block)
    path, notes, frame = table.path, list(table.notes), _one_pump(table.frame, block)
    if "electrical_power" in frame:
        notes.append(f"'{table.headings['electrical_power']}' is not shaft power, and is not used.")
    if not {"power", "efficiency"} & set(frame):
        notes.append("It has no column of shaft power or efficiency, so only its head is used.")
    if len(frame) > MAX_ROWS:
        raise InputError(f"{path}: {len(frame):,} rows is past a curve's limit of {MAX_ROWS:,}")
    rows = []
    for line, row in frame.filter(["flow", "head", "power", "efficiency"]).iterrows():
        given = row.dropna().to_dict()
        if given.get("head") == 0 or not {"flow", "head"} <= set(given):
            notes.append(f"Line {line} has no flow or no head, and is passed over.")
            continue
        if given["flow"] == 0:
            given.pop("efficiency", None)
        values = {key: Si(value) for key, value in given.items()}
        rows.append(validate(CurvePoint, values, Path(f"{path}, line {line}")))
    for text in notes:
        note(f"{path.name}: {text}")
    return rows
