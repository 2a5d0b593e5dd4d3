"""suter.csv: the solved quadrants in the form that water-hammer programs take.

With speed, flow, head and torque over the pump's rated ones as alpha, v, h and beta:
x = pi + atan2(v, alpha), WH = h / (alpha² + v²) and WB = beta / (alpha² + v²).
Speed and flow are positive as a pump. So the turbine lies between x = 0 (no flow) and pi/2 (locked
rotor), and the pump between pi (shut-off) and 3 pi/2.
"""

import numpy as np
import pandas as pd

from patflow.constants import RPM, WATER_WEIGHT
from patflow.performance.table import DUTY, SERIES
from patflow.study.machine import Datasheet

RATED = ("rated_speed_rpm", "rated_flow_m3_s", "rated_head_m", "rated_torque_N_m")
COLUMNS = (
    *SERIES,
    *DUTY,
    "x_rad",
    "x_deg",
    "WH",
    "WB",
    "alpha",
    "v",
    "h",
    "beta",
    "status",
    *RATED,
    "scaled",
)

Rated = tuple[float, float, float, float]
"""In the order and units of RATED."""


def datasheet_rating(sheet: Datasheet | None) -> Rated | None:
    """The pump's best point in cold water, if the datasheet gives its efficiency."""
    if not (sheet and sheet.efficiency):
        return None
    power = WATER_WEIGHT * sheet.flow * sheet.head / sheet.efficiency
    return sheet.speed / RPM, sheet.flow, sheet.head, power / sheet.speed


def shaft_torque(rows: pd.DataFrame) -> pd.Series:
    """With the losses between impeller and shaft, of which a locked rotor has none."""
    speed = (rows["speed_rpm"] * RPM).where(rows["speed_rpm"] > 0)
    return (rows["shaft_power_W"] / speed).where(speed.notna(), rows["torque_N_m"])


def suter_table(performance: pd.DataFrame, rated: Rated) -> pd.DataFrame:
    """A row for each point with a result, in order of x within each solver, mesh and stage."""
    rows = performance[performance["head_m"].notna()]
    sign = np.where(rows["mode"] == "pump", 1.0, -1.0)
    alpha, v = sign * rows["speed_rpm"] / rated[0], sign * rows["flow_m3_s"] / rated[1]
    h, beta = rows["head_m"] / rated[2], shaft_torque(rows) / rated[3]
    x, size = np.arctan2(v.abs(), alpha.abs()) + np.pi * (sign > 0), alpha**2 + v**2
    curves = {"x_rad": x, "x_deg": np.degrees(x), "WH": h / size, "WB": beta / size}
    ratios = {"alpha": alpha + 0.0, "v": v + 0.0, "h": h, "beta": beta}  # no negative zeros
    table = rows.assign(**curves, **ratios, **dict(zip(RATED, rated, strict=True)))
    order = [name for name in SERIES if name != "mode"]
    return table.sort_values([*order, "x_rad"], kind="stable")[list(COLUMNS)]
