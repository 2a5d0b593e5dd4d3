"""A result folder: which jobs have ended, and what they add up to."""

import json
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import fmean

import numpy as np
from pydantic import ValidationError

from patflow import migrations
from patflow.errors import InputError
from patflow.ledger import Ledger
from patflow.plan import provenance
from patflow.plan.fidelity import corrected
from patflow.plan.jobs import MeshJob, PointJob
from patflow.plan.outcome import Outcome
from patflow.plan.plan import Plan, Row, jobs_behind, read_plan
from patflow.plan.records import MeshRecord, Point, PointResult, Solution
from patflow.plan.similarity import scale
from patflow.study.study import DRAFT

FINISHED = "finished.json"
"""A point's last restart file: a copy of its result. Snakemake deletes a job's outputs when
another job of its group fails, and this copy brings them back without solving."""


def _mean_over_positions(results: Sequence[PointResult]) -> PointResult:
    worst = max(results, key=lambda r: ("converged", "unconverged", "failed").index(r.status))
    if len(results) == 1 or worst.solution is None:
        return worst
    solutions = [result.solution.model_dump() for result in results if result.solution]
    means = {key: np.mean([s[key] for s in solutions], axis=0).tolist() for key in solutions[0]}
    note = f"mean over {len(results)} rotor positions"
    point = results[0].point
    if point.head:
        point = point.model_copy(update={"flow": fmean(result.point.flow for result in results)})
    return results[0].model_copy(
        update={
            "point": point,
            "status": worst.status,
            "solution": Solution(**means),
            "message": f"{note}; {worst.message}" if worst.message else note,
            "cpu_s": sum(result.cpu_s for result in results),
        }
    )


def _as_variant(result: PointResult, variant: str) -> PointResult:
    return result.model_copy(update={"point": result.point.as_variant(variant)})


class ResultFolder:
    def __init__(self, path: Path, plan: Plan | None = None) -> None:
        """Without a plan, that of the study which last ran in the folder."""
        self.path = path.resolve()
        self.plan = plan or read_plan(self.path)
        self.ledger = Ledger(self.path)

    def mesh_record(self, job: MeshJob) -> MeshRecord | None:
        try:
            data = json.loads((self.path / job.folder / "mesh.json").read_bytes())
            return MeshRecord.model_validate(migrations.with_new_keys(data))
        except (OSError, ValueError):
            return None

    def stored(
        self, job: PointJob, names: Sequence[str] = ("result.json", FINISHED)
    ) -> PointResult | None:
        for name in names:
            with suppress(OSError, ValidationError):
                text = (self.path / job.folder / name).read_bytes()
                result = PointResult.model_validate_json(text)
                found = {"flow": result.point.flow} if job.point.head else {}
                return result.model_copy(update={"point": job.point.model_copy(update=found)})
        return None

    def has_mesh(self, job: MeshJob) -> bool:
        record = self.mesh_record(job)
        is_whole = zipfile.is_zipfile(self.path / job.folder / "mesh.npz")
        return record is not None and not record.failure and is_whole

    def has_result(self, job: PointJob) -> bool:
        """A failed job has none: it is tried again by the next run."""
        result = self.stored(job)
        return result is not None and result.status != "failed"

    def has_fields(self, job: PointJob) -> bool:
        return (self.path / job.folder / "fields.npz").is_file()

    def waiting_points(self) -> list[PointJob]:
        """Those unsolved, and any steady one whose deleted field a sliding run must start from."""
        plan = self.plan
        names = {name for name, job in plan.points.items() if not self.has_result(job)}
        seeds = list(filter(None, (plan.seed_of(plan.points[name]) for name in names)))
        names |= {seed.name for seed in seeds if not self.has_fields(seed)}
        return [job for name, job in plan.points.items() if name in names]

    def result(self, job: PointJob) -> PointResult:
        return self.stored(job) or PointResult(
            point=job.point, status="failed", message="its job did not end", folder=job.folder
        )

    def _row_results(self, rows: Sequence[Row]) -> tuple[list[PointResult], list[PointResult]]:
        """One result for each row, and the side results met on the way."""
        solved: dict[Point, PointResult] = {}
        side = []

        def solve(row: Row) -> PointResult:
            if row.point not in solved:
                each = [_as_variant(self.result(job), row.point.variant) for job in row.jobs]
                solved[row.point] = _mean_over_positions(each)
                if row.point.variant:
                    side.append(solved[row.point])
                if len(each) > 1:
                    for job, result in zip(row.jobs, each, strict=True):
                        side.append(_as_variant(result, f"position*{job.position:.4g}"))
            return solved[row.point]

        results = []
        for row in rows:
            if row.reference_points:
                scaled = scale(row.point, list(map(solve, row.reference_points)))
                if row.jobs:
                    side.append(_as_variant(scaled, "similarity_check"))
            results.append(solve(row) if row.jobs else scaled)
        return results, side

    def outcome(self) -> Outcome:
        plan = self.plan
        results, side = self._row_results(plan.rows)
        blind = self._row_results(plan.blind_rows)[0]
        if plan.study.is_draft(DRAFT):
            results, blind = results + corrected(results), blind + corrected(blind)
        side += map(self.result, plan.checks)
        own = jobs_behind(plan.rows)
        levels = {job.point.mesh: job.mesh for job in own.values()}
        for job in [job for job in own.values() if job.point.stage == "sliding"]:
            if (seed := plan.seed_of(job)) and seed.name not in own:
                own[seed.name] = seed
                side.append(_as_variant(self.result(seed), "seed"))
        missing = MeshRecord(failure="its job did not end")
        records = {level: self.mesh_record(job) or missing for level, job in levels.items()}
        measured = filter(None, (record.reference_dimensions for record in records.values()))
        return Outcome(
            study=plan.study,
            folder=self.path,
            reference_dimensions=plan.reference_dimensions or next(measured, None),
            meshes=records,
            mesh_files={
                level: self.path / job.folder / "mesh.npz"
                for level, job in levels.items()
                if self.has_mesh(job)
            },
            results=tuple(results),
            side_results=tuple(side),
            blind_results=tuple(blind),
            findings=plan.findings,
            plan_key=plan.key,
            design=plan.design,
        )


def open_results(path: Path) -> ResultFolder:
    """A folder that the user names as the results of a run."""
    if not (path / provenance.NAME).is_file():
        raise InputError(
            f"{path}: is not a result folder, for it has no {provenance.NAME}; "
            "give the folder that `patflow run` wrote"
        )
    return ResultFolder(path)
