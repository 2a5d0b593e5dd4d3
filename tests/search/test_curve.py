"""The flows that a study leaves out, and the draft's correction, on a stand-in for the solver."""

import numpy as np
import pretend_cfd
import pytest
import yaml

from patflow.pipeline.opening import open_study
from patflow.plan.jobs import Recipe
from patflow.report.answer import best_point_table
from patflow.validation.analysis import Analysis

SHEET = {"flow": "50 m3/h", "head": "32 m", "speed": "2900 rpm", "efficiency": 0.66}


def write(folder, name="study", sheet=SHEET, **keys):
    study = {"format": 1, "machine": {"format": 1, "name": "pump", "datasheet": sheet}} | keys
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(study))
    return folder / f"{name}.yaml"


def rows_of(folder, mesh):
    return Analysis(folder.outcome(), None).table.query("mesh == @mesh").reset_index()


@pytest.fixture(scope="module")
def chosen(tmp_path_factory):
    return pretend_cfd.run(write(tmp_path_factory.mktemp("curve")))


@pytest.mark.parametrize("seed", range(4))
def test_peak_range_and_runaway_are_bracketed_by_a_few_drafts_and_one_anchor(tmp_path, seed):
    random = np.random.default_rng(seed)
    nq, flow = random.uniform(13, 60), random.uniform(0.005, 0.1)
    sheet = SHEET | {
        "flow": f"{flow:.4g} m3/s",
        "head": f"{(2900 * flow**0.5 / nq) ** (4 / 3):.4g} m",
    }
    folder = pretend_cfd.run(write(tmp_path, sheet=sheet, match=False))
    best = best_point_table(Analysis(folder.outcome(), None)).iloc[0]
    assert (best["mesh"], best["bracketed"], best["runaway_status"]) == (
        "draft+low",
        True,
        "converged",
    )
    assert best["least_flow_m3_s"] < best["flow_m3_s"] < best["most_flow_m3_s"]
    assert best["runaway_head_m"] == pytest.approx(best["head_m"])
    assert len(rows_of(folder, "low")) == 1 and len(rows_of(folder, "draft")) <= 9


def test_the_matrix_is_the_trials_so_nothing_is_solved_twice(chosen):
    tried = {name for plan in pretend_cfd.trial_plans(chosen) for name in plan.points}
    assert chosen.plan.points.keys() <= tried
    on_low = [job for job in chosen.plan.points.values() if job.point.mesh == "low"]
    assert [job.point.stage for job in on_low] == ["sliding"]  # it starts from its draft


def test_one_draft_starts_from_a_frozen_rotor_and_each_other_from_its_neighbour(chosen):
    plans = pretend_cfd.trial_plans(chosen)
    starts = {
        job.point.flow: plan.starts[name].point
        for plan in plans
        for name, job in plan.points.items()
        if (job.point.mode, job.point.mesh, job.point.stage) == ("turbine", "draft", "sliding")
    }
    flows = sorted(starts)
    (root,) = (at for at, flow in enumerate(flows) if starts[flow].stage == "mrf")
    assert 2 <= root <= len(flows) - 3
    assert [starts[flow].flow for flow in flows[:root]] == flows[1 : root + 1]
    assert [starts[flow].flow for flow in flows[root + 1 :]] == flows[root:-1]


def test_corrected_rows_are_labelled_and_give_what_low_would(chosen, tmp_path):
    rows = rows_of(chosen, "draft+low")
    assert rows["note"].str.contains("solved on the draft, and corrected by one point on low").all()
    matrix = {"mode": "turbine", "flows": [f"{flow} m3/s" for flow in rows["flow_m3_s"]]}
    full = pretend_cfd.run(write(tmp_path, matrix=matrix, stages="sliding"))
    assert set(Analysis(full.outcome(), None).table["mesh"]) == {"low"}
    assert list(rows["head_m"]) == pytest.approx(list(rows_of(full, "low")["head_m"]))
    assert (rows_of(chosen, "draft")["head_m"] < 0.97 * rows["head_m"]).all()
    analysis = Analysis(chosen.outcome(), None)
    errors = analysis.uncertainty.query("mesh == 'draft+low' and quantity == 'head_m'")[
        "u_fidelity"
    ]
    assert (errors == 0).sum() == 1 and (errors > 0).sum() == len(rows) - 1
    assert analysis.mesh_study.empty


def test_the_flows_reach_a_flow_that_is_asked_for(tmp_path):
    folder = pretend_cfd.run(
        write(tmp_path, match=False, matrix={"mode": "turbine", "up_to": "70 l/s"})
    )
    assert rows_of(folder, "draft+low")["flow_m3_s"].max() >= 0.07


@pytest.mark.parametrize(
    "keys",
    [
        {"meshes": ["low", "medium"]},
        {"stages": "mrf"},
        {"method": "reference"},
        {"solver": "fluent"},
    ],
)
def test_other_studies_keep_their_fixed_flows(tmp_path, keys):
    plan = open_study(write(tmp_path, match=False, **keys), tmp_path / "out").plan
    assert not plan.pending
    assert len({row.point.flow for row in plan.rows}) == 7


def test_a_failed_draft_stays_in_the_matrix(tmp_path):
    def fails(job):
        return job.point.stage == "sliding" and job.point.flow > 0.028

    folder = pretend_cfd.run(write(tmp_path, match=False), fails=fails)
    assert "failed" in set(rows_of(folder, "draft")["status"])


def test_points_that_a_study_places_itself_start_from_its_drafts(tmp_path):
    drafts = {"mode": "turbine", "flows": ["10 l/s", "15 l/s", "20 l/s"], "meshes": "draft"}
    matrix = [drafts, drafts | {"flows": "10 l/s", "meshes": "low"}]
    study = write(tmp_path, match=False, matrix=matrix, stages="sliding")
    plan = open_study(study, tmp_path / "out").plan
    starts = {
        (job.point.mesh, job.point.flow): (start.point.stage, start.point.mesh, start.point.flow)
        for name, job in plan.points.items()
        if (start := plan.starts.get(name))
    }
    assert starts == {
        ("draft", 0.015): ("mrf", "draft", 0.015),
        ("draft", 0.01): ("sliding", "draft", 0.015),
        ("draft", 0.02): ("sliding", "draft", 0.015),
        ("low", 0.01): ("sliding", "draft", 0.01),
    }


def test_a_frozen_rotor_that_is_no_row_runs_only_as_a_start(tmp_path):
    def iterations(stages):
        matrix = {"mode": "turbine", "flows": "20 l/s"}
        plan = open_study(
            write(tmp_path, match=False, matrix=matrix, stages=stages), tmp_path / "o"
        ).plan
        (job,) = (job for job in plan.points.values() if job.point.stage == "mrf")
        return Recipe.of(job).controls(plan.study, 6).max_steps

    assert (iterations(["sliding"]), iterations(["mrf", "sliding"])) == (120, 1500)
