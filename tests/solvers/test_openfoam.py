"""The real OpenFOAM on a small pump."""

import math
import shutil
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from datasheets import lowara, machine_of, study_of
from foamlib import FoamFieldFile

from patflow.constants import GRAVITY, RPM
from patflow.domain.sizing import size
from patflow.errors import JobError
from patflow.flow.explain import mean_flow, store_flow
from patflow.flow.record import FlowRecord
from patflow.mesh.swept import swept_mesh
from patflow.solvers.controls import controls_for
from patflow.solvers.driver import drive
from patflow.solvers.history import total_rise
from patflow.solvers.openfoam.backend import OpenFoam
from patflow.solvers.openfoam.monitors import Table
from patflow.solvers.protocol import Problem
from patflow.solvers.registry import last_step
from patflow.solvers.start import rescaled
from patflow.study.study import Fluid

pytestmark = pytest.mark.solver
DESIGN, REFERENCE_DIMENSIONS = size(lowara())


def head(run):
    return total_rise(run.history)[-run.convergence.window :].mean() / (998.2 * GRAVITY)


def torque(run):
    return run.history["torque_N_m"][-run.convergence.window :].mean()


def assert_losses_add_up(run, problem, folder):
    """And the wall functions, applied to the mean fields, give the solver's torque."""
    store_flow(run, problem, 0.0, folder)
    record, rise = FlowRecord.read(folder), head(run) * 998.2 * GRAVITY
    work = problem.speed * torque(run)
    assert record.samples == run.convergence.window // problem.controls.sample_interval
    assert all(part.loss > -part.uncertainty for part in record.losses)
    total = sum(part.loss for part in record.losses)
    assert total == pytest.approx(abs(work / problem.flow - rise), abs=0.01 * rise)
    assert abs(mean_flow(problem, run.samples()).work.sum()) == pytest.approx(work, rel=0.003)
    outer = [each for each in record.triangles if each.radius > DESIGN.diameter / 2]
    euler = np.average(
        [each.blade_speed * each.swirl for each in outer], weights=[t.meridional for t in outer]
    )
    assert euler == pytest.approx(work / (998.2 * problem.flow), rel=0.1)


@pytest.fixture(scope="module")
def turbine():
    controls = controls_for(study_of(), "mrf", 6)
    mesh = swept_mesh(DESIGN, 0.7)
    return Problem(
        mesh,
        "turbine",
        "mrf",
        1500 * RPM,
        0.03,
        Fluid(),
        "k-epsilon",
        controls,
        REFERENCE_DIMENSIONS.tongue,
    )


@pytest.fixture(scope="module")
def steady(turbine, tmp_path_factory):
    folder = tmp_path_factory.mktemp("steady")
    return drive(OpenFoam, turbine, folder, lambda: None), folder


def test_torque_balances_the_flow_of_angular_momentum(turbine, steady):
    run, folder = steady
    mesh, last = turbine.mesh, folder / "case" / str(run.progress.step)
    flux, velocity = (FoamFieldFile(last / name).boundary_field for name in ("phi", "U"))
    leaving = 0.0
    for name in ("tip_rotor", "eye_rotor"):
        arms = mesh.face_centres[mesh.patch_faces(name)]
        leaving += 998.2 * flux[name]["value"] @ np.cross(arms, velocity[name]["value"])[:, 2]
    assert run.convergence.settled
    assert abs(run.convergence.imbalance) < 2e-3
    assert torque(run) == pytest.approx(leaving, rel=0.04)  # the rest is friction on the ring


def test_the_sliding_mesh_starts_from_mrf_and_turns_periodic(turbine, steady, tmp_path):
    controls = controls_for(study_of(), "sliding", 6)
    problem = replace(turbine, stage="sliding", controls=controls)
    run = drive(OpenFoam, problem, tmp_path, lambda: steady[0].fields)
    assert (run.convergence.reason, run.progress.fallback_level) == ("", 0)
    assert head(run) == pytest.approx(head(steady[0]), rel=0.1)
    assert 0.6 < torque(run) * problem.speed / (998.2 * GRAVITY * 0.03 * head(run)) < 0.95
    turns = run.progress.step / controls.steps_per_revolution
    assert run.fields.angle == pytest.approx(-math.tau * turns)
    pulses = run.history["torque_N_m"][-3 * controls.steps_per_passage :]
    assert np.abs(np.fft.rfft(pulses - pulses.mean())).argmax() == 3  # once for each blade
    assert_losses_add_up(run, problem, tmp_path)
    (last,) = (path for path in (tmp_path / "case").glob("0.*"))
    walls, mesh = FoamFieldFile(last / "U").boundary_field, problem.mesh.turned(run.fields.angle)
    for name in ("hub", "shroud"):  # they move round the shaft, and not outwards
        centres = mesh.face_centres[mesh.patch_faces(name)][:, :2]
        outwards = np.vecdot(walls[name]["value"][:, :2], centres) / np.vecdot(centres, centres)
        assert abs(outwards.mean()) < 0.003 * problem.speed


TWO_STATES = pytest.mark.xfail(reason="at this part load the frozen rotor has two steady states")


@pytest.mark.parametrize("flow", [0.048, pytest.param(0.036, marks=[TWO_STATES, pytest.mark.slow])])
def test_a_warm_start_agrees_with_a_cold_one_on_the_low_mesh(turbine, tmp_path, flow):
    turbine = replace(turbine, mesh=swept_mesh(DESIGN, 1.0))
    neighbour = drive(OpenFoam, turbine, tmp_path / "neighbour", lambda: None)
    other = replace(turbine, speed=2100 * RPM, flow=flow)
    start = rescaled(neighbour.fields, turbine.mesh, turbine.omega, 1.4, flow / turbine.flow)
    warm = drive(OpenFoam, other, tmp_path / "warm", lambda: start)
    cold = drive(OpenFoam, other, tmp_path / "cold", lambda: None)
    assert head(warm) == pytest.approx(head(cold), rel=0.005)
    assert torque(warm) == pytest.approx(torque(cold), rel=0.005)


def test_as_a_pump_it_meets_its_datasheet(turbine, tmp_path):
    pump = replace(turbine, mode="pump", speed=2900 * RPM, flow=148 / 3600)
    smooth = drive(OpenFoam, pump, tmp_path / "smooth", lambda: None)
    assert head(smooth) == pytest.approx(39, rel=0.08)
    rough = drive(
        OpenFoam, replace(pump, roughness=2e-4), tmp_path / "rough", lambda: smooth.fields
    )
    assert_losses_add_up(rough, replace(pump, roughness=2e-4), tmp_path)
    assert 0.85 < head(rough) / head(smooth) < 0.99


def test_a_slow_runner_settles_without_a_retry(turbine, tmp_path):
    design, _ = size(machine_of(12, 0.007, 2900, impeller={"blades": 4}))
    pump = replace(
        turbine,
        mesh=swept_mesh(design, 0.7),
        mode="pump",
        speed=2900 * RPM,
        flow=0.007,
        tongue=None,
    )
    run = drive(OpenFoam, pump, tmp_path, lambda: None)
    assert (run.convergence.reason, run.progress.fallback_level) == ("", 0)


def test_sst_gives_a_like_head(turbine, steady, tmp_path):
    problem = replace(turbine, turbulence="k-omega-sst")
    run = drive(OpenFoam, problem, tmp_path, lambda: steady[0].fields)
    assert_losses_add_up(run, problem, tmp_path)
    assert "kOmegaSST" in (tmp_path / "solver.log").read_text()
    last = last_step("openfoam", tmp_path / "solver.log")
    assert (set(last.residuals), last.courant) == ({"U", "p", "k", "omega"}, None)
    assert 0 < max(last.residuals.values()) < 0.1
    assert head(run) == pytest.approx(head(steady[0]), rel=0.05)


def test_divergence_is_retried_and_then_reported(turbine, steady, tmp_path):
    wild = replace(steady[0].fields, velocity=steady[0].fields.velocity * 1e140)
    starts = iter([wild, steady[0].fields])
    run = drive(OpenFoam, turbine, tmp_path / "once", lambda: next(starts))
    assert run.progress.fallback_level == 1
    with pytest.raises(JobError, match="diverged"):
        drive(OpenFoam, turbine, tmp_path / "always", lambda: wild)


def test_monitor_state_still_being_written_does_not_spoil_a_checkpoint(turbine, steady, tmp_path):
    run, folder = steady
    step = run.progress.step
    shutil.copytree(folder / "case", tmp_path / "case")
    state = tmp_path / "case" / str(step) / "uniform/functionObjects/functionObjectProperties"
    state.parent.mkdir(exist_ok=True)
    state.write_text("FoamFile { vers")
    solver = OpenFoam(turbine, tmp_path / "case", tmp_path / "log", 1)
    with closing(solver.advance(step)) as checkpoints:
        assert next(checkpoints)["step"][0] == step + 1


def test_samples_and_probes_survive_a_change_of_ranks(turbine, steady, tmp_path):
    controls = replace(controls_for(study_of(), "sliding", 6), max_steps=12)
    problem = replace(turbine, stage="sliding", controls=controls, probes=((0.0, 0.0, 0.15),))
    drive(OpenFoam, problem, tmp_path, lambda: steady[0].fields)
    longer = replace(problem, controls=replace(controls, max_steps=24))
    run = drive(OpenFoam, longer, tmp_path, lambda: None, ranks=2)
    solver = OpenFoam(longer, tmp_path / "case", tmp_path / "log", 2)
    samples, cell = list(solver.samples(range(3, 25, 3))), problem.probe_cells["p_probe1_Pa"]
    probed = [sample.pressure[cell] for sample in samples]
    assert probed == pytest.approx(run.history["p_probe1_Pa"][2::3], rel=1e-5)
    assert samples[-1].velocity == pytest.approx(run.fields.velocity, abs=1e-4)
    assert len(list((tmp_path / "case").glob("0.*"))) == 1


def test_a_row_still_being_written_is_left_out(tmp_path):
    path = tmp_path / "moment.dat"
    path.write_text("# Moment\n# Time (total_x total_y total_z)\n1 (1 2 3)\n2 (4 5")
    (table := Table()).update(path)
    assert (table.columns[1], table.rows.tolist()) == ("total_x", [[1, 1, 2, 3]])
    with path.open("a") as stream:
        stream.write(" 6)\n3 (7")
    table.update(path)
    assert (table.columns[1], table.rows.tolist()) == ("total_x", [[1, 1, 2, 3], [2, 4, 5, 6]])
