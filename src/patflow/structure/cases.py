"""Which duties to check, and the solved fields that stand for each."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from patflow.constants import GRAVITY
from patflow.performance.table import SeriesKey, least_sure, performance_table
from patflow.plan.fidelity import is_corrected
from patflow.plan.outcome import Outcome
from patflow.plan.records import Point, PointResult
from patflow.structure.findings import Case, Check, Runaway, Source
from patflow.study.structure import Duty
from patflow.study.study import DRAFT
from patflow.study.units import Si
from patflow.validation.runaway import Runaway as TurbineRunaway

SAME_FLOW = 1e-4
"""The relative difference within which two flow coefficients count as one."""
_CLOSE = 1.6  # solved flow coefficients within this ratio make a good bracket


def _number(point: Point) -> float:
    return point.flow / point.speed


class Cases:
    """The runs of an outcome that have fields, by series and in order of flow coefficient.

    A locked rotor has no flow coefficient, so its field stands for its own duty alone.
    """

    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self.weight = outcome, outcome.study.fluid.density * GRAVITY
        self.series: dict[SeriesKey, list[PointResult]] = defaultdict(list)
        runs = [run for run in outcome.with_sources if run.solution and run.folder]
        self._locked = {run.point: run for run in runs if not run.point.speed}
        for run in sorted((r for r in runs if r.point.speed), key=lambda r: _number(r.point)):
            self.series[SeriesKey.of_point(run.point)].append(run)

    def _beside(self, point: Point) -> list[tuple[PointResult, float]]:
        """The run at this flow coefficient, or the two round it, with their shares."""
        if not point.speed:
            return [(self._locked[point], 1.0)] if point in self._locked else []
        key, wanted = SeriesKey.of_point(point), _number(point)
        runs = self.series.get(key._replace(mesh=DRAFT) if is_corrected(key.mesh) else key, [])
        if same := [run for run in runs if abs(_number(run.point) - wanted) <= SAME_FLOW * wanted]:
            return [(min(same, key=lambda run: abs(run.point.speed - point.speed)), 1.0)]
        above = int(np.searchsorted([_number(run.point) for run in runs], wanted))
        if not 0 < above < len(runs):
            return []
        low, high = runs[above - 1 : above + 1]
        share = (wanted - _number(low.point)) / (_number(high.point) - _number(low.point))
        return [(low, 1 - share), (high, share)]

    def at(self, point: Point) -> Case | None:
        """Linear in flow coefficient, and as the speed squared. None if it would extrapolate."""
        sources, statuses, rise, torque = [], [], 0.0, 0.0
        for run, share in self._beside(point):
            assert run.solution
            factor = share * (point.speed / run.point.speed) ** 2 if point.speed else share
            sources.append(Source(point=run.point, folder=run.folder, factor=factor))
            statuses += [run.status, "converged" if factor == 1 else "scaled"]
            rise += factor * run.solution.total_rise
            torque += factor * run.solution.torque
        if not sources:
            return None
        values = {"head": rise / self.weight, "torque": torque, "status": least_sure(statuses)}
        stages = self.outcome.study.machine.stages
        return Case.model_validate({"point": point, "sources": sources, "stages": stages} | values)

    def of_row(self, row: PointResult) -> Case | None:
        """With the head and torque that performance.csv gives, for one stage."""
        if row.solution is None or (case := self.at(row.point)) is None:
            return None
        own = {"head": row.solution.total_rise / self.weight, "torque": row.solution.torque}
        status = least_sure([case.status, row.status])
        return case.model_copy(update=own | {"status": status})

    def _rank(self, point: Point) -> tuple[object, ...]:
        """Of a series at a duty: close runs first, and then the most trusted."""
        runs = [run for run, _ in self._beside(point)]
        is_close = _number(runs[-1].point) < _CLOSE * _number(runs[0].point)
        return is_close, min(map(self._trust, runs))

    def _trust(self, run: PointResult) -> tuple[bool, bool, bool, int]:
        is_first = run.point.turbulence == self.outcome.study.turbulence[0]
        return is_first, run.status != "unconverged", run.point.stage == "sliding", run.cells

    def asked(self, duty: Duty) -> Case | None:
        where = {"speed": duty.speed, "flow": duty.flow, "variant": ""}
        points = [
            runs[0].point.model_copy(update=where)
            for runs in self.series.values()
            if runs[0].point.mode == duty.mode
        ]
        spanned = [point for point in points if self._beside(point)]
        return self.at(max(spanned, key=self._rank)) if spanned else None

    def runaway(self, found: TurbineRunaway | None) -> Runaway | None:
        """The fields that stand for a study's runaway, if solved ones lie on both sides of it."""
        if found is None or not found.bracket:
            return None
        case = self.asked(Duty(speed=Si(found.speed), flow=Si(found.flow)))
        if case is None:
            return None
        case = case.model_copy(update={"head": found.head / case.stages, "torque": 0.0})
        return Runaway(case=case, phi=found.phi, psi=found.psi, bracket=found.bracket)

    def _usual(self, mode: str, runaway: Runaway | None) -> list[tuple[str, Case]]:
        efficiencies = performance_table(self.outcome)["efficiency"].fillna(-np.inf)
        rows = sorted(
            zip(self.outcome.results, efficiencies, strict=True), key=lambda x: self._trust(x[0])
        )
        duties = {  # where several meshes or stages share a duty, the most trusted comes last
            (row.point.speed, row.point.flow): (case, efficiency)
            for row, efficiency in rows
            if row.point.mode == mode and (case := self.of_row(row))
        }
        if not duties:
            return []
        cases = [case for case, _ in duties.values()]
        best = "best efficiency", max(duties.values(), key=lambda pair: pair[1])[0]
        if mode == "pump" and any(key.mode == "turbine" for key in self.series):
            return [best]
        chosen = [
            best,
            ("highest head", max(cases, key=lambda case: case.head)),
            ("highest torque", max(cases, key=lambda case: abs(case.torque))),
        ]
        fastest = max(cases, key=lambda case: (case.point.speed, case.head))
        faster = runaway is None or fastest.point.speed > runaway.case.point.speed
        return chosen + [("highest speed", fastest)] * faster

    def checks(self, extra: Sequence[Duty], runaway: Runaway | None) -> list[Check]:
        """The turbine's best and hardest duties, runaway, the pump's best, and `extra`."""
        named = self._usual("turbine", runaway)
        named += [("runaway", runaway.case)] if runaway else []
        named += self._usual("pump", None)
        named += [("extra point", case) for duty in extra if (case := self.asked(duty))]
        merged: dict[Point, Check] = {}
        for label, case in named:
            if earlier := merged.get(case.point):
                label, case = f"{earlier.label}, {label}", earlier.case
            merged[case.point] = Check(label=label, case=case)
        return list(merged.values())
