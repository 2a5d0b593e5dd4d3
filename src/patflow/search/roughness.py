"""Fit the walls' roughness to the datasheet's efficiency as a pump. No turbine test is used."""

from pathlib import Path
from typing import ClassVar

import numpy as np

from patflow.constants import WATER_WEIGHT
from patflow.errors import InputError, JobError
from patflow.inference.unknowns import CASTING, ROUGHNESS
from patflow.performance.fast_model import FastModel
from patflow.plan.plan import Plan
from patflow.plan.trials import Duty, Trial, last_stage
from patflow.search.files import write_fitted
from patflow.search.protocol import Conclusion, Rounds, Search
from patflow.search.rounds import TrialRecord
from patflow.search.single import Sample, converged, fitted, next_step, with_unit
from patflow.study.study import Fluid, Study

REVOLUTIONS = 3.0
"""The least for a trial. A pump's efficiency creeps up by a point after it first looks periodic."""


def datasheet_efficiency(plan: Plan) -> float:
    """Raises InputError unless the machine's roughness may be fitted."""
    machine = plan.study.machine
    if not (machine.datasheet and machine.datasheet.efficiency):
        raise InputError("datasheet.efficiency: roughness is fitted to it, so give it")
    if machine.matched:
        raise InputError("the machine is matched, which has fitted its roughness already")
    if machine.roughness:
        raise InputError("roughness is given in the machine file; remove it there to fit it")
    if machine.calibration:
        raise InputError("the machine is calibrated already; fit its roughness first")
    return machine.datasheet.efficiency


def _efficiency(trial: TrialRecord) -> float:
    from patflow.performance.table import performance_table

    efficiency = float(performance_table(converged(trial))["shaft_efficiency"].iloc[0])
    if not efficiency > 0:
        raise JobError("the CFD gives no head at the datasheet's point; check the machine")
    return efficiency


class Roughness(Search, frozen=True):
    """Its trials are at the datasheet's point, and so in cold water."""

    name: ClassVar[str] = ROUGHNESS
    revision: ClassVar[int] = 2
    efficiency: float

    def describe(self, study: Study, trial: TrialRecord) -> str:
        return f"{trial.label}: {_efficiency(trial):.4g} efficiency"

    def propose(self, study: Study, rounds: Rounds) -> list[Trial] | Conclusion:
        model = FastModel.of(study)
        sheet, numerics = model.sheet, study.numerics

        def modelled(sand: float) -> float:
            heads, powers = model.changed({ROUGHNESS: sand})("pump", np.array([sheet.flow]))
            return float(WATER_WEIGHT * sheet.flow * heads[0] / powers[0])

        samples = [Sample(trial.values["value"], _efficiency(trial)) for (trial,) in rounds]
        value = next_step(ROUGHNESS, self.efficiency, samples, modelled) if samples else CASTING
        if isinstance(value, Sample):
            return fitted(value, self.efficiency, "m")
        if numerics.min_revolutions is None:
            numerics = numerics.model_copy(update={"min_revolutions": REVOLUTIONS})
        trial = Trial(
            label=with_unit(value, "m"),
            duties=(Duty("pump", sheet.speed, sheet.flow),),
            stage=last_stage(study),
            machine=study.machine.model_copy(update={"roughness": value}),
            settings={"fluid": Fluid(), "numerics": numerics},
            values={"value": value},
        )
        return [trial]


def write_rough(source: Path, folder: Path, roughness: str) -> tuple[Path, Path]:
    origin = "fitted to the datasheet's efficiency as a pump"
    keys = {"roughness": roughness, "roughness_source": origin}
    return write_fitted(source, folder, "rough", f"Roughness is {origin}, not measured.", keys)
