"""When a run has its answer. One rule serves every solver and both stages."""

import math
from dataclasses import dataclass, replace

import numpy as np

from patflow.constants import Array
from patflow.solvers.history import History, total_rise
from patflow.solvers.protocol import Problem
from patflow.solvers.statistics import half_width, transient_length

MAX_IMBALANCE = 0.01
LEAST_REVOLUTIONS = 4
LEAST_ITERATIONS = 240
"""The shortest record, after its transient, from which an unsteady flow's mean is judged."""
_BATCH_ITERATIONS = 10
_LEAST_BATCHES = 4
_TOO_SHORT = "the run was too short to judge"
_CREEP = 2.0  # what a slow transient may still add after windows that repeat, in tolerances
_RIPPLE = 10.0  # what may be left of the unsteadiness that should vanish, in tolerances
_HOPE = 1.5  # the widest interval to expect at the last step of a run that goes on, likewise
_PATIENCE = 16  # revolutions; over fewer, a regular swing still looks like a wander


@dataclass(frozen=True)
class Convergence:
    settled: bool
    window: int
    """How many of the last steps to average."""
    rise_uncertainty: float
    """Of that average, at about 95 %."""
    torque_uncertainty: float
    imbalance: float
    reason: str = ""
    """Why the point does not count as converged."""


def _net_outflow(history: History, problem: Problem) -> Array:
    return history["flow_suction_m3_s"] + history["flow_discharge_m3_s"] + problem.leakage


def _scales(signals: Array, problem: Problem, rated_torque: float = 0.0) -> Array:
    """What the tolerance is a share of, for the pressure rise and the torque.

    Torque passes through zero at runaway, and a pump's head at its greatest flow.
    """
    rise, torque = np.abs(signals.mean(axis=1))
    per_radian = problem.reference_flow / problem.reference_speed
    rise_scale = max(rise, 0.2 * torque / per_radian)
    return np.array([rise_scale, max(torque, rated_torque - torque, 0.3 * rise * per_radian)])


def _allowed_error(problem: Problem, tolerance: float) -> float:
    """Of a mean. A steady run's slowest errors outlast its windows, so it is twice their drift."""
    return tolerance * (1 if problem.controls.steps_per_passage else _CREEP)


def _repeats(signals: Array, problem: Problem, length: int, tolerance: float) -> bool:
    """Whether the last three windows of this length are flat, or on the sliding mesh alike."""
    passage, recent = problem.controls.steps_per_passage, signals[:, -3 * length :]
    windows = (recent / _scales(recent, problem)[:, None]).reshape(2, 3, length)
    if np.ptp(windows.mean(axis=2), axis=1).max() > tolerance:
        return False
    if not passage:
        return bool(windows[:, -1].std(axis=1).max() <= _RIPPLE * tolerance)
    changes = np.diff(windows, axis=1)
    by_passage = changes.reshape(2, -1, passage).mean(axis=2)
    return bool(
        changes[:, -1].std(axis=1).max() <= _RIPPLE * tolerance
        and np.sqrt((by_passage**2).mean(axis=1)).max() <= tolerance
    )


def _window_lengths(problem: Problem) -> list[int]:
    """A checkpoint interval in a steady run. In a sliding one, half a revolution and a whole one.

    A pump's head rests for a revolution before its volute is flushed, so the window is no shorter.
    Blades that are not meshed alike repeat only once a turn.
    """
    controls = problem.controls
    turn, passage = controls.steps_per_revolution, controls.steps_per_passage
    if not passage:
        return [controls.interval]
    if controls.method == "reference":  # the recipe averages its last passage
        return [passage, turn]
    return [passage * math.ceil(turn / passage / 2), turn]


def _transient(means: Array, per_turn: int) -> int:
    """In batches. A quick swing hides a slow transient, which whole revolutions' means show."""
    found = transient_length(means)
    turns = len(means) // per_turn if per_turn else 0
    if turns < 2 * LEAST_REVOLUTIONS:
        return found
    by_turn = transient_length(means[: turns * per_turn].reshape(turns, -1).mean(axis=1))
    return max(found, by_turn * per_turn) if by_turn < turns // 2 else found


def _judge_mean(signals: Array, problem: Problem, tolerance: float) -> tuple[int, Array, str]:
    """How many steps to average, their means' uncertainties, and why those are not enough."""
    controls = problem.controls
    turn, batch = controls.steps_per_revolution, controls.steps_per_passage or _BATCH_ITERATIONS
    count = signals.shape[1] // batch
    if count < _LEAST_BATCHES:
        return min(controls.interval, signals.shape[1]), np.ptp(signals, axis=1), _TOO_SHORT
    means = signals[:, -count * batch :].reshape(2, count, batch).mean(axis=2)
    transient = max(_transient(series, turn // batch) for series in means)
    is_drifting = transient == count // 2
    window = (max(count // 4, 2) if is_drifting else count - transient) * batch
    if window > turn > 0:
        window -= window % turn
    used = max(count - transient if is_drifting else window // batch, _LEAST_BATCHES)
    widths = np.array([half_width(series[-used:]) for series in means])
    scales = _scales(signals[:, -window:], problem, controls.rated_torque_factor * problem.speed**2)
    error, allowed, reason = float((widths / scales).max()), _allowed_error(problem, tolerance), ""
    if error > allowed:
        reason = (
            f"head or torque still moved: its mean is uncertain by {error:.2%} "
            f"(tolerance {allowed:.2%})"
        )
    elif is_drifting:
        reason = "head or torque still moved: its transient had not ended"
    elif window < (LEAST_REVOLUTIONS * turn or LEAST_ITERATIONS):
        reason = "head or torque still swings, and the run was too short to judge its mean"
    # A run stops when its interval first looks narrow enough, so that would understate its error.
    return window, np.maximum(widths, allowed * scales), reason


def _is_hopeless(signals: Array, problem: Problem, window: int, widths: Array) -> bool:
    """Whether a long record's interval, shrinking as its root, stays well too wide to the end."""
    controls = problem.controls
    if not 0 < _PATIENCE * controls.steps_per_revolution <= window:
        return False
    scales = _scales(signals[:, -window:], problem, controls.rated_torque_factor * problem.speed**2)
    longest = window + max(controls.max_steps - signals.shape[1], 0)
    return bool((widths / scales).max() * math.sqrt(window / longest) > _HOPE * controls.tolerance)


def _judged(history: History, problem: Problem, tolerance: float) -> Convergence:
    controls, steps = problem.controls, len(history["step"])
    signals = np.array([total_rise(history), history["torque_N_m"]])
    for window in _window_lengths(problem):
        if 3 * window <= steps and _repeats(signals, problem, window, tolerance):
            scales = _scales(signals[:, -window:], problem)
            widths, reason = _CREEP * tolerance * scales, ""
            break
    else:
        window, widths, reason = _judge_mean(signals, problem, tolerance)
    if steps < controls.min_steps:
        reason = _TOO_SHORT
    settled = not reason
    imbalance = -float(_net_outflow(history, problem)[-window:].mean()) / problem.reference_flow
    if settled and abs(imbalance) > MAX_IMBALANCE:  # mostly a leak, which more steps do not cure
        cure = (
            "for CAD, cad.layers" if controls.steps_per_passage else "a smaller numerics.tolerance"
        )
        reason = f"inflow and outflow differ by {imbalance:.2%}; use a finer mesh, or {cure}"
    if steps >= controls.min_steps:
        settled = settled or _is_hopeless(signals, problem, window, widths)
    return Convergence(settled, window, float(widths[0]), float(widths[1]), imbalance, reason)


def check_convergence(history: History, problem: Problem) -> Convergence:
    """Settled once head and torque repeat, or else once their means are known well enough.

    A run with an `aim` below its tolerance goes on towards that. Until then it is not settled, but
    it may be converged, and its uncertainty is that of the closest test that it passes.
    """
    controls = problem.controls
    found = _judged(history, problem, controls.tolerance)
    for share in (controls.aim, 2 * controls.aim):
        if (
            share < 1
            and not (close := _judged(history, problem, share * controls.tolerance)).reason
        ):
            return replace(close, settled=share == controls.aim)
    return found if found.reason or controls.aim == 1 else replace(found, settled=False)


def has_blown_up(history: History, problem: Problem) -> bool:
    """Whether the last step is past anything that the machine's own velocities could cause."""
    rotor = problem.mesh.cell_centres[problem.mesh.rotor_cells]
    velocity = problem.speed * np.hypot(rotor[:, 0], rotor[:, 1]).max() + problem.inlet_velocity
    limit = 1e4 * problem.fluid.density * velocity**2
    return not (abs(total_rise(history)[-1]) < limit and np.isfinite(history["torque_N_m"]).all())


def is_oscillating(history: History, problem: Problem) -> bool:
    """Whether bold steady settings have left the outflow swinging, with no end in sight."""
    controls = problem.controls
    if controls.method != "fast" or controls.fallback_level or controls.steps_per_passage:
        return False
    net_flow = _net_outflow(history, problem)[200:][-40:]
    return (
        len(net_flow) == 40
        and float(np.abs(net_flow).mean()) > MAX_IMBALANCE * problem.reference_flow
    )
