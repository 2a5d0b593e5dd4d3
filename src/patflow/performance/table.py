"""performance.csv as a table."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from patflow.constants import GRAVITY, RPM, Array
from patflow.domain.design import ReferenceDimensions
from patflow.performance.leak_shift import shifted
from patflow.performance.losses import LOSS_COLUMNS, PowerBalance, chosen_model
from patflow.plan.outcome import Outcome
from patflow.plan.records import Point, PointResult
from patflow.study.losses import LossModel
from patflow.study.plausibility import fit_warnings

COLUMNS = (
    *("mode", "mesh", "stage", "speed_rpm", "flow_m3_s", "head_m", "static_head_m", "torque_N_m"),
    *("impeller_power_W", "power_W", "hydraulic_efficiency", "efficiency", "phi", "psi", "pi"),
    *("cells", "cpu_s", "status", "solver", "shaft_power_W", "shaft_efficiency", *LOSS_COLUMNS),
    *("mass_imbalance", "y_plus_p5", "y_plus_median", "y_plus_p95"),
    *("head_iteration_m", "torque_iteration_N_m", "retries", "note", "turbulence", "scaled"),
    *("head_interpolation_m", "torque_interpolation_N_m"),
)


class SeriesKey(NamedTuple):
    """What names one set of curves."""

    solver: str
    mode: str
    mesh: str
    stage: str
    turbulence: str = "k-epsilon"

    @classmethod
    def of_point(cls, point: Point) -> Self:
        return cls(point.solver, point.mode, point.mesh, point.stage, point.turbulence)

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> Self:
        return cls(*(row[name] for name in cls._fields))


SERIES = list(SeriesKey._fields)
DUTY = ["speed_rpm", "flow_m3_s"]
_SOLVED = (
    *("head_m", "static_head_m", "head_iteration_m", "head_interpolation_m"),
    *("torque_N_m", "torque_iteration_N_m", "torque_interpolation_N_m"),
    *("mass_imbalance", "y_plus_p5", "y_plus_median", "y_plus_p95"),
)


def scales(speed_rpm: Array, diameter: float, density: float) -> tuple[Array, Array, Array]:
    """The flow, head and power at which phi, psi and pi are 1. N is in revolutions a second."""
    n = speed_rpm / 60
    return n * diameter**3, (n * diameter) ** 2 / GRAVITY, density * n**3 * diameter**5


def derived(points: pd.DataFrame, balance: PowerBalance) -> pd.DataFrame:
    """Add powers, losses, efficiencies and phi, psi, pi to a mode, duty, head and torque."""
    rpm, flow, head, torque = (
        points[name].to_numpy(float) for name in (*DUTY, "head_m", "torque_N_m")
    )
    pump, density = (points["mode"] == "pump").to_numpy(), balance.study.fluid.density
    water, impeller = density * GRAVITY * flow * head, rpm * RPM * torque
    # At shut-off there is no flow for the leakage to be a share of, so it is left out. A locked
    # rotor takes and gives no power.
    turning = rpm > 0
    powers = balance(
        pump, np.where(turning, rpm * RPM, np.nan), np.where(flow > 0, flow, np.inf), head, impeller
    )
    powers = {name: np.where(turning, power, 0 * impeller) for name, power in powers.items()}

    def efficiency(power: Array) -> Array:
        given, taken = np.where(pump, water, power), np.where(pump, power, water)
        return given / np.where(taken > 0, taken, np.nan)

    unit_flow, unit_head, unit_power = scales(
        np.where(turning, rpm, np.nan), balance.reference_dimensions.diameter, density
    )
    more = powers | {
        "impeller_power_W": impeller,
        "hydraulic_efficiency": efficiency(impeller),
        "shaft_efficiency": efficiency(powers["shaft_power_W"]),
        "efficiency": efficiency(powers["power_W"]),
        "phi": flow / unit_flow,
        "psi": head / unit_head,
        "pi": powers["power_W"] / unit_power,
    }
    return pd.concat([points, pd.DataFrame(more, index=points.index)], axis=1)


def _solved_part(stages: int, sizes: ReferenceDimensions | None) -> str:
    """How the machine's figures come from the CFD, unless that holds all of it."""
    said = [f"one stage solved, times {stages}"] if stages > 1 else []
    if sizes and sizes.eyes > 1:
        said.append("one half solved, and mirrored")
    if sizes and sizes.end_casings:
        said.append("with the end casings' estimated loss")
    return ", ".join(said)


def _row(
    result: PointResult, weight: float, stages: int, part: str, fit: str, is_mixed: bool
) -> tuple[object, ...]:
    point, found = result.point, result.solution
    solved = [np.nan] * len(_SOLVED)
    if found:
        rises = found.total_rise, found.static_rise, found.rise_uncertainty, found.interpolation[0]
        torques = found.torque, found.torque_uncertainty, found.interpolation[1]
        of_one_stage = (*(rise / weight for rise in rises), *torques)
        solved = [*(stages * value for value in of_one_stage), found.mass_imbalance, *found.y_plus]
    flow = np.nan if point.head and not found else point.flow
    # Rounded, so that one duty written in two units is one duty.
    duty = (float(f"{value:.9g}") for value in (point.speed / RPM, flow))
    notes = [
        "shut-off, without leakage" * (point.flow == 0 and bool(found)),
        "locked rotor" * (point.speed == 0),
        f"flow found for a head of {point.head:.5g} m" if point.head and found else "",
        f"asked for a head of {point.head:.5g} m" if point.head and not found else "",
        result.message,
        part if found else "",
        fit * bool(found and point.mode == "pump"),
        f"solved by {result.solver_version}" if is_mixed and result.solver_version else "",
    ]
    run = result.cells, result.cpu_s, result.status, result.retries, "; ".join(filter(None, notes))
    return (*SeriesKey.of_point(point), *duty, *solved, *run)


def performance_table(
    outcome: Outcome, results: Sequence[PointResult] | None = None, model: LossModel | None = None
) -> pd.DataFrame:
    """One row for each of `results`, in order: the study's own points and losses by default."""
    study, results = outcome.study, outcome.results if results is None else results
    weight, fit = study.fluid.density * GRAVITY, ""
    part = _solved_part(study.machine.stages, outcome.reference_dimensions)
    if study.machine.matched:
        fit = "a fit to the maker's pump data" + " that does not hold" * bool(fit_warnings(study))
    is_mixed = bool(outcome.mixed_releases)
    table = pd.DataFrame(
        [_row(result, weight, study.machine.stages, part, fit, is_mixed) for result in results],
        columns=[*SERIES, *DUTY, *_SOLVED, "cells", "cpu_s", "status", "retries", "note"],
    ).assign(scaled=np.array([result.is_scaled for result in results], bool))
    if chosen_model(study) == "variable" and results:
        table = shifted(table, outcome, np.array([bool(run.point.head) for run in results]))
    if outcome.reference_dimensions:
        table = derived(
            table, PowerBalance(study, outcome.reference_dimensions, model or chosen_model(study))
        )
    return table.reindex(columns=list(COLUMNS))


def solved(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that hold a result and make up the curves: all but `end_points`."""
    return table[(table["status"] != "failed") & table["psi"].notna() & (table["flow_m3_s"] > 0)]


def end_points(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that hold a result at shut-off or with the rotor locked."""
    return table[table["head_m"].notna() & (table[DUTY] == 0).any(axis=1)]


def _carried_to(quantity: str, table: pd.DataFrame, head: pd.Series, torque: pd.Series) -> Array:
    """Uncertainties of head and torque as that of a column, in its own unit."""
    power = torque * table["speed_rpm"] * RPM
    if quantity.endswith("efficiency"):
        share = np.hypot(head / table["head_m"], power / table["impeller_power_W"])
        return np.asarray(share * table[quantity].abs(), float)
    known = {"head_m": head, "static_head_m": head, "torque_N_m": torque}
    return np.asarray(known.get(quantity, power if quantity.endswith("_W") else 0 * head), float)


def iteration_uncertainty(table: pd.DataFrame, quantity: str) -> Array:
    """What a column's mean is uncertain by when each run stopped.

    Forces and pulsation have none, since the stopping rule does not watch them.
    """
    return _carried_to(quantity, table, table["head_iteration_m"], table["torque_iteration_N_m"])


def interpolation_uncertainty(table: pd.DataFrame, quantity: str) -> Array:
    """What a scaled row is uncertain by, for lying between the points of its sweep."""
    head, torque = table["head_interpolation_m"], table["torque_interpolation_N_m"]
    return _carried_to(quantity, table, head, torque)


def least_sure(statuses: Sequence[str]) -> str:
    """The status of a figure that rests on several points."""
    return next((s for s in ("failed", "unconverged", "scaled") if s in statuses), "converged")
