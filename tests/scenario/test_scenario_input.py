"""Bad scenarios are refused by file, key and fix, before any solving."""

import pytest
from cases.pits import AXI, KEYS, SCENARIO, scenario
from hypothesis import given
from hypothesis import strategies as st

import pitsim
from pitsim.scenario.values import value_at


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stress": 100}, ["load.stress", "unit"]),
        ({"stress": "100 m"}, ["load.stress", "Pa"]),
        ({"stress": "100 GPa"}, ["load.stress", "Check its unit"]),
        ({"load.stres": "1 MPa"}, ["load.stres", 'Did you mean "stress"']),
        ({"radius": "-5 um"}, ["geometry.pits.0.radius"]),
        ({"radius": "nan um"}, ["geometry.pits.0.radius"]),
        ({"radius": "5 mm"}, ["pits.0", "Increase geometry.width"]),
        ({"depth": "500 um"}, ["pits.0.depth", "metal_thickness"]),
        ({"x": "496 um"}, ["pits.0", "does not fit"]),
        ({"dimension": 4}, ["geometry.dimension", "axisymmetric"]),
        ({"dimension": AXI, "x": "1 um"}, ["pits.0.x", "Remove x"]),
        ({"dimension": 3, "plane": "strain"}, ["load.plane", "dimension = 2"]),
        ({"radius_y": "3 um"}, ["radius_y", "dimension = 3"]),
        ({"transverse": "1 MPa"}, ["load.transverse_stress", "dimension = 3"]),
        ({"poisson": 0.5}, ["metal.poisson_ratio", "0.49"]),
        ({"conductivity": "0 S/m"}, ["environment.conductivity"]),
        ({"environment.temperature": "25 K"}, ["environment.temperature"]),
        ({"potential": "-140 V"}, ["environment.applied_potential"]),
        ({"stress": [["9 s", "0 MPa"], ["3 s", "1 MPa"]]}, ["load.stress", "rising order"]),
        ({"stress": [["0 s", 5]]}, ["load.stress", "unit"]),
        ({"potential": [["1 s", "0 V"], ["1 s", "1 V"]]}, ["applied_potential", "rising order"]),
        ({"every": "1 ms"}, ["output_every", "10,000"]),
        ({"max_step": "1e-9 s"}, ["numerics.max_step", "Increase"]),
        ({"accuracy": "best"}, ["numerics.accuracy", "fine"]),
    ],
)
def test_a_bad_value_is_named(changes, words):
    with pytest.raises(pitsim.InputError) as refusal:
        scenario(**changes)
    for word in [SCENARIO.name, *words]:
        assert word in str(refusal.value)


def test_other_units_give_the_same_scenario():
    typed = {"width": "1 mm", "stress": "0.1 GPa", "conductivity": "50 mS/cm", "end": "3 min"}
    assert scenario(**typed, radius="5 µm", **{"environment.temperature": "25 °C"}) == scenario()


@given(
    key=st.sampled_from(sorted(KEYS)),
    value=st.recursive(
        st.one_of(st.floats(), st.booleans(), st.sampled_from(["", "1e308 s", "1e-320 m", "0 s"])),
        lambda inner: st.lists(inner, max_size=2),
    ),
)
def test_any_value_is_accepted_or_refused_as_input(key, value):
    try:
        accepted = scenario(**{key: value})
    except pitsim.InputError as refusal:
        assert SCENARIO.name in str(refusal)
    else:
        assert pitsim.Scenario.model_validate(accepted.model_dump(mode="json")) == accepted


def test_a_table_is_linear_between_its_rows_and_constant_beyond():
    rows = ((10.0, 1.0), (20.0, 3.0), (40.0, -1.0))
    assert [value_at(rows, time) for time in (0, 10, 15, 20, 30, 40, 99)] == [1, 1, 2, 3, 1, -1, -1]
