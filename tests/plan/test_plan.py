import math

import made_up
import numpy as np
import pytest
from datasheets import lowara, study_of
from hypothesis import given, settings
from hypothesis import strategies as st

from patflow.errors import JobError
from patflow.plan.expand import expand
from patflow.plan.folder import ResultFolder
from patflow.plan.jobs import Recipe
from patflow.plan.records import PointResult, Solution
from patflow.plan.similarity import scale
from patflow.search.single import Sample, next_step

SPEEDS, FLOWS = (600, 1200, 1500, 2100, 2910), (20, 26, 32, 38, 44, 50)


def fit_dimension(key, first, known, result_at):
    """The model that guides it has the wrong level and shape."""
    samples, step, slope = [], first, -0.025 if key == "roughness" else -1.2
    while not isinstance(step, Sample):
        samples.append(Sample(step, result_at(step)))
        step = next_step(key, known, samples, lambda x: 0.7 * known * (x / first) ** slope)
    return sorted(samples, key=lambda sample: sample is step)


def names(**keys):
    return set(expand(study_of(**keys)).points)


def test_a_new_flow_adds_its_own_jobs_and_renames_none():
    before, after = names(flows=(20, 30)), names(flows=(20, 25, 30))
    assert before < after
    assert len(after - before) == 2


def test_a_duty_on_several_levels_is_solved_more_closely_and_with_other_wall_cells():
    levels = {"mode": "turbine", "speeds": "1500 rpm", "flows": "30 l/s", "meshes": "medium"}
    plan = expand(
        study_of(matrix=[levels, levels | {"flows": ["20 l/s", "30 l/s"], "meshes": "low"}])
    )
    aims = {
        (job.point.mesh, round(1e3 * job.point.flow), Recipe.of(job).controls(plan.study, 6).aim)
        for job in plan.own_jobs().values()
    }
    assert aims == {("low", 20, 1), ("low", 30, 0.25), ("medium", 30, 0.25)}
    (check,) = plan.checks
    (base,) = (row.jobs[0] for row in plan.rows if row.point == check.point.as_variant(""))
    assert (base.point.mesh, base.point.stage) == ("low", "sliding")
    assert check.mesh.wall_height == base.mesh.wall_height / 2
    assert not expand(study_of()).checks


def test_a_block_may_keep_a_mesh_study_to_one_turbulence_model():
    block = {"mode": "turbine", "speeds": "1500 rpm", "flows": "30 l/s"}
    levels = block | {"meshes": ["low", "medium"], "turbulence": "k-omega-sst"}
    both = ["k-epsilon", "k-omega-sst"]
    plan = expand(study_of(matrix=[block, levels], turbulence=both, stages="sliding"))
    assert {(row.point.turbulence, row.point.mesh, row.jobs[0].is_level) for row in plan.rows} == {
        ("k-epsilon", "low", False),
        ("k-omega-sst", "low", True),
        ("k-omega-sst", "medium", True),
    }
    for keys in ({"matrix": [block, levels]}, {"matrix": [levels], "turbulence": both}):
        with pytest.raises(ValueError, match="list the same models"):
            study_of(**keys)


def test_only_what_the_solver_sees_renames_a_job():
    assert names(losses={"model": "constant", "side_gap": "3 mm"}) == names()
    for change in (
        {"turbulence": "k-omega-sst"},
        {"fluid": {"viscosity": "2 mPa s"}},
        {"method": "reference"},
        {"losses": {"model": "none"}},
        {"losses": {"seal_clearance": "0.5 mm"}},
        {"machine": lowara().with_dimension("volute.throat_area", 0.0035)},
        {"machine": lowara().model_copy(update={"roughness": 1e-4})},
    ):
        assert not names(**change) & names()


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.sets(st.integers(5, 90), min_size=1, max_size=30), st.integers(1, 3))
def test_starts_form_a_shallow_tree_with_one_cold_root(flows, positions):
    plan = expand(study_of(SPEEDS[:2], flows, meshes=["low", "medium"], rotor_positions=positions))
    assert len(plan.points) - len(plan.starts) == 1
    for job in plan.points.values():
        depth = 0
        while job.name in plan.starts and depth < 9:
            job, depth = plan.starts[job.name], depth + 1
        assert depth <= 4  # two waves on the coarse mesh, the finer mesh, then sliding


@pytest.mark.parametrize("stages", [["sliding"], ["mrf", "sliding"]])
def test_no_sliding_point_starts_from_a_rotor_frozen_near_runaway(stages):
    plan = expand(study_of(flows=(9, 14, 30), stages=stages))
    sliding = [job for job in plan.points.values() if job.point.stage == "sliding"]
    pumps = 148 / 3.6 * 1500 / 2900
    starts = [plan.starts[job.name] for job in sliding]
    assert [1e3 * start.point.flow for start in starts] == pytest.approx([pumps, pumps, 30])
    assert starts[0].name == starts[1].name
    assert starts[0].is_start


def test_the_recipe_starts_cold_and_slides_from_its_own_mrf():
    plan = expand(study_of(flows=(20, 30), method="reference", stages=["sliding"]))
    assert len(plan.points) == 4
    for name, start in plan.starts.items():
        point = plan.points[name].point
        assert (point.stage, start.point.stage, start.point.flow) == ("sliding", "mrf", point.flow)


def rise(speed, flow):
    return 4 * speed**2 - 9e3 * speed * flow + 2e8 * flow**2


def solved(study, folder, status=lambda job: "converged"):
    """A folder of made-up results that obey the affinity laws."""
    plan = expand(study)
    for job in plan.points.values():
        value = rise(job.point.speed, job.point.flow) * (1 + job.position)
        solution = Solution(
            total_rise=value,
            static_rise=value,
            torque=value / 1e4,
            force=(0, 0, 0),
            rise_uncertainty=1,
            torque_uncertainty=1,
            mass_imbalance=0,
            y_plus=(30, 60, 90),
        )
        kept = None if status(job) == "failed" else solution
        result = PointResult(point=job.point, status=status(job), solution=kept, cpu_s=1)
        (folder / job.folder).mkdir(parents=True)
        (folder / job.folder / "result.json").write_text(result.model_dump_json())
    return ResultFolder(folder, plan).outcome()


def test_similarity_recovers_a_similar_machine_and_solves_the_far_speed(tmp_path):
    outcome = solved(study_of(SPEEDS, FLOWS, stages=["mrf"], similarity=True), tmp_path)
    for result in outcome.results:
        point = result.point
        assert result.solution.total_rise == pytest.approx(rise(point.speed, point.flow))
    (check,) = (result.point for result in outcome.results if result.status != "scaled")
    assert check.speed == pytest.approx(600 * math.tau / 60)
    assert [r.point.variant for r in outcome.side_results].count("similarity_check") == 1


def test_a_scaled_row_states_the_error_of_its_interpolation():
    """The Lowara's heads at 1500 rpm, by OpenFOAM, which gave 17.63 m at 30.38 l/s too."""
    heads = [9.86, 13.88, 23.17, 40.91, 74.05]
    flows = 0.019324 * 1.35 ** np.arange(len(heads))
    sweep = []
    for flow, head in zip(flows, heads, strict=True):
        run = made_up.result(flow / made_up.flow_at(1, 1500), 1500)
        solution = run.solution.model_copy(update={"total_rise": head})
        sweep.append(run.model_copy(update={"solution": solution}))
    between, on = (scale(sweep[0].point.as_variant("", flow=q), sweep) for q in (0.03038, flows[2]))
    error = abs(between.solution.total_rise - 17.63)
    assert 0.5 * error < between.solution.interpolation[0] < 3 * error
    assert on.solution.interpolation[0] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("mark", ["unconverged", "failed"])
def test_a_bad_reference_point_marks_the_rows_scaled_from_it_and_no_others(tmp_path, mark):
    study = study_of(SPEEDS, FLOWS, stages=["mrf"], similarity=True)
    bad = sorted(job.flow_coefficient for job in expand(study).points.values())[3]
    outcome = solved(
        study, tmp_path, lambda job: mark if job.flow_coefficient == bad else "converged"
    )
    for result in outcome.results:
        near = abs(math.log(result.point.flow / result.point.speed / bad, 1.35)) < 1
        assert (result.status == mark) == near


def test_an_unconverged_reference_point_moves_no_row_that_is_not_marked(tmp_path):
    study = study_of(SPEEDS, FLOWS, stages=["mrf"], similarity=True)
    solved(study, tmp_path)
    folder = ResultFolder(tmp_path, expand(study))
    job = folder.plan.rows[0].reference_points[3].jobs[0]
    good = folder.result(job)
    wrong = good.solution.model_copy(update={"total_rise": 3 * good.solution.total_rise})
    bad = good.model_copy(update={"status": "unconverged", "solution": wrong})
    (tmp_path / job.folder / "result.json").write_text(bad.model_dump_json())
    scaled = [result for result in folder.outcome().results if result.status == "scaled"]
    assert len(scaled) > 10
    for result in scaled:
        expected = rise(result.point.speed, result.point.flow)
        assert result.solution.total_rise == pytest.approx(expected)


def test_rotor_positions_are_averaged(tmp_path):
    outcome = solved(study_of(stages=["mrf"], rotor_positions=2), tmp_path)
    (result,) = outcome.results
    assert result.solution.total_rise == pytest.approx(1.25 * rise(result.point.speed, 0.03))
    assert (result.cpu_s, len(outcome.side_results)) == (2, 2)


def test_sensitivity_varies_estimated_dimensions_one_at_a_time():
    plan = expand(study_of(sensitivity=True))
    assert len(plan.checks) == 12
    for job in plan.checks:
        (changed,) = (k for k, v in vars(job.mesh.design).items() if v != getattr(plan.design, k))
        assert changed in job.point.variant
        assert changed not in ("diameter", "eye_diameter", "tongue_gap", "outlet_diameter")


@settings(deadline=None, derandomize=True)
@given(st.floats(0.55, 1.55), st.floats(0.2, 0.9))
def test_calibration_finds_the_throat_in_a_handful_of_runs(true, share):
    def head(throat):
        return 20 * (1 - share + share / throat**2)

    trials = fit_dimension("volute.throat_area", 1.0, head(true), head)
    assert len(trials) <= 5
    assert trials[-1].result == pytest.approx(head(true), rel=0.005)


def test_calibration_stays_within_physical_bounds():
    with pytest.raises(JobError, match=r"nearest was 40 m at 0\.5 times"):
        fit_dimension("volute.throat_area", 1.0, 100.0, lambda throat: 20 / throat)


def test_a_datasheet_better_than_smooth_walls_is_out_of_reach():
    with pytest.raises(JobError, match=r"nearest was 0\.8 efficiency at 0\.05 times"):
        fit_dimension("roughness", 1e-4, 0.9, lambda sand: 0.801 - 200 * sand)


def test_calibration_takes_the_nearest_trial_when_remeshing_hides_the_root():
    def head(throat):
        return 20 / throat * (1.012 if throat < 0.8 else 0.988)

    assert fit_dimension("volute.throat_area", 1.0, 25.0, head)[-1].value == pytest.approx(
        0.8, 0.01
    )
