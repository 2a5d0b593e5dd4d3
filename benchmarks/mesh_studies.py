"""Head and torque on `low`, `medium` and `high`, with the sliding mesh, for three machines.

A finer level then shows whether the uncertainty of `high` holds. Each machine takes one or two CPU
hours. PATFLOW_STUDIES="nq15 nq55" chooses among them.
"""

import os

import pandas as pd
import yaml
from running import HERE, publish, run_keys, show, textbook

from patflow.performance.table import iteration_uncertainty
from patflow.validation.analysis import Analysis

PAPER = yaml.safe_load((HERE.parent / "cases" / "lowara-map.yaml").read_text())
STUDIES = {  # the machine as a turbine, its rpm and its l/s
    "nq15": (textbook(29, 45, 2900), 2900, 11.4),
    "nq55": (textbook(360, 17, 1450), 1450, 142),
    "lowara": ({"match": True, "probes": PAPER["probes"]}, 1500, 30.38),
}
LEVELS, FINER = ["low", "medium", "high"], {"finer": {"refinement": 2.5}}


def solved(name: str, levels: list[str]) -> Analysis:
    machine, rpm, flow = STUDIES[name]
    matrix = {"mode": "turbine", "speeds": f"{rpm} rpm", "flows": f"{flow} l/s"}
    keys = machine | {"matrix": matrix, "stages": "sliding", "mesh_sizes": FINER}
    return Analysis(run_keys(f"levels-{name}", **keys, meshes=levels).outcome(), None)


def line(three: Analysis, four: Analysis, quantity: str) -> dict[str, object]:
    rows = four.table.set_index("mesh")
    high = three.mesh_study.query("mesh == 'high' and quantity == @quantity").iloc[0]
    wall = three.sensitivity.query("varied == 'wall_cells' and quantity == @quantity")
    return {
        "quantity": quantity,
        **rows[quantity].to_dict(),
        **high[["convergence", "order"]].to_dict(),
        "uncertainty_%": 100 * high["uncertainty"] / high["value"],
        "finer_%": 100 * (rows[quantity]["finer"] / high["value"] - 1),
        "worst_iteration_%": 100 * (iteration_uncertainty(rows, quantity) / rows[quantity]).max(),
        "wall_%": 100 * wall["change"].item(),
        "unconverged": (rows["status"] != "converged").sum(),
    }


def lines(name: str) -> pd.DataFrame:
    three = solved(name, LEVELS)
    show(three.mesh_study[["quantity", "mesh", "value", "order", "uncertainty", "convergence"]])
    four = solved(name, [*LEVELS, *FINER])
    show(four.table[["mesh", "cells", "y_plus_median", "cpu_s", "status"]])
    return pd.DataFrame({"study": name} | line(three, four, q) for q in ("head_m", "torque_N_m"))


if __name__ == "__main__":
    names = os.environ.get("PATFLOW_STUDIES", "").split() or STUDIES
    publish("mesh-studies", pd.concat(map(lines, names)))
