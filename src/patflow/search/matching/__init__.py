"""Match the machine to its maker's pump data, before the study's own points are solved."""

from typing import ClassVar, Self

from patflow.plan.trials import Duty, Trial, coarsest_level, last_stage
from patflow.search.files import machine_text
from patflow.search.protocol import Conclusion, Rounds, Search
from patflow.search.rounds import TrialRecord
from patflow.study.study import Stage, Study

FILE = "machine-matched.yaml"
_NOTE = """\
Matched to its maker's pump data: what 'matched.moved' lists is fitted, not measured.
Name this file as a study's machine to use it again; it is not matched a second time.
Put anything that you measure in the original file instead, so that the rest is matched to it."""


class Matching(Search, frozen=True):
    name: ClassVar[str] = "matching"
    revision: ClassVar[int] = 2
    files: ClassVar[tuple[str, ...]] = (FILE,)
    ignores: ClassVar[frozenset[str]] = frozenset(
        {
            *("matrix", "meshes", "stages", "similarity", "sensitivity", "time_step_check"),
            *("retention", "fluid", "experiment", "structure", "design"),
        }
    )
    mesh: str
    stage: Stage

    @classmethod
    def needed(cls, study: Study) -> Self | None:
        if study.match and study.machine.is_unmatched:
            return cls(mesh=coarsest_level(study), stage=last_stage(study))
        return None

    def usual_work(self, study: Study) -> tuple[Trial, float]:
        """A trial at the best point, and how many of them a whole match usually costs."""
        sheet = study.machine.datasheet
        assert sheet
        trial = Trial("usual", (Duty("pump", sheet.speed, sheet.flow),), self.stage, mesh=self.mesh)
        if study.machine.cad:  # its shape is fixed, so each flow is solved once
            return trial, 3 if sheet.curve else 1
        return trial, 5.4 if sheet.curve else 2.2  # benchmarks/matching.py, rounded up

    def describe(self, study: Study, trial: TrialRecord) -> str:
        from patflow.performance.table import performance_table

        sheet = study.machine.datasheet
        assert sheet
        if trial.failure or trial.outcome is None:
            return f"{trial.label}: {trial.failure}"
        table = performance_table(trial.outcome)
        row = table.loc[(table["flow_m3_s"] - sheet.flow).abs().idxmin()]
        doubt = " (unconverged)" if row["status"] == "unconverged" else ""
        wanted = f" and {100 * sheet.efficiency:.1f} %" if sheet.efficiency else ""
        return (
            f"{trial.label}: {row['head_m']:.4g} m and {100 * row['shaft_efficiency']:.1f} %"
            f"{doubt}, against the datasheet's {sheet.head:.4g} m{wanted}"
        )

    def propose(self, study: Study, rounds: Rounds) -> list[Trial] | Conclusion:
        from patflow.search.matching.conclusion import matched_machine
        from patflow.search.matching.matcher import Matcher
        from patflow.search.matching.wording import errors

        trials = [trial for each in rounds for trial in each]
        sizes = (trial.outcome.reference_dimensions for trial in trials if trial.outcome)
        matcher = Matcher(study, self.mesh, self.stage, trials, next(filter(None, sizes), None))
        if more := matcher.next_round():
            return more
        machine = matched_machine(matcher)
        record = machine.matched
        assert record
        changes = {"machine": machine, "losses": study.losses.filled_from(record.losses)}
        return Conclusion(
            changes=changes,
            findings={"trials": len(trials)},
            files={FILE: machine_text(study.model_copy(update=changes), _NOTE)},
            message=record.miss or f"Matched (a fit): {errors(record.points, matcher.sheet.flow)}.",
        )
