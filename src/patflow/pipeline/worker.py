"""The work of each rule. A job imports only what its own kind needs."""

import os
import shutil
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from patflow.errors import InputError, JobError
from patflow.files import remove_partial_files, replacing, write_text
from patflow.pipeline.attempts import RETRY, attempted
from patflow.pipeline.retention import prune, prune_folder
from patflow.pipeline.schedule import waiting_points
from patflow.pipeline.settings import Request, Settings
from patflow.plan import provenance
from patflow.plan.folder import FINISHED, ResultFolder
from patflow.plan.stored import record_study, recorded_study, write_plan
from patflow.processes import Stopped, stoppable
from patflow.search.course import Course, folder_of, stressed_trial
from patflow.search.protocol import Task
from patflow.study.document import validate
from patflow.study.study import Study


@dataclass
class Worker:
    path: Path
    name: str = ""
    """What the rule's wildcards name."""
    attempt: int = 1
    ranks: int = 1
    settings: Settings = field(default_factory=Settings.received)

    def _course(self, study: Study | None = None) -> Course:
        task = Request.read(self.path).task
        study = study or recorded_study(self.path / provenance.NAME)
        return Course(study, self.path, Task.model_validate(task) if task else None)

    def provenance(self) -> None:
        from patflow.pipeline.inputs import check_solvers, rows_hash

        request = Request.read(self.path)
        plan = self._course(validate(Study, request.study, self.path / provenance.NAME)).plan()
        if rows_hash(plan) != request.rows_hash:
            raise JobError(
                f"{self.path}: this study's points differ from those that the run began with; "
                "run again, and if this comes back give another --out"
            )
        folder = ResultFolder(self.path, plan)
        versions = self.settings.versions or check_solvers(folder, self.settings.cluster)
        record_study(plan, self.path, versions, request.hash)

    def propose(self) -> None:
        search, number = self.name.split("/")
        print(*self._course().advance(search, int(number)).remarks, sep="\n")

    def search_file(self) -> None:
        texts = [each.rounds[-1].files.get(self.name) for each in self._course().started]
        if not (text := next(filter(None, reversed(texts)), None)):
            raise InputError(f"{self.name}: no search of this study writes it")
        write_text(self.path / self.name, text)

    def plan(self) -> None:
        request_hash = provenance.check_format(self.path / provenance.NAME)["request_hash"]
        write_plan(self._course().plan(), self.path, request_hash)

    def domain(self) -> None:
        from patflow.pipeline.meshing import export_domain

        if (folder := ResultFolder(self.path)).plan.design is None:
            raise InputError("domain.step: is written only for a machine without CAD")
        export_domain(folder)

    def impeller_cad(self) -> None:
        from patflow.domain.metal import export_impeller

        if (design := ResultFolder(self.path).plan.design) is None:
            raise InputError(f"{self.name}: is written only for a machine without CAD")
        export_impeller(design, self.path / self.name)

    def cad_picture(self) -> None:
        from patflow.mesh.imported import inspect_cad

        if (machine := recorded_study(self.path / provenance.NAME).machine).cad is None:
            raise InputError("cad.png: is drawn only for a machine from CAD")
        inspect_cad(machine, self.path / "cad.png")

    def mesh(self) -> int:
        from patflow.pipeline.meshing import build_mesh, fail_mesh

        folder = folder_of(self.path, self.name)
        job = folder.plan.meshes[self.name]
        (place := self.path / job.folder).mkdir(parents=True, exist_ok=True)

        def work() -> None:
            remove_partial_files(place)
            if not folder.has_mesh(job):
                record = build_mesh(folder, job)
                print(record.failure or f"{record.cells} cells")

        def fail(cause: str, _: str) -> None:
            fail_mesh(folder, job, f"{cause}; see {job.folder}/mesher.log")

        # Snakemake empties a job's log at each attempt, and with it the traces of a crash.
        with (place / "mesher.log").open("a") as log:
            os.dup2(log.fileno(), 2)
        return attempted(self.path, self.name, self.attempt, work, fail)

    def solve(self) -> int:
        from patflow.pipeline.solving import fail_point, solve_point
        from patflow.solvers.driver import Progress

        folder = folder_of(self.path, self.name)
        job = folder.plan.points[self.name]
        place, progress = self.path / job.folder, Progress.read(self.path / job.folder)

        def work() -> None:
            remove_partial_files(place)
            is_solved = folder.has_result(job)
            if not is_solved or not (folder.has_fields(job) or job not in waiting_points(folder)):
                with self.settings.cluster.software():
                    version = self.settings.versions.get(job.point.solver, "")
                    result = solve_point(folder, job, self.ranks, version)
                print(f"{job.point.label}: {result.status} {result.message}")
            elif not (place / "result.json").exists():
                with replacing(place / "result.json") as scratch:
                    shutil.copyfile(place / FINISHED, scratch)
            with suppress(OSError):
                prune(folder, [job])

        checkpoint = f"{progress.fallback_level}:{progress.step}"
        fail = partial(fail_point, folder, job)
        with suppress(Stopped), stoppable():
            return attempted(self.path, self.name, self.attempt, work, fail, checkpoint)
        return RETRY

    def _structure(self, kind: str) -> int:
        from patflow.pipeline import structure

        (job, fail), folder = structure.JOBS[kind], ResultFolder(self.path)

        def work() -> None:
            with self.settings.cluster.software():
                job(folder)

        return attempted(self.path, kind, self.attempt, work, lambda cause, _: fail(folder, cause))

    def impeller(self) -> int:
        return self._structure("impeller")

    def stress(self) -> int:
        return self._structure("stress")

    def trial_stress(self) -> int:
        from patflow.pipeline import structure

        folder = stressed_trial(self.path, file := f"searches/stress/{self.name}.json")

        def work() -> None:
            with self.settings.cluster.software():
                if structure.waiting_metal(folder):
                    structure.mesh_impeller(folder)
                structure.check_structure(folder, file)

        def fail(cause: str, _: str) -> None:
            structure.fail_structure(folder, cause, file)

        return attempted(self.path, f"stress-{self.name}", self.attempt, work, fail)

    def table(self) -> None:
        from patflow.report.tables import write_named_table

        write_named_table(ResultFolder(self.path).outcome(), self.name)

    def report(self) -> None:
        """A page that lacks a section is still a page, so that fault is recorded, not raised."""
        from patflow.pipeline import structure
        from patflow.pipeline.status import REPORT_FAULTS
        from patflow.report import write_report

        folder, styling = ResultFolder(self.path), Request.read(self.path).postproc
        prune_folder(folder)
        structure.conclude(folder)
        try:
            write_report(folder.outcome(), styling if styling.is_dir() else None)
            (self.path / REPORT_FAULTS).unlink(missing_ok=True)
        except JobError as error:
            write_text(self.path / REPORT_FAULTS, str(error))

    def by_product(self) -> None:
        path = self.path / self.name
        if not path.exists() and not self.name.startswith("points/"):
            self.report()
        if not path.exists():
            raise InputError(f"{self.name}: this study writes no such file, or does not keep it")
        path.touch()
