"""Which solved field each job starts from."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from patflow.plan.jobs import PointJob, log_distance

_SAME_DUTY = 0.05


def _nearest(job: PointJob, others: Iterable[PointJob]) -> PointJob:
    return min(others, key=lambda other: log_distance(other.flow_coefficient, job.flow_coefficient))


def warm_starts(steady: Iterable[PointJob]) -> dict[str, PointJob]:
    """For each steady job but the first of a machine and mode, the job to start from.

    A finer mesh starts from the same point on the next coarser one. On one mesh, the middle flow
    coefficient starts a few seed points and those start the rest, in three waves.
    """
    starts: dict[str, PointJob] = {}
    by_duty, by_mesh = defaultdict(list), defaultdict(list)
    for job in steady:
        point = job.point
        by_duty[point.solver, point.mode, point.speed, point.flow, job.mesh.design].append(job)
    for first, *finer in (
        sorted(jobs, key=lambda job: (job.mesh.expected_cells, job.position))
        for jobs in by_duty.values()
    ):
        by_mesh[first.point.solver, first.point.mode, first.mesh.name].append(first)
        base = first
        for job in finer:
            starts[job.name] = base
            base = base if job.position else job
    for jobs in by_mesh.values():
        jobs.sort(key=lambda job: (job.flow_coefficient, job.point.speed))
        root, stride = jobs[len(jobs) // 2], max(3, math.isqrt(len(jobs)))
        seeds = jobs[len(jobs) // 2 % stride :: stride]
        starts |= {job.name: _nearest(job, seeds) for job in jobs}
        starts |= {seed.name: root for seed in seeds}
        del starts[root.name]
    return starts


def starts_from_earlier(
    steady: Iterable[PointJob], starts: Mapping[str, PointJob], earlier: Sequence[PointJob]
) -> dict[str, PointJob]:
    """The nearest and latest earlier trial, for each job that has no nearer start of its own."""
    found = {}
    for job in steady:
        point, own = job.point, starts.get(job.name)
        kind = point.solver, point.mode, "mrf", 0
        alike = [
            other
            for other in reversed(earlier)
            if (other.point.solver, other.point.mode, other.point.stage, other.position) == kind
            and other.point.has_flow_coefficient
        ]
        if alike and (nearest := _nearest(job, [own, *alike] if own else alike)) is not own:
            found[job.name] = nearest
    return found


def periodic_start(job: PointJob, earlier: Sequence[PointJob]) -> PointJob | None:
    """The latest sliding trial at this duty: it is nearer the answer than any frozen rotor.

    One of the same machine comes first, on its finest mesh.
    """

    def kind(job: PointJob) -> object:
        point, design = job.point, job.mesh.design
        return point.solver, point.mode, point.stage, design and design.blades

    alike = [
        other
        for other in reversed(earlier)
        if kind(other) == kind(job)
        and other.point.has_flow_coefficient
        and log_distance(other.flow_coefficient, job.flow_coefficient) < _SAME_DUTY
    ]
    own = [other for other in alike if other.mesh.design == job.mesh.design]
    return max(own, key=lambda other: other.mesh.expected_cells) if own else next(iter(alike), None)
