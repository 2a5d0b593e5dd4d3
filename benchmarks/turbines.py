"""Score four measured turbines from their pump data alone, and then with one reading.

Each is solved as an unedited study is: matched, with flows that patflow chooses.

About an hour on two cores. PATFLOW_TURBINES="lowara nq25" chooses among them.
PATFLOW_MEASURED names the folder of nq25-suter.csv, with columns x, WH and WB (docs/evidence.md
says where it is from).
"""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from running import HERE, publish, run_keys
from scipy.interpolate import CubicSpline

from patflow.constants import RPM, WATER_WEIGHT
from patflow.curves.best_point import Pump
from patflow.curves.estimate import estimate
from patflow.curves.shapes import usual_shape
from patflow.inference.fit import fit
from patflow.inference.surrogate import Surrogate
from patflow.inference.targets import targets_of
from patflow.inference.unknowns import Unknowns
from patflow.performance.table import scales
from patflow.study.readings import Reading
from patflow.study.study import Study
from patflow.validation.analysis import Analysis
from patflow.validation.estimate import Estimate

CASES = HERE.parent / "cases"
MEASURED = Path(os.environ.get("PATFLOW_MEASURED", "../shared/data/measured-pats")).resolve()
# The nq 25 table is in ratios. Its size and efficiency were chosen before its turbine was seen.
# It has two eyes, and nq 25 for each (Giljen and Nedeljković 2023, Energies 16, 7736).
FLOW, HEAD, SPEED, EFFICIENCY = 400 / 3600, 32.7, 1450, 0.8
SHARES = np.array([0.67, 0.82, 1, 1.25, 1.8])
"""The scored flows, over the measured best."""
BEST = 2
LARGEST_FLOW = 0.05
"""That the Lowaras' rig passed."""


@dataclass
class Test:
    """At one speed. Power is on the far side of the study's drive, if it has one."""

    rpm: float
    flows: np.ndarray
    heads: np.ndarray
    powers: np.ndarray
    best_flow: float


def shipped_keys(name: str) -> dict:
    keys = yaml.safe_load((CASES / f"{name}.yaml").read_text())
    fit = str(CASES / keys["experiment"]["fit"])
    machine = yaml.safe_load((CASES / keys["machine"]).read_text())
    return keys | {"machine": machine, "experiment": {"fit": fit}}


def nq25() -> tuple[dict, Test]:
    rated = np.array([FLOW, HEAD, WATER_WEIGHT * FLOW * HEAD / EFFICIENCY])
    x, wh, wb = pd.read_csv(MEASURED / "nq25-suter.csv").to_numpy().T
    flow = np.abs(np.tan(x)).round(8)  # at the rated speed, in either direction
    rows = np.c_[flow, wh * (1 + flow**2), wb * (1 + flow**2)] * rated
    pump, turbine = rows[(x > 3.14) & (x < 4.1)], rows[x < 1.55]
    curve = [{"flow": f"{q} m3/s", "head": f"{h} m", "power": f"{p} W"} for q, h, p in pump]
    sheet = {"flow": f"{FLOW} m3/s", "speed": f"{SPEED} rpm", "curve": curve, "suction": "double"}
    between = CubicSpline(turbine[:, 0], turbine[:, 1:])
    dense = np.linspace(FLOW, 2.5 * FLOW, 600)
    efficiency = between(dense)[:, 1] / (WATER_WEIGHT * dense * between(dense)[:, 0])
    flows = SHARES * (best := dense[efficiency.argmax()])
    keys = {
        "machine": {"format": 1, "name": "nq 25", "datasheet": sheet},
        "matrix": {"mode": "turbine", "up_to": f"{1.01 * flows[-1]:.3g} m3/s"},
    }
    return keys, Test(SPEED, flows, *between(flows).T, best)


@dataclass(eq=False)
class Scored:
    name: str
    analysis: Analysis
    test: Test
    asked: Study

    @classmethod
    def solved(cls, name: str) -> "Scored":
        keys, test = nq25() if name == "nq25" else (shipped_keys(name), None)
        folder = run_keys(name, **keys, match=True)
        analysis, asked = Analysis(folder.outcome(), None), folder.plan.asked
        return cls(name, analysis, test or fitted_test(asked), asked)

    def estimate(self, read: bool) -> Estimate:
        """`read` gives it the test's point at the best flow."""
        analysis, test = self.analysis, self.test
        if read:
            outcome, study = analysis.outcome, analysis.outcome.study
            reading = Reading(
                speed=f"{test.rpm} rpm",
                flow=f"{test.flows[BEST]} m3/s",
                head=f"{test.heads[BEST]} m",
                power=f"{test.powers[BEST]} W",
                electrical=study.losses.drive is not None,
            )
            machine = study.machine.model_copy(update={"readings": (reading,)})
            study = study.model_copy(update={"machine": machine})
            analysis = Analysis(replace(outcome, study=study), None)
        return next(iter(analysis.estimates.values()))

    def points(self, read: bool) -> pd.DataFrame:
        test, curve, way = self.test, self.estimate(read), "one reading" if read else "pump data"
        rows = curve.at(np.full(len(test.flows), test.rpm), test.flows)
        found = self.errors(way, rows["head_m"], rows["power_W"])
        water = WATER_WEIGHT * test.flows * rows["head_m"]
        return found.assign(
            **{"power_over_water_%": 100 * (rows["power_W"] - test.powers) / water},
            **{"head_band_%": 100 * rows["head_band"]},
            **{"power_band_%": 100 * rows["power_band_W"] / rows["power_W"].abs()},
            head_held=np.abs(np.log(test.heads / rows["head_m"])) <= rows["head_band"],
            power_held=np.abs(test.powers - rows["power_W"]) <= rows["power_band_W"],
            status=rows["status"],
        )

    def errors(self, way: str, heads: np.ndarray, powers: np.ndarray) -> pd.DataFrame:
        test = self.test
        return pd.DataFrame(
            {"machine": self.name, "way": way, "flow_share": test.flows / test.best_flow}
            | {"test_head_m": test.heads, "test_power_W": test.powers}
            | {
                "head_%": 100 * (heads / test.heads - 1),
                "power_%": 100 * (powers / test.powers - 1),
            }
        )

    def correlation(self) -> pd.DataFrame:
        """`patflow predict`'s default, through the same drive."""
        machine, test = self.analysis.outcome.study.machine, self.test
        sheet = machine.datasheet
        figures = sheet.flow, sheet.head, sheet.speed, sheet.efficiency, machine.impeller.diameter
        pump = Pump(*figures, sheet.stages, eyes=sheet.eyes)
        curve = estimate(pump, "median", usual_shape(machine.stages)).scaled(test.rpm * RPM)
        heads, efficiencies = curve.at(test.flows)
        powers = WATER_WEIGHT * test.flows * heads * efficiencies
        if drive := self.asked.losses.drive:
            powers = powers - drive.generator.loss(powers, np.full(len(powers), test.rpm * RPM))
        return self.errors("correlation", heads, powers)

    def fast_model(self) -> pd.DataFrame:
        """Fitted to the same pump data with no CFD, and scaled to the test's speed."""
        unknowns, test = Unknowns(self.asked), self.test
        targets, ratio = targets_of(unknowns.sheet), test.rpm * RPM / unknowns.sheet.speed
        model = unknowns.model(fit(Surrogate(unknowns), targets, unknowns.means, 0, blades=True))
        heads, work = ratio**2 * np.array(model.head_and_work("turbine", test.flows / ratio))
        duty = np.full(len(heads), False), np.full(len(heads), test.rpm * RPM), test.flows
        powers = model.balance(*duty, heads, WATER_WEIGHT * test.flows * work)["power_W"]
        return self.errors("fast model", heads, powers)


def fitted_test(study: Study) -> Test:
    fit, rpm = study.experiment.fit, study.matrix[0].speeds[0] / RPM
    flow, head, power = scales(rpm, study.machine.impeller.diameter, study.fluid.density)
    phi = np.minimum(SHARES * fit.best.phi, LARGEST_FLOW / flow)
    return Test(rpm, phi * flow, fit.psi(phi) * head, fit.pi(phi) * power, fit.best.phi * flow)


def summary(points: pd.DataFrame) -> pd.DataFrame:
    """A reading's own point is not scored."""
    points = points[(points["way"] != "one reading") | (points.index != BEST)]
    both = pd.concat([points, points.assign(machine="all")])
    both = both.assign(head=both["head_%"].abs(), power=both["power_%"].abs())
    columns = {
        "points": ("head", "count"),
        **{"head_mean_%": ("head", "mean"), "head_worst_%": ("head", "max")},
        **{"power_mean_%": ("power", "mean"), "power_worst_%": ("power", "max")},
        **{"head_signed_%": ("head_%", "mean"), "power_signed_%": ("power_%", "mean")},
        **{name: (name, "sum") for name in ("head_held", "power_held")},
    }
    return both.groupby(["machine", "way"], sort=False).agg(**columns).reset_index()


if __name__ == "__main__":
    names = os.environ.get("PATFLOW_TURBINES", "lowara lowara-92sv1 nq25 lowara-92sv2").split()
    parts = [
        part
        for each in map(Scored.solved, names)
        for part in (*map(each.points, (False, True)), each.correlation(), each.fast_model())
    ]
    publish("turbine-points", points := pd.concat(parts))
    publish("turbines", summary(points))
