"""The structure job's findings beside the analysis that they belong to."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from patflow.constants import Array
from patflow.performance.table import DUTY, SERIES
from patflow.structure import tables
from patflow.structure.findings import FINDINGS, Findings
from patflow.study.structure import Structure
from patflow.validation.analysis import Analysis

FORCES = {"radial_force_N": "radial force", "axial_thrust_N": "axial thrust"}
PULSATION = "pulsation_Pa"


@dataclass(frozen=True, eq=False)
class StructuralResults:
    analysis: Analysis
    block: Structure
    findings: Findings

    @classmethod
    def of(cls, analysis: Analysis) -> Self | None:
        """None unless the study has a `structure:` block."""
        if (block := analysis.outcome.study.structure) is None:
            return None
        findings = Findings.read(analysis.outcome.folder / FINDINGS)
        return cls(analysis, block, findings or Findings(name="", failure="its job has not run"))

    @cached_property
    def stress(self) -> pd.DataFrame:
        return tables.stress_table(self.findings, self.block.material)

    @cached_property
    def _loads(self) -> pd.DataFrame:
        return tables.loads_table(self.findings, self.analysis.outcome, self.analysis.table)

    @cached_property
    def pulsations(self) -> list[tables.Pulsation]:
        outcome = self.analysis.outcome
        return tables.pulsations(outcome) if outcome.reference_dimensions else []

    @cached_property
    def mesh_study(self) -> pd.DataFrame:
        """Of the forces, and of the pulsation's amplitude at the blade-passing frequency."""
        amplitudes = {each.run.point: each.spectrum.blade_passing for each in self.pulsations}
        runs = self.analysis.outcome.results
        table = self.analysis.table.join(self._loads.reindex(columns=list(FORCES)))
        table[PULSATION] = [amplitudes.get(run.point, math.nan) for run in runs]
        return self.analysis.over_levels(table, [*FORCES, PULSATION])

    def _uncertainty(self, rows: pd.DataFrame, quantity: str) -> Array:
        """NaN at a duty that is no part of a mesh study."""
        own, keys = self.mesh_study[self.mesh_study["quantity"] == quantity], [*SERIES, *DUTY]
        known = dict(zip(own[keys].itertuples(index=False), own["uncertainty"], strict=True))
        return np.array([known.get(key, math.nan) for key in rows[keys].itertuples(index=False)])

    @cached_property
    def loads(self) -> pd.DataFrame:
        if (rows := self._loads).empty:
            return rows
        return rows.assign(**{f"u_{name}": self._uncertainty(rows, name) for name in FORCES})

    @cached_property
    def pulsation(self) -> pd.DataFrame:
        if (rows := tables.pulsation_table(self.pulsations)).empty:
            return rows
        is_known = (rows["order"] == 1) & ~rows.duplicated([*SERIES, *DUTY, "order"])
        return rows.assign(
            u_amplitude_Pa=np.where(is_known, self._uncertainty(rows, PULSATION), np.nan)
        )


def _table(make: Callable[[StructuralResults], pd.DataFrame]) -> Callable[[Analysis], pd.DataFrame]:
    return lambda analysis: (
        make(found) if (found := StructuralResults.of(analysis)) else pd.DataFrame()
    )


STRUCTURE_TABLES = {
    "structure.csv": _table(lambda found: found.stress),
    "loads.csv": _table(lambda found: found.loads),
    "pulsation.csv": _table(lambda found: found.pulsation),
}
