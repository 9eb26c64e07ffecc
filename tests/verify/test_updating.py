"""Observations: the coverage of the intervals over seeds, and the calibration of a simulation."""

import numpy as np
import pytest
from cases.inspections import ANOMALY, CASES, COVARIANCE, MEAN, YEAR, inspection_due

from pitsim import assess, load, load_study, simulate

SEEDS = range(20)


@pytest.mark.parametrize("name", CASES)
def test_the_intervals_cover_the_exact_probabilities(name):
    study, exact = CASES[name]()
    covered, errors = [], []
    for seed in SEEDS:
        result = assess(load_study(study, {"seed": seed}))
        curve = result.reliability or result.summary
        lower, upper = curve["failure_probability_lower"], curve["failure_probability_upper"]
        covered.append((lower <= exact) & (exact <= upper))
        errors.append(np.abs(curve["failure_probability"] / exact - 1)[exact > 1e-6].max())
        assert result.converged
    print(f"{name}: coverage {np.mean(covered, axis=0)}, worst error {max(errors):.1%}")
    assert np.mean(covered, axis=0).min() >= 0.85
    assert max(errors) < 0.1


def test_the_posterior_and_the_date_hold_for_every_seed():
    covered, due, errors = [], inspection_due(1e-4) * YEAR, []
    for seed in SEEDS:
        summary = assess(
            load_study(ANOMALY, {"seed": seed, "target.annual_probability": 1e-4})
        ).summary
        found = np.array([[x["mean"], x["std"]] for x in summary["posterior"].values()]).T
        errors.append(found * [1e3, 1e3 * YEAR] / [MEAN, np.sqrt(np.diag(COVARIANCE))] - 1)
        covered.append(summary["life"]["lower_s"] <= due <= summary["life"]["upper_s"])
    print(f"moments within {np.abs(errors).max():.2%}, date covered {np.mean(covered):.0%}")
    assert np.abs(errors).max() < 0.01
    assert np.mean(covered) >= 0.85


def test_a_calibration_finds_the_keys_that_made_its_depths(repository, tmp_path):
    truth = {"kinetics.dissolution_constant": 7.5e4, "environment.conductivity": 1.1}
    changes = {
        "kinetics.dissolution_constant": "7.5 mol/(cm^2*s)",
        "environment.conductivity": "1.1 S/m",
        "numerics.accuracy": "draft",
        "time": {"end": "300 s", "output_every": "60 s"},
    }
    history = simulate(load(repository / "scenarios/stainless-316.toml", changes)).history
    # The two keys trade off, so only precise depths tell a pair this far out in the prior.
    depths = history["depth_m"][1:] + 1e-8 * np.random.default_rng(2).standard_normal(5)
    observations = [
        {"of": "depth", "time": f"{time} s", "value": f"{depth} m", "std": "0.01 um"}
        for time, depth in zip(history["time_s"][1:], depths, strict=True)
    ]
    changes = {"observations": observations, "model.simulations": None}
    result = assess(load_study(repository / "scenarios/calibration.toml", changes), cache=tmp_path)
    print(result, result.warnings)
    assert 24 < result.summary["simulations"]["used"] <= 48
    for key, value in truth.items():
        found = result.summary["posterior"][key]
        assert found["lower"] < value < found["upper"]
        assert found["std"] / found["mean"] < 0.3
        assert np.std(np.log(result.tables["simulations"][key][24:])) < 0.6
    assert result.summary["observations"]["explained"]
