import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from pitsim.fracture.centre_crack import (
    GEOMETRY_FACTORS,
    cycles_left,
    final_size,
    intensity_range,
    life,
)
from pitsim.fracture.fatigue_laws import LAWS

PLATE = {
    "stress_range": 31.25e6,
    "stress_ratio": 0.5,
    "fracture_toughness": 20e6,
    "threshold_range": 2e6,
    "initial_size": 5.3e-3,
    "final_size": 30e-3,
}
CHECKS = {
    "paris": ({"coefficient": 2e-10, "exponent": 4}, 2.592e-7, 82522),
    "walker": ({"coefficient": 5e-11, "exponent": 4, "walker_exponent": 0.5}, 2.592e-7, 82522),
    "forman": ({"coefficient": 3e-8, "exponent": 2}, 2.700e-7, 67497),
    "donahue": ({"coefficient": 4e-9, "exponent": 3}, 2.560e-7, 95356),
    "priddle": ({"coefficient": 1e-6, "exponent": 2}, 2.500e-7, 97033),
    "zheng-hirt": ({"theoretical_strength": 3000e6}, 2.82942e-7, 75158),
    "wang": ({"youngs_modulus": 72000e6}, 1.07583e-7, 180229),
}
PARIS = PLATE | CHECKS["paris"][0]


@pytest.mark.parametrize("name", LAWS)
def test_rate_and_life_of_each_law(name):
    constants, rate, cycles = CHECKS[name]
    assert LAWS[name].rate(6e6, 0.5, PLATE | constants) == pytest.approx(rate, rel=1e-5)
    assert life(LAWS[name], "wide-plate", PLATE | constants) == pytest.approx(cycles, rel=1e-5)


def test_life_with_the_secant_factor():
    plate = PARIS | {"width": 0.1}
    # With this factor a toughness of 20 breaks the plate before the crack reaches 30 mm.
    assert life(LAWS["paris"], "secant", plate) < 70000
    del plate["fracture_toughness"]
    assert life(LAWS["paris"], "secant", plate) == pytest.approx(71010, rel=1e-5)


def test_geometry_factors():
    factors = [
        GEOMETRY_FACTORS[name](0.3) for name in ("wide-plate", "secant", "dixon", "polynomial")
    ]
    assert factors == pytest.approx([1, 1.3043, 1.25, 1.3025], abs=1e-4)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.floats(0.5, 8), st.floats(-7, -2))
def test_paris_life_matches_its_closed_form(exponent, log_size):
    start, power = 10**log_size, 1 - exponent / 2
    span = np.log(30e-3 / start)
    integral = start**power * (np.expm1(power * span) / power if power else span)
    exact = integral / (2e-10 * (31.25 * np.sqrt(np.pi)) ** exponent)
    values = PARIS | {"exponent": exponent, "initial_size": start}
    assert life(LAWS["paris"], "wide-plate", values) == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("geometry", GEOMETRY_FACTORS)
@pytest.mark.parametrize("name", ["forman", "donahue", "priddle", "zheng-hirt", "wang"])
def test_life_from_just_above_the_threshold_to_fracture(name, geometry):
    values = PLATE | CHECKS[name][0] | {"width": 0.1, "final_size": 1.0}
    start = values["initial_size"]
    values["threshold_range"] = 0.9999 * intensity_range(start, geometry, values)

    def slowness(size):
        return 1 / LAWS[name].rate(intensity_range(size, geometry, values), 0.5, values)

    breaks = start * (1 + np.logspace(-4, 0, 5))
    exact = quad(slowness, start, final_size(geometry, values), points=breaks)[0]
    assert life(LAWS[name], geometry, values) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("geometry", GEOMETRY_FACTORS)
def test_the_final_size_is_where_the_peak_reaches_the_toughness(geometry):
    values = PLATE | {"width": 0.1, "final_size": 1.0, "stress_range": np.array([31.25e6, 60e6])}
    peak = intensity_range(final_size(geometry, values), geometry, values) / 0.5
    assert peak == pytest.approx([20e6, 20e6])
    assert final_size(geometry, values | {"stress_range": 1.0}) == pytest.approx(0.05)


def test_edge_rules():
    donahue = PLATE | CHECKS["donahue"][0]
    assert LAWS["donahue"].rate(2e6, 0.5, donahue) == 0
    assert LAWS["forman"].rate(11e6, 0.5, PLATE | CHECKS["forman"][0]) == np.inf
    assert life(LAWS["donahue"], "wide-plate", donahue | {"threshold_range": 5e6}) == np.inf
    assert life(LAWS["paris"], "wide-plate", PARIS | {"initial_size": 0.031}) == 0


@pytest.mark.parametrize("name", ["initial_size", "stress_range", "coefficient", "exponent"])
def test_a_negative_sample_has_no_life(name):
    assert np.isnan(life(LAWS["paris"], "wide-plate", PARIS | {name: -PARIS[name]}))


def test_miners_rule():
    assert cycles_left(137200, [(20000, 54310), (8000, 22860)]) == pytest.approx(38661, abs=1)
    assert cycles_left(np.inf, [(20000, 10000)]) == 0
    assert cycles_left(1000, [(5, 0.0)]) == 0
    assert cycles_left(1000, [(5, np.inf)]) == 1000
    assert np.isnan(cycles_left(1000, [(5, np.nan)]))
