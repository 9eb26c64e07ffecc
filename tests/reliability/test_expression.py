"""The expression parser, on what engineers write and on any text at all."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
