"""Every table that follows from an outcome, each worked out once and only when asked for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from patflow.constants import RPM
from patflow.performance.characteristic import Characteristic
from patflow.performance.losses import PowerBalance, chosen_drive, chosen_model
from patflow.performance.table import DUTY, SERIES, SeriesKey, performance_table, solved
from patflow.plan.fidelity import is_corrected
from patflow.plan.outcome import Outcome
from patflow.study.losses import LossModel
from patflow.study.study import DRAFT
from patflow.validation import budget, comparison, estimate, mesh_study, sensitivity
from patflow.validation.band import Along
from patflow.validation.estimate import Estimate
from patflow.validation.reference import Reference
from patflow.validation.runaway import Runaway, runaway_of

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
        """For each mode, solver and turbulence model, the series that the verdict speaks of.

        Of those with enough flow coefficients to make a curve, the sliding mesh comes before the
        frozen rotor, and then the finest mesh. A corrected draft comes just before its own.
        """
        curves, study = self.curves.get(self.geometry, {}), self.outcome.study
        counts = {key: len(np.unique(np.log(c.rows["phi"]).round(2))) for key, c in curves.items()}
        chosen = []
        for group in product(self.table["mode"].unique(), study.solver, study.turbulence):
            own = {k: n for k, n in counts.items() if (k.mode, k.solver, k.turbulence) == group}
            most = max(own.values(), default=0)
            full = [key for key, n in own.items() if n >= max(min(3, most), min(6, most / 2))]
            chosen += sorted(full, key=self._fidelity)[-1:]
        return chosen

    def _fidelity(self, key: SeriesKey) -> tuple[bool, int, bool]:
        cells = self.curves[self.geometry][key].rows["cells"].max()
        return key.stage == "sliding", cells, is_corrected(key.mesh)

    def over_levels(self, table: pd.DataFrame, quantities: Sequence[str]) -> pd.DataFrame:
        """The mesh study of some columns of the performance table, or of columns added to it.

        The draft is no level of it, since its time step and its wall cells differ too.
        """
        names = table["mesh"]
        is_level = ~(names.map(self.outcome.study.is_draft) | names.map(is_corrected)).astype(bool)
        return mesh_study.mesh_study(table[is_level], quantities, self.outcome.meshes)

    @cached_property
    def mesh_study(self) -> pd.DataFrame:
        return self.over_levels(self.table, self.quantities)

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

    @cached_property
    def _posteriors(self) -> dict[str, Along]:
        """Of each mode, before any reading."""
        rows = _joined(map(solved, (self.table, self.blind_table)), self.table.columns)
        sizes = self.balance.reference_dimensions
        return {
            mode: Along(self.outcome.study, sizes, mode, phi.to_numpy())
            for mode, phi in rows.groupby("mode")["phi"]
        }

    def _budget(self, points: pd.DataFrame) -> pd.DataFrame:
        if points.empty or self.outcome.reference_dimensions is None:
            return pd.DataFrame(columns=list(budget.COLUMNS))
        return budget.budget(
            self.outcome.study,
            points,
            self.mesh_study,
            self.sensitivity,
            self.outcome.reference_dimensions,
            self._posteriors,
            self.table,
        )

    @cached_property
    def point_budget(self) -> pd.DataFrame:
        """The uncertainty of each solved point."""
        density = self.outcome.study.fluid.density
        parts = (
            comparison.points_of(curves.rows, quantity, geometry, density).dropna(subset="cfd")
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
        return both[~both.duplicated(keys) | both["reference"].notna()][list(budget.COLUMNS)]

    def numerical(self, key: SeriesKey) -> pd.DataFrame:
        """By phi, what the budget of a series has beyond its posterior: as a share of the `head`,
        and for `power` of the water's power."""
        rows = self.point_budget
        rows = rows[(rows[SERIES] == key).all(axis=1) & (rows["geometry"] == self.geometry)]
        head, power = (rows[rows["quantity"] == name] for name in self.shown(key.mode)[:2])
        widths = {
            "head": (head["u_beyond_posterior"] / head["cfd"].abs()).to_numpy(),
            "power": (power["u_beyond_posterior"] / power["water_W"].abs()).to_numpy(),
        }
        return pd.DataFrame(widths | {"phi": head["phi"].to_numpy()})

    @cached_property
    def estimates(self) -> dict[SeriesKey, Estimate]:
        """Of each turbine series that takes head at all of its points, the leading ones first."""
        curves = self.curves.get(self.geometry, {})
        keys = sorted(curves, key=lambda key: key not in self.leading)
        return {
            key: Estimate(curves[key], self.numerical(key))
            for key in keys
            if key.mode == "turbine" and (curves[key].rows["head_m"] > 0).all()
        }

    def expected(self, key: SeriesKey) -> Characteristic:
        """The curve that the answer speaks of: a turbine's estimate, or else the CFD's own."""
        return self.estimates.get(key) or self.curves[self.geometry][key]

    @cached_property
    def estimate_table(self) -> pd.DataFrame:
        parts = (each.points for key, each in self.estimates.items() if key in self.leading)
        table = _joined((part.sort_values(DUTY) for part in parts), estimate.COLUMNS)
        return table[list(estimate.COLUMNS)]

    def _runaway_head(self, own: Estimate) -> float:
        """The highest that the study asks for, as a head or by a flow; else the best point's."""
        study = self.outcome.study
        if study.structure and study.structure.runaway_head:
            return study.structure.runaway_head
        blocks = [block for block in study.matrix if block.mode == "turbine"]
        heads = [head for block in blocks for head in block.heads]
        asked = ([block.up_to] if block.chosen else block.flows for block in blocks)
        pairs = zip(blocks, asked, strict=True)
        duties = [duty for block, flows in pairs for duty in product(block.speeds, flows)]
        if turning := [duty for duty in duties if all(duty)]:
            speeds, flows = np.array(turning).T
            heads += list(own.at(speeds / RPM, flows)["head_m"].dropna())
        best = own.best_point(own.speeds[-1], self.efficiency)
        return float(max(heads or [best.row["head_m"] if best else 0.0]))

    @cached_property
    def runaway(self) -> Runaway | None:
        """From the series that brackets it best, and of equals the leading one."""
        if not self.estimates:
            return None
        head = self._runaway_head(next(iter(self.estimates.values())))
        keys = [key for key in self.estimates if not self._is_superseded(key)]
        found = filter(None, (runaway_of(self.estimates[key], head) for key in keys))
        best = max(found, key=lambda runaway: runaway.trust, default=None)
        swept = None if best and best.bracket else self._with_similarity_sweep()
        return (swept.runaway if swept else None) or best

    def _with_similarity_sweep(self) -> "Analysis | None":
        """The runs that the scaled rows come from reach a step beyond them."""
        outcome, sweep = self.outcome, self.outcome.sweep
        if not sweep:
            return None
        return replace(self, outcome=replace(outcome, results=tuple(sweep), side_results=()))

    def _is_superseded(self, key: SeriesKey) -> bool:
        """Whether it is a draft that has been corrected."""
        return key.mesh == DRAFT and any(is_corrected(other.mesh) for other in self.estimates)
