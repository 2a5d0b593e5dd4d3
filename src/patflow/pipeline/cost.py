"""Estimates of what a job will cost."""

import shutil
from collections.abc import Sequence

from patflow.pipeline.durations import duration
from patflow.plan.expand import expand
from patflow.plan.folder import ResultFolder
from patflow.plan.jobs import PointJob, Recipe
from patflow.plan.starts import is_near_runaway
from patflow.plan.trials import Trial
from patflow.search.matching import Matching
from patflow.search.rounds import all_plans

_SECONDS_PER_CELL_STEP = {"mrf": 3.2e-6, "sliding": 8.5e-6}  # fitted to runs on one EPYC core
_RUNS_FOR_A_HEAD = 2.5
# Of a mesh, and of a point under each `retention`. Logs and histories do not grow with the mesh.
_BYTES_PER_CELL = {"mesh": 135, "everything": 2000, "fields": 125, "minimal": 15}
_BYTES_PER_POINT = 2e5
_BYTES_OF_REPORT = 1e7


def cells(folder: ResultFolder, job: PointJob) -> int:
    record = folder.mesh_record(job.mesh)
    return record.cells if record and record.cells else job.mesh.expected_cells


def _wanders(folder: ResultFolder, job: PointJob) -> bool:
    """The flow is slow to settle at shut-off, and in a turbine near runaway."""
    point = job.point
    return is_near_runaway(folder.plan.study, point) or not (point.flow or point.head)


def expected_steps(folder: ResultFolder, job: PointJob) -> int:
    plan, stage = folder.plan, job.point.stage
    controls = Recipe.of(job).controls(plan.study, plan.design.blades if plan.design else 6)
    if stage == "sliding":
        usual = (2.6 if controls.aim == 1 else 6) * controls.steps_per_revolution
    else:
        usual = (140 if plan.study.method == "fast" else 280) * (cells(folder, job) / 3e4) ** 0.2
    if _wanders(folder, job):
        usual *= 5
    return round(min(max(usual, controls.min_steps), controls.max_steps))


def cpu_seconds(folder: ResultFolder, job: PointJob) -> float:
    rate = _SECONDS_PER_CELL_STEP[job.point.stage]
    runs = _RUNS_FOR_A_HEAD if job.point.head else 1
    return 2 + rate * cells(folder, job) * expected_steps(folder, job) * runs


def _bytes_of_jobs(folder: ResultFolder, jobs: Sequence[PointJob]) -> float:
    kept = _BYTES_PER_CELL[folder.plan.study.retention]
    meshes = {job.mesh.name: cells(folder, job) for job in jobs if not folder.has_mesh(job.mesh)}
    points = sum(_BYTES_PER_POINT + kept * cells(folder, job) for job in jobs)
    return _BYTES_PER_CELL["mesh"] * sum(meshes.values()) + points


def disk_bytes(folder: ResultFolder, jobs: Sequence[PointJob]) -> float:
    """What these jobs, their new meshes and a report will leave in the folder."""
    return _BYTES_OF_REPORT + _bytes_of_jobs(folder, jobs)


def of_trial(folder: ResultFolder, trial: Trial) -> tuple[float, float]:
    """Its CPU seconds and its bytes."""
    tried = ResultFolder(folder.path, expand(trial.study(folder.plan.study)))
    jobs = list(tried.plan.points.values())
    return sum(cpu_seconds(tried, job) for job in jobs), _bytes_of_jobs(tried, jobs)


def matching_cost(folder: ResultFolder) -> tuple[float, float]:
    """The CPU seconds and bytes of a usual match, if one is still to end."""
    plan = folder.plan
    if not (plan.pending and (search := Matching.needed(plan.study))):
        return 0, 0
    trial, count = search.usual_work(plan.study)
    seconds, disk = of_trial(folder, trial)
    return count * seconds, count * disk


def after_this_round(folder: ResultFolder) -> float:
    """The CPU seconds that are expected to follow a pending search's present trials."""
    plan = folder.plan
    if plan.task or not plan.pending:
        return 0.0
    own = sum(
        cpu_seconds(folder, job) for job in plan.points.values() if not folder.has_result(job)
    )
    tried = {
        job.name: cpu_seconds(each, job)
        for file, each in all_plans(folder)
        for job in each.plan.points.values()
        if f"/{plan.pending}-" in file
    }
    matching = matching_cost(folder)[0]
    return own * bool(matching) + max((matching or own) - sum(tried.values()), 0)


def _size(count: float) -> str:
    return f"{count / 1e6:.0f} MB" if count < 1e9 else f"{count / 1e9:.1f} GB"


def of_study(folder: ResultFolder) -> tuple[float, float, float]:
    """The CPU seconds and bytes of all that is not yet solved, and the seconds of its matching."""
    if not (jobs := [job for job in folder.plan.points.values() if not folder.has_result(job)]):
        return 0, 0, 0
    matching_seconds, matching_bytes = matching_cost(folder)
    seconds = matching_seconds + sum(cpu_seconds(folder, job) for job in jobs)
    return seconds, matching_bytes + disk_bytes(folder, jobs), matching_seconds


def forecast(folder: ResultFolder) -> list[str]:
    """That cost in words; nothing if all is solved."""
    seconds, disk, matching_seconds = of_study(folder)
    if not seconds:
        return []
    lines = [
        f"Estimated cost: {duration(seconds)} of CPU time and {_size(disk)} of disk. A flow "
        "that is slow to settle can double the time"
    ]
    if matching_seconds:
        lines += [f"  of which matching, which comes first, is about {duration(matching_seconds)}"]
    free = shutil.disk_usage(
        next(p for p in (folder.path, *folder.path.parents) if p.exists())
    ).free
    if disk > free:
        cure = "" if folder.plan.study.retention == "minimal" else ", or set 'retention: minimal'"
        lines += [f"Note: only {_size(free)} are free there; choose another disk with --out{cure}"]
    return lines


def memory_mb(cell_count: int, ranks: int = 1) -> int:
    """A generous bound on a job's memory, with that of Snakemake and Python."""
    return round(1000 + 250 * ranks + 0.004 * cell_count)
