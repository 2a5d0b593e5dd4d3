"""Head and torque on `low`, `medium` and `high`, with defaults, for three textbook machines.

A fourth level, at half of `low`'s refinement, gives the least-squares uncertainty too. It takes
about an hour of CPU time. PATFLOW_STUDIES="nq15-turbine lowara-pump" chooses among the studies.
"""

import os

import pandas as pd
from running import publish, run_keys, show, textbook

from patflow.performance.table import performance_table
from patflow.plan.folder import ResultFolder
from patflow.validation.mesh_study import mesh_study

STUDIES = {  # the machine, mode, rpm, l/s and stages
    "lowara-pump": ({}, "pump", 2900, 41.1, ["mrf"]),
    "nq15-turbine": (textbook(29, 45, 2900), "turbine", 2900, 11.4, ["mrf"]),
    "nq55-turbine": (textbook(360, 17, 1450), "turbine", 1450, 142, ["mrf"]),
    "lowara-turbine": ({}, "turbine", 1500, 30.38, ["mrf", "sliding"]),
}
LEVELS = ["coarse", "low", "medium", "high"]


def solved(name: str) -> ResultFolder:
    """The three usual levels come first, so that they start as they do without the fourth."""
    machine, mode, rpm, flow, stages = STUDIES[name]
    matrix = {"mode": mode, "speeds": f"{rpm} rpm", "flows": f"{flow} l/s"}
    keys = machine | {"matrix": matrix, "stages": stages}
    run_keys(f"levels-{name}", **keys, meshes=LEVELS[1:])
    sizes = {"coarse": {"refinement": 0.5}}
    return run_keys(f"levels-{name}", **keys, meshes=LEVELS, mesh_sizes=sizes)


def lines(name: str) -> pd.DataFrame:
    rows = performance_table(outcome := solved(name).outcome())
    show(rows[["stage", "mesh", "cells", "y_plus_median", "cpu_s", "status"]])
    three, four = (
        mesh_study(each, ["head_m", "torque_N_m"], outcome.meshes)
        .eval("uncertainty = 100 * uncertainty / value")
        .set_index(["stage", "quantity"])
        for each in (rows[rows["mesh"] != "coarse"], rows)
    )
    judged = [
        each[each["mesh"] == "high"][["convergence", "order", "uncertainty"]].add_suffix(suffix)
        for each, suffix in ((three, ""), (four, " of four"))
    ]
    found = pd.concat([four.pivot(columns="mesh", values="value")[LEVELS], *judged], axis=1)
    found = found.reset_index().assign(unconverged=(rows["status"] != "converged").sum())
    return found.assign(study=name)[["study", *found]]


if __name__ == "__main__":
    names = os.environ.get("PATFLOW_STUDIES", "").split() or STUDIES
    publish("mesh-studies", pd.concat(map(lines, names)))
