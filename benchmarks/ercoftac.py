"""The ERCOFTAC pump U3 in air, with nothing fitted: what each lead is worth. About 8 CPU minutes.

Its profiles and its test are from Ubaldi, Zunino, Barigozzi and Cattanei (1996). The bend that
leads to the blades is assumed. Lengths are in millimetres, from the hub's plane.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import pandas as pd
from running import RESULTS, publish, run_keys

from patflow.domain.kernel import gmsh, gmsh_session
from patflow.domain.meshing import keep_solids
from patflow.domain.step import write_step

occ = gmsh.model.occ

SPAN, BORE, BEND, INTERFACE, RIM = 40, 92, 24, 215, 375
WIDE_GAP = 1.2
"""Over the blades. The real one is 0.4, which the `low` mesh cannot hold."""
DENSITY, RPM, FLOW = 1.2, 2000, 0.2894
TRAVERSED_FLOW = 1.07 * FLOW
"""What the hot wire found leaving the impeller."""
RISE, WORK = 0.65, 0.76
"""As measured, over SCALE. The work is Euler's, from the hot wire's swirl."""
SCALE = DENSITY * (0.21 * RPM * math.tau / 60) ** 2 / 2

# fmt: off
BLADE = (  # each side's radii, and their angles in degrees; then the radius and angle of a corner
    ((120, 121.74, 124.31, 132.58, 149.67, 166.77, 183.89, 201.02),
     (0, 4.79, 9.43, 17.67, 33.37, 48.52, 63.02, 76.61)),
    ((210,), (79.4,)),
    ((210, 197.56, 180.4, 163.22, 146.03, 132.95, 124.91, 120),
     (75.4, 65.49, 51.06, 35.86, 20.04, 7.96, 2.79, 0)),
)
VANE = (
    ((220.07, 226.69, 233.98, 250.2, 272.6, 296.22, 328.3),
     (0, -6.04, -11.85, -22.79, -35.28, -46.65, -60.62)),
    ((335.7, 303.6, 280.02, 257.71, 241.6, 232.19, 223.94),
     (-60.1, -46.06, -34.66, -22.17, -11.26, -5.57, 0.26)),
)
# fmt: on

Shapes = list[tuple[int, int]]


def _row(outline: Sequence[Sequence[Sequence[float]]], count: int, height: float) -> Shapes:
    """The outline's runs are splines, and straight lines join them."""
    runs = [list(zip(*run, strict=True)) for run in outline]
    points = {
        (r, angle): occ.addPoint(*(r * f(math.radians(angle)) for f in (math.cos, math.sin)), 0)
        for r, angle in dict.fromkeys(place for run in runs for place in run)
    }
    curves = []
    for run, following in pairwise([*runs, runs[0]]):
        if run[1:]:
            curves.append(occ.addSpline([points[place] for place in run]))
        if run[-1] != following[0]:
            curves.append(occ.addLine(points[run[-1]], points[following[0]]))
    profile = [(2, occ.addPlaneSurface([occ.addCurveLoop(curves)]))]
    row = [shape for shape in occ.extrude(profile, 0, 0, height) if shape[0] == 3]
    for number in range(1, count):
        row += occ.copy(row[:1])
        occ.rotate(row[-1:], 0, 0, 0, 0, 0, 1, number * math.tau / count)
    return row


def _disc(radius: float, low: float, high: float) -> Shapes:
    return [(3, occ.addCylinder(0, 0, low, 0, 0, high - low, radius))]


def draw(path: Path, gap: float) -> list[int]:
    """Write the air as three solids, and return the faces of the still cover."""
    with gmsh_session():
        bend = [(3, occ.addTorus(0, 0, SPAN + BEND, BORE + BEND, BEND))]
        eye = occ.cut(_disc(BORE + BEND, SPAN, SPAN + BEND), bend)[0]
        rotor = occ.fuse(_disc(INTERFACE, 0, SPAN), eye + _disc(BORE, SPAN + BEND, 80))[0]
        occ.cut(rotor, _row(BLADE, 7, SPAN - gap))
        occ.cut(_disc(RIM, 0, SPAN), _disc(INTERFACE, 0, SPAN) + _row(VANE, 12, SPAN))
        _disc(BORE, 80, 300)
        keep_solids()
        write_step(path, ["impeller", "diffuser", "pipe"], unit="MM")
    with gmsh_session():
        occ.importShapes(str(path))
        occ.synchronize()
        faces = gmsh.model.getBoundary([(3, 1)], oriented=False)
        return [face[1] for face in faces if SPAN - 0.01 < occ.getCenterOfMass(*face)[2] < 79]


def solved(lead: str, gap: float = 0, flow: float = FLOW, **keys: object) -> dict[str, object]:
    RESULTS.mkdir(parents=True, exist_ok=True)
    step = RESULTS / f"ercoftac-{gap:g}.step"
    cad = {"file": str(step), "still_walls": draw(step, gap)}
    folder = run_keys(
        f"ercoftac-{lead.replace(' ', '-')}",
        machine={"format": 1, "name": "ERCOFTAC U3", "cad": cad},
        fluid={"density": f"{DENSITY} kg/m3", "viscosity": "1.85e-5 Pa s"},
        losses={"model": "none"},
        matrix={"mode": "pump", "speeds": f"{RPM} rpm", "flows": f"{flow:.5g} m3/s"},
        **{"stages": "sliding"} | keys,
    )
    result = folder.result(folder.plan.rows[0].jobs[0])
    assert result.solution
    rise = result.solution.total_rise / SCALE
    work = result.solution.torque * result.point.speed / flow / SCALE
    return {"lead": lead, "cells": result.cells, "rise": rise, "work": work} | {
        "rise_%": 100 * (rise / RISE - 1),
        "work_%": 100 * (work / WORK - 1),
        "status": result.status,
    }


if __name__ == "__main__":
    lines = [
        solved("no gap"),
        solved("wide gap", gap=WIDE_GAP),
        solved("traversed flow", flow=TRAVERSED_FLOW),
        solved("frozen", stages="mrf"),
        solved("frozen with SST", stages="mrf", turbulence="k-omega-sst"),
        solved("frozen on medium", stages="mrf", meshes="medium"),
    ]
    publish("ercoftac", pd.DataFrame(lines))
