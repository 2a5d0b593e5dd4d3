"""Head and torque on `low`, `medium` and `high`, with defaults, for three textbook machines.

It takes about 40 CPU minutes, half of them for the study with the sliding mesh.
PATFLOW_STUDIES="nq15-turbine lowara-pump" chooses among them.
"""

import os

import pandas as pd
from running import publish, run_keys, show, textbook

from patflow.validation.analysis import Analysis

STUDIES = {  # the machine, mode, rpm, l/s and stages
    "lowara-pump": ({}, "pump", 2900, 41.1, ["mrf"]),
    "nq15-turbine": (textbook(29, 45, 2900), "turbine", 2900, 11.4, ["mrf"]),
    "nq55-turbine": (textbook(360, 17, 1450), "turbine", 1450, 142, ["mrf"]),
    "lowara-turbine": ({}, "turbine", 1500, 30.38, ["mrf", "sliding"]),
}
LEVELS = ["low", "medium", "high"]


def lines(name: str) -> pd.DataFrame:
    machine, mode, rpm, flow, stages = STUDIES[name]
    matrix = {"mode": mode, "speeds": f"{rpm} rpm", "flows": f"{flow} l/s"}
    folder = run_keys(f"levels-{name}", **machine, matrix=matrix, meshes=LEVELS, stages=stages)
    analysis = Analysis(folder.outcome(), None)
    show(analysis.table[["stage", "mesh", "cells", "y_plus_median", "cpu_s", "status"]])
    rows = analysis.mesh_study.query("quantity in ('head_m', 'torque_N_m')")
    rows = rows.assign(uncertainty=100 * rows["uncertainty"] / rows["value"])
    rows = rows.set_index(["stage", "quantity"])
    values = rows.pivot(columns="mesh", values="value")[LEVELS]
    finest = rows[rows["mesh"] == "high"][["order", "gci", "uncertainty", "convergence"]]
    found = pd.concat([values, finest], axis=1).reset_index()
    found.insert(0, "study", name)
    return found.assign(unconverged=(analysis.table["status"] != "converged").sum())


if __name__ == "__main__":
    names = os.environ.get("PATFLOW_STUDIES", "").split() or STUDIES
    publish("mesh-studies", pd.concat(map(lines, names)))
