"""The probabilistic methods over many seeds, on problems with known answers."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

from pitsim import assess, load_study

KNOWN = json.loads((Path(__file__).parents[1] / "cases" / "known-problems.json").read_text())[
    "problems"
]
# Days, and the largest gap from Monte Carlo on the same population.
XIE_GAPS = {250: 0.0005, 300: 0.001, 350: 0.001, 400: 0.001, 450: 0.001, 500: 0.001}


def known(problem, seed, method):
    model, inputs = {"expression": KNOWN[problem]["expression"]}, KNOWN[problem]["inputs"]
    study = {"seed": seed, "model": model, "inputs": inputs, "method": {"name": method}}
    return assess(load_study(study))


@pytest.mark.parametrize(("method", "rarest"), [("auto", 0), ("subset", 0), ("monte-carlo", 1e-4)])
def test_intervals_are_narrow_and_cover_the_answer(method, rarest, capsys):
    covered, widths, errors = [], [], []
    for problem in (name for name, each in KNOWN.items() if each["pf"] > rarest):
        for seed in range(20):
            result, exact = known(problem, seed, method), KNOWN[problem]["pf"]
            lower, upper = (result.summary[f"failure_probability_{x}"] for x in ("lower", "upper"))
            assert result.converged, (problem, seed)
            covered.append(lower <= exact <= upper)
            widths.append((upper - lower) / 2 / result.failure_probability)
            errors.append(abs(result.failure_probability / exact - 1))
    with capsys.disabled():
        print(
            f"\n{method}: {len(covered)} runs, coverage {np.mean(covered):.1%}, widest half-width "
            f"{max(widths):.1%}, largest error {max(errors):.1%}"
        )
    assert max(widths) < 0.3
    assert np.mean(covered) >= 0.85
    assert method != "auto" or max(errors) < 0.1


@pytest.mark.parametrize(("problem", "budget"), [("four-branch", 80), ("nonlinear-oscillator", 45)])
def test_adaptive_kriging_is_accurate_and_frugal(problem, budget, capsys):
    results = [known(problem, seed, "adaptive-kriging") for seed in range(20)]
    error = max(abs(each.failure_probability / KNOWN[problem]["pf"] - 1) for each in results)
    calls = np.median([each.model_calls for each in results])
    with capsys.disabled():
        print(f"\n{problem}: median {calls} calls, largest error {error:.1%}")
    assert all(each.converged for each in results)
    assert error < 0.05
    assert calls <= budget


@pytest.mark.parametrize("days", XIE_GAPS)
def test_adaptive_kriging_on_the_pit_model(days, capsys):
    def run(seed, method):
        study = {"model": {"name": "pit-to-crack"}, "time": {"at": [f"{days} days"]}}
        return assess(load_study(study | {"seed": seed, "method": method | {"samples": 20_000}}))

    pairs = [(run(seed, {"name": "adaptive-kriging"}), run(seed, {})) for seed in range(10)]
    gap = max(abs(ours.failure_probability - plain.failure_probability) for ours, plain in pairs)
    calls = [ours.model_calls for ours, _ in pairs]
    with capsys.disabled():
        print(f"\n{days} days: median {np.median(calls)} calls, most {max(calls)}, gap {gap:.5f}")
    assert gap <= XIE_GAPS[days]
    assert np.median(calls) <= 88
    assert max(calls) <= 150


@pytest.mark.parametrize(
    "model",
    [
        {"expression": "min(1e6 * (4.67 - x0 - x1), 4.67 - x2 - x3)"},
        {"function": lambda x0, x1, x2, x3: np.minimum(1e6 * (4.67 - x0 - x1), 4.67 - x2 - x3)},
    ],
)
def test_kriging_that_has_met_one_of_two_modes_says_so(model):
    inputs = {f"x{k}": {"distribution": "normal", "mean": 0, "std": 1} for k in range(4)}
    method = {"name": "adaptive-kriging", "max_calls": 60}
    result = assess(load_study({"model": model, "inputs": inputs, "method": method}))
    assert result.failure_probability < 1.5 * ndtr(-3.3)
    assert not result.converged
    assert any("surrogate disagree" in warning for warning in result.warnings)
