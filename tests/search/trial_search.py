"""A search that runs before every study of a machine named 'searched', as matching does."""

from patflow.errors import JobError
from patflow.plan.trials import Duty, Trial
from patflow.search.files import machine_text
from patflow.search.protocol import Conclusion, Search


class Throat(Search, frozen=True):
    name = "throat"
    ignores = frozenset({"matrix"})
    files = ("machine-best.yaml",)

    @classmethod
    def needed(cls, study):
        return cls() if study.machine.name == "searched" else None

    def propose(self, study, rounds):
        """Two throats and one that cannot be built, then a third; the widest that solved wins."""

        def trial(area):
            machine = study.machine.with_dimension("volute.throat_area", area)
            duties = (Duty("turbine", 157.0, 0.03),)
            return Trial(f"{area}", duties, "mrf", machine, values={"area": area})

        if len(rounds) < 2:
            return [trial(area) for area in ((0.0035, 0.004, 1.0), (0.0038,))[len(rounds)]]
        trials = [trial for each in rounds for trial in each]
        if not (solved := [trial.values["area"] for trial in trials if not trial.failure]):
            raise JobError("no throat could be solved")
        changes = {"machine": trial(max(solved)).machine}
        return Conclusion(
            changes=changes,
            findings={"failures": {t.label: t.failure for t in trials if t.failure}},
            files={"machine-best.yaml": machine_text(study.model_copy(update=changes), "Fitted.")},
            message="the widest wins",
        )
