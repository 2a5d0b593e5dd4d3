"""Fit the walls' roughness to the datasheet's efficiency as a pump. No turbine test is used."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from patflow.errors import InputError, JobError
from patflow.performance.table import performance_table
from patflow.pipeline.trials import trial_solver, write_fitted
from patflow.plan.plan import Plan
from patflow.study.study import Fluid

FIRST_GUESS = 1e-4
"""Metres of sand: an ordinary iron casting."""
REVOLUTIONS = 3.0
"""The least for a trial. A pump's efficiency creeps up by a point after it first looks periodic."""


def datasheet_efficiency(plan: Plan) -> float:
    """Raises InputError unless the machine's roughness may be fitted."""
    machine = plan.study.machine
    if not (machine.datasheet and machine.datasheet.efficiency):
        raise InputError("datasheet.efficiency: roughness is fitted to it, so give it")
    if machine.roughness:
        raise InputError("roughness is given in the machine file; remove it there to fit it")
    if machine.calibration:
        raise InputError("the machine is calibrated already; fit its roughness first")
    return machine.datasheet.efficiency


def efficiency_solver(plan: Plan, folder: Path) -> Callable[[float], float]:
    """Shaft efficiency against roughness, at the datasheet's point and so in cold water."""
    machine, numerics = plan.study.machine, plan.study.numerics
    assert machine.datasheet
    if numerics.min_revolutions is None:
        numerics = numerics.model_copy(update={"min_revolutions": REVOLUTIONS})
    study = plan.study.model_copy(update={"fluid": Fluid(), "numerics": numerics})
    duty = machine.datasheet.speed, machine.datasheet.flow
    solve = trial_solver(replace(plan, study=study), "pump", *duty, folder)

    def efficiency_at(roughness: float) -> float:
        table = performance_table(solve(machine.model_copy(update={"roughness": roughness})))
        if not (efficiency := float(table["shaft_efficiency"].iloc[0])) > 0:
            raise JobError("the CFD gives no head at the datasheet's point; check the machine")
        return efficiency

    return efficiency_at


def write_rough(source: Path, folder: Path, roughness: str) -> tuple[Path, Path]:
    origin = "fitted to the datasheet's efficiency as a pump"
    keys = {"roughness": roughness, "roughness_source": origin}
    return write_fitted(source, folder, "rough", f"Roughness is {origin}, not measured.", keys)
