"""Outcomes made from formulas, so that tests know the answers. No solver is involved."""

import math
from dataclasses import replace

import numpy as np

from patflow.constants import GRAVITY, RPM
from patflow.domain.sizing import size
from patflow.files import shipped
from patflow.mesh.swept import swept_mesh
from patflow.plan.outcome import Outcome
from patflow.plan.records import MeshRecord, Point, PointResult, Solution
from patflow.solvers.fields import Fields
from patflow.solvers.history import COLUMNS, save_history
from patflow.study.load import load_machine
from patflow.study.study import Study

LOWARA = load_machine(shipped("geometry", "lowara-fhe80-200.yaml"))
DESIGN, REFERENCE_DIMENSIONS = size(LOWARA)
FIT = str(shipped("cases", "lowara-fit.yaml"))
D, DENSITY = 0.189, 998.2
CELLS = {"low": 27_000, "medium": 91_125, "high": 307_547}  # cell sizes 1.5 apart


def study(modes=("turbine",), machine=None, **keys):
    matrix = [{"mode": mode, "speeds": "1500 rpm", "flows": "30 l/s"} for mode in modes]
    described = LOWARA.model_dump(mode="json") | (machine or {})
    return Study.model_validate({"format": 1, "machine": described, "matrix": matrix} | keys)


def flow_at(phi, rpm):
    return phi * rpm / 60 * D**3


def numbers(mode, phi):
    """psi and the impeller's pi. The turbine's head is that of the Lowara's published fit."""
    if mode == "pump":
        return 5.6 - 65 * phi**2, 0.3 + 2.9 * phi
    x = phi / 0.18
    return 8.5 * (1.0283 * x**2 - 0.5468 * x + 0.5314), 1.2 * (1.39 * x**2 - 0.39 * x)


def result(phi, rpm=1500, *, head=1.0, torque=1.0, status="converged", message="", **where):
    """A point on `numbers`, with its head and torque multiplied."""
    place = {"solver": "openfoam", "mode": "turbine", "mesh": "low", "stage": "mrf"} | where
    point = Point(speed=rpm * RPM, flow=flow_at(phi, rpm), **place)
    if status == "failed":
        return PointResult(point=point, status=status, message=message)
    (psi, pi), n = numbers(point.mode, phi), rpm / 60
    rise = head * DENSITY * psi * (n * D) ** 2
    moment = torque * pi * DENSITY * n**3 * D**5 / point.speed
    solution = Solution(
        total_rise=rise,
        static_rise=0.94 * rise,
        torque=moment,
        force=(0, 0, 0),
        rise_uncertainty=1e-3 * abs(rise),
        torque_uncertainty=2e-3 * abs(moment),
        mass_imbalance=1e-5,
        y_plus=(20, 80, 200),
    )
    cells = CELLS[point.mesh]
    return PointResult(
        point=point,
        status=status,
        is_scaled=status == "scaled",
        solution=solution,
        message=message,
        cells=cells,
        cpu_s=cells / 900,
    )


def locked(flow, **where):
    """A turbine's rotor held still."""
    run = result(flow / flow_at(1, 1), 1, **where)
    return run.model_copy(update={"point": run.point.model_copy(update={"speed": 0.0})})


def head_of(run):
    return run.solution.total_rise / (DENSITY * GRAVITY)


def outcome(
    results, folder=None, *, side=(), blind=(), reference_dimensions=REFERENCE_DIMENSIONS, **keys
):
    modes = tuple(dict.fromkeys(run.point.mode for run in results))
    solvers = list(dict.fromkeys(run.point.solver for run in results))
    meshes = {
        name: MeshRecord(
            reference_dimensions=reference_dimensions,
            cells=CELLS[name],
            volume=0.008,
            shapes={"hexahedra": CELLS[name]},
        )
        for name in dict.fromkeys(run.point.mesh for run in results)
    }
    made = study(modes, solver=solvers, **keys)
    return Outcome(
        made, folder, reference_dimensions, meshes, {}, tuple(results), tuple(side), tuple(blind)
    )


def calibrated(phi=0.18, rpm=2900):
    """The keys of `outcome` for a machine whose throat was fitted at this point."""
    calibration = {
        "dimension": "volute.throat_area",
        "mode": "turbine",
        "speed": f"{rpm} rpm",
        "flow": f"{flow_at(phi, rpm)} m3/s",
        "head": "72 m",
        "source": "a test",
        "blind_value": 0.003,
    }
    machine = {"calibration": calibration, "volute": {"throat_area": "2500 mm2"}}
    return {"machine": machine, "reference_dimensions": size(study(machine=machine).machine)[1]}


def with_files(made, mesh=None):
    """The outcome with a real mesh, and a history, a log and a vortex's field for each run."""
    mesh = mesh or swept_mesh(DESIGN, 0.6)
    mesh.save(made.folder / "mesh.npz")
    centres = mesh.turned(0.2).cell_centres
    radius = np.hypot(centres[:, 0], centres[:, 1])
    ones = np.ones_like(radius)
    fields = Fields(np.cross([0, 0, -100], centres), 1e6 * radius, ones, ones, 0.2)
    results = []
    for index, run in enumerate(made.results):
        folder = made.folder / f"run {index}"
        folder.mkdir()
        (folder / "solver.log").write_text("")
        if run.solution:
            steps = np.arange(1.0, 201)
            history = dict.fromkeys(COLUMNS, 0 * steps) | {"step": steps}
            settling = 1 + 0.2 * np.exp(-steps / 25) * np.cos(steps / 7)
            history["time_s"] = steps * math.tau / (100 * run.point.speed)
            history["total_p_discharge_Pa"] = run.solution.total_rise * settling
            history["torque_N_m"] = run.solution.torque * settling
            save_history(history, folder / "history.csv")
            fields.save(folder / "fields.npz")
        results.append(run.model_copy(update={"folder": folder.name}))
    files = dict.fromkeys(made.meshes, made.folder / "mesh.npz")
    return replace(made, results=tuple(results), mesh_files=files)
