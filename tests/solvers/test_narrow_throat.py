"""The real OpenFOAM on the FDA pump, whose small flow shows any fault in continuity."""

from dataclasses import replace

import numpy as np
import pytest

from patflow.constants import RPM
from patflow.files import shipped
from patflow.mesh.imported import cad_mesh
from patflow.solvers.controls import controls_for
from patflow.solvers.driver import drive
from patflow.solvers.openfoam.backend import OpenFoam
from patflow.solvers.protocol import Problem
from patflow.solvers.stopping import MAX_IMBALANCE
from patflow.study.load import load_study
from patflow.study.study import MeshSize

pytestmark = pytest.mark.solver
STUDY = load_study(shipped("cases", "fda-pump.yaml"))


def steady(folder, layers, steps, refinement=0.5):
    cad = STUDY.machine.cad.model_copy(update={"layers": layers})
    machine = STUDY.machine.model_copy(update={"cad": cad})
    mesh, _ = cad_mesh(machine, MeshSize(refinement=refinement), folder)
    controls = replace(controls_for(STUDY, "mrf", 4), max_steps=steps)
    problem = Problem(mesh, "pump", "mrf", 3500 * RPM, 1e-4, STUDY.fluid, "k-omega-sst", controls)
    return problem, drive(OpenFoam, problem, folder / "mrf", lambda: None)


def imbalance(run):
    return 1 + run.history["flow_discharge_m3_s"] / run.history["flow_suction_m3_s"]


def test_the_outflow_does_not_swing_from_one_iteration_to_the_next(tmp_path):
    _, run = steady(tmp_path, layers=0, steps=100)
    assert np.abs(imbalance(run)[-20:]).mean() < 0.05


def leak(folder, layers, refinement):
    """The mean over a revolution of the sliding mesh."""
    (folder := folder / f"{layers}-{refinement}").mkdir()
    problem, seed = steady(folder, layers, steps=300, refinement=refinement)
    controls = replace(controls_for(STUDY, "sliding", 4), max_steps=90)
    problem = replace(problem, stage="sliding", controls=controls)
    run = drive(OpenFoam, problem, folder / "sliding", lambda: seed.fields)
    return abs(imbalance(run)[-72:].mean())


@pytest.mark.slow
def test_a_layer_lessens_the_leak_of_the_sliding_interface(tmp_path):
    # Without a layer the leak's size and sign are chance, so one mesh shows nothing.
    bare, lined = ([leak(tmp_path, layers, x) for x in (0.5, 0.6, 0.75)] for layers in (0, 1))
    print("percent:", np.round(100 * np.array([bare, lined]), 2))
    assert max(lined) < min(MAX_IMBALANCE, max(bare))
