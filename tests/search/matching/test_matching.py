"""Matching through the real rounds and report. But for the last test, a model stands in for CFD."""

import math
import shutil

import numpy as np
import pandas as pd
import pretend_cfd
import pytest
import yaml
from batch import NO_REPORT, patflow

from patflow.domain.sizing import size
from patflow.errors import JobError
from patflow.inference.discrepancy import METHOD_SD
from patflow.performance.table import performance_table
from patflow.pipeline.opening import open_study
from patflow.plan.expand import expand
from patflow.plan.plan import jobs_behind
from patflow.report.canvas import Canvas
from patflow.report.sections import SECTIONS
from patflow.report.sections.answer import answer
from patflow.report.summary import plain_text
from patflow.search.course import propose
from patflow.search.matching import FILE
from patflow.search.rounds import read_round
from patflow.study.machine import Machine
from patflow.validation.analysis import Analysis

SHEET = {"flow": "50 m3/h", "head": "32 m", "speed": "2900 rpm", "efficiency": 0.66}
MACHINE = {"format": 1, "name": "pump", "datasheet": SHEET, "impeller": {"diameter": "170 mm"}}
MATRIX = [
    {"mode": "pump", "flows": ["50 m3/h"]},
    {"mode": "turbine", "flows": ["55 m3/h", "70 m3/h", "90 m3/h"]},
]


def write(folder, name="study", machine=MACHINE, **keys):
    study = {"format": 1, "machine": machine, "matrix": MATRIX, "stages": ["sliding"]} | keys
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(study))
    return folder / f"{name}.yaml"


def changed(sheet=None, **parts):
    return MACHINE | {"datasheet": SHEET | (sheet or {})} | parts


def said(folder):
    return " ".join(plain_text(answer(Analysis(folder.outcome(), None))).split())


def pump_point(folder):
    return performance_table(folder.outcome()).query("mode == 'pump'").iloc[0]


def jobs(folder):
    return [job for plan in pretend_cfd.trial_plans(folder) for job in plan.points.values()]


def machine_file(folder):
    return yaml.safe_load(folder.plan.files[FILE])


@pytest.fixture(scope="module")
def matched(tmp_path_factory):
    return pretend_cfd.run(write(tmp_path_factory.mktemp("matched")))


def test_the_studys_own_pump_point_gives_the_datasheet_and_is_called_a_fit(matched, tmp_path):
    folder = matched
    point, blind = pump_point(folder), pump_point(pretend_cfd.run(write(tmp_path, match=False)))
    assert point["head_m"] == pytest.approx(32, rel=0.02)
    assert point["shaft_efficiency"] == pytest.approx(0.66, abs=0.015)
    assert blind["shaft_efficiency"] > 0.69
    assert ("a fit" in point["note"], "a fit" in blind["note"]) == (True, False)
    assert "a fit, not a validation" in said(folder)
    origins = {each.key: each.origin for each in folder.plan.reference_dimensions.dimensions}
    assert (folder.plan.design.diameter, origins["impeller.diameter"]) == (0.17, "given")
    assert (origins["volute.throat_area"], origins["volute.width"]) == ("matched", "estimated")
    # The last trial is the study's own pump point, which is therefore solved only once.
    own = next(job for job in folder.plan.rows[0].jobs)
    assert own.name in {job.name for job in jobs(folder)}
    assert not any(j.point.mode == "pump" and j is not own for j in folder.plan.points.values())


def test_a_trial_on_the_sliding_mesh_starts_from_the_draft_and_needs_no_frozen_rotor(matched):
    plans = pretend_cfd.trial_plans(matched)
    (job, plan), *_ = [(j, p) for p in plans for j in p.points.values() if j.point.mesh == "low"]
    start = plan.starts[job.name].point
    assert (job.point.stage, len(plan.points)) == ("sliding", 1)
    assert (start.mesh, start.stage, start.flow) == ("draft", "sliding", job.point.flow)


def test_the_matched_file_gives_the_same_points_and_is_not_matched_again(matched, tmp_path):
    folder = matched
    other = pretend_cfd.run(write(tmp_path, machine=machine_file(folder)))
    assert not other.plan.rounds
    assert jobs_behind(other.plan.rows).keys() == jobs_behind(folder.plan.rows).keys()
    assert said(other) == said(folder)
    pd.testing.assert_frame_equal(*(performance_table(f.outcome()) for f in (folder, other)))

    own = write(tmp_path, machine=machine_file(folder), losses={"bearing_factor": 3})
    losses = open_study(own, tmp_path / "own").plan.study.losses
    assert (losses.bearing_factor, losses.seal_clearance) == (
        3,
        folder.plan.study.losses.seal_clearance,
    )


def test_the_matched_file_solves_nothing_again_in_its_own_folder(matched, tmp_path):
    folder = matched
    study = write(tmp_path, machine=machine_file(folder))
    copy = shutil.copytree(folder.path, tmp_path / "copy")
    assert open_study(study, copy).waiting_points() == []
    shutil.rmtree(copy / folder.plan.rows[0].jobs[0].folder)
    waiting = open_study(study, copy).waiting_points()
    assert [job.point.stage for job in waiting] == ["mrf", "sliding"]


def test_the_matched_file_carries_the_losses_that_were_given_and_others_void_the_fit(tmp_path):
    folder = pretend_cfd.run(write(tmp_path, losses={"seals": 2}))
    again = pretend_cfd.run(write(tmp_path, "again", machine_file(folder)))
    assert pump_point(again)["shaft_efficiency"] == pump_point(folder)["shaft_efficiency"]
    other = pretend_cfd.run(write(tmp_path, "other", machine_file(folder), losses={"seals": 1}))
    assert said(other).startswith("The machine was matched with other losses")
    assert "does not hold" in pump_point(other)["note"]


def test_status_lists_the_trials_of_the_round(tmp_path):
    propose(open_study(study := write(tmp_path), tmp_path / "out"))
    output = patflow("status", study, "--out", "out")[1]
    assert output.startswith("Matching, round 1:") and "draft mesh" in output


def test_an_edited_file_is_not_passed_off_as_matched(matched, tmp_path):
    machine = machine_file(matched)
    machine["volute"]["throat_area"] = "900 mm2"
    folder = pretend_cfd.run(write(tmp_path, machine=machine))
    assert said(folder).startswith("The machine file has been edited since it was matched")
    assert Analysis(folder.outcome(), None).uncertainty["not_measured"].str.contains("geom").all()
    assert head_band(folder)["u_geometry"].mean() > 1.2 * head_band(matched)["u_geometry"].mean()
    origins = {each.key: each.origin for each in folder.plan.reference_dimensions.dimensions}
    assert origins["volute.throat_area"] == "estimated"  # so that 'sensitivity' varies it


def test_other_points_or_another_fluid_need_no_new_match(matched):
    folder = matched
    oil = {"density": "850 kg/m3", "viscosity": "5 mPa s"}
    study = write(folder.path.parent, "oil", matrix=[{"mode": "turbine"}], fluid=oil)
    other = open_study(study, folder.path).plan
    assert (other.pending, other.study.machine) == ("curve", folder.plan.study.machine)
    assert other.study.fluid.density == 850


def test_a_calibrated_machine_has_the_matched_one_as_its_blind_twin(matched):
    study = matched.plan.study
    before = study.machine.volute.throat_area
    described = machine_file(matched)
    described["volute"]["throat_area"] = f"{0.9 * before} m2"
    point = {"mode": "turbine", "speed": "2900 rpm", "flow": "70 m3/h", "head": "55 m"}
    record = {"dimension": "volute.throat_area", "blind_value": before, "source": "a test"}
    machine = Machine.model_validate(described | {"calibration": point | record})
    plan = expand(study.model_copy(update={"machine": machine}))
    assert {row.jobs[0].mesh.design for row in plan.blind_rows} == {size(study.machine)[0]}
    assert not machine.is_edited
    assert machine.with_dimension("impeller.outlet_width", 0.02).is_edited


def curve_of(folder, throat):
    """A machine that strays from the rules: its pump curve, and its turbine's heads."""
    rules, _ = size(Machine.model_validate(MACHINE))
    impeller = MACHINE["impeller"] | {"outlet_angle": f"{1.15 * rules.outlet_angle} rad"}
    volute = {"throat_area": f"{throat * rules.throat_area} m2"}
    flows = {"from": "25 m3/h", "to": "70 m3/h", "count": 7}
    original = changed(impeller=impeller, volute=volute, roughness="0.08 mm")
    matrix = [{"mode": "pump", "flows": flows}, MATRIX[1]]
    solved = pretend_cfd.run(write(folder, "original", original, match=False, matrix=matrix))
    table = performance_table(solved.outcome())
    rows = table.query("mode == 'pump'")[["flow_m3_s", "head_m", "shaft_power_W"]]
    rows.to_csv(folder / "curve.csv", index=False, header=["Q (m3/s)", "H (m)", "P (W)"])
    return table.query("mode == 'turbine'")["head_m"].to_numpy()


def head_band(folder):
    return Analysis(folder.outcome(), None).uncertainty.query(
        "mode == 'turbine' and quantity == 'head_m'"
    )


@pytest.mark.parametrize("throat", [0.8, 1.2])
def test_a_curve_finds_the_throat_within_the_budget(tmp_path, throat):
    heads = curve_of(tmp_path, throat)
    sheet = {"speed": "2900 rpm", "flow": "50 m3/h", "curve": "curve.csv"}
    folder = pretend_cfd.run(write(tmp_path, machine=MACHINE | {"datasheet": sheet}))
    band = head_band(folder)
    assert ((band["cfd"] - heads).abs() < band["u_geometry"]).all()
    assert not folder.plan.study.machine.matched.miss
    solved = {job.name: job.point for job in jobs(folder)}  # two trials may share a job
    sliding = [point.mesh for point in solved.values() if point.stage == "sliding"]
    assert sliding.count("low") + sliding.count("draft") / 5 <= 8
    blind = write(tmp_path, "blind", MACHINE | {"datasheet": sheet}, match=False)
    before = head_band(pretend_cfd.run(blind))["cfd"].to_numpy()
    assert (np.abs(band["cfd"].to_numpy() - heads) < np.abs(before - heads) / 2).all()


def test_the_band_narrows_as_more_is_given_and_holds_the_methods_error(matched, tmp_path):
    folder = matched
    (estimate,), band = Analysis(folder.outcome(), None).estimates.values(), head_band(folder)
    advice = {each.fact: each.head for each in estimate.advice(estimate.points.iloc[1])}
    assert next(fact for fact in advice if "." in fact) == "volute.throat_area"
    assert (band["u_method"] / band["cfd"]).between(1.96 * METHOD_SD[0], 0.2).all()
    assert (band["u_cfd"] > band[["u_geometry", "u_method"]].max(axis=1)).all()
    assert not band["not_measured"].str.contains("geometry").any()
    throat = {"throat_area": f"{folder.plan.design.throat_area} m2"}
    given = head_band(pretend_cfd.run(write(tmp_path, machine=changed(volute=throat))))
    assert given["u_geometry"].iloc[1] < 0.8 * band["u_geometry"].iloc[1]
    assert (given["u_cfd"] / given["cfd"]).iloc[1] == pytest.approx(
        advice["volute.throat_area"], rel=0.3
    )


def test_a_miss_is_said_first_with_its_size(tmp_path):
    impeller = {
        "diameter": "215 mm",
        "blades": 7,
        "outlet_angle": "30 deg",
        "outlet_width": "16 mm",
    }
    machine = changed({"efficiency": 0.8}, impeller=impeller, volute={"throat_area": "900 mm2"})
    folder = pretend_cfd.run(write(tmp_path, machine=machine))
    excess = 100 * (pump_point(folder)["head_m"] / 32 - 1)
    opening = f"No physical machine fits the maker's figures: the nearest has head {excess:+.1f} %"
    assert excess > 10
    assert said(folder).startswith(opening)
    assert read_round(folder.path, folder.plan.rounds[-1]).remarks[-1].startswith(opening)
    design = folder.plan.design
    assert (design.blades, design.outlet_angle) == (7, pytest.approx(math.radians(30)))


@pytest.mark.parametrize(
    ("sheet", "keys", "head", "note"),
    [
        ({"efficiency": None}, {}, 32, "the datasheet gives no efficiency"),
        ({}, {"losses": {"model": "none"}}, 32, "the study has no losses"),
        ({}, {"stages": ["mrf"]}, 32, "matched with a frozen rotor"),
        ({"head": "96 m", "stages": 3}, {}, 96, "efficiency"),
        ({"suction": "double"}, {}, 32, "efficiency"),
        ({}, {"losses": {"volumetric": 0.95, "internal": 0.88}}, 32, "efficiency"),
    ],
)
def test_other_kinds_of_study_are_matched(tmp_path, sheet, keys, head, note):
    folder = pretend_cfd.run(write(tmp_path, machine=changed(sheet), **keys))
    assert pump_point(folder)["head_m"] == pytest.approx(head, rel=0.02)
    assert not folder.plan.study.machine.matched.miss
    assert note in said(folder)


def test_a_machine_with_nothing_unknown_is_solved_once_and_judged(matched, tmp_path):
    machine = machine_file(matched)
    losses = machine.pop("matched")["losses"]
    folder = pretend_cfd.run(write(tmp_path, machine=machine, losses=losses))
    assert [job.point.stage for job in jobs(folder)] == ["mrf", "sliding"]
    assert folder.plan.design == matched.plan.design
    assert folder.plan.study.machine.matched.points == matched.plan.study.machine.matched.points


def test_a_cad_machine_keeps_its_shape_and_has_its_losses_matched(matched, tmp_path):
    (tmp_path / "pump.step").write_text("solid")
    plan = matched.plan
    sheet = SHEET | {"head": "32.6 m", "efficiency": 0.62}
    machine = {"format": 1, "name": "drawn", "datasheet": sheet, "cad": {"file": "pump.step"}}
    sizes = plan.reference_dimensions.model_copy(update={"dimensions": ()})
    study = write(tmp_path, machine=machine)
    folder = pretend_cfd.run(study, cad=(plan.design, sizes))
    assert len({job.mesh.name for job in [*jobs(folder), *folder.plan.points.values()]}) == 1
    assert not any(folder.plan.study.machine.dimensions().values())
    assert pump_point(folder)["shaft_efficiency"] == pytest.approx(0.62, abs=0.015)


def test_failed_trials_are_stepped_round_until_none_is_left(tmp_path):
    folder = pretend_cfd.run(write(tmp_path), fails=lambda job: job.point.mesh == "draft")
    assert pump_point(folder)["head_m"] == pytest.approx(32, rel=0.02)
    with pytest.raises(JobError, match=r"'match: false' solves .* blew up"):
        pretend_cfd.run(write(tmp_path, "hopeless"), fails=lambda job: True)


def test_the_report_shows_the_fit(tmp_path):
    curve_of(tmp_path, 0.9)
    sheet = {"speed": "2900 rpm", "flow": "50 m3/h", "curve": "curve.csv"}
    folder = pretend_cfd.run(write(tmp_path, machine=MACHINE | {"datasheet": sheet}))
    with Canvas(tmp_path / "figures", None) as canvas:
        analysis = Analysis(folder.outcome(), None)
        names = "Matching", "Dimensions", "Losses", "Uncertainty", "Verdict"
        parts = map(dict(SECTIONS).get, names)
        text = plain_text(block for part in parts for block in part(analysis, canvas))
    for words in ("What was fitted", "(matched)", "method's error", "this is a fit, not a test"):
        assert words in " ".join(text.split())
    assert (tmp_path / "figures" / "matching.png").is_file()


@pytest.mark.solver
@pytest.mark.slow
def test_with_openfoam_the_matched_machine_gives_its_datasheet(tmp_path):
    matrix = [MATRIX[0], {"mode": "turbine", "flows": ["70 m3/h"], "stages": ["mrf"]}]
    keys = {"matrix": matrix, "mesh_sizes": {"low": {"refinement": 0.5}}}
    status, output = patflow("run", write(tmp_path, **keys), "--out", "out")
    assert status == 0, output
    point = pd.read_csv(tmp_path / "out" / "performance.csv").iloc[0]
    assert point["head_m"] == pytest.approx(32, rel=0.02)
    assert point["shaft_efficiency"] == pytest.approx(0.66, abs=0.015)
    assert "a fit, not a validation" in " ".join(output.split())
    again = write(tmp_path, "again", f"out/{FILE}", **keys)
    status, output = patflow("run", again, "--out", "out")
    assert status == 0, output
    assert "0 of" in output
    assert "round" not in output
    for solved in tmp_path.glob("out/points/pump-low-sliding-*"):
        shutil.rmtree(solved)
    status, output = patflow("run", again, "--out", "out", *NO_REPORT)
    assert status == 0, output
    assert "2 of 3" in output
