"""Similarity: solve a sweep of flow coefficients at one speed, and scale the rest from it."""

import math
from collections.abc import Sequence

import numpy as np

from patflow.constants import RPM, Array
from patflow.plan.jobs import log_distance
from patflow.plan.records import Point, PointResult, Solution
from patflow.study.study import Similarity, Study

_UNCHECKED = 0.01
"""The error that is assumed of an interpolation between three points, as a share."""


def sweep_speed(study: Study) -> float:
    """One that a new speed in the matrix does not move, or the sweep would be solved again."""
    assert study.similarity
    sheet = study.machine.datasheet
    listed = (speed for block in study.matrix for speed in block.speeds if speed)
    return study.similarity.speed or (sheet.speed if sheet else next(listed))


def sweep(points: Sequence[Point], options: Similarity, speed: float) -> list[Point]:
    """At least three reference points that bracket the points.

    They are whole powers of the step, so a new flow adds reference points and moves none.
    """
    powers = [math.log(point.flow / point.speed, options.step) for point in points]
    first, last = math.floor(min(powers)), math.ceil(max(powers))
    return [
        points[0].as_variant("similarity", speed=speed, flow=speed * options.step**power)
        for power in range(first, max(last, first + 2) + 1)
    ]


def far_point(points: Sequence[Point], speed: float, best: float | None) -> Point:
    """The point that is solved too, as a check: at the speed farthest from the sweep's.

    It is nearest the `best` flow coefficient, or else the first listed, so that only a new point
    can take its place.
    """

    def rank(point: Point) -> tuple[float, float]:
        off_best = log_distance(point.flow / point.speed, best) if best else 0
        return -log_distance(point.speed, speed), off_best

    return min(points, key=rank)


def _interpolation_error(numbers: Array, values: Array, wanted: float) -> Array:
    """Of each column: how far the spline misses a neighbouring point that it is not given.

    That error is taken midway between two points, and it vanishes at each.
    """
    from scipy.interpolate import CubicSpline

    def miss(index: int) -> Array:
        others = np.arange(len(numbers)) != index
        spline = CubicSpline(numbers[others], values[others])
        return np.asarray(np.abs(spline(numbers[index]) - values[index]))

    above = int(np.clip(np.searchsorted(numbers, wanted), 1, len(numbers) - 1))
    if len(numbers) > 3:
        errors = [miss(index) for index in (above - 1, above) if 0 < index < len(numbers) - 1]
    else:
        errors = list(_UNCHECKED * np.abs(values[above - 1 : above + 1]))
    along = np.interp(wanted, numbers[above - 1 : above + 1], [0, 1])
    return np.asarray(4 * along * (1 - along) * np.max(errors, axis=0))


def scale(point: Point, reference_points: Sequence[PointResult]) -> PointResult:
    """Interpolate in flow coefficient by a cubic spline, then apply the affinity laws.

    Pressures, torque and forces go as the speed squared. Reynolds number effects are left out.
    An unconverged point counts only for the rows beside it, which are marked.
    """
    from scipy.interpolate import CubicSpline

    numbers = np.array([each.point.flow / each.point.speed for each in reference_points])
    wanted = point.flow / point.speed
    above = int(np.clip(np.searchsorted(numbers, wanted), 1, len(reference_points) - 1))
    beside = reference_points[above - 1 : above + 1]
    for each in beside:
        if each.solution is None:
            message = f"it is scaled from {each.point.label}, which failed: {each.message}"
            return PointResult(point=point, status="failed", message=message, folder=each.folder)
    solved = [
        (n, each.solution)
        for n, each in zip(numbers, reference_points, strict=True)
        if each.solution and (each.status == "converged" or each in beside)
    ]
    ratio = point.speed / reference_points[0].point.speed
    known = np.array([number for number, _ in solved])
    values = ratio**2 * np.array(
        [(s.total_rise, s.torque, s.static_rise, *s.force) for _, s in solved]
    )
    total, torque, static, x, y, z = CubicSpline(known, values)(wanted).tolist()
    rise_error, torque_error = _interpolation_error(known, values[:, :2], wanted).tolist()
    near = [each.solution for each in beside if each.solution]
    low, median, high = (np.mean([s.y_plus for s in near], axis=0) * ratio).tolist()
    settled = all(each.status == "converged" for each in beside)
    source = f"points at {reference_points[0].point.speed / RPM:.5g} rpm"
    return PointResult(
        point=point,
        status="scaled" if settled else "unconverged",
        message=f"scaled from {'' if settled else 'unconverged '}{source}",
        is_scaled=True,
        cells=beside[0].cells,
        solver_version=beside[0].solver_version,
        solution=Solution(
            total_rise=total,
            static_rise=static,
            torque=torque,
            force=(x, y, z),
            rise_uncertainty=max(s.rise_uncertainty for s in near) * ratio**2,
            torque_uncertainty=max(s.torque_uncertainty for s in near) * ratio**2,
            mass_imbalance=max((s.mass_imbalance for s in near), key=abs),
            y_plus=(low, median, high),
            interpolation=(rise_error, torque_error),
        ),
    )
