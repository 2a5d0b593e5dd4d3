"""How the impeller's stress depends on `structure.refinement`, on three pumps of datasheets.py.

Each is loaded by its anchor, as a turbine near its best point. About 12 CPU minutes after those.
"""

import os
from dataclasses import replace

import pandas as pd
from datasheets import solved
from running import RESULTS, publish

from patflow.structure.cases import Cases
from patflow.structure.check import solve_case
from patflow.structure.meshing import parametric_solid
from patflow.structure.rotor import Rotor
from patflow.study.structure import Structure

REFINEMENTS = list(map(float, os.environ.get("PATFLOW_REFINEMENTS", "0.7 1 1.5 2").split()))

if __name__ == "__main__":
    lines, block = [], Structure.model_validate({"material": "cast iron"})
    for name in ("nq15", "nq30", "nq60"):
        folder = solved(name)[0]
        study = folder.plan.study.model_copy(update={"structure": block})
        outcome = replace(folder.outcome(), study=study)
        case = Cases(outcome).of_row(next(r for r in outcome.results if r.point.mesh == "low"))
        for refinement in REFINEMENTS:
            solid = parametric_solid(folder.plan.design, refinement)
            stress = solve_case(case, Rotor(outcome), solid, block, RESULTS / "stress-mesh")
            line = {"datasheet": name, "refinement": refinement, "elements": len(solid.elements)}
            figures = {"von_mises", "peak_von_mises", "deflection", "cpu_s"}
            lines.append(line | stress.model_dump(include=figures))
            print(lines[-1], stress.place, flush=True)
    publish("stress-mesh", pd.DataFrame(lines))
