"""Fit one dimension to one measured head: the point, its trials, and the new files."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from patflow.constants import GRAVITY, RPM
from patflow.errors import InputError, JobError
from patflow.performance.fast_model import FastModel
from patflow.plan.expand import central_job
from patflow.plan.plan import Plan
from patflow.plan.trials import Duty, Trial, last_stage
from patflow.search.files import write_fitted
from patflow.search.protocol import Conclusion, Rounds, Search
from patflow.search.rounds import TrialRecord
from patflow.search.single import RANGES, Sample, converged, fitted, next_step, with_unit
from patflow.study.study import Mode, Study


@dataclass(frozen=True)
class Measured:
    mode: Mode
    speed: float
    flow: float
    head: float
    source: str
    static: bool = False


def blind_value(plan: Plan, key: str) -> tuple[float, str]:
    """The sizing rule's value of a dimension that may be fitted, and its SI unit."""
    if key not in RANGES:
        raise InputError(f"--dimension: '{key}' is not one of {', '.join(RANGES)}")
    if plan.reference_dimensions is None:
        raise InputError("a machine from CAD has no estimated dimension to calibrate")
    if plan.study.machine.calibration:
        raise InputError("the machine is calibrated already; start from its blind file")
    dimension = {each.key: each for each in plan.reference_dimensions.dimensions}.get(key)
    if dimension is None:
        raise InputError(f"--dimension: the machine has a {plan.study.machine.casing}, so no {key}")
    if dimension.origin not in ("estimated", "matched"):
        raise InputError(f"{key} is given in the machine file; remove it there to calibrate it")
    return float(dimension.value), dimension.unit


def measured_best_point(plan: Plan) -> Measured:
    """The experiment's best efficiency point, or without efficiencies its middle one."""
    from patflow.validation.reference import load_reference

    reference = load_reference(plan.study)
    if reference is None:
        raise InputError(
            "the study has no 'experiment'; add one, or give --speed, --flow and --head"
        )
    assert plan.reference_dimensions
    if fit := reference.fit:
        central = central_job(plan, "sliding") or central_job(plan, "mrf")
        assert central
        turns, diameter = central.point.speed / math.tau, plan.reference_dimensions.diameter
        return Measured(
            fit.mode,
            central.point.speed,
            fit.best.phi * turns * diameter**3,
            fit.best.psi * (turns * diameter) ** 2 / GRAVITY,
            f"measured best point, as published: {fit.source}",
            static=fit.head == "static",
        )
    mode: Mode = "turbine" if len(reference.measured("turbine")) else "pump"
    given = reference.quantities(mode)
    column = "head_m" if "head_m" in given else "static_head_m"
    if column not in given:
        raise InputError(f"{reference.source} gives no head to calibrate on")
    rows = reference.measured(mode).dropna(subset=column).query("flow_m3_s > 0")
    if "efficiency" in given and rows["efficiency"].notna().any():
        row = rows.loc[rows["efficiency"].idxmax()]
    else:
        row = rows.iloc[(rows["flow_m3_s"] / rows["speed_rpm"]).argsort().iloc[len(rows) // 2]]
    speed, flow, head = (float(row[name]) for name in ("speed_rpm", "flow_m3_s", column))
    return Measured(mode, speed * RPM, flow, head, reference.source, column == "static_head_m")


class Calibration(Search, frozen=True):
    name: ClassVar[str] = "calibration"
    revision: ClassVar[int] = 2
    key: str
    blind: float
    unit: str
    point: Measured

    def head(self, study: Study, trial: TrialRecord) -> float:
        (result,) = converged(trial).results
        assert result.solution
        rise = result.solution.static_rise if self.point.static else result.solution.total_rise
        if rise <= 0:
            raise JobError(f"the CFD gives no head at {result.point.label}; check the point")
        return study.machine.stages * rise / (study.fluid.density * GRAVITY)

    def describe(self, study: Study, trial: TrialRecord) -> str:
        return f"{trial.label}: {self.head(study, trial):.4g} m"

    def propose(self, study: Study, rounds: Rounds) -> list[Trial] | Conclusion:
        point, model = self.point, FastModel.of(study)
        ratio = point.speed / model.sheet.speed

        def modelled(value: float) -> float:
            heads = model.changed({self.key: value})(point.mode, np.array([point.flow / ratio]))[0]
            return float(heads[0]) * ratio**2

        samples = [Sample(trial.values["value"], self.head(study, trial)) for (trial,) in rounds]
        value = next_step(self.key, point.head, samples, modelled) if samples else self.blind
        if isinstance(value, Sample):
            return fitted(value, point.head, self.unit)
        trial = Trial(
            label=with_unit(value, self.unit),
            duties=(Duty(point.mode, point.speed, point.flow),),
            stage=last_stage(study),
            machine=study.machine.with_dimension(self.key, value),
            values={"value": value},
        )
        return [trial]


def write_calibrated(
    source: Path, folder: Path, key: str, value: str, blind: float, point: Measured, branches: bool
) -> tuple[Path, Path]:
    """A machine file with the fitted dimension, and a copy of the study that uses it."""
    record = {
        "dimension": key,
        "blind_value": blind,
        "mode": point.mode,
        "speed": f"{point.speed / RPM:.6g} rpm",
        "flow": f"{point.flow * 1e3:.6g} l/s",
        "head": f"{point.head:.6g} m",
        "source": point.source,
    }
    note = f"Calibrated: {key} is fitted to one head, not measured."
    keys = {key: value, "branches": branches, "calibration": record}
    return write_fitted(source, folder, "calibrated", note, keys)
