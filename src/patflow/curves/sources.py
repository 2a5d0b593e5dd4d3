"""Curves from a patflow run, a rig's table or a published fit."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from patflow.constants import GRAVITY, RPM
from patflow.curves.affinity import error_table
from patflow.curves.band import UNSTATED, Band, of_rig, of_run
from patflow.curves.curve import POINTS, Curve, Origin
from patflow.errors import InputError
from patflow.measurements import read_measurements
from patflow.performance.characteristic import SAME_SPEED, interpolate
from patflow.plan.folder import open_results
from patflow.study.experiment import Experiment, Fit
from patflow.study.machine import Machine
from patflow.study.plausibility import fit_warnings
from patflow.study.study import Fluid, Study
from patflow.validation.analysis import Analysis

_STAGES = {"mrf": "frozen rotor", "sliding": "sliding mesh"}
_MAX_COMPARED = 8


@dataclass(frozen=True)
class Data:
    """A curve, and what else its source tells."""

    curve: Curve
    affinity: pd.DataFrame | None = None
    """Carravetta's errors between the speeds of the data."""
    machine: Machine | None = None
    notes: tuple[str, ...] = ()
    band: Band = UNSTATED
    miss: str = ""
    """How the machine that was solved misses its maker's figures, if it does."""
    doubt: str = ""
    """Any other reason why that machine may not be the real one."""


def _fidelity(study: Study) -> tuple[str, str]:
    """The miss and the doubt."""
    machine, warnings = study.machine, fit_warnings(study)
    miss = machine.matched.miss if machine.matched and machine.matched.miss in warnings else ""
    doubts = [text for text in warnings if text != miss]
    if machine.optimised:
        doubts.append("The machine is a design by `patflow optimise`, which no test has confirmed.")
    if machine.is_unmatched:
        doubts.append(
            "The machine that was solved was not matched to its datasheet, so it may not be your "
            "pump, and its band is wide. Run its study with 'match: true'."
        )
    return miss, " ".join(doubts)


def _distinct(points: pd.DataFrame) -> int:
    return np.log(points["flow_m3_s"] / points["speed_rpm"]).div(0.03).round().nunique()


def _by_speed(points: pd.DataFrame) -> list[pd.DataFrame]:
    """A rig's speeds scatter about their settings."""
    points = points.sort_values("speed_rpm", kind="stable")
    starts: list[float] = []
    for rpm in points["speed_rpm"]:
        if not starts or rpm > starts[-1] * (1 + SAME_SPEED):
            starts.append(rpm)
    groups = points.groupby(np.searchsorted(starts, points["speed_rpm"], side="right"))
    return [group for _, group in groups]


def _curve(points: pd.DataFrame, origin: Origin, label: str) -> Curve:
    """Points of all speeds, brought by the affinity laws to the speed that has the most."""
    groups = _by_speed(points)
    rpm = float(max(groups[::-1], key=len)["speed_rpm"].median())
    ratio = rpm / points["speed_rpm"]
    points = points.assign(q=points["flow_m3_s"] * ratio, h=points["head_m"] * ratio**2)
    q, h, efficiency, doubt = (
        points.sort_values("q")[["q", "h", "efficiency", "unconverged"]].to_numpy(float).T
    )
    flow = np.geomspace(q[0], q[-1], POINTS)
    # Power is near a parabola in the flow, as efficiency is not.
    head, power = interpolate(q, np.column_stack([h, q * h * efficiency]), flow).T
    head = np.maximum(head, h.min() / 2)
    # A cubic between two points also leans on the next one to each side.
    above = np.searchsorted(q, flow).clip(1, len(q) - 1)
    doubtful = np.array([doubt[max(index - 2, 0) : index + 2].any() for index in above])
    speeds = tuple(float(group["speed_rpm"].median()) * RPM for group in groups)
    efficiency = np.minimum(power / (flow * head), 1)
    return Curve(rpm * RPM, flow, head, efficiency, doubtful, origin, label, speeds)


def _data(points: pd.DataFrame, origin: Origin, label: str, where: Path) -> Data:
    points = points[(points["flow_m3_s"] > 0) & (points["head_m"] > 0)]
    points = points.dropna(subset="efficiency")
    if _distinct(points) < 3 or not (points["efficiency"] > 0).any():
        raise InputError(
            f"{where}: a curve needs turbine points with head and power at three or more flow "
            "coefficients, some of them generating; add flows"
        )
    groups = [group for group in _by_speed(points) if _distinct(group) >= 3]
    picks = np.linspace(0, len(groups) - 1, min(len(groups), _MAX_COMPARED)).round().astype(int)
    pairs = [(_curve(groups[pick], origin, label), groups[pick]) for pick in picks]
    return Data(_curve(points, origin, label), error_table(pairs))


def from_run(folder: Path) -> Data:
    """The estimate of a result folder, with its band. Nothing else in a site's advice reads one.

    It takes shaft power and total head, of the first leading turbine series.
    """
    analysis, path = Analysis(open_results(folder).outcome(), None), folder / "performance.csv"
    if not analysis.estimates:
        raise InputError(f"{path}: no turbine point was solved; run a study with 'mode: turbine'")
    key, estimate = next(iter(analysis.estimates.items()))
    study, rows = analysis.outcome.study, estimate.points
    counts, machine = {"scaled": rows["scaled"].sum()}, study.machine
    counts["unconverged"] = (rows["status"] == "unconverged").sum()
    marks = "".join(f", {count} {mark}" for mark, count in counts.items() if count)
    read = f" and {len(estimate.readings)} of its readings" if estimate.readings else ""
    label = (
        f"the estimate from {'calibrated ' if machine.calibration else ''}CFD ({key.mesh} mesh, "
        f"{_STAGES[key.stage]}, {len(rows)} points{marks}){read}"
    )
    points = rows.assign(
        efficiency=rows["shaft_efficiency"], unconverged=rows["status"] == "unconverged"
    )
    data = _data(points, "CFD", label, path)
    curve = replace(data.curve, diameter=estimate.balance.reference_dimensions.diameter)
    notes = machine.matched.notes if machine.matched and not machine.is_edited else ()
    named = tuple(f"{folder.name}: {note}" for note in (*notes, *estimate.notes))
    return Data(curve, data.affinity, machine, named, of_run(curve, rows), *_fidelity(study))


def from_rig(experiment: Experiment, diameter: float | None) -> Data:
    assert experiment.file
    points = read_measurements(experiment, Fluid(), "turbine")
    power, notes = points.attrs["power"], list(points.attrs["notes"])
    if "head_m" not in points and "static_head_m" in points:
        points.columns = points.columns.str.removeprefix("static_")
        notes.append("The rig's static head stands in for the total head.")
    points = points[points["mode"] == "turbine"]
    points = points.reindex(columns=points.columns.union(["head_m", "efficiency"]))
    label = f"{len(points):,} measured points in {experiment.file.name}"
    data = _data(points.assign(unconverged=False), "measurements", label, experiment.file)
    if power is None:
        raise InputError(
            f"{experiment.file}: is its power at the shaft or beyond the generator? Set "
            "'power: shaft' or 'power: electrical' in the machine's experiment block"
        )
    curve = replace(data.curve, diameter=diameter, electrical=power == "electrical")
    named = tuple(f"{experiment.file.name}: {note}" for note in notes)
    return replace(data, curve=curve, notes=named, band=of_rig(curve, points) or UNSTATED)


def from_fit(fit: Fit, diameter: float, speed: float) -> Data:
    """A fit is in phi, psi and pi, so it holds at any `speed`."""
    phi = np.geomspace(max(fit.phi_range[0], fit.best.phi / 10), fit.phi_range[1], POINTS)
    n, psi = speed / (60 * RPM), fit.psi(phi)
    efficiency = fit.pi(phi) / (phi * psi)
    if not (psi.min() > 0 and 0 < efficiency.max() < 1):
        raise InputError("experiment: the fit's head must be positive, and its efficiency under 1")
    flow, head = phi * n * diameter**3, psi * (n * diameter) ** 2 / GRAVITY
    label = f"a published fit to measurements, good to {fit.band * 100:g} %"
    sure = np.zeros(POINTS, bool)
    curve = Curve(speed, flow, head, efficiency, sure, "published fit", label, (speed,), diameter)
    band = Band(np.full(POINTS, fit.band), fit.band * efficiency.clip(0))
    return Data(replace(curve, electrical=fit.power == "electrical"), band=band)
