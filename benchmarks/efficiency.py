"""What cast walls would do to the Lowara's best points. The roughness is assumed, not measured."""

import pandas as pd
import yaml
from running import LOWARA, run_keys, show, table

if __name__ == "__main__":
    matrix = [
        {"mode": "turbine", "speeds": "1500 rpm", "flows": "30.38 l/s"},
        {"mode": "pump", "speeds": "2900 rpm", "flows": "148 m3/h"},
    ]
    lines = []
    for walls in ({}, {"roughness": "0.1 mm"}):
        machine = yaml.safe_load(LOWARA.read_text()) | walls
        rows = table(run_keys("roughness", machine=machine, matrix=matrix, stages=["mrf"]))
        columns = ["mode", "head_m", "shaft_power_W", "shaft_efficiency", "status"]
        lines.append(rows[columns].assign(roughness=walls.get("roughness", "smooth")))
    show(pd.concat(lines))
