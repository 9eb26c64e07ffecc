"""Whole studies with evidence, against exact answers."""

import json

import numpy as np
import pytest
from scipy.stats import norm

from pitsim.errors import InputError, RunError
from pitsim.reliability.assessment import assess
from pitsim.reliability.study import load_study

X = {"distribution": "normal", "mean": 0, "std": 1}
Y = {"evidence": [[0, 1, 0.5], [1, 3, 0.5]]}


def run(expression=None, inputs=None, **tables):
    model = {"model": {"expression": expression}} if expression else {}
    return assess(load_study(model | {"inputs": inputs or {"x": X, "y": Y}} | tables))


def assert_bounds(result, exact):
    found, errors = (result.summary[f"failure_probability_bounds{k}"] for k in ("", "_error"))
    for value, error, expected in zip(found, errors, exact, strict=True):
        assert abs(value - expected) <= 4 * error + 1e-12 * expected
        assert error < 0.15 * expected
    assert result.failure_probability == found[1]
    assert result.converged


@pytest.mark.parametrize("strength", [3, 7])
def test_bounds_on_common_and_rare_failures(strength):
    exact = [norm.cdf(np.array(ends) - strength).mean() for ends in ([0, 1], [1, 3])]
    assert_bounds(run(f"{strength} - x - y"), exact)


def test_runs_are_added_until_a_very_rare_failure_is_known():
    assert_bounds(run("7.8 - x", {"x": X}, method={"name": "evidence"}), [norm.sf(7.8)] * 2)


def test_a_probability_too_small_to_state_is_a_settled_bound(repository):
    result = assess(load_study(repository / "scenarios/margin-detonator.toml"))
    assert "Probability of failure: below 1e-16" in result.summary["answer"]
    assert result.converged
    assert not result.warnings


def test_failures_that_were_seen_outrank_runs_that_missed_them():
    # Nothing leads towards the strip beyond x = 3.9, and the slope leads away from it.
    def margin(x):
        return np.where(x > 3.9, -1.0, 7 + x)

    result = run(model={"function": margin}, inputs={"x": X}, method={"name": "evidence"})
    assert result.failure_probability == pytest.approx(norm.sf(3.9), rel=0.35)


def test_the_verdict_on_convergence_includes_the_models_own():
    stress = {"distribution": "lognormal", "mean": "750 MPa", "cov": 0.12}
    result = run(
        model={"name": "creep-damage"},
        inputs={"stress": stress, "threshold": {"interval": [0.6, 0.7]}},
        time={"at": ["48000 s"]},
        method={"samples": 20_000},
    )
    assert result.summary["standard_error"] < 0.1 * result.failure_probability
    assert not result.converged
    assert "NOT CONVERGED" in str(result)


def test_a_limit_state_keeps_its_unit_in_a_margin_and_its_life_is_told():
    result = run(
        model={"name": "corroded-beam"},
        inputs={"span": {"interval": ["5.9 m", "6 m"]}},
        margins=[{"response": "limit_state", "lower_limit": "1 kN*m"}],
        time={"at": ["20 years", "30 years"]},
        method={"samples": 20_000},
    )
    assert result.summary["margins"][0]["limit"]["near_median"] == 1000
    assert "Life at reliability index 3.2: 2" in str(result)


@pytest.mark.parametrize("surrogate", [False, True])
def test_a_failure_inside_a_box_is_not_missed(surrogate):
    method = {"samples": 20_000, "surrogate": surrogate}
    result = run("2 * (y - 2)^2 - x", method=method)
    assert_bounds(result, [norm.sf([8, 2]).mean(), norm.sf([2, 0]).mean()])
    assert result.summary["propagations"][0]["searched_inputs"] == ["y"]
    assert not surrogate or result.model_calls < 60


def test_evidence_alone_is_exact():
    result = run("y - z", {"y": Y, "z": {"evidence": [[-1, 0, 0.7], [2, 2.5, 0.3]]}})
    assert result.summary["failure_probability_bounds"] == pytest.approx([0.15, 0.3])
    assert result.summary["standard_error"] == 0


def test_boxes_beyond_the_limit_are_sampled():
    halves = {"evidence": [[0, 0.5, 0.5], [0.5, 1, 0.5]]}
    inputs = {f"y{k}": halves for k in range(21)}
    result = run(" + ".join(inputs) + " - 10.2", inputs, method={"samples": 20_000})
    assert result.summary["propagations"][0]["boxes_sampled"]
    belief, plausibility = result.summary["failure_probability_bounds"]
    assert (belief, plausibility) == pytest.approx((0, 1), abs=1e-4)
    result = run(" + ".join(inputs) + " - 5.2", inputs, method={"samples": 20_000})
    assert result.failure_probability == pytest.approx(0.5, abs=0.015)


def test_no_failure_seen_is_a_bound():
    result = run("20 - x - y", method={"samples": 1000})
    assert result.summary["is_upper_bound"]
    assert result.summary["failure_probability_bounds"] == pytest.approx([0, 3e-3], rel=0.01)


def test_a_box_where_the_model_fails_is_plausible_but_not_believed():
    result = run("1 + sqrt(2.5 - y)", {"y": Y})
    assert result.summary["failure_probability_bounds"] == [0, 0.5]
    assert "no answer" in result.warnings[0]
    with pytest.raises(RunError, match="cannot learn"):
        run("1 + sqrt(2.5 - y)", {"y": Y}, method={"surrogate": True})


def test_declared_monotone_takes_the_corners_only_and_says_so():
    result = run("2 - y", {"y": Y}, method={"monotone": True})
    assert result.model_calls == 8
    assert "not checked" in result.warnings[0]


def test_bounds_over_time():
    result = run("4 + x - y * t", time={"at": ["1 s", "2 s"]}, method={"samples": 50_000})
    for name, ends in (("belief", [0, 1]), ("plausibility", [1, 3])):
        exact = norm.cdf(np.outer([1, 2], ends) - 4).mean(axis=1)
        assert result.reliability[name] == pytest.approx(exact, abs=0.004)


def test_a_life_is_not_interpolated_across_a_step():
    result = run("4 - y * t", {"y": Y}, time={"at": ["1 s", "10 s"]})
    life = result.summary["life"]
    assert life["lower_s"] <= 4 / 3 == pytest.approx(life["time_s"], rel=0.01)
    assert life["time_s"] <= 4 / 3


def test_high_conflict_is_warned_of():
    sources = [[[0, 1, 0.9], [4, 5, 0.1]], [[2, 3, 0.9], [4, 6, 0.1]]]
    assert "conflict in 99%" in run("y", {"y": {"sources": sources}}).warnings[0]


def test_the_same_seed_gives_the_same_numbers():
    first, again, other = (run("2 - x - y", seed=s, method={"samples": 2000}) for s in (1, 1, 2))
    assert first.failure_probability == again.failure_probability != other.failure_probability


def test_two_sided_margin():
    margins = [{"response": "x + y", "upper_limit": 8, "lower_limit": -4}]
    summary = run(margins=margins, method={"samples": 100_000}).summary
    lower, upper = summary["margins"]
    assert list(upper["response"].values())[:3] == pytest.approx([2, 0.5, 4.646], abs=0.04)
    assert lower["response"]["tail"] == pytest.approx(-1.681, abs=0.04)
    assert upper["confidence_factor"] == pytest.approx(1.447, abs=0.02)
    assert summary["confidence_factor"] == pytest.approx(1.222, abs=0.02)
    assert summary["verdict"] == "acceptable"


def test_the_error_of_a_confidence_factor_is_its_scatter_over_seeds():
    margins = [{"response": "x + y", "upper_limit": 6.146}]
    runs = [run(margins=margins, seed=s, method={"samples": 4000}).summary for s in range(40)]
    factors, errors = ([each[f"confidence_factor{k}"] for each in runs] for k in ("", "_error"))
    assert np.mean(errors) == pytest.approx(np.std(factors), rel=0.3)
    assert sum(each["verdict"] == "too close to call" for each in runs) >= 34


@pytest.mark.parametrize(
    ("value", "factor", "verdict"),
    [
        ({"interval": ["1 mm", "2 mm"]}, 3, "acceptable"),
        ({"interval": ["1 mm", "3 mm"]}, 1, "not acceptable"),
        ({"interval": ["20 mm", "21 mm"]}, -16, "not acceptable"),
        ("1 mm", np.inf, "acceptable"),
        ("5 mm", 0, "not acceptable"),
        ("6 mm", -np.inf, "not acceptable"),
    ],
)
def test_the_margin_keeps_its_sign_and_needs_no_uncertainty(value, factor, verdict, tmp_path):
    result = run(inputs={"y": value}, margins=[{"response": "y", "upper_limit": "0.5 cm"}])
    assert result.summary["confidence_factor"] == pytest.approx(factor)
    assert result.summary["verdict"] == verdict
    if not np.isfinite(factor):
        assert verdict in (result.save(tmp_path / "out") / "report.html").read_text()


def test_the_weakest_of_several_measures_of_a_function_decides():
    def beam(y):
        return {"limit_state": 10 - y, "stress": 1e6 * y, "sag": 1e-3 * (y - 1.5) ** 2}

    summary = run(
        model={"function": beam, "responses": {"stress": "Pa", "sag": "m"}},
        inputs={"y": {"interval": [1, 2]}},
        margins=[
            {"response": "stress", "upper_limit": "9 MPa"},
            {"response": "sag", "upper_limit": "0.4 mm"},
        ],
    ).summary
    assert [m["confidence_factor"] for m in summary["margins"]] == pytest.approx([7, 0.6])
    assert summary["verdict"] == "not acceptable"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inputs.loss.evidence.1.2": 0.2}, r"vessel.toml: inputs.loss: the masses sum to 0.9"),
        ({"inputs.pressure.evidence.2.1": "30 MPa"}, r"inputs.pressure: .* row 3 is reversed"),
        ({"inputs.pressure.evidence.0.1": 33}, r"inputs.pressure: row 1: 33 has no unit"),
        ({"inputs.loss": {"sources": [[[0, 1, 1]], [[2, 3, 1]]]}}, "inputs.loss: .*total conflict"),
        ({"margins.0.response": "presure"}, r'margins.0.response: .*Did you mean "pressure"'),
        ({"margins.0.upper_limit": 700}, r"margins.0.upper_limit: 700.0 has no unit"),
        ({"margins.0.upper_limit": "inner"}, r"margins.0.upper_limit: mismatched units"),
        ({"margins.0.upper_limit": "1 MPa", "margins.0.lower_limit": "2 MPa"}, "Swap them"),
        ({"margins.0.coverage": 95}, r"margins.0.coverage"),
        ({"method.name": "form"}, "cannot handle the evidence"),
    ],
)
def test_bad_input_is_named_with_its_place(repository, change, message):
    with pytest.raises(InputError, match=message):
        load_study(repository / "scenarios/margin-gas-vessel.toml", change)


def test_the_report_keeps_a_name_as_text(tmp_path, open_in_browser):
    margins = [{"name": "<b>$x_$</b>", "response": "x + y", "upper_limit": 8}]
    folder = run(margins=margins, method={"samples": 2000}).save(tmp_path / "out")
    page = open_in_browser(folder / "report.html")
    assert "&lt;b&gt;$x_$" in page
    assert (folder / "figures/margin-1.png").is_file()
    assert len(json.loads((folder / "summary.json").read_text())["failure_probability_bounds"]) == 2


@pytest.mark.parametrize("name", ["margin-detonator", "fatigue-tests"])
def test_the_stored_input_gives_the_same_answer(repository, name):
    first = assess(load_study(repository / f"scenarios/{name}.toml", {"method.samples": 1000}))
    assert str(assess(load_study(first.summary["input"]))) == str(first)


def test_a_pit_whose_history_ends_too_soon_is_bounded_both_ways(tmp_path):
    (tmp_path / "pit.csv").write_text("time (s),depth (mm)\n0,1\n50,1.5\n100,2\n")
    model = {"name": "simulated-pit", "table": str(tmp_path / "pit.csv"), "fails_by": "depth"}
    limit = {"evidence": [["1.2 mm", "1.6 mm", 0.4], ["1.8 mm", "3 mm", 0.6]]}
    result = run(model=model, inputs={"depth_limit": limit}, time={"at": ["70 s", "200 s"]})
    assert result.reliability["plausibility"] == pytest.approx([0.4, 1])
    assert result.reliability["belief"] == pytest.approx([0.4, 0.4])
    life = result.summary["life_bounds"]
    assert (life["design_life"], life["maximum"]) == pytest.approx((20, np.inf), rel=1e-3)
