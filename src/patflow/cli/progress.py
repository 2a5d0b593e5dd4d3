"""Show a run's progress and the time left.

It learns from Snakemake's log which jobs have ended. Looking for results that are not there yet
would make NFS remember their absence, and so hide them from Snakemake too.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from patflow.cli.options import duration
from patflow.pipeline.run_lock import busy_jobs
from patflow.pipeline.schedule import waiting_points
from patflow.pipeline.status import seconds_left
from patflow.plan.folder import ResultFolder
from patflow.search.course import Course
from patflow.search.rounds import Round


class FinishedJobs:
    """The first output of each job that Snakemake's log calls finished."""

    def __init__(self, log: Path) -> None:
        self.log, self.offset = log, log.stat().st_size if log.exists() else 0
        self.outputs: dict[str, str] = {}
        self.output = ""

    def since_last_asked(self) -> Iterator[str]:
        with self.log.open("rb") as stream:
            stream.seek(self.offset)
            whole, end, _ = stream.read().rpartition(b"\n")
        self.offset += len(whole + end)
        for line in whole.decode(errors="replace").splitlines():
            if found := re.match(r"\s+output: ([^\s,]+)", line):
                self.output = found[1]
            elif found := re.match(r"\s+jobid: (\d+)", line):
                self.outputs[found[1]], self.output = (
                    self.output or self.outputs.get(found[1], ""),
                    "",
                )
            elif found := re.match(r"Finished jobid: (\d+)", line):
                yield self.outputs.get(found[1], "")


class _Follower:
    def __init__(self, course: Course, log: Path, cores: int, bar: Progress) -> None:
        self.jobs, self.cores, self.bar = FinishedJobs(log), cores, bar
        self.task = bar.add_task("starting", total=1.0)
        self._turn_to(course)

    def _turn_to(self, course: Course) -> None:
        """To the points of a search's latest round, or to the study's own."""
        self.course, pending = course, course.pending
        if pending:
            plans = course.trials.get(pending.file(len(pending.rounds)), [])
        else:
            plans = [] if course.task and course.task.alone else [course.plan()]
        folders = [ResultFolder(course.folder, plan) for plan in plans]
        self.waiting = {job.name: (each, job) for each in folders for job in waiting_points(each)}
        self.left = {name: seconds_left(*entry) for name, entry in self.waiting.items()}
        self.count, self.most = len(self.waiting), max(1e-9, sum(self.left.values()))
        if pending and plans:
            trials = f"{len(plans)} trial{'s' * (len(plans) > 1)}"
            self._say(f"{pending.search.name.capitalize()}, round {len(pending.rounds)}: {trials}")
        elif plans:
            self._say(f"{self.count} of {len(plans[0].points)} points to solve in {course.folder}")

    def _say(self, line: str) -> None:
        self.bar.console.print(line)

    def _time_left(self) -> str:
        """Without `cores`, as on a cluster, nothing tells the time left but the CPU time."""
        seconds = sum(self.left.values())
        if self.cores:
            return f"about {duration(seconds / max(1, min(self.cores, len(self.left))))} left"
        return f"about {duration(seconds)} of CPU time left"

    def _ended(self, name: str) -> None:
        (folder, job), _ = self.waiting.pop(name), self.left.pop(name)
        result = folder.result(job)
        said = f"{result.status}: {result.message}".splitlines()[0].rstrip(": ")
        later = f"; {self._time_left()}" if self.waiting else ""
        if not self.course.pending:
            self._say(
                f"[{self.count - len(self.left)}/{self.count}] {job.point.label}: {said}{later}"
            )

    def look(self) -> None:
        course = self.course
        for output in map(Path, self.jobs.since_last_asked()):
            if output.name == "result.json" and output.parent.name in self.waiting:
                self._ended(output.parent.name)
            elif output.match("searches/*/round-*.json") and (course.folder / output).exists():
                for remark in Round.read(course.folder / output).remarks:
                    self._say(f"  {remark}")
                self._turn_to(Course(course.asked, course.folder, course.task, until=str(output)))
        busy = self.waiting.keys() & busy_jobs(course.folder)
        self.left |= {name: seconds_left(*self.waiting[name]) for name in busy}
        idle = "choosing trials" if self.course.pending else "writing the report"
        doing = f"{len(busy)} solving, {self._time_left()}" if self.waiting else idle
        self.bar.update(
            self.task, completed=1 - sum(self.left.values()) / self.most, description=doing
        )


@contextmanager
def following(course: Course, log: Path, cores: int) -> Iterator[Callable[[], None]]:
    """A line for each point and trial that ends, and on a terminal a bar."""
    console = Console(markup=False, highlight=False, soft_wrap=True)
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True, refresh_per_second=2) as bar:
        yield _Follower(course, log, cores, bar).look
