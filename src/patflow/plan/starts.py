"""Which solved field each job starts from."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import product

from patflow.plan.jobs import PointJob, log_distance
from patflow.plan.plan import Plan
from patflow.plan.records import Point
from patflow.study.defaults import best_flow
from patflow.study.study import Study

_SAME_DUTY = 0.05
_NEAR_RUNAWAY = 0.85
"""Of the flow coefficient at the pump's best point."""


def is_near_runaway(study: Study, point: Point) -> bool:
    sheet = study.machine.datasheet
    if not (sheet and point.mode == "turbine" and not point.head):
        return False
    return point.flow <= _NEAR_RUNAWAY * best_flow(sheet, "pump", point.speed)


def _is_warm(study: Study) -> bool:
    given = study.numerics.warm_start
    return study.method == "fast" if given is None else given


def frozen_start(study: Study, point: Point) -> Point:
    """The frozen rotor that a sliding point starts from, unless a better start is found.

    Near runaway a frozen rotor stalls the passages at the tongue. On the sliding mesh that stall
    can outlast forty revolutions, and add 7 % to the head. So it is solved at the pump's flow.
    """
    seed, sheet = point.as_variant("seed", stage="mrf"), study.machine.datasheet
    if sheet and _is_warm(study) and point.has_flow_coefficient and is_near_runaway(study, point):
        return seed.model_copy(update={"flow": best_flow(sheet, "pump", point.speed)})
    return seed


def choose_starts(
    plan: Plan,
    seedless: Collection[str] = (),
    earlier: Sequence[PointJob] = (),
    periodic: Sequence[PointJob] = (),
    unsolved: Collection[str] = (),
) -> None:
    """Complete `plan.starts`, which holds the frozen rotor of each sliding job.

    `earlier` are solved trials, oldest first. A sliding job loses its frozen rotor if it is among
    the `seedless`, which were solved without one. So does an `unsolved` one that can start from a
    draft of the plan, or from a `periodic` run whose field is kept.
    """
    is_warm, own = _is_warm(plan.study), plan.own_jobs()
    sliding = {name: job for name, job in own.items() if job.point.stage == "sliding"}
    due = [job for name, job in sliding.items() if is_warm and name in unsolved]
    due = [job for job in due if job.point.has_flow_coefficient]
    drafts = [job for job in due if plan.study.is_draft(job.point.mesh) and not job.point.variant]
    starts = {name: plan.starts[name] for name in sliding if name not in seedless}
    for job in due:
        sources = periodic if plan.study.is_draft(job.point.mesh) else [*periodic, *drafts]
        starts[job.name] = _periodic_start(job, sources) or starts[job.name]
    turbines = [job for job in drafts if job.point.mode == "turbine" and starts[job.name].is_start]
    starts |= _chained(turbines, periodic)
    used = {*own, *(start.name for start in starts.values())}
    plan.points = {name: job for name, job in plan.points.items() if name in used}
    if is_warm:
        jobs = plan.points.values()
        steady = [j for j in jobs if j.point.stage == "mrf" and j.point.has_flow_coefficient]
        starts |= _warm_starts(steady)
        solved = {job.name for job in earlier}
        starts |= _starts_from_earlier([j for j in steady if j.name not in solved], starts, earlier)
    plan.starts = starts


def _kind(job: PointJob) -> tuple[str, ...]:
    """What a job must share with the one that it starts from."""
    return job.point.solver, job.point.turbulence, job.point.mode, job.point.stage


def _apart(one: PointJob, other: PointJob) -> float:
    return log_distance(one.flow_coefficient, other.flow_coefficient)


def _nearest(job: PointJob, others: Iterable[PointJob]) -> PointJob:
    return min(others, key=lambda other: _apart(other, job))


def _chained(drafts: Sequence[PointJob], periodic: Sequence[PointJob]) -> dict[str, PointJob]:
    """Each draft's neighbour in flow, outwards from the solved ones, or from the middle one."""
    starts, curves = {}, defaultdict(list)
    for job in sorted(drafts, key=lambda job: job.flow_coefficient):
        curves[_kind(job), job.mesh.name].append(job)
    for key, waiting in curves.items():
        placed = [
            job
            for job in periodic
            if (_kind(job), job.mesh.name) == key and job.point.has_flow_coefficient
        ] or [waiting.pop(len(waiting) // 2)]
        while waiting:
            job, start = min(product(waiting, placed), key=lambda pair: _apart(*pair))
            starts[job.name] = start
            waiting.remove(job)
            placed.append(job)
    return starts


def _warm_starts(steady: Iterable[PointJob]) -> dict[str, PointJob]:
    """For each steady job but the first of a machine and mode, the job to start from.

    A finer mesh starts from the same point on the next coarser one. On one mesh, the middle flow
    coefficient starts a few seed points and those start the rest, in three waves.
    """
    starts: dict[str, PointJob] = {}
    by_duty, by_mesh = defaultdict(list), defaultdict(list)
    for job in steady:
        point = job.point
        by_duty[*_kind(job), point.speed, point.flow, job.mesh.design].append(job)
    for first, *finer in (
        sorted(jobs, key=lambda job: (job.mesh.expected_cells, job.position))
        for jobs in by_duty.values()
    ):
        by_mesh[*_kind(first), first.mesh.name].append(first)
        base = first
        for job in finer:
            starts[job.name] = base
            base = job if job.mesh.expected_cells > base.mesh.expected_cells else base
    for jobs in by_mesh.values():
        jobs.sort(key=lambda job: (job.flow_coefficient, job.point.speed))
        root, stride = jobs[len(jobs) // 2], max(3, math.isqrt(len(jobs)))
        seeds = jobs[len(jobs) // 2 % stride :: stride]
        starts |= {job.name: _nearest(job, seeds) for job in jobs}
        starts |= {seed.name: root for seed in seeds}
        del starts[root.name]
    return starts


def _starts_from_earlier(
    steady: Iterable[PointJob], starts: Mapping[str, PointJob], earlier: Sequence[PointJob]
) -> dict[str, PointJob]:
    """The nearest and latest earlier trial, for each job that has no nearer start of its own."""
    found = {}
    for job in steady:
        own = starts.get(job.name)
        alike = [
            other
            for other in reversed(earlier)
            if _kind(other) == _kind(job)
            and not other.position
            and other.point.has_flow_coefficient
        ]
        if alike and (nearest := _nearest(job, [own, *alike] if own else alike)) is not own:
            found[job.name] = nearest
    return found


def _periodic_start(job: PointJob, earlier: Sequence[PointJob]) -> PointJob | None:
    """The latest sliding run at this duty: it is nearer the answer than any frozen rotor.

    One of the same machine comes first, on its finest mesh.
    """

    def kind(job: PointJob) -> object:
        return _kind(job), job.mesh.design and job.mesh.design.blades

    alike = [
        other
        for other in reversed(earlier)
        if kind(other) == kind(job)
        and other.point.has_flow_coefficient
        and _apart(other, job) < _SAME_DUTY
    ]
    own = [other for other in alike if other.mesh.design == job.mesh.design]
    return max(own, key=lambda other: other.mesh.expected_cells) if own else next(iter(alike), None)
