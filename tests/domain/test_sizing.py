import math

import catalogues
import numpy as np
import pytest
from datasheets import lowara, machine_of
from hypothesis import given, settings
from hypothesis import strategies as st

from patflow.domain.blade import blade_profile
from patflow.domain.channel import Channel
from patflow.domain.sizing import size
from patflow.domain.volute import Casing
from patflow.errors import InputError
from patflow.study.machine import Impeller, Machine, Volute


def test_the_rules_find_the_real_lowara_from_its_datasheet_alone():
    design, _ = size(lowara().model_copy(update={"impeller": Impeller(), "volute": Volute()}))
    assert design.diameter == pytest.approx(0.189, rel=0.03)
    assert design.eye_diameter == pytest.approx(0.100, rel=0.15)
    assert design.outlet_diameter == pytest.approx(0.080)


def test_given_dimensions_are_kept_and_the_rest_marked():
    design, reference_dimensions = size(lowara())
    given_keys = {each.key for each in reference_dimensions.dimensions if each.origin == "given"}
    assert (design.diameter, design.tongue_gap, len(given_keys)) == (0.189, 0.010, 5)
    assert all(each.rule for each in reference_dimensions.dimensions if each.key not in given_keys)


def test_the_throat_is_a_dimension_of_its_own():
    blind, _ = size(lowara())
    volute = lowara().volute.model_copy(update={"throat_area": 0.003})
    tight, _ = size(lowara().model_copy(update={"volute": volute}))
    assert vars(tight) == vars(blind) | {"throat_area": 0.003}
    casing = Casing(tight)
    assert (casing.spiral()[-1, 0] - casing.tongue()[0, 0]) * tight.width == pytest.approx(0.003)


@pytest.mark.parametrize(
    ("parts", "said"),
    [
        ({"impeller": {"diameter": "250 mm", "eye_diameter": "260 mm"}}, "impeller.eye_diameter"),
        ({"impeller": {"diameter": "250 m"}}, "check the units"),
        ({"impeller": {"blade_thickness": "40 mm"}}, "impeller.blade_thickness"),
        ({"impeller": {"outlet_angle": "2.3 rad"}}, "impeller.outlet_angle"),
        ({"volute": {"width": "5 mm"}}, "volute.width"),
        ({"volute": {"throat_area": "4 mm2"}}, "volute.throat_area"),
    ],
)
def test_impossible_dimensions_are_named(parts, said):
    with pytest.raises(InputError, match=said):
        size(machine_of(30, **parts))


def test_real_pumps_are_sized_off_the_limits():
    described = catalogues.machines("process-pumps.csv") + catalogues.machines("small-pumps.csv")
    sized = [size(Machine.model_validate(each)) for each in described]
    limited = [
        known for design, known in sized if not 15.05 < math.degrees(design.outlet_angle) < 39.9
    ]
    assert len(limited) <= 2
    assert [known for _, known in sized if known.notes] == limited


def test_for_a_large_impeller_the_width_moves_and_then_the_blades_but_nothing_given():
    usual, _ = size(machine_of(25))

    def enlarged(factor, **given):
        return size(machine_of(25, impeller={"diameter": f"{usual.diameter * factor} m"} | given))

    a_little, a_lot = enlarged(1.05)[0], enlarged(1.17)[0]
    assert (a_little.blades, a_lot.blades < 6) == (6, True)
    assert max(a_little.outlet_width, a_lot.outlet_width) < 0.95 * usual.outlet_width
    held, known = enlarged(1.17, blades=6, outlet_width="20 mm")
    assert (held.blades, held.outlet_width) == (6, 0.02)
    (note,) = known.notes
    assert "% more. Check the datasheet, impeller.diameter, impeller.outlet_width" in note


def test_an_axial_pump_is_refused():
    with pytest.raises(InputError, match="specific speed"):
        size(machine_of(160))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(12, 70), st.integers(3, 9), st.sampled_from(["rounded", "square"]))
def test_blades_have_the_angles_and_diameter_asked_for(nq, blades, edges):
    design, _ = size(machine_of(nq, impeller={"blades": blades, "edges": edges}))
    channel = Channel(design)
    suction, tip, pressure, _ = blade_profile(design, channel)
    assert np.hypot(*channel.place(tip, 0.5)[:, :2].T).max() == pytest.approx(
        design.diameter / 2, rel=1e-3
    )
    camber = channel.place((suction + pressure[::-1]) / 2, 0.5)
    for (a, b), angle in ((camber[:2], design.inlet_angle), (camber[-2:], design.outlet_angle)):
        backward = np.array([a[1], -a[0], 0]) / math.hypot(a[0], a[1])
        assert math.acos((b - a) @ backward / np.linalg.norm(b - a)) == pytest.approx(
            angle, abs=0.02
        )
