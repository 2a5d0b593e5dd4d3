"""How far a study's searches have come in a result folder, and the plan that follows from them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from patflow.errors import InputError, JobError
from patflow.files import short_hash
from patflow.plan import provenance
from patflow.plan.earlier import kept_plan
from patflow.plan.folder import ResultFolder
from patflow.plan.jobs import REVISIONS, PointJob
from patflow.plan.plan import Plan
from patflow.plan.stored import NAME, read_plan
from patflow.search.protocol import Conclusion, Search, Task, searches
from patflow.search.rounds import Round, StoredTrial
from patflow.study.study import Study

MAX_ROUNDS = 200


@dataclass
class Started:
    """One search of one study, with the rounds that it has proposed."""

    search: Search
    study: Study
    rounds: list[Round] = field(default_factory=list)

    def __post_init__(self) -> None:
        search, study = self.search, self.study
        keys = {k: v for k, v in provenance.portable(study).items() if k not in search.ignores}
        options = search.model_dump(mode="json")
        digest = short_hash(keys, options, search.revision, REVISIONS.behind(study))
        self.name = f"{search.name}-{digest}"

    @property
    def is_concluded(self) -> bool:
        return bool(self.rounds) and not self.rounds[-1].trials

    def file(self, number: int) -> str:
        return f"searches/{self.name}/round-{number}.json"


def _solved_without_seed(folder: ResultFolder) -> list[PointJob]:
    """Sliding points that another study in this folder solved, as trials with no frozen rotor."""
    plan = folder.plan
    return [
        job
        for job in plan.points.values()
        if (seed := plan.seed_of(job))
        and plan.points[seed.name].point.variant == "seed"
        and folder.has_result(job)
        and not folder.stored(seed)
    ]


class Course:
    """It reads the folder, and changes nothing in it but by `advance`."""

    def __init__(
        self, study: Study, folder: Path, task: Task | None = None, until: str = ""
    ) -> None:
        """`until` names the last round's file to read."""
        self.asked, self.study, self.folder, self.task = study, study, folder.resolve(), task
        self.started: list[Started] = []
        self.trials: dict[str, list[Plan]] = {}
        """The plans of each round, by its file, oldest first."""
        self.kept = None if task else kept_plan(study, self.folder)
        for search in () if self.kept else self._searches():
            self.started.append(started := Started(search, self.study))
            for file in map(started.file, count(1)):
                if (
                    started.is_concluded
                    or until in self.trials
                    or not (self.folder / file).is_file()
                ):
                    break
                started.rounds.append(Round.read(self.folder / file))
                self.trials[file] = started.rounds[-1].plans(self.folder)
            if not started.is_concluded:
                break
            self.study = started.rounds[-1].applied(self.study, self.folder)

    def _searches(self) -> Iterator[Search]:
        """Each is chosen for the study as those before it left it."""
        for kind in () if self.task and self.task.alone else searches().values():
            if search := kind.needed(self.study):
                yield search
        if self.task:
            yield self.task.search()

    @property
    def pending(self) -> Started | None:
        return next((each for each in self.started if not each.is_concluded), None)

    def _solved_trials(self) -> list[PointJob]:
        return [
            job
            for plans in self.trials.values()
            for plan in plans
            for job in filter(ResultFolder(self.folder, plan).has_result, plan.points.values())
        ]

    def plan(self) -> Plan:
        """The study's own. While a search is pending, that of the study as it now stands."""
        if self.kept:
            return self.kept
        plan = Plan(self.study, provenance.cad_hash(self.study))
        plan.asked = self.asked if self.started else None
        plan.findings = {
            s.search.name: s.rounds[-1].findings for s in self.started if s.is_concluded
        }
        plan.pending = self.pending.search.name if self.pending else ""
        plan.drop_seeds_of(_solved_without_seed(ResultFolder(self.folder, plan)))
        plan.start_from(self._solved_trials())
        return plan

    def advance(self, name: str, number: int) -> Round:
        """Score a search's rounds before `number`, and write that one."""
        started = next(each for each in self.started if each.name == name)
        search, study, before = started.search, started.study, started.rounds[: number - 1]
        rounds = [[trial.scored(self.folder) for trial in each.trials] for each in before]
        try:
            remarks = [search.describe(study, trial) for last in rounds[-1:] for trial in last]
            proposal = search.propose(study, rounds)
            if not proposal or number > MAX_ROUNDS:
                raise JobError(f"the {search.name} search did not end after {number - 1} rounds")
        except JobError:
            for each in range(number - 1, 0, -1):  # so that the next run retries failed trials
                (self.folder / started.file(each)).unlink()
            raise
        if isinstance(proposal, Conclusion):
            made = Round.concluding(proposal, study, remarks)
        else:
            earlier = self._solved_trials()
            trials = [StoredTrial.of(trial, study, self.folder, earlier) for trial in proposal]
            made = Round(remarks=remarks, trials=trials)
        made.write(self.folder / started.file(number))
        return made


def stressed_trial(path: Path, file: str) -> ResultFolder:
    """The folder under the plan of the trial whose structural check is `file`."""
    for each in sorted(path.glob("searches/*/round-*.json"), key=lambda f: -f.stat().st_mtime):
        for trial in Round.read(each).trials:
            if trial.plan and trial.stress_file == file:
                return ResultFolder(path, trial.plan.restored(path))
    raise InputError(f"{file}: belongs to no trial in {path}")


def folder_of(path: Path, name: str) -> ResultFolder:
    """The folder under the newest stored plan that holds a mesh or a point, maybe of a trial."""
    files = [*path.glob(NAME), *path.glob("searches/*/round-*.json")]
    for file in sorted(files, key=lambda file: -file.stat().st_mtime):
        if name.encode() in file.read_bytes():
            for plan in [read_plan(path)] if file.name == NAME else Round.read(file).plans(path):
                if name in plan.points or name in plan.meshes:
                    return ResultFolder(path, plan)
    raise InputError(f"{name}: is in no plan of {path}")
