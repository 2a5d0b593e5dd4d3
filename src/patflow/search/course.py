"""Follow a study through its searches: to their next round, or to the plan that they lead to."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from patflow import migrations
from patflow.errors import InputError, JobError
from patflow.files import short_hash
from patflow.plan import provenance
from patflow.plan.expand import expand
from patflow.plan.folder import ResultFolder
from patflow.plan.jobs import REVISIONS, PointJob
from patflow.plan.plan import NAME, Plan, Task
from patflow.plan.starts import choose_starts
from patflow.plan.trials import Trial
from patflow.search.protocol import Conclusion, Search, searches
from patflow.search.rounds import Round, TrialRecord, read_round
from patflow.study.document import validate
from patflow.study.study import Study

MAX_ROUNDS = 200


@dataclass
class _Progress:
    """What the rounds that a folder holds have made of a study."""

    study: Study
    rounds: dict[str, Round] = field(default_factory=dict)
    """Of all the searches, by their files, oldest first."""
    conclusions: dict[str, Round] = field(default_factory=dict)
    pending: Search | None = None
    next_round: str = ""


def _searches(progress: _Progress, task: Task | None) -> Iterator[Search]:
    """Each is chosen for the study as those before it left it."""
    for kind in () if task and task.alone else searches().values():
        if not (task and kind.serves_the_matrix) and (search := kind.needed(progress.study)):
            yield search
    if task:
        yield searches()[task.name].model_validate(task.options)


def _place(search: Search, study: Study) -> str:
    """The folder of a search's rounds is named by a hash of all that decides them."""
    keys = {k: v for k, v in provenance.portable(study).items() if k not in search.ignores}
    revisions = search.revision, REVISIONS.behind(study), migrations.FORMAT
    return f"searches/{search.name}-{short_hash(keys, search.model_dump(mode='json'), revisions)}"


def _concluded(study: Study, last: Round, folder: Path) -> Study:
    """The study with a conclusion's changes."""
    originals = {name: path for path, name in provenance.copy_names(study).items()}
    data = provenance.renamed(provenance.portable(study) | last.changes, originals)
    changed = validate(Study, data, folder / NAME)
    return study.model_copy(update={key: getattr(changed, key) for key in last.changes})


def _follow(asked: Study, folder: Path, task: Task | None) -> _Progress:
    progress = _Progress(asked)
    for search in _searches(progress, task):
        place, number = _place(search, progress.study), 0
        while search.name not in progress.conclusions:
            number += 1
            file = f"{place}/round-{number}.json"
            found = read_round(folder, file)
            if found is None:
                progress.pending, progress.next_round = search, file
                return progress
            progress.rounds[file] = found
            if not found.trials:
                progress.conclusions[search.name] = found
                progress.study = _concluded(progress.study, found, folder)
    return progress


def _start_from_trials(plan: Plan, path: Path, progress: _Progress, is_trial: bool) -> None:
    folder = ResultFolder(path, plan)
    plans = (trial.plan for each in progress.rounds.values() for trial in each.trials)
    jobs: list[PointJob] = [job for each in plans if each for job in each.points.values()]
    earlier = list(filter(folder.has_result, jobs))
    seedless = {
        name
        for name, job in plan.points.items()
        if (seed := plan.seed_of(job)) and folder.has_result(job) and not folder.has_result(seed)
    }
    unsolved = {name for name, job in plan.points.items() if not folder.has_result(job)}
    drafts = [job for job in plan.points.values() if plan.study.is_draft(job.point.mesh)]
    sources = earlier if is_trial else filter(folder.has_result, drafts)
    choose_starts(plan, seedless, earlier, list(filter(folder.has_fields, sources)), unsolved)


def make_plan(asked: Study, folder: Path, task: Task | None = None) -> Plan:
    """The plan of a study in a result folder, which is only read.

    While a search is pending, the jobs are those that the study is expected to have. None is run.
    """
    progress = _follow(asked, folder, task)
    study = progress.study
    for search in _searches(progress, task) if progress.pending else ():
        study = search.expected(study)
    plan = expand(study)
    plan.asked, plan.task, plan.rounds = asked, task, list(progress.rounds)
    if progress.pending:
        plan.pending, plan.next_round = progress.pending.name, progress.next_round
    for name, last in progress.conclusions.items():
        plan.findings[name] = last.findings
        plan.files |= last.files
    _start_from_trials(plan, folder, progress, is_trial=False)
    plan.update_key()
    return plan


def _record(trial: Trial, folder: Path, progress: _Progress) -> TrialRecord:
    record = TrialRecord(label=trial.label, values=dict(trial.values), duties=list(trial.duties))
    try:
        # Read back as its jobs will read it: a search may step outside a key's bounds.
        study = validate(Study, provenance.portable(trial.study(progress.study)), folder / NAME)
        record.plan = expand(study, trial.design)
    except InputError as error:
        record.refusal = str(error).removeprefix(f"{folder / NAME}: ")
    else:
        _start_from_trials(record.plan, folder, progress, is_trial=True)
    return record


def propose(folder: ResultFolder) -> Round:
    """Score the rounds of the first search that has not ended, and write its next one."""
    path = folder.path
    progress = _follow(folder.plan.asked, path, folder.plan.task)
    search, study = progress.pending, progress.study
    assert search
    place = Path(progress.next_round).parent
    own = {
        file: each.trials for file, each in progress.rounds.items() if Path(file).parent == place
    }
    rounds = list(own.values())
    try:
        remarks = [search.describe(study, trial) for last in rounds[-1:] for trial in last]
        proposal = search.propose(study, rounds)
        if not proposal or len(rounds) >= MAX_ROUNDS:
            raise JobError(f"the {search.name} search did not end after {len(rounds)} rounds")
    except JobError:
        for file in reversed(own):  # so that the next run retries failed trials
            (path / file).unlink()
        raise
    if isinstance(proposal, Conclusion):
        changed = provenance.portable(study.model_copy(update=proposal.changes))
        made = Round(
            remarks=[*remarks, *proposal.message.splitlines()],
            changes={key: changed.get(key) for key in proposal.changes},
            findings=dict(proposal.findings),
            files=dict(proposal.files),
        )
    else:
        made = Round(remarks=remarks, trials=[_record(each, path, progress) for each in proposal])
    made.write(path, progress.next_round)
    return made
