"""A round's file, `searches/NAME/round-N.json`: its trials with their plans, or the conclusion."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from patflow.errors import InputError
from patflow.files import short_hash, write_text
from patflow.plan import provenance
from patflow.plan.folder import ResultFolder
from patflow.plan.jobs import PointJob
from patflow.plan.plan import Plan
from patflow.plan.stored import NAME, StoredPlan
from patflow.plan.trials import Duty, Trial
from patflow.search.protocol import Conclusion, Scored
from patflow.structure.findings import Findings
from patflow.study.document import validate
from patflow.study.study import Study


class StoredTrial(BaseModel, ser_json_inf_nan="constants"):
    label: str
    values: dict[str, Any]
    duties: list[Duty]
    plan: StoredPlan | None = None
    refusal: str = ""
    """Why it has no plan."""

    @classmethod
    def of(cls, trial: Trial, base: Study, folder: Path, earlier: list[PointJob]) -> "StoredTrial":
        stored = cls(label=trial.label, values=dict(trial.values), duties=list(trial.duties))
        try:
            # Read back as its jobs will read it: a search may step outside a key's bounds.
            study = validate(Study, provenance.portable(trial.study(base)), folder / NAME)
            plan = Plan(study, provenance.cad_hash(study), design=trial.design)
        except InputError as error:
            stored.refusal = str(error).removeprefix(f"{folder / NAME}: ")
        else:
            held = list(filter(ResultFolder(folder, plan).has_fields, earlier))
            plan.start_from(earlier, periodic=held)
            stored.plan = StoredPlan.of(plan)
        return stored

    @property
    def stress_file(self) -> str:
        """Where its structural check goes, if it asks for one."""
        if not (self.plan and self.plan.study.get("structure")):
            return ""
        return (
            f"searches/stress/{short_hash(self.plan.study, self.plan.revisions.model_dump())}.json"
        )

    def scored(self, folder: Path) -> Scored:
        if self.plan is None:
            return Scored(self.label, self.values, None, (), self.refusal)
        outcome = ResultFolder(folder, self.plan.restored(folder)).outcome()
        by_duty = {Duty(r.point.mode, r.point.speed, r.point.flow): r for r in outcome.results}
        results = tuple(by_duty[duty] for duty in self.duties)
        failed = (f"{r.point.label}: {r.message}" for r in results if r.status == "failed")
        stress = Findings.read(folder / self.stress_file) if self.stress_file else None
        return Scored(self.label, self.values, outcome, results, next(failed, ""), stress)


class Round(BaseModel, ser_json_inf_nan="constants"):
    remarks: list[str] = []
    """On the round before, and on the conclusion, for the terminal."""
    trials: list[StoredTrial] = []
    """None in the last round, which has the rest instead."""
    changes: dict[str, Any] = {}
    findings: dict[str, Any] = {}
    files: dict[str, str] = {}

    @classmethod
    def concluding(cls, conclusion: Conclusion, study: Study, remarks: Sequence[str]) -> "Round":
        changed = provenance.portable(study.model_copy(update=conclusion.changes))
        return cls(
            remarks=[*remarks, *conclusion.message.splitlines()],
            changes={key: changed.get(key) for key in conclusion.changes},
            findings=dict(conclusion.findings),
            files=dict(conclusion.files),
        )

    @classmethod
    def read(cls, path: Path) -> "Round":
        try:
            return cls.model_validate_json(path.read_bytes())
        except ValidationError:
            raise InputError(f"{path}: is damaged; remove its folder, and run again") from None

    def write(self, path: Path) -> None:
        write_text(path, self.model_dump_json() + "\n")

    def plans(self, folder: Path) -> list[Plan]:
        return [trial.plan.restored(folder) for trial in self.trials if trial.plan]

    def applied(self, study: Study, folder: Path) -> Study:
        """The study with the conclusion's changes."""
        changed = validate(Study, provenance.portable(study) | self.changes, folder / NAME)
        return study.model_copy(update={key: getattr(changed, key) for key in self.changes})
