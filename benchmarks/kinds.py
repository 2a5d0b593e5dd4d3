"""Double-suction and diffuser pumps. Each part can be resumed.

PATFLOW_KINDS="sweep halves" chooses among the parts:

    sweep      mesh 50 seeded datasheets of each kind, as drafts and on `low`   12 CPU minutes
    halves     the half model against the whole double-suction machine          1 minute
    stages     one periodic stage against the stages of a whole pump            3 minutes
    cost       a sliding point of each kind on `low`, against a volute pump's   10 minutes
    catalogue  the unedited study of three makers' pumps of each kind           about an hour

PATFLOW_PUMPS="0 3" chooses among the six pumps.
"""

import math
import os
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from catalogue import FOLDER
from running import RESULTS, publish, run_keys

from patflow.constants import WATER_WEIGHT
from patflow.domain.diffuser import Stator
from patflow.domain.sizing import size
from patflow.errors import InputError, JobError
from patflow.mesh import names
from patflow.mesh.assemble import Part, assemble
from patflow.mesh.model import Mesh, Patch
from patflow.mesh.swept import sound_swept_mesh, swept_parts
from patflow.mesh.tip_interface import mid_passage
from patflow.mesh.wall_height import wall_height
from patflow.performance.table import performance_table
from patflow.report.answer import best_point_table
from patflow.solvers.controls import controls_for
from patflow.solvers.driver import drive
from patflow.solvers.history import total_rise
from patflow.solvers.protocol import Problem
from patflow.solvers.registry import backend
from patflow.study.defaults import best_flow
from patflow.study.study import Study
from patflow.validation.analysis import Analysis

DRAFT = 0.5
KINDS = {"volute": {}, "double": {"suction": "double"}, "diffuser": {"stages": 3}}


def made_up(nq: float, flow: float = 0.04, rpm: float = 1450, **sheet) -> dict:
    """A machine whose every eye passes `flow`, in m3/s."""
    head = sheet.get("stages", 1) * (rpm * flow**0.5 / nq) ** (4 / 3)
    flow *= 2 if sheet.get("suction") else 1
    sheet |= {"flow": f"{flow:.4g} m3/s", "head": f"{head:.4g} m", "speed": f"{rpm} rpm"}
    return {"format": 1, "name": "made up", "datasheet": sheet}


def _study(machine: dict) -> Study:
    return Study.model_validate({"format": 1, "machine": machine})


def _drawn(kind: str, seed: int) -> dict:
    """nq 10 to 70, 2 to 500 l/s, and half of them with a diameter up to 12 % from the rule's."""
    random = np.random.default_rng([seed, len(kind)])
    nq, flow = np.exp(random.uniform(np.log([10, 0.002]), np.log([70, 0.5])))
    sheet = KINDS[kind] | {"efficiency": round(random.uniform(0.55, 0.88), 2)}
    if kind == "diffuser":
        sheet["stages"] = int(random.integers(2, 13))
    machine = made_up(nq, flow, 2900 if flow < 0.05 else 1450, **sheet)
    if seed % 2:
        plain = size(_study(machine | {"branches": False}).machine)[0].diameter
        machine["impeller"] = {"diameter": f"{plain * random.uniform(0.95, 1.12):.4g} m"}
    return machine


def sweep() -> pd.DataFrame:
    lines = []
    for kind, seed, refinement in product(("double", "diffuser"), range(50), (DRAFT, 1.0)):
        study = _study(_drawn(kind, seed))
        line = {"kind": kind, "seed": seed, "nq": study.machine.datasheet.specific_speed}
        line["refinement"] = refinement
        try:
            design, _ = size(study.machine)
            height = wall_height(study, design, "draft" if refinement == DRAFT else "low")
            mesh, quality, layout = sound_swept_mesh(design, refinement, height)
        except (InputError, JobError) as error:
            outcome = "refused" if isinstance(error, InputError) else "no mesh"
            lines.append(line | {"outcome": outcome, "why": str(error)})
        else:
            found = {"outcome": "valid", "cells": len(mesh.cells), "layout": layout}
            lines.append(line | found | vars(quality))
    return pd.DataFrame(lines)


def _copy(parts: list[Part], scale: float, shift: float, tag: str, joints: dict) -> list[Part]:
    """With z scaled and shifted, interfaces of its own, and `joints` in place of some patches."""

    def own(patch: Patch) -> Patch:
        if patch.partner:
            return names.interface(f"{patch.name}_{tag}", f"{patch.partner}_{tag}")[0]
        return joints.get(patch, patch)

    return [
        Part(
            part.points * [1, 1, scale] + [0, 0, shift],
            part.cells,
            [(own(patch), faces) for patch, faces in part.boundary],
        )
        for part in parts
    ]


def _both_halves(parts: list[Part], middle: float) -> Mesh:
    planes = (names.MIDDLE_ROTOR, names.MIDDLE_STATOR)
    pairs = {plane: names.interface(f"{plane.name}_a", f"{plane.name}_b") for plane in planes}
    upper, lower = ({plane: pairs[plane][side] for plane in planes} for side in (0, 1))
    return assemble(_copy(parts, 1, 0, "a", upper) + _copy(parts, -1, 2 * middle, "b", lower))


def _in_series(parts: list[Part], pitch: float, count: int) -> Mesh:
    """With a uniform inflow, as any machine that does not repeat."""
    joints = [names.interface(f"leaving_{n}", f"entering_{n}") for n in range(count - 1)]
    inlets = [names.SUCTION, *(entering for _, entering in joints)]
    outlets = [*(leaving for leaving, _ in joints), names.DISCHARGE]
    copies = (
        _copy(parts, 1, n * pitch, str(n), {names.SUCTION: inlet, names.STAGE_DISCHARGE: outlet})
        for n, (inlet, outlet) in enumerate(zip(inlets, outlets, strict=True))
    )
    return assemble([part for copy in copies for part in copy])


def _frozen(name: str, study: Study, mesh: Mesh, mode: str, share: float = 1.0) -> dict:
    """The CFD's own head and torque, with a frozen rotor, at a `share` of the best flow."""
    sheet, blades = study.machine.datasheet, size(study.machine)[0].blades
    problem = Problem(
        mesh.turned(mid_passage(blades) * math.tau / blades),
        mode,
        "mrf",
        sheet.speed,
        share * best_flow(sheet, mode, sheet.speed),
        study.fluid,
        study.turbulence,
        replace(controls_for(study, "mrf", blades), max_steps=500),
    )
    folder = RESULTS / "kinds" / f"{name}-{mode}-{share:g}"
    run = drive(backend("openfoam"), problem, folder, lambda: None)
    last = slice(-run.convergence.window, None)
    return {
        "mode": mode,
        "flow_share": share,
        "mesh": name,
        "head_m": total_rise(run.history)[last].mean() / WATER_WEIGHT,
        "torque_N_m": run.history["torque_N_m"][last].mean(),
        "status": "unconverged" if run.convergence.reason else "converged",
    }


def halves() -> pd.DataFrame:
    study = _study(made_up(35, **KINDS["double"]))
    design, _ = size(study.machine)
    parts = swept_parts(design, DRAFT, wall_height(study, design))
    meshes = {"half": assemble(parts), "whole": _both_halves(parts, design.middle_z)}
    return pd.DataFrame(
        _frozen(name, study, mesh, mode)
        for mode in ("pump", "turbine")
        for name, mesh in meshes.items()
    )


def stages() -> pd.DataFrame:
    """A pump of three stages has, beyond one of a single stage, two that lie between others."""
    study = _study(made_up(30, **KINDS["diffuser"]))
    design, _ = size(study.machine)
    parts = swept_parts(design, DRAFT, wall_height(study, design))
    pitch = Stator(design).outlet_z - design.eye_z - design.suction_wall[-1][0]
    meshes = {"periodic": assemble(parts)}
    meshes |= {"one": _in_series(parts, pitch, 1), "three": _in_series(parts, pitch, 3)}
    lines = []
    for mode, share in (("pump", 1.0), ("turbine", 1.0), ("turbine", 1.5)):
        periodic, one, three = (
            _frozen(name, study, mesh, mode, share) for name, mesh in meshes.items()
        )
        inner = {name: (three[name] - one[name]) / 2 for name in ("head_m", "torque_N_m")}
        status = max(one["status"], three["status"])
        lines += [periodic, one, three, three | inner | {"mesh": "inner", "status": status}]
    return pd.DataFrame(lines)


def cost() -> pd.DataFrame:
    """With the frozen rotor that starts it."""
    lines = []
    for kind, sheet in KINDS.items():
        machine = made_up(30, **sheet)
        given = _study(machine).machine.datasheet
        flow = best_flow(given, "turbine", given.speed)
        matrix = {"mode": "turbine", "flows": f"{flow:.4g} m3/s"}
        folder = run_keys(f"cost-{kind}", machine=machine, matrix=matrix)
        rows = performance_table(folder.outcome())
        line = {"kind": kind, "cpu_s": rows["cpu_s"].sum()}
        lines.append(line | rows.iloc[-1][["cells", "head_m", "efficiency", "status"]].to_dict())
    rows = pd.DataFrame(lines)
    return rows.assign(over_volute=rows["cpu_s"] / rows["cpu_s"][0])


def six() -> pd.DataFrame:
    """Of the split-case pumps and of the multistage ones: the smallest, the largest, and the one
    whose nq is furthest from both of theirs. Only those of nq 12 to 70 take part."""
    rows = pd.read_csv(FOLDER / "process-pumps-more.csv").iloc[:, :8]
    rows.columns = ["name", "type", "stages", "flow", "head", "speed", "efficiency", "diameter"]
    rows["suction"] = np.where(rows["type"] == "BB1", "double", "single")
    eye_flow = rows["flow"] / 3600 / np.where(rows["type"] == "BB1", 2, 1)
    rows["nq"] = rows["speed"] * eye_flow**0.5 / (rows["head"] / rows["stages"]) ** 0.75
    chosen = []
    for is_kind in (rows["type"] == "BB1", rows["stages"] > 2):
        own = rows[is_kind & rows["nq"].between(12, 70)].sort_values("flow", kind="stable")
        ends = own.iloc[[0, -1]]
        apart = np.abs(np.log(own["nq"].to_numpy()[:, None] / ends["nq"].to_numpy())).min(axis=1)
        chosen.append(own.iloc[[0, apart.argmax(), -1]])
    return pd.concat(chosen, ignore_index=True)


def catalogue() -> pd.DataFrame:
    lines, pumps = [], six()
    for number in map(int, os.environ.get("PATFLOW_PUMPS", "0 1 2 3 4 5").split()):
        pump = pumps.loc[number]
        sheet = {"flow": f"{pump['flow']} m3/h", "head": f"{pump['head']} m"}
        sheet |= {"speed": f"{pump['speed']} rpm", "efficiency": float(pump["efficiency"])}
        sheet |= {"stages": int(pump["stages"]), "suction": str(pump["suction"])}
        machine = {"format": 1, "name": pump["name"], "datasheet": sheet}
        machine["impeller"] = {"diameter": f"{pump['diameter']} mm"}
        outcome = run_keys(f"kinds-{number}", machine=machine, match=True).outcome()
        analysis, point = Analysis(outcome, None), outcome.study.machine.matched.points[0]
        rows, best = analysis.table.query("cpu_s > 0"), best_point_table(analysis).iloc[0]
        shares = rows["flow_m3_s"] / best["flow_m3_s"]
        lines.append(
            pump[["name", "suction", "stages", "nq"]].to_dict()
            | {
                "head_%": 100 * (point.cfd_head / point.head - 1),
                "efficiency_points": 100 * point.efficiency_error,
                "pump_converged": point.converged,
                "turbine_flows": " ".join(f"{share:.2f}" for share in np.unique(shares)),
                "not_converged_at": " ".join(
                    f"{share:.2f}" for share in shares[rows["status"] != "converged"]
                ),
                "turbine_efficiency": best["efficiency"],
            }
        )
    return pd.DataFrame(lines)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sweep, halves, stages, cost, catalogue)}
    RESULTS.mkdir(parents=True, exist_ok=True)
    for name in os.environ.get("PATFLOW_KINDS", " ".join(parts)).split():
        publish(f"kinds-{name}", parts[name]())
