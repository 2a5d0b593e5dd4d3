"""`reference` against `fast`, for the Lowara at its best flow as a turbine: CPU time and error.

The yardstick is the sliding mesh on `high`, from mesh_studies.py. `reference` solves no leakage, so
its yardstick is moved by what leakage changes on `low`. Beyond that study it takes 25 CPU minutes.
"""

import pandas as pd
from mesh_studies import solved
from running import publish, run_keys, table

QUANTITIES = ["head_m", "torque_N_m"]
MATRIX = {"mode": "turbine", "speeds": "1500 rpm", "flows": "30.38 l/s"}


def line(name: str, rows: pd.DataFrame, yardstick: pd.Series) -> dict[str, object]:
    """The time is that of both stages."""
    own = rows[rows["stage"] == "sliding"].iloc[0]
    errors = {f"{key} error %": 100 * (own[key] / yardstick[key] - 1) for key in QUANTITIES}
    cost = {"cpu_s": rows["cpu_s"].sum(), "peak_MB": rows["peak_memory_MB"].max()}
    return {"method": name, "cells": own["cells"], **cost, **errors, "status": own["status"]}


if __name__ == "__main__":
    levels = table(solved("lowara-turbine"))
    sliding = levels[levels["stage"] == "sliding"].set_index("mesh")[QUANTITIES]
    tight = table(run_keys("no-leakage", matrix=MATRIX, losses={"model": "none"})).iloc[-1]
    moved = sliding.loc["high"] * tight[QUANTITIES] / sliding.loc["low"]
    lines = [
        line(
            "reference, low", table(run_keys("reference", matrix=MATRIX, method="reference")), moved
        )
    ]
    for mesh in ("coarse", "low"):
        lines.append(line(f"fast, {mesh}", levels[levels["mesh"] == mesh], sliding.loc["high"]))
    found = pd.DataFrame(lines)
    publish("compare", found.assign(times_cheaper=found["cpu_s"][0] / found["cpu_s"]))
