"""structure.csv, loads.csv and pulsation.csv as tables."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from patflow.constants import RPM
from patflow.performance.table import DUTY, SERIES, SeriesKey
from patflow.plan.outcome import Outcome
from patflow.plan.records import Point, PointResult
from patflow.solvers.history import load_history
from patflow.structure.findings import Check, Findings, Loads
from patflow.structure.loads import rated_torque
from patflow.structure.pulsation import Spectrum, spectrum
from patflow.study.structure import Material

_LOADS = {
    "radial_force_N": "radial_force",
    "cfd_radial_force_N": "cfd_radial_force",
    "axial_thrust_N": "thrust",
    "cfd_axial_thrust_N": "cfd_thrust",
    "back_pressure_Pa": "back_pressure",
    "npsh_m": "npsh",
    "thoma": "thoma",
    "setting_m": "setting",
}
_STRESS = {
    "peak_von_mises_Pa": "peak_von_mises",
    "max_principal_Pa": "max_principal",
    "deflection_m": "deflection",
    "cfd_torque_N_m": "cfd_torque",
    "mapped_torque_N_m": "mapped_torque",
    "pressure_torque_N_m": "pressure_torque",
    "mapping_error": "mapping_error",
    "cpu_s": "cpu_s",
}


def _duty(point: Point) -> dict[str, object]:
    duty = {"speed_rpm": point.speed / RPM, "flow_m3_s": point.flow}
    return SeriesKey.of_point(point)._asdict() | duty


def _loads(loads: Loads | None) -> dict[str, float]:
    return {column: getattr(loads, name, np.nan) for column, name in _LOADS.items()}


def _stress_row(check: Check, material: Material) -> dict[str, object]:
    case, stress = check.case, check.stress
    highest = stress.von_mises if stress else np.nan
    x, y, z = stress.place if stress else (np.nan,) * 3
    return {
        "point": check.label,
        **_duty(case.point),
        "head_m": case.machine_head,
        "torque_N_m": case.torque,
        "von_mises_Pa": highest,
        "u_von_mises_Pa": highest * stress.mesh_error if stress else np.nan,
        "safety_factor": stress.safety_factor(material.strength) if stress else np.nan,
        "hot_spot_radius_m": math.hypot(x, y),
        "hot_spot_z_m": z,
        **{column: getattr(stress, name, np.nan) for column, name in _STRESS.items()},
        **_loads(check.loads),
        "material": material.name,
        "strength_Pa": material.strength,
        "status": case.status if stress else "failed",
        "note": check.failure or case.note,
        "folder": check.folder,
    }


def stress_table(findings: Findings, material: Material) -> pd.DataFrame:
    """One row for each point at which stress was sought."""
    checks = findings.checks if findings.metal.nodes or findings.metal.failure else ()
    return pd.DataFrame([_stress_row(check, material) for check in checks])


def loads_table(findings: Findings, outcome: Outcome, performance: pd.DataFrame) -> pd.DataFrame:
    """One row for each of `performance`, which is the outcome's."""
    if not any(findings.loads):
        return pd.DataFrame()
    study, table = outcome.study, performance[[*SERIES, *DUTY, "phi", "head_m"]]
    torque = performance["shaft_power_W"] / (performance["speed_rpm"] * RPM)
    torque = torque.where(performance["speed_rpm"] > 0, performance["torque_N_m"])
    rated = rated_torque(study.machine.datasheet, study.fluid.density) or np.nan
    table = table.assign(shaft_torque_N_m=torque, torque_over_rated=torque.abs() / rated)
    loads = pd.DataFrame([_loads(row) for row in findings.loads], index=table.index)
    return pd.concat([table, loads, performance[["status", "scaled"]]], axis=1)


@dataclass(frozen=True, eq=False)
class Pulsation:
    run: PointResult
    blade_passing_Hz: float
    spectrum: Spectrum


def pulsations(outcome: Outcome) -> list[Pulsation]:
    """Of each sliding-mesh run that probed a tongue for long enough."""
    assert outcome.reference_dimensions
    blades, found = outcome.reference_dimensions.blades, []
    wanted = ("", "similarity", "time_step*0.5")
    for run in (*outcome.results, *outcome.side_results):
        path = outcome.folder / run.folder / "history.csv"
        sliding = run.point.stage == "sliding" and run.point.variant in wanted
        if sliding and run.solution and run.folder and path.is_file():
            history, frequency = load_history(path), blades * run.point.speed / math.tau
            steps = round(history["step"][-1] / (frequency * history["time_s"][-1]))
            if lines := spectrum(history["p_tongue_Pa"], steps, blades):
                found.append(Pulsation(run, frequency, lines))
    return found


def pulsation_table(found: list[Pulsation]) -> pd.DataFrame:
    """One row for each line of each spectrum."""
    parts = [
        pd.DataFrame(
            _duty(each.run.point)
            | {
                "steps_per_passage": each.spectrum.signal.shape[1],
                "frequency_Hz": each.spectrum.orders * each.blade_passing_Hz,
                "order": each.spectrum.orders,
                "amplitude_Pa": each.spectrum.amplitudes,
                "resolved": each.spectrum.orders <= each.spectrum.resolved_order,
                "status": each.run.status,
            }
        )
        for each in found
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()
