from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from datasheets import study_of
from scipy.signal import lfilter
from scipy.stats import t

from patflow.solvers.controls import controls_for
from patflow.solvers.statistics import half_width, student_t, transient_length
from patflow.solvers.stopping import check_convergence, is_oscillating


@cache
def controls_of(stage, method="fast", is_level=False, **numerics):
    study = study_of(method=method, numerics=numerics)
    return controls_for(study, stage, blades=6, is_level=is_level)


def convergence(stage, rise, torque=None, leak=0.0, **settings):
    controls = controls_of(stage, **settings)
    problem = SimpleNamespace(
        controls=controls, speed=150.0, reference_speed=150.0, reference_flow=0.03, leakage=0.0
    )
    ones = np.ones(len(rise))
    history = {
        "step": np.cumsum(ones),
        "total_p_discharge_Pa": 2e5 * rise,
        "total_p_suction_Pa": 0 * ones,
        "torque_N_m": 30 * (ones if torque is None else torque),
        "flow_suction_m3_s": 0.03 * (1 - leak) * ones,
        "flow_discharge_m3_s": -0.03 * ones,
    }
    return check_convergence(history, problem)


@pytest.mark.parametrize("decay", [10, 25, 60])
def test_a_decaying_run_stops_within_its_tolerance_of_the_limit(decay):
    signal = 1 + 0.5 * np.exp(-np.arange(1000) / decay)
    stop = next(n for n in range(20, 1000, 20) if convergence("mrf", signal[:n]).settled)
    assert signal[stop - 20 : stop].mean() - 1 < 0.0025
    assert stop < 8 * decay + 60


def test_a_level_of_a_mesh_study_goes_on_to_a_quarter_of_the_tolerance():
    signal = 1 + 0.5 * np.exp(-np.arange(1000) / 25)
    found = [convergence("mrf", signal[:n], is_level=True) for n in range(20, 1000, 20)]
    usual = next(n for n in range(20, 1000, 20) if convergence("mrf", signal[:n]).settled)
    stop = next(20 * (at + 1) for at, each in enumerate(found) if each.settled)
    on_the_way, last = found[usual // 20 - 1], found[stop // 20 - 1]
    assert stop > usual and not on_the_way.reason
    assert last.rise_uncertainty == pytest.approx(2e5 * 0.0005, rel=0.01)
    assert on_the_way.rise_uncertainty > last.rise_uncertainty
    assert 2e5 * (signal[stop - last.window : stop].mean() - 1) < last.rise_uncertainty


def test_a_drifting_torque_keeps_the_run_going():
    assert "still moved" in convergence("mrf", np.ones(200), 1 + 2e-4 * np.arange(200)).reason


def test_a_swing_that_hides_in_the_means_is_not_settled():
    assert "swings" in convergence("mrf", 1 + 0.1 * np.sin(np.arange(100) * np.pi / 5)).reason


def test_a_torque_of_zero_can_settle():
    noise = np.random.default_rng(1).normal(0, 1e-4, 100)
    assert convergence("mrf", np.ones(100), noise).settled


def test_a_leak_ends_the_run_but_marks_it():
    found = convergence("mrf", np.ones(100), leak=0.03)
    assert found.settled
    assert "3.00%" in found.reason


def test_blade_passing_is_periodic_and_averaged_over_whole_passages():
    passage = controls_for(study_of(), "sliding", blades=6).steps_per_passage
    found = convergence("sliding", 1 + 0.1 * np.sin(np.arange(9 * passage) * 2 * np.pi / passage))
    assert found.settled
    assert found.window % passage == 0


def test_unlike_blades_are_averaged_over_a_whole_revolution():
    signal = np.repeat(np.tile([1, 1.03, 0.98, 1.01, 0.96, 1.02], 4), 12)
    signal[:72] += 0.1  # the start
    stop = next(n for n in range(12, 289, 12) if convergence("sliding", signal[:n]).settled)
    assert (stop, convergence("sliding", signal[:stop]).window) == (288, 72)


def test_the_recipe_takes_five_revolutions_of_150_steps():
    assert not convergence("sliding", np.ones(725), method="reference").settled
    found = convergence("sliding", np.ones(750), method="reference")
    assert (found.settled, found.window) == (True, 25)


@pytest.mark.parametrize(
    ("swing", "steps", "rings"), [(0.1, 240, 1), (0.1, 100, 0), (0.002, 240, 0)]
)
def test_an_outflow_that_keeps_swinging_asks_for_safer_settings(swing, steps, rings):
    problem = SimpleNamespace(
        controls=controls_for(study_of(), "mrf", 6), reference_flow=1.0, leakage=0.0
    )
    outflow = 1 + swing * np.sin(np.arange(steps))
    history = {"flow_suction_m3_s": outflow, "flow_discharge_m3_s": -np.ones(steps)}
    assert is_oscillating(history, problem) == rings


def test_a_pump_whose_head_rests_before_it_rises_is_not_stopped_early():
    """Per cent from the final head, passage by passage: the Lowara, started from a frozen rotor."""
    means = [-1.32, -1.49, -1.4, -1.57, -1.38, -1.09, -0.85, -0.76, -0.71, -0.67, -0.56, -0.34]
    means += [-0.16, -0.18, -0.03, -0.06, -0.12, -0.07, -0.03, -0.12, 0.02, 0.0, -0.05, 0.01]
    signal = np.repeat(1 + np.array(means) / 100, 12)
    stop = next(n for n in range(12, 289, 12) if convergence("sliding", signal[:n]).settled)
    assert signal[stop - 36 : stop].mean() == pytest.approx(1, abs=0.003)


def wandering(seed, correlation, scatter):
    """Ten revolutions: a transient, and passage means that scatter by so many tolerances."""
    noise = np.random.default_rng(seed).normal(size=100)
    noise = lfilter([(1 - correlation**2) ** 0.5], [1, -correlation], noise)[40:]
    return np.repeat(0.003 * (scatter * noise + 10 * np.exp(-np.arange(60) / 3)), 12)


def stopped(rise, torque=None):
    for steps in range(108, 721, 12):
        found = convergence("sliding", rise[:steps], None if torque is None else torque[:steps])
        if found.settled:
            break
    return steps, found


@pytest.mark.parametrize(("correlation", "scatter"), [(0, 1), (0, 3), (0.5, 0.7)])
def test_the_stated_uncertainty_holds_the_true_mean(correlation, scatter):
    inside = []
    for seed in range(60):
        signal = 1 + wandering(seed, correlation, scatter)
        steps, found = stopped(signal)
        error = 2e5 * (signal[steps - found.window : steps].mean() - 1)
        inside.append(abs(error) <= found.rise_uncertainty)
    assert np.mean(inside) >= 0.85  # 19 in 20 gives less than this in under 1 % of such trials


def test_a_flow_that_wanders_widely_is_not_converged_by_luck():
    ends = [stopped(1 + wandering(seed, 0.5, 10)) for seed in range(20)]
    assert all(found.reason for _, found in ends)


def test_a_hopeless_run_gives_up_but_not_early_nor_before_the_revolutions_asked_for():
    swings = 1 + np.concatenate([wandering(seed, 0.5, 30)[144:] for seed in range(3)])
    found = convergence("sliding", swings, max_revolutions=60)
    assert found.settled and found.reason
    assert not convergence("sliding", swings[:720], max_revolutions=60).settled
    assert not convergence("sliding", swings, min_revolutions=30, max_revolutions=60).settled


def test_a_transient_that_a_swing_hides_is_dropped():
    """As a turbine at part load: a swing of twice a revolution, and a mean that starts high."""
    passages = np.arange(60)
    signal = np.repeat(1 + 0.04 * np.sin(2 * np.pi * passages / 3.05) + 0.025 * (passages < 12), 12)
    found = convergence("sliding", signal)
    assert not found.reason and found.window <= 720 - 144


def test_an_unsteady_flow_is_averaged_over_whole_revolutions_after_its_transient():
    passages = np.arange(60)
    signal = np.repeat(1 + 0.02 * np.sin(2.3 * passages) + 0.2 * (passages < 8), 12)
    steps, found = stopped(signal)
    assert found.settled and found.window % 72 == 0 and 288 <= found.window <= steps - 96


@pytest.mark.parametrize(("mean", "scale"), [(0, 12.6), (-2, 10.6), (8, 8), (30, 2 * 30)])
def test_only_a_torque_near_zero_is_judged_by_the_rated_torque(mean, scale):
    """That is 12.6 N m at this speed. The last one repeats, so it states twice the tolerance."""
    swing = np.repeat(0.2 * np.sin(2.3 * np.arange(60)), 12)
    _, found = stopped(np.full(720, 0.5), (mean + swing) / 30)
    assert found.settled
    assert found.torque_uncertainty == pytest.approx(0.003 * scale, rel=0.01)


def test_mser_finds_the_end_of_a_step_and_gives_up_on_a_drift():
    noise = np.random.default_rng(0).normal(size=200)
    assert 30 <= transient_length(noise + 8 * (np.arange(200) < 30)) <= 35
    assert transient_length(noise + np.arange(200)) == 100


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_a_long_series_has_the_interval_of_theory(correlation):
    noise = np.random.default_rng(0).normal(size=20_000)
    exact = 1.96 / (1 - correlation) / len(noise) ** 0.5
    assert half_width(lfilter([1], [1, -correlation], noise)) == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("freedom", [2, 3, 5, 30])
def test_students_t(freedom):
    assert student_t(freedom) == pytest.approx(t.ppf(0.975, freedom), rel=0.01)
