"""A part that has failed once has failed, whenever the output times are."""

import math

import numpy as np
import pytest
from scipy import optimize, special

from pitsim import assess, load_study

YEAR = 365 * 86400
PEAK = "r - s * exp(-((t - t0) / w)^2)"
AT_PEAK = special.ndtr(-math.sqrt(2))
# The share of the full load at which the reliability is 0.99.
SHARE = optimize.brentq(lambda h: special.ndtr((8 * h - 10) / math.hypot(1, h)) - 0.01, 0, 1)
METHODS = {
    "auto": {},
    "form": {"starts": 1},
    "sorm": {"starts": 1},
    "subset": {"samples": 1000, "relative_error": 0.1},
    "adaptive-kriging": {"samples": 20_000},
    "pdem": {"points": 2003},
    "evidence": {"samples": 20_000},
}


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def run(model, inputs, method=None, every="10 years"):
    study = {
        "model": {"function": model} if callable(model) else {"expression": model},
        "inputs": {"r": normal(10, 1), "s": normal(8, 1)} | inputs,
        "time": {"end": "20 years", "output_every": every},
        "method": method or {"samples": 20_000},
    }
    return assess(load_study(study))


def years(result):
    assert result.summary["life"]["relation"] == "equal to"
    return result.summary["life"]["time_s"] / YEAR


@pytest.mark.parametrize("name", METHODS)
def test_every_method_sees_a_peak_between_output_times(name):
    result = run(PEAK, {"t0": "5 years", "w": "1.5 years"}, {"name": name} | METHODS[name])
    assert result.converged
    assert years(result) == pytest.approx(5 - 1.5 * math.sqrt(-math.log(SHARE)), rel=0.01)
    assert result.reliability["failure_probability"] == pytest.approx(AT_PEAK, rel=0.1)
    assert any("later safe again" in warning for warning in result.warnings)


def test_the_output_times_change_nothing():
    coarse, fine = (
        run(PEAK, {"t0": "5 years", "w": "1.5 years"}, every=every)
        for every in ("20 years", "0.7 years")
    )
    assert years(coarse) == years(fine)
    assert coarse.failure_probability == fine.failure_probability
    assert (np.diff(fine.reliability["failure_probability"]) >= 0).all()


@pytest.mark.parametrize(
    ("model", "inputs", "life"),
    [
        (PEAK, {"t0": "5 years", "w": "1 min"}, 5),
        (
            PEAK,
            {"t0": normal("8 years", "1 year"), "w": "1 hour"},
            8 + special.ndtri(0.01 / AT_PEAK),
        ),
        ("r - s * max(0, 1 - 1e4 * abs(t / unit - 5.3))", {"unit": "1 year"}, 5.3),
        ("r - s * max(t - t0, 0) / w * exp(1 - abs(t - t0) / w)", {"t0": "5 years", "w": "1 h"}, 5),
        (lambda r, s, t: r - s * math.exp(-(((t / YEAR - 5) / 0.003) ** 2)), {}, 5),
        (lambda r, s, t0, t: r - (s if t0 < t < t0 + 3600 else 0), {"t0": "5 years"}, 5),
    ],
)
def test_brief_peaks(model, inputs, life):
    result = run(model, inputs, {"samples": 1500 if callable(model) else 20_000})
    assert result.converged
    assert years(result) == pytest.approx(life, rel=0.015)
    assert result.failure_probability == pytest.approx(
        AT_PEAK, abs=3 * result.summary["standard_error"]
    )


def test_form_closes_in_on_a_jump_and_takes_importance_past_it():
    jump = {"t0": "15.3 years", "w": "1 day"}
    result = run("r - s * (1 + tanh((t - t0) / w)) / 2", jump, {"name": "form", "starts": 1})
    life = result.summary["life"]
    assert life["lower_s"] < 15.3 * YEAR < life["upper_s"] < 1.01 * life["lower_s"]
    assert result.summary["importance"]["s"] == pytest.approx(0.5, abs=1e-3)
    assert not result.warnings


def test_cycles_too_fast_to_follow_have_not_converged():
    periods = {"day": "1 day", "rise": "20 years"}
    result = run("r - s * sin(2 * pi * t / day) * t / rise", periods, {"samples": 100})
    assert not result.converged
    assert any("too briefly" in warning for warning in result.warnings)


def test_a_formula_with_no_value_before_it_starts_has_not_failed_then():
    result = run("r - s * sqrt((t - t0) / span)", {"t0": "4 years", "span": "16 years"})
    assert years(result) == pytest.approx(4 + 16 * SHARE**2, rel=0.015)
    assert not result.summary["failed_samples"]["count"]


def test_a_costly_margin_that_only_falls_is_hardly_looked_at():
    looks = []

    def margin(r, s, t):
        looks.append(t)
        return float(r - s * t / (40 * YEAR))

    result = run(margin, {}, {"name": "adaptive-kriging", "samples": 1000}, every="20 years")
    assert len(looks) < result.model_calls + 50
