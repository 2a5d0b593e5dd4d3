"""A trial design that has ended, with the figures that it is judged by."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from patflow.domain.design import Design
from patflow.performance.table import iteration_uncertainty, least_sure, performance_table
from patflow.plan.outcome import Outcome
from patflow.search.optimising.objective import Objective
from patflow.search.optimising.space import Values
from patflow.structure.cavitation import inception
from patflow.structure.findings import Findings

ORIGINAL = "original"
Step = Literal["draft", "low", "medium", "curve", "undone"]
"""The first three rate a design on that mesh. `curve` is on `low`, and `undone` is a draft."""


@dataclass(frozen=True, eq=False)
class Rated:
    name: str
    step: Step
    values: Values
    design: Design
    status: str = "failed"
    note: str = ""
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    """As in performance.csv, in order of flow."""
    merit: float = math.nan
    iteration: float = math.nan
    """How far the merit was still moving."""
    npsh: float = math.nan
    safety_factor: float = math.nan
    cpu_s: float = 0.0
    refused: bool = False
    """Whether its dimensions do not fit together, so that nothing was meshed."""

    @property
    def at_duty(self) -> pd.Series:
        return self.rows.iloc[len(self.rows) // 2]

    @property
    def head(self) -> float:
        return math.nan if self.rows.empty else float(self.at_duty["head_m"])


def _npsh(outcome: Outcome) -> float:
    """At which cavitation begins, at the worst of the flows."""
    lowest = min(run.lowest_blade_pressure or 0.0 for run in outcome.results)
    return inception(lowest, 1, outcome.study.fluid).npsh


def figures(
    objective: Objective, design: Design, outcome: Outcome, stress: Findings | None
) -> dict[str, Any]:
    """The fields of `Rated` for a trial that was solved at every flow."""
    rows = performance_table(outcome).sort_values("flow_m3_s")
    found: dict[str, Any] = {
        "status": least_sure(list(rows["status"])),
        "note": next((run.message for run in outcome.results if run.message), ""),
        "rows": rows,
        "cpu_s": sum(run.cpu_s for run in (*outcome.results, *outcome.side_results))
        + sum(mesh.cpu_s for mesh in outcome.meshes.values()),
    }
    own = rows if objective.record else rows.iloc[[len(rows) // 2]]
    found["merit"] = objective.merit(own, design)
    found["iteration"] = iteration_uncertainty(own, "shaft_efficiency").max()
    found["npsh"] = _npsh(outcome)
    if stress and outcome.study.structure:
        solved = [check.stress for check in stress.checks if check.stress]
        if solved:
            strength = outcome.study.structure.material.strength
            found["safety_factor"] = min(each.safety_factor(strength) for each in solved)
            found["cpu_s"] += sum(each.cpu_s for each in solved)
        found["note"] = "; ".join(filter(None, [found["note"], *stress.failures[:1]]))
    return found
