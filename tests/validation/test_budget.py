import math

import pytest
from made_up import FIT, calibrated, head_of, outcome, result

from patflow.inference.posterior import Posterior
from patflow.validation.analysis import Analysis
from patflow.validation.reference import load_reference
from patflow.validation.sensitivity import ranking

THROAT, WIDTH = "volute.throat_area", "impeller.outlet_width"


@pytest.fixture
def no_prior_spread(monkeypatch):
    """So that the side runs alone give the geometry's part."""
    monkeypatch.setattr(Posterior, "geometry", property(lambda self: 0 * self.method))


def run(phi=0.2, head=1.0, **keys):
    return result(phi, head=head, **{"stage": "sliding"} | keys)


def analyse(results, **keys):
    made = outcome(results, **keys)
    return Analysis(made, load_reference(made.study))


def head_budget(analysis, phi=0.2, geometry=None):
    table = analysis.uncertainty
    rows = table[(table["quantity"] == "head_m") & (table["mesh"] == "low")]
    rows = rows[rows["geometry"] == (geometry or analysis.geometry)]
    return rows[(rows["phi"] - phi).abs() < 1e-6].iloc[0]


def full_study(error):
    """Second-order mesh errors, a time-step check and two dimensions, about a head that is off."""
    k = 1 + error
    levels = {"low": 1, "medium": 1 - 0.028125, "high": 1 - 0.040625}
    runs = [run(mesh=name, head=k * share) for name, share in levels.items()] + [run(0.3, k)]
    changes = {
        "time_step*0.5": 1.005,
        "wall_cells*0.5": 0.993,
        f"{THROAT}*0.8": 1.04,
        f"{THROAT}*1.2": 0.98,
        f"{WIDTH}*1.1": 0.97,
    }
    side = [run(head=k * share, variant=name) for name, share in changes.items()]
    return analyse(runs, side=side, experiment=FIT)


def test_the_parts_and_their_sum(no_prior_spread):
    analysis = full_study(0.0)
    row, head = head_budget(analysis), head_of(run())
    parts = {
        "mesh": 0.053125,
        "wall": 0.007,
        "time_step": 0.01,
        "iteration": 0.001,
        "geometry": 0.05,
        "test": 0.0209,
        "fit": 0.1,
    }
    assert {name: row[f"u_{name}"] / head for name in parts} == pytest.approx(parts, rel=1e-3)
    assert row["u_validation"] / head == pytest.approx(
        math.hypot(0.071125, 0.05, 0.0209, 0.1), rel=1e-3
    )
    assert row[["within", "not_measured", "carried_over"]].tolist() == ["yes", "", ""]
    assert head_budget(analysis, 0.3)["carried_over"] == "mesh wall time_step geometry"
    assert ranking(analysis.sensitivity).index.tolist() == [THROAT, WIDTH]


def test_a_large_error_is_outside_a_full_budget_and_undecided_by_a_partial_one(no_prior_spread):
    assert head_budget(full_study(0.3))["within"] == "no"
    row = head_budget(analyse([run(head=1.3)], experiment=FIT))
    assert row[["within", "not_measured"]].tolist() == ["undecided", "mesh wall time_step geometry"]
    assert row["u_mesh"] == pytest.approx(0.02 * row["cfd"])


def test_a_side_run_is_set_against_the_solved_point_not_one_scaled_to_it():
    side = [run(head=1.1, variant="similarity"), run(head=1.21, variant=f"{THROAT}*0.8")]
    side += [run(0.3, 1.01, variant="similarity_check"), run(0.4, variant="time_step*0.5")]
    analysis = analyse([run(status="scaled"), run(0.3)], side=side)
    changes = analysis.sensitivity[analysis.sensitivity["quantity"] == "head_m"]["change"]
    assert changes.tolist() == pytest.approx([0.1, 0.01, math.nan], nan_ok=True)
    assert head_budget(analysis)["u_similarity"] == pytest.approx(0.01 * head_of(run()))
    assert math.isnan(head_budget(analysis, 0.3)["u_similarity"])


@pytest.mark.parametrize("status", ["scaled", "unconverged"])
def test_only_a_scaled_row_has_the_uncertainty_of_scaling_converged_or_not(status):
    scaled = run(status=status).model_copy(update={"is_scaled": True})
    analysis = analyse([scaled, run(0.3, status="unconverged")])
    assert head_budget(analysis)["u_similarity"] == pytest.approx(0.015 * head_of(scaled))
    assert math.isnan(head_budget(analysis, 0.3)["u_similarity"])


def test_a_frozen_rotor_has_a_position_in_place_of_a_time_step():
    side = [result(0.2, head=1.02, variant="position*0.25")]
    side += [result(0.2, head=0.97, variant="position*0.5", status="unconverged")]
    row = head_budget(analyse([result(0.2)], side=side))
    assert row["u_position"] == pytest.approx(0.03 * row["cfd"])
    assert row[["not_measured", "from_unconverged", "within"]].tolist() == [
        "mesh wall geometry",
        "position",
        "",
    ]


def test_the_calibrated_dimension_is_uncertain_only_when_blind(no_prior_spread):
    side = [run(head=1.03, variant=f"{WIDTH}*0.9"), run(head=1.04, variant=f"{THROAT}*0.8")]
    analysis = analyse([run()], side=side, blind=[run(head=0.8)], **calibrated())
    for geometry, band in (("calibrated", 0.03), ("blind", 0.05)):
        row = head_budget(analysis, geometry=geometry)
        assert row["u_geometry"] / row["cfd"] == pytest.approx(band)
        assert "geometry" not in row["not_measured"]


def test_a_calibration_narrows_the_spread_that_the_priors_give():
    runs = [run(phi) for phi in (0.14, 0.18, 0.25)]
    analysis = analyse(runs, blind=runs, **calibrated())
    fitted, blind = (head_budget(analysis, 0.18, name) for name in ("calibrated", "blind"))
    assert fitted["u_geometry"] / fitted["cfd"] < 0.02 < 0.2 < blind["u_geometry"] / blind["cfd"]
