import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import special

from pitsim.reliability.kriging import Kriging

KNOWN = json.loads((Path(__file__).parents[2] / "cases/known-problems.json").read_text())[
    "problems"
]
METHODS = ["auto", "monte-carlo", "subset", "form", "sorm", "adaptive-kriging"]
WEAR = {
    "R": {"distribution": "normal", "mean": 20, "std": 3},
    "A": {"distribution": "normal", "mean": 0.4, "std": 0.08},
}


def wear_index(t):
    return (20 - 0.4 * t) / np.hypot(3, 0.08 * t)


@pytest.fixture
def known(solve):
    return lambda problem, **method: solve(
        KNOWN[problem]["expression"], KNOWN[problem]["inputs"], method
    )


@pytest.mark.parametrize("problem", KNOWN)
def test_default_method_is_within_a_tenth(known, problem):
    result = known(problem)
    assert result.converged
    assert result.failure_probability == pytest.approx(KNOWN[problem]["pf"], rel=0.1)


@pytest.mark.parametrize("name", METHODS)
def test_curve_life_and_importance_match_the_exact_ones(solve, name):
    times = np.array([20.0, 25.0, 30.0, 40.0])
    at = {"at": [f"{t} s" for t in times]}
    result = solve("R - A*t", WEAR, {"name": name}, time=at, target={"index": wear_index(27.0)})
    curve = result.reliability
    error = np.abs(curve["failure_probability"] - special.ndtr(-wear_index(times)))
    assert (error < 4 * curve["standard_error"]).all()
    assert result.summary["life"]["time_s"] == pytest.approx(27.0, rel=0.015)
    assert result.summary["importance_time_s"] == result.summary["life"]["time_s"]
    share, error = result.summary["importance"]["R"], result.summary["importance_error"]["R"]
    assert share == pytest.approx(9 / (9 + (0.08 * 27) ** 2), abs=min(4 * error, 0.03))


@pytest.mark.parametrize("name", METHODS)
def test_no_failure_seen_is_a_bound_and_not_zero(solve, name):
    options = {"monte-carlo": {"samples": 1000}, "adaptive-kriging": {"samples": 1000}}
    result = solve("2 + sin(x)", {"x": None}, {"name": name, **options.get(name, {})})
    assert result.summary["is_upper_bound"]
    assert 0 < result.failure_probability < 0.01
    assert not result.converged
    assert "below" in str(result)


@pytest.mark.parametrize("name", METHODS)
def test_likely_failure(solve, name):
    result = solve("x - 1", {"x": None}, {"name": name})
    assert result.failure_probability == pytest.approx(special.ndtr(1), abs=0.01)


@pytest.mark.parametrize("name", ["monte-carlo", "subset", "form", "adaptive-kriging"])
def test_the_seed_fixes_the_numbers(solve, name):
    first, again, other = (
        solve("2 - x - y^2/9", {"x": None, "y": None}, {"name": name}, seed=seed).summary
        for seed in (3, 3, 4)
    )
    assert first["standard_error"] == again["standard_error"] != other["standard_error"]


def test_monte_carlo_memory_does_not_grow_with_samples(solve):
    def peak(samples):
        tracemalloc.start()
        solve("3 - x", {"x": None}, {"samples": samples})
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(8_000_000) < 1.2 * peak(1_000_000)


def test_subset_steps_down_from_a_plateau(solve):
    result = solve("min(0.5, 3.5 - x)", {"x": None}, {"name": "subset"})
    assert result.failure_probability == pytest.approx(special.ndtr(-3.5), rel=0.2)


@pytest.mark.parametrize(
    ("expression", "exact"),
    [
        ("min(1e6*(4.5 - x), 5 - y)", special.ndtr(-4.5) + special.ndtr(-5)),
        ("min(1e6*(5.5 - x), 20 - y)", special.ndtr(-5.5)),
        ("min(1, 1000*(4.8 - x)) + 0*y", special.ndtr(-4.8)),
    ],
)
@pytest.mark.parametrize("name", ["auto", "subset", "form", "sorm"])
def test_a_failure_mode_that_nothing_slopes_towards_is_not_missed(solve, name, expression, exact):
    samples = name in ("auto", "subset")
    method = {"name": name} | ({"max_calls": 500_000} if samples else {})
    result = solve(expression, {"x": None, "y": None}, method)
    assert result.converged
    assert result.failure_probability == pytest.approx(exact, rel=0.1 if samples else 1e-3)
    assert any("lost its way" in warning for warning in result.warnings) == samples


def thinning(solve, method, index, *years):
    """The life that is found, and the exact one."""
    rate = {"distribution": "lognormal", "median": "0.1 mm/year", "log_std": 0.3}
    tables = {"time": {"at": [f"{t} years" for t in years]}, "target": {"index": index}}
    result = solve("wall - rate*t", {"wall": "4 mm", "rate": rate}, method, **tables)
    return result, 40 * np.exp(-0.3 * index) * 365 * 86400


@pytest.mark.parametrize("years", [(2, 50), (0, 60), (900,)])
@pytest.mark.parametrize(("name", "index"), [("auto", 2), ("auto", 4), ("subset", 3), ("form", 7)])
def test_the_life_does_not_depend_on_the_output_times(solve, name, index, years):
    result, exact = thinning(solve, {"name": name}, index, *years)
    life = result.summary["life"]
    assert life["relation"] == "equal to"
    assert life["time_s"] == pytest.approx(exact, rel=0.02)
    assert life["upper_s"] < 1.06 * life["lower_s"]
    assert not any("lost its way" in warning for warning in result.warnings)
    assert "reliability 1:" not in str(result)


def test_kriging_finds_a_life_between_distant_times(solve):
    result, exact = thinning(solve, {"name": "adaptive-kriging", "samples": 20_000}, 2, 14, 90)
    life = result.summary["life"]
    assert life["lower_s"] < exact < life["upper_s"] < 1.05 * life["lower_s"]


def test_a_target_too_rare_for_the_samples_only_bounds_the_life(solve):
    result, exact = thinning(solve, {"samples": 10_000}, 5, 2, 50)
    assert result.summary["life"]["relation"] == "less than"
    assert result.summary["life"]["time_s"] > exact


def test_a_target_that_is_never_reached_gives_a_life_past_the_end(solve):
    result, _ = thinning(solve, {"relative_error": 0.1}, 5, 1, 2, 6)
    assert "Life at reliability index 5: more than 6 years" in str(result)


def test_importance_sees_an_input_that_fails_at_both_ends(solve):
    result = solve("6 - x^2 + 0.01*y", {"x": None, "y": None})
    assert result.summary["importance"]["x"] > 0.95


def test_form_is_exact_for_a_plane_and_raises_no_alarm(known):
    result = known("RP107", name="form")
    assert result.summary["reliability_index"] == pytest.approx(5, abs=1e-6)
    assert result.converged
    assert not result.warnings


@pytest.mark.parametrize(("problem", "count"), [("RP75", 2), ("RP28", 2), ("four-branch", 4)])
def test_several_design_points_are_added_up(known, problem, count):
    result = known(problem, name="sorm")
    assert len(result.summary["design_points"]) == count
    assert result.failure_probability == pytest.approx(KNOWN[problem]["pf"], rel=0.15)


@pytest.mark.parametrize("problem", ["RP25", "RP31", "RP54"])
def test_form_warns_when_sampling_disagrees(known, problem):
    result = known(problem, name="form")
    assert any("disagrees" in warning for warning in result.warnings)
    assert result.summary["sampling_check"] == pytest.approx(KNOWN[problem]["pf"], rel=0.3)
    assert not result.converged


def test_form_and_sorm_agree_with_openturns(known):
    ot = pytest.importorskip("openturns")
    inputs = KNOWN["RP8"]["inputs"]
    laws = [ot.LogNormalMuSigma(x["mean"], x["std"]).getDistribution() for x in inputs.values()]
    joint = ot.JointDistribution(laws)
    margin = ot.SymbolicFunction(list(inputs), [KNOWN["RP8"]["expression"]])
    event = ot.ThresholdEvent(
        ot.CompositeRandomVector(margin, ot.RandomVector(joint)), ot.Less(), 0
    )
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    analysis = ot.SORM(solver, event)
    analysis.run()
    theirs = analysis.getResult()
    index = known("RP8", name="form").summary["reliability_index"]
    assert index == pytest.approx(theirs.getHasoferReliabilityIndex(), rel=1e-4)
    ours = known("RP8", name="sorm").failure_probability
    assert ours == pytest.approx(theirs.getEventProbabilityHohenbichler(), rel=2e-3)


@pytest.mark.parametrize("learning", ["mce", "u"])
def test_kriging_matches_monte_carlo_on_the_same_population(known, learning):
    result = known("nonlinear-oscillator", name="adaptive-kriging", learning=learning, samples=9000)
    direct = known("nonlinear-oscillator", samples=9000)
    assert result.failure_probability == pytest.approx(direct.failure_probability, rel=0.02)
    assert result.converged
    assert result.model_calls < 80


def test_kriging_out_of_budget_has_not_converged(known):
    result = known("four-branch", name="adaptive-kriging", max_calls=16, samples=50_000)
    assert result.model_calls == 16
    assert not result.converged


def test_kriging_interpolates():
    x = np.random.default_rng(0).normal(size=(15, 2))
    y = np.sin(2 * x[:, 0]) + np.cos(3 * x[:, 1])
    mean, std = Kriging.fit(x, y).predict(x)
    assert mean == pytest.approx(y, abs=1e-4)
    assert std.max() < 1e-3
