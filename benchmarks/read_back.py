"""Export the Lowara's optimised impeller, read it back as CAD, and solve both at the duty.

It takes about 10 CPU minutes.
"""

import pandas as pd
import yaml
from running import HERE, RESULTS, publish, run_keys, table

from patflow.domain.metal import export_impeller
from patflow.domain.sizing import size
from patflow.study.load import load_machine

MACHINE = HERE.parent / "results/published/optimise/lowara-impeller/machine-optimised.yaml"
KEYS = {
    "matrix": {"mode": "turbine", "speeds": "1500 rpm", "flows": "30 l/s"},
    "stages": "sliding",
    "numerics": {"max_iterations": 140},
}
COLUMNS = ["cells", "head_m", "torque_N_m", "status"]

if __name__ == "__main__":
    given, step = yaml.safe_load(MACHINE.read_text()), RESULTS / "impeller.step"
    if not step.exists():
        RESULTS.mkdir(parents=True, exist_ok=True)
        export_impeller(size(load_machine(MACHINE))[0], step)
    as_cad = {key: given[key] for key in ("format", "name", "datasheet", "volute", "roughness")}
    as_cad["cad"] = {"file": str(step)}
    rows = {
        "parametric": table(run_keys("as-designed", machine=str(MACHINE), **KEYS)),
        "CAD": table(
            run_keys("read-back", machine=as_cad, losses=given["optimised"]["losses"], **KEYS)
        ),
    }
    publish("read-back", pd.concat(rows, names=["route"])[COLUMNS].reset_index("route"))
