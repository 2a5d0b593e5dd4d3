"""The twin test: match a machine to nothing but the computed pump curve of a known one.

The originals stray from the sizing rules. Both are solved with the sliding mesh, at half of `low`'s
refinement: the test is of matching, so they need only share a mesh. The spread leaves out the
method's error, and power is a share of the water's. About 25 CPU minutes.
"""

import math

import pandas as pd
from running import publish, run_keys, table

from patflow.constants import WATER_WEIGHT
from patflow.domain.sizing import size
from patflow.study.defaults import best_flow
from patflow.study.machine import Machine
from patflow.validation.analysis import Analysis

TWINS = {  # m3/h, m, rpm; and each dimension over its rule
    "tight throat": ((60, 32, 2900), {"throat_area": 0.8, "outlet_angle": 1.15}),
    "wide throat": ((200, 24, 1450), {"throat_area": 1.2, "outlet_width": 0.85}),
    "other impeller": (
        (120, 25, 2900),
        {"blades": 5 / 6, "outlet_width": 1.2, "eye_diameter": 1.08, "inlet_angle": 0.9},
    ),
}
POWER = "power_W"
EFFICIENCY, PUMP_FLOWS, TURBINE_FLOWS = 0.75, (0.6, 0.8, 1, 1.3), (0.8, 1, 1.3)
COARSE = {"mesh_sizes": {"low": {"refinement": 0.5}}, "stages": "sliding"}
COARSE |= {"numerics": {"max_iterations": 140}}  # the frozen rotor only starts the sliding mesh


def original(sheet: dict[str, object], factors: dict[str, float]) -> dict[str, object]:
    machine = {"format": 1, "name": "original", "datasheet": sheet, "roughness": "0.08 mm"}
    rules, _ = size(Machine.model_validate(machine))
    units = {"throat_area": "m2", "outlet_angle": "rad", "inlet_angle": "rad"}
    impeller = {"diameter": f"{rules.diameter} m"}
    for name in ("blades", "outlet_angle", "outlet_width", "eye_diameter", "inlet_angle"):
        value = getattr(rules, name) * factors.get(name, 1)
        impeller[name] = round(value) if name == "blades" else f"{value} {units.get(name, 'm')}"
    throat = rules.throat_area * factors.get("throat_area", 1)
    return machine | {"impeller": impeller, "volute": {"throat_area": f"{throat} m2"}}


def compare(name: str, duty: tuple[float, ...], factors: dict[str, float]) -> pd.DataFrame:
    flow, head, rpm = duty
    sheet = {"flow": f"{flow} m3/h", "head": f"{head} m", "speed": f"{rpm} rpm"}
    known = original(sheet | {"efficiency": EFFICIENCY}, factors)
    best = best_flow(Machine.model_validate(known).datasheet, "turbine", rpm * math.pi / 30)
    turbine = {"mode": "turbine", "flows": [f"{x * best:.4g} m3/s" for x in TURBINE_FLOWS]}
    pump = {"mode": "pump", "flows": [f"{x * flow:.4g} m3/h" for x in PUMP_FLOWS]}
    label = "twin-" + name.replace(" ", "-")
    first = run_keys(f"{label}-original", machine=known, matrix=[pump, turbine], **COARSE)
    rows = table(first)
    curve = [
        {"flow": f"{q} m3/s", "head": f"{h} m", "power": f"{p} W"}
        for q, h, p in rows.query("mode == 'pump'")[["flow_m3_s", "head_m", POWER]].values
    ]
    given = {"speed": sheet["speed"], "flow": sheet["flow"], "curve": curve}
    machine = {"format": 1, "name": "twin", "datasheet": given}
    second = run_keys(label, machine=machine, match=True, matrix=turbine, **COARSE)
    budget = Analysis(second.outcome(), None).uncertainty
    theirs = rows.query("mode == 'turbine'")
    water = WATER_WEIGHT * theirs["flow_m3_s"] * theirs["head_m"]
    found = {"twin": name, "flow_over_best": TURBINE_FLOWS}
    for word, column, scale in (("head", "head_m", theirs["head_m"]), ("power", POWER, water)):
        own, percent = budget[budget["quantity"] == column], 100 / scale.to_numpy()
        found[f"{word}_%"] = percent * (own["cfd"].to_numpy() - theirs[column].to_numpy())
        found[f"{word}_spread_%"] = percent * own["u_geometry"].to_numpy()
    record = second.plan.study.machine.matched
    return pd.DataFrame(
        found
        | {
            "throat_%": 100 * (second.plan.design.throat_area / first.plan.design.throat_area - 1),
            "status": own["status"].to_numpy() + "/" + theirs["status"].to_numpy(),
            "worst_pump_head_%": 100 * max(abs(p.cfd_head / p.head - 1) for p in record.points),
            "fits": not record.miss,
        }
    )


if __name__ == "__main__":
    publish("twins", pd.concat([compare(name, *twin) for name, twin in TWINS.items()]))
