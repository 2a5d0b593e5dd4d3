"""Restarts and MPI with the real OpenFOAM."""

import shutil

import pytest
from batch import assert_same_point, job_of, results_of, step_of, write_study

from patflow.pipeline.solving import solve_point
from patflow.processes import Killed
from patflow.report.paper.methods import methods_text
from patflow.report.words import number
from patflow.solvers import driver
from patflow.validation.analysis import Analysis

pytestmark = pytest.mark.solver


@pytest.fixture
def folder(tmp_path, undisturbed):
    folder = results_of(write_study(tmp_path / "deux cœurs"))
    shutil.copytree(undisturbed.path / "meshes", folder.path / "meshes")
    return folder


def solve_until(folder, job, ranks, step):
    """Die between writing the history and recording its checkpoint."""
    save = driver.save_history

    def save_and_die(history, path):
        save(history, path)
        if len(history["step"]) > step:
            raise Killed

    with pytest.MonkeyPatch.context() as patch, pytest.raises(Killed):
        patch.setattr(driver, "save_history", save_and_die)
        solve_point(folder, job, ranks)
    assert step_of(folder, job) == step


def test_two_ranks_agree_with_one(folder, undisturbed):
    job = job_of(folder, "mrf")
    solve_point(folder, job, ranks=2)
    assert "nProcs : 2" in (folder.path / job.folder / "solver.log").read_text()
    assert_same_point(folder, undisturbed, "mrf")


@pytest.mark.slow
def test_a_sliding_run_carries_on_with_any_number_of_ranks(folder, undisturbed):
    seed, job = job_of(folder, "mrf"), job_of(folder, "sliding")
    shutil.copytree(undisturbed.path / seed.folder, folder.path / seed.folder)
    for ranks, step in ((2, 12), (2, 24), (1, 36)):
        solve_until(folder, job, ranks, step)
    solve_point(folder, job, ranks=2)
    log = (folder.path / job.folder / "solver.log").read_text()
    assert log.count("carrying on") == 3
    assert "starting again" not in log
    assert_same_point(folder, undisturbed, "sliding")


def test_a_damaged_checkpoint_is_never_resumed(folder, undisturbed):
    job = job_of(folder, "mrf")
    solve_until(folder, job, 1, 20)
    velocity = folder.path / job.folder / "case" / "20" / "U"
    velocity.write_bytes(velocity.read_bytes()[:5000])
    result = solve_point(folder, job)
    assert "starting again" in (folder.path / job.folder / "solver.log").read_text()
    assert result.solution == undisturbed.result(job).solution


def test_the_methods_give_the_solvers_own_courant_number(undisturbed):
    job = job_of(undisturbed, "sliding")
    mean, highest = undisturbed.result(job).last_step.courant
    log = (undisturbed.path / job.folder / "solver.log").read_text()
    assert f"Courant Number mean: {mean} max: {highest}" in log
    methods = methods_text(Analysis(undisturbed.outcome(), None))
    assert f"the Courant number had a mean of {number(mean, 2)} " in methods
