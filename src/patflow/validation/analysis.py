"""Every table that follows from an outcome, each worked out once and only when asked for."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from patflow.performance.characteristic import Characteristic
from patflow.performance.losses import PowerBalance, chosen_drive, chosen_model
from patflow.performance.table import SERIES, SeriesKey, performance_table, solved
from patflow.plan.outcome import Outcome
from patflow.study.losses import LossModel
from patflow.validation import budget, comparison, mesh_study, sensitivity
from patflow.validation.reference import Reference

Curves = dict[SeriesKey, Characteristic]


def _joined(parts: Iterable[pd.DataFrame], columns: Iterable[str]) -> pd.DataFrame:
    filled = [part for part in parts if not part.empty]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=list(columns))


@dataclass(frozen=True, eq=False)
class Analysis:
    outcome: Outcome
    reference: Reference | None
    other_model: LossModel | None = None
    """A loss model in place of the study's own."""

    @property
    def model(self) -> LossModel:
        return self.other_model or chosen_model(self.outcome.study)

    @cached_property
    def balance(self) -> PowerBalance:
        assert self.outcome.reference_dimensions
        return PowerBalance(self.outcome.study, self.outcome.reference_dimensions, self.model)

    @property
    def geometry(self) -> str:
        """What the study's own results are called beside blind ones."""
        return "calibrated" if self.outcome.study.machine.calibration else "uncalibrated"

    @cached_property
    def table(self) -> pd.DataFrame:
        return performance_table(self.outcome, model=self.model)

    @cached_property
    def blind_table(self) -> pd.DataFrame:
        return performance_table(self.outcome, self.outcome.blind_results, self.model)

    @property
    def electrical(self) -> bool:
        """Whether power is shown beyond the drive: there is one, and no test is at the shaft."""
        at_shaft = self.reference is not None and self.reference.power == "shaft"
        return chosen_drive(self.outcome.study) is not None and not at_shaft

    @property
    def power(self) -> str:
        """The column of power that is shown and compared."""
        has_drive = chosen_drive(self.outcome.study) is not None
        return "shaft_power_W" if has_drive and not self.electrical else "power_W"

    @property
    def efficiency(self) -> str:
        return self.power.replace("power_W", "efficiency")

    def head(self, mode: str) -> str:
        """The column of head that is shown: static only if that is all that was measured."""
        given = self.reference.quantities(mode) if self.reference else []
        return "static_head_m" if "static_head_m" in given and "head_m" not in given else "head_m"

    def shown(self, mode: str) -> list[str]:
        return [self.head(mode), self.power, self.efficiency]

    @property
    def quantities(self) -> list[str]:
        return ["head_m", "static_head_m", "torque_N_m", self.power, self.efficiency]

    @property
    def pairs(self) -> dict[str, str]:
        """Our column for each of the reference's that it is like."""
        heads = {"head_m": "head_m", "static_head_m": "static_head_m"}
        ours = "electrical" if self.electrical else "shaft"
        alike = self.reference is not None and self.reference.power == ours
        return heads | ({"power_W": self.power, "efficiency": self.efficiency} if alike else {})

    @cached_property
    def curves(self) -> dict[str, Curves]:
        """By geometry: the study's own, then `blind` if there are such results."""
        tables = {self.geometry: solved(self.table), "blind": solved(self.blind_table)}
        return {
            geometry: {
                SeriesKey(*key): Characteristic(rows, self.balance)
                for key, rows in table.groupby(SERIES, sort=False)
            }
            for geometry, table in tables.items()
            if not table.empty
        }

    @cached_property
    def leading(self) -> list[SeriesKey]:
        """For each mode and solver, the series that the verdict speaks of.

        Of those with enough flow coefficients to make a curve, the sliding mesh comes before the
        frozen rotor, and then the finest mesh.
        """
        curves = self.curves.get(self.geometry, {})
        counts = {key: len(np.unique(np.log(c.rows["phi"]).round(2))) for key, c in curves.items()}
        chosen = []
        for mode in self.table["mode"].unique():
            for solver in self.outcome.study.solver:
                own = {
                    key: n for key, n in counts.items() if (key.solver, key.mode) == (solver, mode)
                }
                most = max(own.values(), default=0)
                full = [key for key, n in own.items() if n >= max(min(3, most), min(6, most / 2))]
                full.sort(key=lambda key: (key.stage == "sliding", curves[key].rows["cells"].max()))
                chosen += full[-1:]
        return chosen

    @cached_property
    def mesh_study(self) -> pd.DataFrame:
        return mesh_study.mesh_study(self.table, self.quantities, self.outcome.meshes)

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        return sensitivity.sensitivity(self.outcome, self.table, self.quantities)

    @cached_property
    def comparison(self) -> pd.DataFrame:
        parts = (
            part
            for geometry, series in self.curves.items()
            for curves in series.values()
            if self.reference
            for part in comparison.compare(curves, self.reference, self.pairs, geometry)
        )
        return _joined(parts, comparison.COLUMNS)

    @cached_property
    def scores(self) -> pd.DataFrame:
        return comparison.scores(self.comparison)

    def _budget(self, points: pd.DataFrame) -> pd.DataFrame:
        if points.empty or self.outcome.reference_dimensions is None:
            return pd.DataFrame(columns=list(budget.COLUMNS))
        return budget.budget(
            self.outcome.study,
            points,
            self.mesh_study,
            self.sensitivity,
            self.outcome.reference_dimensions,
        )

    @cached_property
    def point_budget(self) -> pd.DataFrame:
        """The uncertainty of each solved point."""
        parts = (
            comparison.points_of(curves.rows, quantity, geometry).dropna(subset="cfd")
            for geometry, series in self.curves.items()
            for (_, mode, *_), curves in series.items()
            for quantity in self.shown(mode)
        )
        return self._budget(_joined(parts, comparison.POINT))

    @cached_property
    def error_budget(self) -> pd.DataFrame:
        """The uncertainty of each scored error."""
        return self._budget(self.comparison[self.comparison["scored"].astype(bool)])

    @cached_property
    def uncertainty(self) -> pd.DataFrame:
        """Both budgets, each point once."""
        both = _joined([self.error_budget, self.point_budget], budget.COLUMNS)
        keys = ["geometry", *sensitivity.CASE, "quantity"]
        return both[~both.duplicated(keys) | both["reference"].notna()]
