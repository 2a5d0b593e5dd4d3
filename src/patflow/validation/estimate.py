"""estimate.csv: the turbine as we expect a test to find it, with its 95 % band.

It is the CFD's curve, moved to the machine's readings.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from patflow.constants import GRAVITY, RPM, Array
from patflow.inference.posterior import (
    CONTRADICTION,
    COVERAGE,
    HEAD,
    POWER,
    Fact,
    conditioned,
)
from patflow.performance.characteristic import Characteristic
from patflow.performance.losses import chosen_drive
from patflow.performance.table import DUTY, SERIES, derived
from patflow.study.readings import Reading
from patflow.validation.band import Along

COLUMNS = (
    *(*DUTY, "head_m", "shaft_power_W", "shaft_efficiency", "head_low_m", "head_high_m"),
    *("shaft_power_low_W", "shaft_power_high_W", "power_W", "efficiency", "status", *SERIES),
)
_SOLVED = ("head_m", "static_head_m", "torque_N_m", "head_iteration_m", "torque_iteration_N_m")
_WORTH_GETTING = 0.97
"""A fact is advised if it leaves less than this share of the band."""
_HOW_TO_READ = "run it as a turbine near {:.3g} l/s at {:.5g} rpm, and read its flow, speed and {}"


class Advice(NamedTuple):
    """What one more fact would leave of the band, as shares of head and of power."""

    fact: str
    how: str
    head: float
    power: float


class Estimate(Characteristic):
    """One turbine series. `rows` stay the CFD's, and `at` gives the estimate with its band."""

    def __init__(self, cfd: Characteristic, numerical: pd.DataFrame) -> None:
        """`numerical` has, by `phi`, the solving's own half-widths of `head` and `power`."""
        super().__init__(cfd.rows, cfd.balance)
        self.cfd, study = cfd, cfd.balance.study
        self.notes: list[str] = []
        """On each reading that is not used in full, or that strains the other facts."""
        self.readings = list(self._within_reach(study.machine.turbine_readings))
        phi = np.array([self._phi_of(reading) for reading in self.readings])
        self._along = Along(study, cfd.balance.reference_dimensions, "turbine", self._phi, phi)
        widths = (
            np.interp(self._along.phi, numerical["phi"], numerical[k]) for k in ("head", "power")
        )
        self._numerical = np.array(list(widths)) / COVERAGE
        self._fit_the_readings()

    def _phi_of(self, reading: Reading) -> float:
        return float(reading.flow / self.unit_flow(np.array(reading.speed / RPM)))

    def _cfd_at(self, reading: Reading) -> pd.DataFrame:
        return self.cfd.at(np.array([reading.speed / RPM]), np.array([reading.flow]))

    def _within_reach(self, readings: tuple[Reading, ...]) -> Iterator[Reading]:
        for reading in readings:
            if self._cfd_at(reading)["head_m"].notna().all():
                yield reading
            else:
                self.notes.append(
                    f"The reading at {reading.label} is not used: it lies outside the solved "
                    "flows. Check its units, or add flows that span it."
                )

    def _facts(self, reading: Reading) -> Iterator[Fact]:
        cfd = self._cfd_at(reading)
        ours, node = cfd.iloc[0], self._along.node(self._phi_of(reading))
        posterior, water = self._along.posterior, float(self._water_power(cfd).iloc[0])
        if head := reading.head or reading.static_head:
            total = head if reading.head else head + ours["head_m"] - ours["static_head_m"]
            residual = math.log(total / ours["head_m"])
            yield Fact(posterior.entry(HEAD, node), residual, reading.head_error / COVERAGE)
        if reading.power is not None and self._can_use_power(reading):
            residual = reading.power - ours["power_W" if reading.electrical else "shaft_power_W"]
            sd = reading.power_error(water) / COVERAGE
            yield Fact(posterior.entry(POWER, node), residual / water, sd / water)

    def _can_use_power(self, reading: Reading) -> bool:
        return not reading.electrical or chosen_drive(self.balance.study) is not None

    def _fit_the_readings(self) -> None:
        """A reading that all the other facts contradict is left out, the worst first."""
        if not all(map(self._can_use_power, self.readings)):
            self.notes.append(
                "The readings' electrical power is not used: the study has no 'losses: drive'."
            )
        facts = [(reading, fact) for reading in self.readings for fact in self._facts(reading)]
        while True:
            self._fit = self._along.posterior.given([fact for _, fact in facts], self._numerical)
            distances = np.abs(self._fit.standardised)
            if distances.max(initial=0) <= CONTRADICTION:
                break
            reading, fact = facts[distances.argmax()]
            facts = [pair for pair in facts if pair[0] is not reading]
            others = "the pump's data" + (" and the other readings" if facts else "")
            self.notes.append(
                f"The reading at {reading.label} is not used: its "
                f"{'head' if fact.entry < len(self._along.phi) else 'power'} contradicts {others}, "
                f"by {distances.max():.1f} standard deviations. Check the units of both."
            )
        self.readings = list({id(reading): reading for reading, _ in facts}.values())
        if self._fit.strain > CONTRADICTION:
            self.notes.append(
                "The readings agree with each other, but hardly with the pump's data and "
                "dimensions. The estimate follows the readings; check the datasheet."
            )

    def _water_power(self, rows: pd.DataFrame) -> pd.Series:
        return self.balance.study.fluid.density * GRAVITY * rows["flow_m3_s"] * rows["head_m"]

    def _moved(self, cfd: pd.DataFrame, head: Array | float, power: Array | float) -> pd.DataFrame:
        """With the state's two differences."""
        rpm, rise = cfd["speed_rpm"].to_numpy(float), cfd["head_m"] * np.expm1(head)
        wanted = cfd["shaft_power_W"] + power * self._water_power(cfd)
        rows = cfd.assign(head_m=cfd["head_m"] + rise, static_head_m=cfd["static_head_m"] + rise)
        for _ in range(3):  # the leak takes a share of each change
            rows["torque_N_m"] += (wanted - rows["shaft_power_W"]) / (rpm * RPM)
            rows = derived(
                rows[[*SERIES, *DUTY, "status", "scaled", "pooled", *_SOLVED]], self.balance
            )
        return rows

    def at(self, rpm: Array, flow: Array, *, pooled: bool = False) -> pd.DataFrame:
        """Also the band's ends, and `head_band`, `power_band_W` and `efficiency_band`."""
        cfd, along = self.cfd.at(rpm, flow, pooled=pooled), self._along
        phi, water = cfd["phi"].to_numpy(float), self._water_power(cfd)
        means = self._fit.mean[: 2 * len(along.phi)].reshape(2, -1)
        head, power = (along.carried(mean, phi) for mean in means)
        rows = self._moved(cfd, head, power)
        widths = along.widths(self._fit.covariance, phi, (rows["shaft_power_W"] / water).to_numpy())
        return rows.assign(
            head_band=widths.head,
            power_band_W=widths.power * water,
            efficiency_band=widths.efficiency * np.exp(-head),
            head_low_m=rows["head_m"] * np.exp(-widths.head),
            head_high_m=rows["head_m"] * np.exp(widths.head),
            shaft_power_low_W=rows["shaft_power_W"] - widths.power * water,
            shaft_power_high_W=rows["shaft_power_W"] + widths.power * water,
        )

    @cached_property
    def points(self) -> pd.DataFrame:
        """At the duties of the series' own rows, in order of flow coefficient."""
        return self.at(*self.rows[DUTY].to_numpy(float).T)

    def advice(self, best: pd.Series) -> list[Advice]:
        """At a row of `at`: the band now, and then with each fact that would narrow it most."""
        along, posterior = self._along, self._along.posterior
        node = along.node(best["phi"])
        water = float(self._water_power(self.cfd.at(*best[DUTY].to_numpy(float)[:, None])).iloc[0])
        ratio = best["shaft_power_W"] / water

        def left(fact: str, how: str, facts: list[Fact]) -> Advice:
            covariance = conditioned(self._fit.mean, self._fit.covariance, facts)[0].covariance
            # A reading that is yet to come is placed on a node, and narrows the band most there.
            phi = along.phi[node] if head in facts else best["phi"]
            of_head, of_power, _ = along.widths(covariance, np.array([phi]), np.array([ratio]))
            share = float(of_power[0] / (abs(ratio) or math.nan))
            return Advice(fact, how, float(of_head[0]), share)

        usual = Reading.model_construct(power=best["shaft_power_W"])
        head = Fact(posterior.entry(HEAD, node), 0.0, usual.head_error / COVERAGE)
        power = Fact(posterior.entry(POWER, node), 0.0, usual.power_error(water) / COVERAGE / water)
        duty = best["flow_m3_s"] * 1e3, best["speed_rpm"]
        options = [
            ("a reading of head", _HOW_TO_READ.format(*duty, "head"), [head]),
            ("a reading with power", _HOW_TO_READ.format(*duty, "head, and torque"), [head, power]),
            *posterior.other_facts(),
        ]
        now = left("nothing more", "", [])
        others = sorted((left(*each) for each in options), key=lambda a: a.head + a.power)
        return [now, *(a for a in others if a.head + a.power < _WORTH_GETTING * sum(now[2:]))]
