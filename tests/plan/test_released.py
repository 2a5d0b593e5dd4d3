"""Result folders stored by earlier releases open whole."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from batch import patflow

from patflow.errors import InputError
from patflow.performance.table import performance_table
from patflow.pipeline.inputs import open_study
from patflow.pipeline.schedule import waiting_points
from patflow.plan.folder import ResultFolder
from patflow.plan.jobs import REVISIONS, Revisions
from patflow.plan.plan import Plan


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("released-1"), tmp_path / "out")


def edit(study, old, new):
    study.write_text(study.read_text().replace(old, new))
    return study


def test_the_table_is_the_one_that_was_stored(stored):
    then, now = (
        pd.read_csv(stored / "performance.csv"),
        performance_table(ResultFolder(stored).outcome()),
    )
    assert list(now["status"]) == ["converged"] * 2
    for column in ("head_m", "torque_N_m", "power_W", "efficiency"):
        assert list(now[column]) == pytest.approx(list(then[column]))


@pytest.mark.parametrize("name", ["study.yaml", "provenance.json"])
def test_a_finished_study_has_nothing_to_solve(stored, name):
    assert not waiting_points(open_study(stored / name, stored))
    assert "2 done" in patflow("status", stored / name, "--out", stored)[1]


@pytest.mark.solver
def test_new_losses_are_reported_without_solving(stored):
    study = edit(stored / "study.yaml", "stages:", "losses: {drive: 0.5}\nstages:")
    before, points = pd.read_csv(stored / "performance.csv"), set(stored.glob("points/*"))
    status, output = patflow("run", study, "--out", stored)
    assert status == 0, output
    assert "an earlier release solved" in output
    assert set(stored.glob("points/*")) == points
    after = performance_table(ResultFolder(stored).outcome())
    assert list(after["power_W"]) == pytest.approx(list(before["power_W"] / 2))


def test_a_new_point_is_not_mixed_with_old_ones(stored):
    folder = open_study(edit(stored / "study.yaml", "28 l/s", "28 l/s, 31 l/s"), stored)
    assert folder.plan.revisions == REVISIONS
    assert len(waiting_points(folder)) == 3


def test_a_change_to_openfoam_renames_no_fluent_point(stored):
    study = open_study(edit(stored / "study.yaml", "stages:", "solver: fluent\nstages:")).plan.study
    assert Plan(study).points.keys() == Plan(study, revisions=Revisions()).points.keys()


def test_damaged_revisions_are_named(stored):
    record = stored / "provenance.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"revisions": {"mesh": "x"}}))
    with pytest.raises(InputError, match="bad 'revisions'"):
        ResultFolder(stored)
