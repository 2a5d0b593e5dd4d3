"""The method's error in the band is no less than any error that validation has published."""

from pathlib import Path

import made_up
import pandas as pd
import pytest

from patflow.constants import RPM, WATER_WEIGHT
from patflow.study.defaults import best_flow
from patflow.validation.matched import method_error

POINTS = Path(__file__).parents[2] / "results" / "published" / "matching" / "turbine-points.csv"


@pytest.mark.parametrize("quantity", ["head_m", "power_W", "efficiency"])
def test_it_covers_every_measured_point_and_not_by_much(quantity):
    rows = pd.read_csv(POINTS).query("way == 'matched'")
    for whose in ("", "test_"):
        water = WATER_WEIGHT * rows["flow_m3_s"] * rows[f"{whose}head_m"]
        rows[f"{whose}efficiency"] = rows[f"{whose}power_W"] / water
    study = made_up.study(machine={"matched": {"method": "made up"}})
    flows = rows["flow_share"] * best_flow(study.machine.datasheet, "turbine", 1200 * RPM)
    asked = rows.assign(mode="turbine", quantity=quantity, cfd=rows[quantity], speed_rpm=1200)
    widths = method_error(study, asked.assign(flow_m3_s=flows))
    used = (rows[quantity] - rows[f"test_{quantity}"]).abs() / widths
    assert len(used) == 18
    assert 0.9 < used.max() <= 1
