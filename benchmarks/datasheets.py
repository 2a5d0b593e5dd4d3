"""The study that `patflow init` writes, unedited, for five datasheets.

PATFLOW_DATASHEETS="cost fidelity" chooses among the parts:

    cost      each study's time, against its estimate; run it on an idle machine   35 CPU minutes
    fidelity  the last two pumps again, with every flow solved on `low`            40 minutes
    starts    drafts of three pumps, each solved again from other starts           15 minutes
"""

import json
import math
import os
import resource
import shutil
import subprocess
import sys
import time

import pandas as pd
from running import RESULTS, publish, run_keys, table

from patflow.pipeline import cost as costs
from patflow.pipeline.opening import open_study
from patflow.pipeline.solving import set_up_case, start_from
from patflow.plan.folder import ResultFolder, open_results
from patflow.report.answer import best_point_table
from patflow.solvers.driver import drive
from patflow.solvers.history import load_history, total_rise
from patflow.solvers.registry import backend
from patflow.solvers.stopping import check_convergence
from patflow.validation.analysis import Analysis

SHEETS = {  # m3/h, m, rpm and efficiency
    "nq15": (25, 41, 2900, 0.6),
    "nq30": (90, 38, 2900, 0.78),
    "nq60": (400, 16, 1450, 0.84),
    "nq22": (160, 33, 1450, 0.78),
    "nq45": (60, 17, 2900, 0.77),
}
UNSEEN = "nq22", "nq45"
"""Chosen before they were solved, and after the method was fixed."""


def _patflow(*arguments: object) -> None:
    command = [sys.executable, "-m", "patflow", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=sys.stderr)


def _clocks() -> tuple[float, float]:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime, time.monotonic()


def solved(name: str) -> tuple[ResultFolder, dict[str, float]]:
    """A study that was cut short starts again, so that its time is whole."""
    place, (flow, head, rpm, efficiency) = RESULTS / f"init-{name}", SHEETS[name]
    study, out, record = place / "study.yaml", place / "out", place / "times.json"
    if not record.exists():
        shutil.rmtree(place, ignore_errors=True)
        figures = f"--flow={flow} m3/h", f"--head={head} m", f"--speed={rpm} rpm"
        _patflow("init", place, *figures, f"--efficiency={efficiency}")
        before = _clocks()
        _patflow("run", study, "--out", out, *sys.argv[1:])
        cpu, wall = (now - then for now, then in zip(_clocks(), before, strict=True))
        record.write_text(json.dumps({"wall_s": wall, "cpu_s": cpu}))
    estimate = costs.of_study(open_study(study, place / "unsolved"))[0]
    return open_results(out), json.loads(record.read_text()) | {"estimate_s": estimate}


def _best(folder: ResultFolder) -> pd.Series:
    return best_point_table(Analysis(folder.outcome(), None)).iloc[0]


def cost() -> pd.DataFrame:
    lines = []
    for name in SHEETS:
        folder, times = solved(name)
        rows, runs = table(folder).query("cpu_s > 0"), folder.outcome().results
        heads = (run.solution for run in runs if run.solution)
        lines.append(
            {"datasheet": name, **times, "points": len(rows), "turbine_s": rows["cpu_s"].sum()}
            | {"matched": not folder.plan.study.machine.matched.miss}
            | {"not_converged": (rows["status"] != "converged").sum()}
            | {"worst_head_%": max(100 * each.rise_uncertainty / each.total_rise for each in heads)}
            | {"runaway_status": _best(folder)["runaway_status"]}
        )
    return pd.DataFrame(lines)


def fidelity() -> pd.DataFrame:
    """Power is a share of the best point's."""
    parts = []
    for name in UNSEEN:
        default = solved(name)[0]
        drafts = table(default).query("mesh == 'draft+low'").reset_index()
        if not (copy := RESULTS / f"init-{name}-low").exists():  # its drafts and anchor serve again
            shutil.copytree(default.path, copy)
        full = run_keys(
            copy.name,
            machine=str(default.path / "machine-matched.yaml"),
            matrix={"mode": "turbine", "flows": [f"{q} m3/s" for q in drafts["flow_m3_s"]]},
            stages="sliding",
            meshes=["draft", "low"],  # each point on `low` starts from its draft
        )
        low, own, best = (
            table(full).query("mesh == 'low'").reset_index(),
            _best(default),
            _best(full),
        )
        assert best["mesh"] == "low"
        excess = drafts["shaft_power_W"] - low["shaft_power_W"]
        runaway = own["runaway_rpm"] / best["runaway_rpm"]
        runaway *= (best["runaway_head_m"] / own["runaway_head_m"]) ** 0.5
        errors = {
            "datasheet": name,
            "flow_share": drafts["flow_m3_s"] / best["flow_m3_s"],
            "head_%": 100 * (drafts["head_m"] / low["head_m"] - 1),
            "power_%": 100 * excess / best["shaft_power_W"],
            "runaway_%": 100 * (runaway - 1),
            "draft": drafts["status"],
            "low": low["status"],
            "low_cpu_s": low["cpu_s"],
        }
        parts.append(pd.DataFrame(errors))
    return pd.concat(parts)


def starts() -> pd.DataFrame:
    """Each converged draft, from each other one within a factor of two in flow.

    A difference counts in the two runs' uncertainties together, so 19 in 20 should be under 1.
    """
    lines = []
    for name in (*UNSEEN, "nq30"):
        folder = solved(name)[0]
        drafts = [job for job in folder.plan.own_jobs().values() if job.point.mesh == "draft"]
        for job in (job for job in drafts if folder.result(job).status == "converged"):
            (mesh, angle, problem), first = set_up_case(folder, job), folder.result(job)
            history = load_history(folder.path / job.folder / "history.csv")
            stated = check_convergence(history, problem)
            for other in drafts:
                ratio = other.point.flow / job.point.flow
                if other is job or other.name == first.started_from or not 0.5 < ratio < 2:
                    continue
                fields = start_from(folder, job, other, mesh, angle)
                place = folder.path.parent / "starts" / f"{job.name}-{ratio:.2f}"
                run = drive(backend("openfoam"), problem, place, lambda own=fields: own)
                found, own = run.convergence, first.solution
                rise = total_rise(run.history)[-found.window :].mean() - own.total_rise
                share = problem.flow / problem.impeller_flow
                torque = share * run.history["torque_N_m"][-found.window :].mean() - own.torque
                rise /= math.hypot(found.rise_uncertainty, stated.rise_uncertainty)
                torque /= share * math.hypot(found.torque_uncertainty, stated.torque_uncertainty)
                lines.append(
                    {"datasheet": name, "flow_m3_s": job.point.flow, "from_flow_share": ratio}
                    | {"status": "unconverged" if found.reason else "converged"}
                    | {"head": rise, "torque": torque}
                )
    return pd.DataFrame(lines)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cost, fidelity, starts)}
    for name in os.environ.get("PATFLOW_DATASHEETS", " ".join(parts)).split():
        publish(f"datasheets-{name}", parts[name]())
