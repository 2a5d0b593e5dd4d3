"""The function objects that watch a run, and their files read back as a History."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from patflow.errors import JobError
from patflow.solvers.history import History
from patflow.solvers.openfoam.conditions import dissipation_name
from patflow.solvers.openfoam.numerics import substeps
from patflow.solvers.protocol import Problem

_FIELD = {"libs": ['"libfieldFunctionObjects.so"'], "log": False, "writeFields": False}
_ENDS = ("suction", "discharge")


def functions(problem: Problem) -> dict[str, Any]:
    density = {"rho": "rhoInf", "rhoInf": problem.fluid.density}
    total = {"type": "pressure", "mode": "total", "result": "pTotal", "pRef": 0.0}
    entries: dict[str, Any] = {"total": _FIELD | total | density | {"writeControl": "none"}}
    if problem.stage == "sliding":  # before the monitors, whose rows show that a step is written
        entries["samples"] = {
            "type": "writeObjects",
            "libs": ['"libutilityFunctionObjects.so"'],
            "log": False,
            "objects": ["U", "p", "k", dissipation_name(problem)],
            "writeControl": "timeStep",
            "writeInterval": problem.controls.sample_interval * substeps(problem),
        }
    for end in _ENDS:
        on_end = _FIELD | {"type": "surfaceFieldValue", "regionType": "patch", "name": end}
        entries[f"p_{end}"] = on_end | {"operation": "areaAverage", "fields": ["p"]}
        entries[f"flow_{end}"] = on_end | {"operation": "sum", "fields": ["phi"]}
        entries[f"total_p_{end}"] = on_end | {
            "operation": "weightedAverage",
            "weightField": "phi",
            "fields": ["pTotal"],
        }
    for column in problem.probe_cells:
        # A zone of one cell: a probe would search the whole moving mesh at every step.
        entries[column] = _FIELD | {
            "type": "volFieldValue",
            "regionType": "cellZone",
            "name": column,
            "operation": "average",
            "fields": ["p"],
        }
    entries["rotor"] = density | {
        "type": "forces",
        "libs": ['"libforces.so"'],
        "log": False,
        "patches": [patch.name for patch in problem.mesh.patches if patch.rotating],
        "CofR": [0.0, 0.0, 0.0],
    }
    return entries


class Table:
    """A function object's file, which may still be growing. Each line is parsed once."""

    def __init__(self) -> None:
        self.columns: list[str] = []
        self.rows, self._offset = np.empty(0), 0

    def update(self, path: Path) -> None:
        with path.open("rb") as stream:
            stream.seek(self._offset)
            whole = b"".join(stream.read().rpartition(b"\n")[:2])
        self._offset += len(whole)
        lines = re.sub(r"[()]", " ", whole.decode(errors="replace")).splitlines()
        if comments := [line for line in lines if line.startswith("#")]:
            self.columns = comments[-1][1:].split()
        if rows := [line.split() for line in lines if line and not line.startswith("#")]:
            try:
                new = np.array(rows, float)
                self.rows = np.vstack([self.rows, new]) if len(self.rows) else new
            except ValueError:
                raise JobError(
                    f"{path.name} of the solver's monitors is damaged; is the disk full?"
                ) from None


def read_monitors(
    problem: Problem, folder: Path, first: int, rows: slice, known: dict[Path, Table]
) -> History | None:
    """Some rows of the run that began after step `first`, or None until they are all written.

    `known` keeps what has been read, from one call to the next.
    """
    sources = {f"{what}_{end}": "*.dat" for end in _ENDS for what in ("p", "flow", "total_p")}
    sources |= dict.fromkeys(problem.probe_cells, "*.dat")
    step_size, tables = problem.time_step or 1.0, {}
    for name, pattern in [("rotor", "moment*.dat"), ("rotor", "force*.dat"), *sources.items()]:
        if not (files := sorted(folder.glob(f"{name}/*/{pattern}"))):
            return None
        (own := known.setdefault(files[-1], Table())).update(files[-1])
        columns, table = own.columns, own.rows
        if len(table):
            at_step = np.round(table[:, 0] / step_size, 2)  # a fraction, for a substep
            table = table[(at_step > first) & (at_step % 1 == 0)]
        if len(table) < rows.stop:
            return None
        if name == "rotor":
            if "total_x" not in columns:
                raise JobError(f"{files[-1].name} has no column total_x: an unknown OpenFOAM")
            at = columns.index("total_x")
            tables[pattern] = table[rows, at : at + 3]
        else:
            tables[name] = table[rows, -1]
    steps, density = first + 1.0 + np.arange(rows.start, rows.stop), problem.fluid.density
    history = {"step": steps, "time_s": steps * problem.time_step}
    for end in _ENDS:
        history[f"p_{end}_Pa"] = density * tables[f"p_{end}"]
        history[f"total_p_{end}_Pa"] = tables[f"total_p_{end}"]
        history[f"flow_{end}_m3_s"] = tables[f"flow_{end}"]
    history["torque_N_m"] = -tables["moment*.dat"][:, 2]
    history |= {f"force_{axis}_N": tables["force*.dat"][:, i] for i, axis in enumerate("xyz")}
    history["p_tongue_Pa"] = steps * np.nan
    return history | {column: density * tables[column] for column in problem.probe_cells}
