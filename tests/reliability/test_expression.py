"""The expression parser, on what engineers write and on any text at all."""

import math

import numpy as np
import pytest
from cases.inspections import normal
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from pitsim import assess, load_study
from pitsim.errors import InputError
from pitsim.reliability.dimensions import unit_of
from pitsim.reliability.expression import FUNCTIONS, MAX_DEPTH, Expression

UNITS = {"x": "m", "y": "", "é": "Pa"}
TOKENS = [
    *"xyté0129.e_j+-*/^%@=<!:;'\"\\()[]{}, \0\n\t²−×µ𝐱٣\ud800",
    *("sqrt(", "min(", "exp(", "1e308", "0x", "**", "lambda", " if ", "f'", "None", "pi"),
]
LEAVES = st.sampled_from(["x", "y", "t", "é", "pi", "0", "2", "0.5", "1e300"])
FORMS = ["({}+{})", "({}-{})", "({}*{})", "({}/{})", "({}^{})", "min({},{})", "max({},{})"]
FORMS += ["-{}", *(f"{name}({{}})" for name in FUNCTIONS if name not in ("min", "max"))]
FORMULAS = st.recursive(
    LEAVES, lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner)
)


def test_powers_bind_as_in_mathematics():
    assert Expression("-x^2 + 2*x^3^0 + pi")({"x": 3.0}) == pytest.approx(-3 + math.pi)
    assert Expression("2×x² − x³/1e1 + 1.e0")({"x": 3.0}) == pytest.approx(16.3)


@pytest.mark.parametrize("name", ["yield", "lambda", "in", "None", "µ", "σ_y", "ϕ", "max", "e1"])
def test_any_word_can_name_an_input(solve, name):
    result = solve(f"max({name}, 0) - x", {name: 3, "x": None}, {"name": "form"})
    assert result.summary["reliability_index"] == pytest.approx(3)


@pytest.mark.parametrize("form", ["-{}", "abs({})", "min({},x)", "{}+x"])
def test_the_deepest_nesting_allowed_is_evaluated_and_explained(form):
    text = "x"
    for _ in range(MAX_DEPTH - 1):
        text = form.format(text)
    assert abs(Expression(text)({"x": 1.0})) in (1, MAX_DEPTH)
    with pytest.raises(ValueError, match="mismatched units"):
        unit_of(Expression(f"{text} - y"), UNITS)


@settings(max_examples=400)
@given(st.lists(st.sampled_from(TOKENS), max_size=10).map("".join) | st.text(max_size=20))
def test_any_text_is_arithmetic_or_is_refused(text):
    try:
        formula = Expression(text)
    except ValueError:
        return
    assert all(name in text for name in formula.names)
    assert formula(dict.fromkeys(formula.names, np.ones(1))).size == 1


@pytest.mark.filterwarnings("error")
@settings(max_examples=200)
@given(FORMULAS)
def test_any_formula_has_a_value_and_a_unit_or_a_mismatch(text):
    formula = Expression(text)
    assert formula(dict.fromkeys(formula.names, np.ones(1))).size == 1
    try:
        assert "nan" not in unit_of(formula, UNITS)
    except ValueError as error:
        assert "mismatched units" in str(error)


def named_study(expression, where, inputs, **tables):
    return load_study(
        {"model": {"expression": expression, "where": where}, "inputs": inputs} | tables
    )


def test_a_conditional_picks_a_branch_and_passes_on_no_answer():
    formula = Expression("if(0 < sqrt(x) ≤ 2, 1, log(x - 4))")
    found = formula({"x": np.array([1.0, 4.0, 5.0, -1.0])})
    assert found == pytest.approx([1, 1, 0, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("expression", "where", "message"),
    [
        ("a", {"a": "b + x", "b": "2 * a"}, "defined by itself"),
        ("a", {"a": "x + p"}, "where.a: mismatched units"),
        ("a - p", {"a": "2 * x"}, "mismatched units"),
        ("a", {"a": "x + z"}, 'where.a: unknown name "z"'),
        ("x", {"x": "2 * p"}, "where.x: is an input too"),
        ("x", {"t": "2 * p"}, "t: cannot name a value"),
        ("a", {"a": "__import__('os')"}, "not an arithmetic function"),
        ("a40", {"a0": "x"} | {f"a{k + 1}": f"a{k} + a{k}" for k in range(40)}, "too long"),
        ("if(x < p, x, x)", {}, "mismatched units"),
        ("if(x < 0, x, p)", {}, "mismatched units"),
        ("if(x == 0, x, x)", {}, "write a conditional as"),
        ("x if x > 0 else 0", {}, "write a conditional as"),
    ],
)
def test_bad_names_and_conditionals_are_refused(expression, where, message):
    with pytest.raises(InputError, match=message):
        named_study(expression, where, {"x": normal("1 m", "1 m"), "p": "1 Pa"})


@pytest.mark.parametrize(
    "load",
    ["s * exp(-(since / w)^2)", "if(0 < since < w, s, 0)", "if(t > t0, if(t < t0 + w, s, 0), 0)"],
)
def test_a_brief_peak_is_found_through_names_and_conditionals(load):
    inputs = {
        "r": normal(10, 1),
        "s": normal(8, 1),
        "w": "1 h",
        "t0": normal("5 years", "0.5 years"),
    }
    where = {"load": load, "since": "t - t0"}
    study = named_study(
        "r - load", where, inputs, time={"at": ["20 years"]}, method={"samples": 8000}
    )
    assert assess(study).failure_probability == pytest.approx(special.ndtr(-(2**0.5)), rel=0.12)


def test_a_hidden_mode_is_found_through_names_and_conditionals():
    where = {"burst": "5.6 - x", "leak": "1000 * (4.5 - y)"}
    inputs = {"x": normal(0, 1), "y": normal(0, 1)}
    study = named_study("if(leak < burst, leak, burst)", where, inputs, method={"name": "form"})
    exact = special.ndtr(-4.5) + special.ndtr(-5.6)
    assert assess(study).failure_probability == pytest.approx(exact, rel=0.02)
