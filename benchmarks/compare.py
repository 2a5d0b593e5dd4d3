"""`reference` against the default, for the Lowara as a turbine at its best flow: time and error.

The default solves a whole curve, so its time is given for each flow of it. The yardstick is the
sliding mesh on `medium`. `reference` solves no leakage, so its yardstick is moved by what leakage
changes on `low`. About 30 CPU minutes.
"""

import numpy as np
import pandas as pd
from running import publish, run_keys, table

from patflow.validation.analysis import Analysis

QUANTITIES = ["head_m", "torque_N_m"]
RPM, FLOW = 1500, 0.03038
CURVE = {"mode": "turbine", "speeds": f"{RPM} rpm"}
POINT = CURVE | {"flows": f"{FLOW} m3/s"}


def point(name: str, **keys: object) -> pd.Series:
    """The sliding mesh's row, with the time of both stages."""
    folder = run_keys(f"compare-{name}", matrix=POINT, **keys)
    seconds = sum(folder.result(job).cpu_s for job in folder.plan.points.values())
    return table(folder).assign(cpu_s=seconds).iloc[-1]


def default() -> pd.Series:
    """Interpolated between its corrected drafts."""
    folder = run_keys("compare-default", matrix=CURVE)
    analysis = Analysis(folder.outcome(), None)
    curve = analysis.curves[analysis.geometry][analysis.leading[0]]
    seconds = sum(folder.result(job).cpu_s for job in folder.plan.points.values())
    row = curve.at(np.array([RPM]), np.array([FLOW]))
    return row.assign(cpu_s=seconds / len(curve.rows), flows=len(curve.rows)).iloc[0]


def line(name: str, row: pd.Series, yardstick: pd.Series) -> dict[str, object]:
    errors = {f"{key} error %": 100 * (row[key] / yardstick[key] - 1) for key in QUANTITIES}
    cost = {"flows": row.get("flows", 1), "cpu_s": row["cpu_s"]}
    return {"method": name, **cost, **errors, "status": row["status"]}


if __name__ == "__main__":
    fine, low = point("medium", meshes="medium", stages="sliding"), point("low")
    tight = point("no-leakage", losses={"model": "none"}, stages="sliding")
    moved = fine[QUANTITIES] * tight[QUANTITIES] / low[QUANTITIES]
    found = pd.DataFrame(
        [
            line("reference", point("reference", method="reference"), moved),
            line("fast, low", low, fine),
            line("default", default(), fine),
        ]
    )
    publish("compare", found.assign(times_cheaper=found["cpu_s"][0] / found["cpu_s"]))
