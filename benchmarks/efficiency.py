"""What each unknown of the Lowara does to its best points, one at a time, with the sliding mesh."""

import pandas as pd
import yaml
from running import LOWARA, run_keys, show, table

MATRIX = [
    {"mode": "turbine", "speeds": "1500 rpm", "flows": "30.38 l/s"},
    {"mode": "pump", "speeds": "2900 rpm", "flows": "148 m3/h"},
]
ROUGH = yaml.safe_load(LOWARA.with_name("lowara-rough.yaml").read_text())


def impeller(**keys: str) -> dict[str, object]:
    return {"machine": ROUGH | {"impeller": ROUGH["impeller"] | keys}}


CHANGES = {
    "as published": {},
    "smooth walls": {"machine": str(LOWARA)},
    "two seals": {"losses": {"seals": 2}},
    "square blade edges": impeller(edges="square"),
    "inlet angle a fifth smaller": impeller(inlet_angle="23.9 deg"),
    "k-omega SST": {"turbulence": "k-omega-sst"},
}

if __name__ == "__main__":
    lines = []
    for name, change in CHANGES.items():
        keys = {"machine": ROUGH, "stages": ["sliding"], "numerics": {"min_revolutions": 3}}
        rows = table(run_keys("efficiency", matrix=MATRIX, **keys | change))
        columns = ["mode", "head_m", "shaft_power_W", "shaft_efficiency", "status"]
        lines.append(rows[columns].assign(change=name))
    show(pd.concat(lines))
