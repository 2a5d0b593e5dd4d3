"""A study of many speeds, two modes or two models says nothing that its own points deny."""

from dataclasses import replace

import pytest
from made_up import flow_at, outcome, result
from matplotlib.figure import Figure

from patflow.report.paper.methods import methods_text
from patflow.report.plots.marks import Legend, draw_points
from patflow.report.sections.answer import answer
from patflow.report.sections.loads import shaft_loads
from patflow.report.structural_results import StructuralResults
from patflow.report.summary import plain_text
from patflow.report.words import Words
from patflow.structure.findings import Findings, Loads
from patflow.validation.analysis import Analysis

DRIVE = {"drive": {"rated_power": "22 kW", "rated_speed": "2940 rpm"}}


def said(blocks):
    return " ".join(plain_text(blocks).split())


def test_the_curve_over_every_flow_coefficient_keeps_to_the_solved_flows():
    """At 2900 rpm the highest would be 240 l/s, where the generator loses more than it is given."""
    duties = [(flow, rpm) for flow in (0.02, 0.03, 0.04, 0.05) for rpm in (600, 1500, 2900)]
    runs = [result(flow / flow_at(1, rpm), rpm) for flow, rpm in duties]
    (curves,) = Analysis(outcome(runs, losses=DRIVE), None).curves["uncalibrated"].values()
    line = curves.across_speeds()
    assert line["flow_m3_s"].max() == pytest.approx(0.05)
    ends = [0, -1]
    assert list(line["power_W"].iloc[ends]) == pytest.approx(
        list(curves.rows["power_W"].iloc[ends])
    )


def test_what_one_mode_measured_is_not_denied_or_asked_for_again(tmp_path):
    runs = [result(phi, stage="sliding") for phi in (0.12, 0.18, 0.3)]
    runs += [result(0.18, mesh="medium", head=1.01, stage="sliding")]
    runs += [result(phi, mode="pump", stage="sliding") for phi in (0.08, 0.12, 0.16)]
    side = [result(0.18, stage="sliding", variant="time_step*0.5", head=1.002)]
    analysis = Analysis(outcome(runs, tmp_path, side=side, time_step_check=True), None)
    text = said(answer(analysis))
    for each in (text, methods_text(analysis)):
        assert "as a turbine, wall treatment and geometry; as a pump, mesh, wall" in each
    assert "high]' in a pump's block" in text and "time_step_check" not in text
    assert "unaway" not in text.partition("As a pump")[2]


def test_a_row_scaled_from_an_unconverged_run_still_counts_as_scaled(tmp_path):
    statuses = {0.12: "unconverged", 0.18: "scaled", 0.3: "scaled"}
    runs = [result(phi, status=s) for phi, s in statuses.items()]
    runs[0] = runs[0].model_copy(update={"is_scaled": True})
    analysis = Analysis(outcome(runs, tmp_path), None)
    assert (analysis.point_budget["u_similarity"] > 0).all()
    assert "1 scaled from unconverged ones" in said(answer(analysis))
    axes, rows = Figure().subplots(), analysis.table
    draw_points(axes, rows["phi"], rows["psi"], rows, Legend())
    assert [len(line.get_xdata()) for line in axes.lines] == [1, 0, 3]  # crossed, solid, hollow


def test_the_runaway_stands_under_the_model_that_gave_it(tmp_path):
    models = ["k-epsilon", "k-omega-sst"]
    runs = [result(phi, turbulence=name) for name in models for phi in (0.04, 0.06, 0.12, 0.2, 0.3)]
    analysis = Analysis(outcome(runs, tmp_path, turbulence=models), None)
    assert analysis.runaway.series.turbulence == "k-epsilon"
    first, _, second = said(answer(analysis)).partition("k-ω SST)")
    assert "Runaway" in first and "Runaway" not in second


def test_each_mode_has_its_highest_force_by_the_first_model(tmp_path):
    runs = [result(0.2), result(0.1, mode="pump"), result(0.2, turbulence="k-omega-sst")]
    keys = {"structure": {"material": "bronze"}, "turbulence": ["k-epsilon", "k-omega-sst"]}
    analysis = Analysis(replace(outcome(runs, **keys), folder=tmp_path), None)
    loads = [Loads(**dict.fromkeys(Loads.model_fields, force)) for force in (33.0, 419.0, 48.0)]
    found = StructuralResults(
        analysis, analysis.outcome.study.structure, Findings(name="", loads=loads)
    )
    text = said(shaft_loads(found, Words(analysis), None))
    assert "radial force reaches 33.0 N as a turbine" in text
    assert "radial force reaches 419 N as a pump" in text
