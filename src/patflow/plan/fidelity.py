"""Two fidelities: a curve solved on the draft, and corrected by a few points on a finer mesh.

It is Kennedy and O'Hagan's (2000) model with a scale factor of one, and a difference that is a
random walk in the logarithm of the flow coefficient. Its mean is then straight between the anchors,
and constant beyond them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from patflow.constants import Array
from patflow.plan.records import Point, PointResult, Solution
from patflow.study.study import DRAFT

_PREFIX = f"{DRAFT}+"
_DRIFT = 0.035
"""How far the difference wanders, at 95 %, over a factor of two in flow. It is fitted to
the two pumps of benchmarks/datasheets.py."""


def anchor_level(mesh: str) -> str:
    """The level that a corrected row stands for. Any other row's is its own."""
    return mesh.removeprefix(_PREFIX)


def is_corrected(mesh: str) -> bool:
    return mesh.startswith(_PREFIX)


def correction_error(phi: Array, anchors: Array) -> Array:
    """At 95 %, as a share of the head, or of the water's power."""
    distance = np.abs(np.log2(phi[:, None] / anchors)).min(axis=1)
    return _DRIFT * np.sqrt(distance)


def _solution(run: PointResult) -> Solution:
    assert run.solution
    return run.solution


def _log_coefficient(point: Point) -> float:
    return float(np.log(point.flow / point.speed))


def _water_torque(run: PointResult) -> float:
    return _solution(run).total_rise * run.point.flow / run.point.speed


def _difference(draft: PointResult, anchor: PointResult) -> tuple[float, float, float]:
    """The anchor's place, its ratio of heads, and its gain in torque over the water's torque."""
    coarse, fine = _solution(draft), _solution(anchor)
    gain = (fine.torque - coarse.torque) / _water_torque(draft)
    return _log_coefficient(draft.point), fine.total_rise / coarse.total_rise, gain


def _rows(
    drafts: Sequence[PointResult], pairs: Sequence[tuple[PointResult, PointResult]]
) -> Iterator[PointResult]:
    places, ratios, gains = np.array(sorted(_difference(*pair) for pair in pairs)).T
    level = pairs[0][1].point.mesh
    is_sure = all(run.status == "converged" for pair in pairs for run in pair)
    count = f"{len(pairs)} points" if pairs[1:] else "one point"
    note = f"solved on the draft, and corrected by {count} on {level}"
    for draft in drafts:
        own, place = _solution(draft), _log_coefficient(draft.point)
        ratio, gain = (float(np.interp(place, places, each)) for each in (ratios, gains))
        values = {
            "total_rise": ratio * own.total_rise,
            "static_rise": own.static_rise + (ratio - 1) * own.total_rise,
            "torque": own.torque + gain * _water_torque(draft),
        }
        doubt = "" if is_sure else ", where a run did not converge"
        yield PointResult(
            point=draft.point.model_copy(update={"mesh": _PREFIX + level}),
            status=draft.status if is_sure else "unconverged",
            solution=own.model_copy(update=values),
            message="; ".join(filter(None, [note + doubt, draft.message])),
            is_scaled=draft.is_scaled,
            cells=draft.cells,
            solver_version=draft.solver_version,
        )


def corrected(results: Sequence[PointResult]) -> list[PointResult]:
    """Rows for each draft curve that the finest other mesh shares some duties with, but not all."""
    curves: dict[object, list[PointResult]] = defaultdict(list)
    for run in results:
        point, solution = run.point, run.solution
        if solution and solution.total_rise > 0 and point.has_flow_coefficient and not point.head:
            curves[point.solver, point.turbulence, point.mode, point.stage].append(run)
    found: list[PointResult] = []
    for runs in curves.values():
        drafts = {(r.point.speed, r.point.flow): r for r in runs if r.point.mesh == DRAFT}
        finest = max(runs, key=lambda run: (run.point.mesh != DRAFT, run.cells)).point.mesh
        pairs = [
            (drafts[run.point.speed, run.point.flow], run)
            for run in runs
            if run.point.mesh == finest and (run.point.speed, run.point.flow) in drafts
        ]
        if 0 < len(pairs) < len(drafts):
            found += _rows(list(drafts.values()), pairs)
    return found
