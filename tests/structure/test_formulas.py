"""The pure functions, against answers worked out another way."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from discs import RIM, THICKNESS, disc, radii
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

from patflow.performance.runaway import zero_torque
from patflow.structure import stress
from patflow.structure.cavitation import inception, lowest_pressure
from patflow.structure.loads import Chambers, rated_torque
from patflow.structure.mapping import chamber_forces
from patflow.structure.pulsation import spectrum
from patflow.study.machine import Datasheet
from patflow.study.study import Fluid

quick = settings(derandomize=True, max_examples=25, deadline=None)


@quick
@given(st.lists(st.floats(-9, 9), min_size=6, max_size=6))
def test_stress_measures_do_not_depend_on_the_axes(numbers):
    a, b, c = principal = numbers[:3]
    turn = Rotation.from_rotvec(numbers[3:]).as_matrix()
    row = (turn @ np.diag(principal) @ turn.T)[[0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]][None]
    expected = np.sqrt(((a - b) ** 2 + (b - c) ** 2 + (c - a) ** 2) / 2)
    assert stress.von_mises(row)[0] == pytest.approx(expected, abs=1e-9)
    assert stress.max_principal(row)[0] == pytest.approx(max(principal), abs=1e-9)


def test_the_hot_spot_converges_where_the_peak_does_not():
    """A stress that goes as 1/sqrt(distance) from an edge, as at a crack."""
    peaks, means = [], []
    for solid in (disc(0.01), disc(0.006)):
        distance = np.hypot(radii(solid.samples) - RIM, solid.samples[:, 2])
        values = distance**-0.5
        mean, place = stress.hot_spot(solid, values, 0.008)
        assert radii(place[None])[0] > RIM - 0.004
        peaks.append(values.max())
        means.append(mean)
    assert max(means) < 0.6 * min(peaks)
    assert means[1] == pytest.approx(means[0], rel=0.06)


@pytest.mark.parametrize("balanced", [False, True])
@pytest.mark.parametrize("shrouded", [False, True])
def test_thrust_is_the_integral_of_the_chambers_pressure(balanced, shrouded):
    chambers = Chambers(0.1, 0.06, 0.01, 0.01, 1000.0, shrouded, balanced)

    def force(front):
        def ring(r):
            return 2 * np.pi * r * chambers.pressure(np.array(r), np.array(front), 3e5, 300.0)

        return quad(ring, 0.01, 0.1, points=[0.06])[0]

    assert chambers.thrust(3e5, 300.0) == pytest.approx(force(False) - shrouded * force(True))
    on_axis = Chambers(0.1, 0, 0, 0, 1000.0).pressure(np.zeros(1), np.array(False), 3e5, 300.0)
    assert on_axis == pytest.approx(3e5 - 1000 * 15**2 / 2)  # half the tip speed of 30 m/s


def test_the_force_on_the_rims_equals_that_mapped_on_a_disc():
    chambers, wave = Chambers(RIM, 0, 0, THICKNESS, 1000.0), 3e3 - 4e3j
    x, y, _ = chamber_forces(disc(0.01), chambers, 1, 0.0, wave, 0.0).sum(axis=0)
    assert complex(x, y) == pytest.approx(chambers.radial_force(wave), rel=0.01)


def test_the_pumps_rating():
    sheet = {"flow": "148 m3/h", "head": "39 m", "speed": "2900 rpm"}
    assert rated_torque(Datasheet(**sheet), 998.2) is None
    best = rated_torque(Datasheet(**sheet, efficiency=0.787), 998.2)
    assert best == pytest.approx(9549 * 20.0 / 2900, rel=0.005)  # the published 20.0 kW
    rated = rated_torque(Datasheet(**sheet, efficiency=0.787, power="22 kW"), 998.2)
    assert rated == pytest.approx(9549 * 22 / 2900, rel=1e-3)


def test_one_wild_face_does_not_set_the_lowest_pressure():
    pressure, areas = np.linspace(-1e4, 9e4, 2001), np.ones(2001)
    pressure[700] = -1e9
    assert lowest_pressure(pressure, areas) == pytest.approx(-9500, abs=100)


def test_inception_follows_puglieses_equations():
    water = Fluid(density="1000 kg/m3")
    found = inception(-49033.25, 20.0, water)
    assert (found.npsh, found.thoma) == pytest.approx((5, 0.25))
    assert found.back_pressure == pytest.approx(2339 + 49033.25)
    assert found.npsh == pytest.approx(-found.setting - (2339 - 101325) / 9806.65)
    assert inception(+1e4, 20.0, water).back_pressure == 2339


def test_an_s_shaped_curve_runs_fastest_before_its_torque_is_gone():
    phi = np.linspace(0.04, 0.3, 8)
    found = zero_torque(phi, 3 + 100 * (phi - 0.1) ** 2, phi * (phi - 0.07))
    assert found == pytest.approx((0.1, 3), rel=0.005)


@quick
@given(st.floats(0.042, 0.15))
def test_zero_torque_of_a_parabola(root):
    phi = 0.04 * 1.35 ** np.arange(6)
    found = zero_torque(phi, 3 + 100 * phi**2, phi * (phi - root))
    assert found == pytest.approx((root, 3 + 100 * root**2), rel=3e-4)


def test_runaway_is_never_extrapolated():
    phi = np.array([0.1, 0.2, 0.3])
    assert zero_torque(phi, phi, phi - 0.09) is None
    assert zero_torque(phi, phi, phi - 0.31) is None


@quick
@given(st.integers(8, 40), st.integers(3, 30), st.floats(0, 6), st.floats(-50, 50))
def test_the_spectrum_recovers_amplitudes_under_drift(steps, passages, phase, drift):
    turns = np.arange(steps * passages) / steps
    waves = 400 * np.sin(2 * np.pi * turns + phase) + 90 * np.cos(6 * np.pi * turns)
    lines = spectrum(1e5 + drift * turns + waves, steps, 6)
    assert lines.peak_order == 1
    assert lines.blade_passing == pytest.approx(400)
    assert lines.amplitudes[lines.orders == 3] == pytest.approx(90)
    assert lines.amplitudes.sum() == pytest.approx(490)


def test_the_spectrum_does_not_assume_its_peak():
    steps = np.arange(144)
    lines = spectrum(np.sin(np.pi * steps / 6) + 2 * (-1.0) ** steps, 12, 6)
    assert (lines.peak_order, lines.resolved_order) == (6, 2)
    assert lines.amplitudes[-1] == pytest.approx(2)
    assert spectrum(np.ones(24), 12, 6) is None
    assert spectrum(np.full(144, np.nan), 12, 6) is None


def test_the_stated_mesh_error_covers_the_published_refinements():
    rows = pd.read_csv(Path(__file__).parents[2] / "results/published/stress-mesh.csv")
    finest = rows.groupby("datasheet")["von_mises"].transform("last")
    assert (rows["von_mises"] * (1 + rows["refinement"].map(stress.mesh_error)) > finest).all()
