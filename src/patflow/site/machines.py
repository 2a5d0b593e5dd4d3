"""The machines that a site file offers, each with its curve."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from patflow.curves import estimate, sources
from patflow.curves.best_point import Pump
from patflow.curves.curve import Curve, Duty
from patflow.curves.shapes import shaped, usual_shape
from patflow.errors import InputError
from patflow.site.series import FLOW_NAMES, head_column, read_block
from patflow.study.document import validate
from patflow.study.site import MAX_MACHINES, Candidate, Catalogue, Site
from patflow.study.units import Si
from patflow.tables import FRACTION, NUMBER, TEXT, Column

_WHAT_IF = 0.1
_COLUMNS = (
    Column("name", TEXT, ("pump", "model", "type", "machine", "modello", "pompa"), True, False),
    Column("flow", "m3/s", (*FLOW_NAMES, "q bep", "best flow"), True, False, example="m3/h"),
    replace(head_column("head", "h, h bep, best head, prevalenza"), required=True, gaps=False),
    Column("speed", "rad/s", ("n", "rotational speed", "giri"), True, False, example="rpm"),
    Column("efficiency", FRACTION, ("eta", "η", "eff", "rendimento"), True, False),
    Column("diameter", "m", ("d", "d2", "impeller", "impeller diameter"), example="mm"),
    Column("stages", NUMBER, ("number of stages", "impellers", "stadi")),
    Column("curve", TEXT, ("axis",)),
    Column("price", NUMBER, ("cost", "prezzo", "preis"), money=True),
)


@dataclass(frozen=True, eq=False)
class Option:
    name: str
    given: Candidate
    data: sources.Data

    @property
    def curve(self) -> Curve:
        return self.data.curve

    def variants(self) -> dict[str, Curve]:
        """Other curves that the machine might have: the spread of its yield comes from these."""
        given = self.given
        shape = given.curve or usual_shape(given.stage_count)
        if given.turbine:
            shapes = estimate.other_shapes(_turbine_point(given), given.turbine.speed, shape)
            return shapes | estimate.perturbed(self.curve, _WHAT_IF)
        if self.curve.origin == "correlation":
            return estimate.other_models(_pump(given), shape)
        fit = given.experiment and given.experiment.fit
        own = self.data.band.corners(self.curve) if self.data.band else {}
        return estimate.perturbed(self.curve, fit.band if fit else _WHAT_IF) | own


def _turbine_point(given: Candidate) -> Duty:
    assert given.turbine
    return Duty(given.turbine.flow, given.turbine.head, given.turbine.efficiency)


def _pump(given: Candidate) -> Pump:
    sheet = given.datasheet
    assert sheet and sheet.efficiency
    return Pump(
        sheet.flow, sheet.head, sheet.speed, sheet.efficiency, given.diameter, given.stage_count
    )


def _data(given: Candidate, name: str) -> sources.Data:
    shape = given.curve or usual_shape(given.stage_count)
    if given.results:
        return sources.from_run(given.results)
    if given.experiment and given.experiment.fit:
        assert given.diameter and given.datasheet
        return sources.from_fit(given.experiment.fit, given.diameter, given.datasheet.speed)
    if given.experiment:
        return sources.from_rig(given.experiment, given.diameter)
    if given.turbine:
        best, about = _turbine_point(given), "the turbine's best point as given"
        return sources.Data(shaped(best, given.turbine.speed, shape, given.diameter, about))
    notes = tuple(f"{name}: {doubt}" for doubt in estimate.doubts(_pump(given)))
    return sources.Data(estimate.estimate(_pump(given), given.model, shape), notes=notes)


def _candidate(row: dict[str, Any], catalogue: Catalogue) -> dict[str, Any]:
    row = {key: value for key, value in row.items() if not pd.isna(value) and value != ""}
    sheet: dict[str, Any] = {key: Si(row.pop(key)) for key in ("flow", "head", "speed")}
    sheet["efficiency"] = row.pop("efficiency")
    if "diameter" in row:
        row["diameter"] = Si(row["diameter"])
    curve = row.get("curve", "").lower().replace("-", "") or catalogue.curve
    return row | {"datasheet": sheet, "model": catalogue.model, "curve": curve}


def _catalogue(catalogue: Catalogue, notes: list[str]) -> list[tuple[str, Candidate]]:
    table = read_block(catalogue, _COLUMNS, catalogue.columns, "the site's catalogue block")
    if len(table.frame) > MAX_MACHINES:
        raise InputError(f"{table.path}: more than the limit of {MAX_MACHINES:,} pumps; split it")
    notes += [f"{table.path.name}: {note}" for note in (*table.notes, *table.unused_note)]
    found = []
    for line, row in table.frame.to_dict("index").items():
        where = table.path.with_name(f"{table.path.name}, line {line}")
        found.append((str(where), validate(Candidate, _candidate(row, catalogue), where)))
    return found


def read_machines(site: Site) -> tuple[list[Option], list[str]]:
    """The machines, under distinct names, and notes on how they were read."""
    notes: list[str] = []
    given = [(f"machines[{index + 1}]", each) for index, each in enumerate(site.machines)]
    given += _catalogue(site.catalogue, notes) if site.catalogue else []
    options, seen = [], Counter[str]()
    for number, (where, candidate) in enumerate(given, 1):
        name = candidate.name or f"Machine {number}"
        try:
            data = _data(candidate, name)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        name = data.machine.name if data.machine and not candidate.name else name
        seen[name] += 1
        options.append(Option(name + f" ({seen[name]})" * (seen[name] > 1), candidate, data))
        notes += data.notes
    return options, notes
