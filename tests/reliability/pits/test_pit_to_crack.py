"""Reference values are recomputed from the equations of Xie (2017), chapter 4."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate

from pitsim import assess, load_study
from pitsim.errors import InputError
from pitsim.fracture.hemisphere import Hemisphere
from pitsim.fracture.stress_corrosion import growth_rate, growth_time

DAY = 86400
TIMES = {"at": [f"{days} days" for days in range(250, 501, 50)]}
CALIBRATED = [0.99869, 0.99120, 0.97018, 0.93185, 0.87822, 0.81413]
TOLERANCE = np.array([0.0007, 0.0012, 0.0022, 0.0032, 0.0042, 0.0050])


def study(preset="calibrated", method=None, **inputs):
    model = {"name": "pit-to-crack", "preset": preset}
    return load_study({"model": model, "inputs": inputs, "time": TIMES, "method": method or {}})


@pytest.mark.parametrize(
    ("preset", "stages", "at_500_days"),
    [
        ("corrected", [20.9173e6, 5.00301e-3, 9538.89, 9592.71], [1.87236e-3, 17.9467e6]),
        ("calibrated", [16.3450e6, 1.58092e-3, 300.975, 727.259], [1.79657e-3, 17.5798e6]),
    ],
)
def test_stages_at_the_mean_inputs(preset, stages, at_500_days):
    loaded = study(preset)
    values = loaded.space.nominal()
    pit = Hemisphere(values)
    found = [pit.threshold, pit.transition_size, pit.transition_time / DAY, pit.life / DAY]
    assert np.ravel(found) == pytest.approx(stages, rel=1e-5)
    assert pit.volume_rate / 1.519437e-16 == pytest.approx(1, rel=1e-5)
    assert pit.critical_size == pytest.approx(7.12122e-3, rel=1e-5)
    times = DAY * np.array([200.0, 500.0])
    sizes = [
        loaded.model.response(name, values, times)[0] for name in ("depth", "stress_intensity")
    ]
    expected = np.transpose([[1.37957e-3, 15.4050e6], at_500_days])
    assert np.array(sizes) == pytest.approx(expected, rel=1e-5)


def test_an_exponent_of_exactly_one():
    life = Hemisphere(study(crack_exponent=1).space.nominal()).life
    assert life / DAY == pytest.approx(770.964, rel=1e-5)


@given(st.one_of(st.floats(0.3, 4), st.sampled_from([1.0, 2.0, 1 + 1e-13])), st.floats(0, 15e6))
def test_crack_time_is_the_integral_of_its_law(exponent, threshold):
    load, ends = 2e8, np.array([16e6, 35e6])
    exact = integrate.quad(
        lambda a: 1 / growth_rate(load * np.sqrt(np.pi * a), threshold, 1e-10, exponent),
        *(ends / load) ** 2 / np.pi,
    )[0]
    assert growth_time(*ends, threshold, load, 1e-10, exponent) == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("preset", ["calibrated", "corrected"])
def test_life_ends_when_k_reaches_the_toughness(preset):
    loaded = study(preset)
    values = loaded.space.values(2 * np.random.default_rng(0).standard_normal((3000, 7)))
    with np.errstate(all="ignore"):
        k = loaded.model.response("stress_intensity", values, np.array([400.0 * DAY]))[:, 0]
        failed = loaded.model.life(values) < 400 * DAY
    assert failed.any()
    assert np.array_equal(failed, k > values["fracture_toughness"])


@pytest.mark.parametrize(
    ("preset", "inputs", "expected"),
    [
        ("calibrated", {}, CALIBRATED),
        (
            "calibrated",
            {"stress_fraction": 0},
            [0.9993, 0.99531, 0.98358, 0.96086, 0.92683, 0.88338],
        ),
        ("corrected", {}, [0.99745, 0.99643, 0.99530, 0.99404, 0.99268, 0.99120]),
    ],
)
def test_monte_carlo_reliability(preset, inputs, expected):
    result = assess(study(preset, {"samples": 400_000}, **inputs))
    assert (np.abs(result.reliability["reliability"] - expected) < TOLERANCE).all()


def test_form_indices():
    result = assess(study(method={"name": "form"}))
    expected = [2.9403, 2.3083, 1.8204, 1.4308, 1.1109, 0.8421]
    assert result.reliability["reliability_index"] == pytest.approx(expected, abs=0.001)


def test_subset_gives_the_whole_curve_and_the_life():
    result = assess(study(method={"name": "subset"}))
    assert result.reliability["failure_probability"] == pytest.approx(
        1 - np.array(CALIBRATED), rel=0.1
    )
    plain = assess(study(method={"samples": 400_000}))
    assert result.summary["life"]["time_s"] == pytest.approx(
        plain.summary["life"]["time_s"], rel=0.015
    )


def test_times_are_chosen_when_the_study_gives_none():
    curve = assess(load_study({"model": {"name": "pit-to-crack"}})).reliability
    assert curve["failure_probability"][0] < 1e-6
    assert 0.4 < curve["failure_probability"][-1] < 0.65


@pytest.mark.parametrize(
    ("preset", "inputs", "cause"),
    [
        ("printed", {}, r"square root of a negative number \(-5.43\)"),
        ("calibrated", {"shape_factor": 1.1}, "never grow"),
        ("calibrated", {"stres": "90 MPa"}, 'Did you mean "stress"'),
        ("calibrated", {"stress": 90}, "has no unit"),
        ("calibrated", {"initial_radius": "-1 um"}, "above zero"),
    ],
)
def test_guards(preset, inputs, cause):
    with pytest.raises(InputError, match=cause):
        study(preset, **inputs)
