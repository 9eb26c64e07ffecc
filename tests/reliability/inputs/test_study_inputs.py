import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from pitsim import load_study
from pitsim.errors import InputError

NORMAL = {"distribution": "normal", "mean": 5, "std": 1}
BY_MOMENTS = [
    "normal",
    "lognormal",
    "uniform",
    "gumbel",
    "gumbel-min",
    "weibull",
    "exponential",
    "gamma",
]


def study(expression="x", tables=None, **inputs):
    return load_study({"model": {"expression": expression}, "inputs": inputs} | (tables or {}))


@pytest.mark.parametrize("family", BY_MOMENTS)
@given(mean=st.floats(1e-6, 1e9), cov=st.floats(0.01, 1.2))
def test_a_distribution_has_the_moments_asked_for(family, mean, cov):
    x = study(x={"distribution": family, "mean": mean, "cov": cov}).space.random["x"]
    assert (x.law.mean(), x.law.std()) == pytest.approx((mean, cov * mean), rel=1e-6)
    z = np.linspace(-3, 3, 7)
    assert x.from_normal(z) == pytest.approx(x.law.ppf(special.ndtr(z)), abs=1e-8 * mean)


@pytest.mark.parametrize(
    ("table", "mean"),
    [
        ({"distribution": "triangular", "lower": 0, "mode": 1, "upper": 5}, 2),
        ({"distribution": "beta", "mean": 2, "std": 0.5, "lower": 1, "upper": 5}, 2),
        ({"distribution": "weibull", "shape": 2, "scale": 2, "location": 1}, 1 + math.pi**0.5),
        ({"distribution": "gumbel", "location": 1, "scale": 2}, 1 + 2 * np.euler_gamma),
        ({"distribution": "gev", "location": 0, "scale": 1, "shape": 0.1}, 0.686287),
        ({"distribution": "lognormal", "median": 2, "log_std": 0.5}, 2 * math.exp(0.125)),
        ({"distribution": "exponential", "mean": 3, "lower": 1}, 4),
        ({"distribution": "exponential", "scale": 3, "location": 1}, 4),
        ({"distribution": "gamma", "shape": 3, "scale": 2, "location": 1}, 7),
        ({"distribution": "gumbel-min", "location": 1, "scale": 2}, 1 - 2 * np.euler_gamma),
        ({"distribution": "Uniform", "lower": 1, "upper": 2}, 1.5),
    ],
)
def test_other_ways_to_state_a_distribution(table, mean):
    assert study(x=table).space.random["x"].mean == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize("ends", [(4, 7), (11, 12), (-2, -1)])
def test_truncation_holds_even_far_in_a_tail(ends):
    x = study(x=NORMAL | {"lower": ends[0], "upper": ends[1]}).space.random["x"]
    z = np.linspace(-4, 4, 9)
    exact = stats.truncnorm(ends[0] - 5, ends[1] - 5, loc=5).ppf(special.ndtr(z))
    assert x.from_normal(z) == pytest.approx(exact, rel=1e-8)


def test_a_spread_in_celsius_is_a_difference():
    x = study(x={"distribution": "normal", "mean": "25 degC", "std": "2 degC"}).space.random["x"]
    assert (x.mean, x.std) == pytest.approx((298.15, 2))


@pytest.mark.parametrize(
    ("kind", "measure"), [("pearson", stats.pearsonr), ("spearman", stats.spearmanr)]
)
def test_correlation_is_that_of_the_inputs_themselves(kind, measure):
    skewed = {"distribution": "lognormal", "mean": 1, "cov": 0.7}
    tables = {"correlation": {"pairs": [["x", "y", -0.5]], "kind": kind}}
    space = study("x - y", tables, x=skewed, y=skewed).space
    values = space.values(np.random.default_rng(1).standard_normal((300_000, 2)))
    assert measure(values["x"], values["y"]).statistic == pytest.approx(-0.5, abs=0.006)


def test_correlation_changes_the_index_as_it_should(solve):
    pairs = {"pairs": [["y", "x", 0.6]]}
    result = solve("3 + x - y", {"x": None, "y": None}, {"name": "form"}, correlation=pairs)
    assert result.summary["reliability_index"] == pytest.approx(3 / math.sqrt(0.8), rel=1e-5)


def test_units_are_converted(solve):
    strength = {"distribution": "normal", "mean": "0.3 GPa", "std": "30 MPa"}
    inputs = {"s": strength, "f": "24 kN", "a": "1 cm^2"}
    result = solve("s - f/a", inputs, {"name": "form"})
    assert result.summary["reliability_index"] == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("text", ["x - rate*t", "x*(1 - 1e-9*t)", "max(x, 0) - sqrt(x*x)"])
def test_expressions_whose_units_fit(text):
    x = {"distribution": "normal", "mean": "3 mm", "cov": 0.1}
    assert study(text, x=x, rate="1 mm/year").space.units["rate"] == "m/s"


def test_part_of_a_default_input_can_be_changed():
    document = {"model": {"name": "pit-to-crack"}}
    stress = load_study(document, {"inputs.stress.mean": "100 MPa"}).space.random["stress"]
    assert (stress.mean, stress.std) == pytest.approx((1e8, 1e7))


def test_times_end_on_the_end():
    tables = {"time": {"end": "1 year", "output_every": "150 days"}}
    assert study("x - t", tables, x=NORMAL).times / 86400 == pytest.approx([150, 300, 365])


def pairs(*rows):
    return {"correlation": {"pairs": list(rows)}}


@pytest.mark.parametrize(
    ("expression", "x", "tables", "cause"),
    [
        ("x - w", NORMAL, {}, 'unknown name "w"'),
        ("x", NORMAL | {"std": -1}, {}, "inputs.x: std is a spread"),
        ("x", NORMAL | {"cov": 0.1}, {}, "std or cov, not both"),
        ("x", NORMAL | {"distribution": "normall"}, {}, 'Did you mean "normal"'),
        ("x", NORMAL | {"stdev": 1}, {}, 'Did you mean "std"'),
        ("x", NORMAL | {"mean": True}, {}, "mean"),
        ("x", NORMAL | {"mean": math.nan}, {}, "mean"),
        ("x", NORMAL | {"lower": 3, "upper": 2}, {}, "lower must be below upper"),
        ("x", NORMAL | {"lower": 300}, {}, "no probability"),
        ("x", NORMAL | {"shape": 3}, {}, "a normal distribution takes"),
        ("x", NORMAL | {"distribution": "lognormal", "mean": -1}, {}, "mean must be above zero"),
        ("x", NORMAL | {"mean": "5 MPa"}, {}, "std: 1.* has no unit"),
        ("x", NORMAL | {"mean": "5 MPa", "std": "1 mm"}, {}, "wrong kind of unit"),
        ("x - y", "5 MPa", {}, "mismatched units"),
        ("y - exp(x)", "5 MPa", {}, "must be a pure number"),
        ("x - 200", "5 MPa", {}, "mismatched units"),
        ("x", NORMAL, pairs(["x", "y", 1.2]), "between -1 and 1"),
        ("x", NORMAL, pairs(["x", "w", 0.2]), "not a random input"),
        ("x", NORMAL, pairs(["x", "y", 0.2], ["y", "x", 0.3]), "paired twice"),
        ("x", NORMAL, pairs(["x", "y", 0.9], ["y", "z", 0.9], ["x", "z", -0.9]), "contradict"),
        ("x", {"distribution": "lognormal", "mean": 1, "cov": 2}, pairs(["x", "y", 0.9]), "only"),
        ("x", NORMAL, {"method": {"name": "montecarlo"}}, 'Did you mean "monte-carlo"'),
        ("x", NORMAL, {"method": {"samples": 10**12}}, "method.samples"),
        ("x", NORMAL, {"model": {"name": "pit-to-crak"}}, 'Did you mean "pit-to-crack"'),
        ("x", NORMAL, {"time": {"end": "1 year", "output_every": "1 s"}}, "at most 2,000 times"),
        ("x", NORMAL, {"time": {"at": [100]}}, "has no unit"),
        ("x < y", NORMAL, {}, "comparison"),
        ("x.real", NORMAL, {}, "not arithmetic"),
        ("x[0]", NORMAL, {}, "not arithmetic"),
        ("print(x)", NORMAL, {}, "not an arithmetic function"),
        ("x if y else z", NORMAL, {}, "arithmetic only"),
        ("'x'", NORMAL, {}, "not arithmetic"),
        ("x +", NORMAL, {}, "cannot be read"),
        ("2x", NORMAL, {}, "for every product"),
        ("x", [1, 2], {}, "For a range write"),
        ("x", {"type": "normal", "mu": 0, "sigma": 1}, {}, "inputs.x: type: unknown key"),
    ],
)
def test_bad_input_is_refused_with_its_cause(expression, x, tables, cause):
    with pytest.raises(InputError, match=cause):
        study(expression, tables, x=x, y=NORMAL, z=NORMAL)
