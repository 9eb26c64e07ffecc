import math
import sys

import numpy as np
import pytest
from scipy import special

from pitsim import assess, load_study
from pitsim.errors import InputError, RunError
from pitsim.reliability.models.expression import ExpressionModel

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}


def run(function, method=None, **tables):
    study = {"model": {"function": function}, "inputs": {"x": STANDARD, "y": STANDARD}}
    return assess(load_study(study | {"method": method or {"samples": 4000}} | tables))


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: 1 - np.maximum(x, y),
        lambda x, y: 1 - max(x, y),
        lambda y, x, margin=1: margin - np.max([x, y]) + 0 * x,
        lambda inputs: 1 - max(inputs["x"], inputs["y"]),
        lambda **inputs: {"limit_state": 1 - max(inputs.values())},
    ],
)
def test_every_style_of_function_gives_what_the_expression_does(solve, function):
    expected = solve("1 - max(x, y)", {"x": None, "y": None}, {"samples": 4000})
    assert run(function).failure_probability == expected.failure_probability


def test_an_input_that_the_function_does_not_take_is_pointed_out():
    assert run(lambda x, z=0: 1 - x - z).warnings == ["The function does not take y."]
    assert not run(lambda inputs: 1 - inputs["x"]).warnings


def test_a_function_of_time():
    result = run(lambda x, t: 4 + x - t, {"name": "form"}, time={"at": ["1 s", "2 s"]})
    assert result.reliability["reliability_index"] == pytest.approx([3, 2])


@pytest.mark.parametrize(
    ("function", "cause"),
    [(lambda x: math.sqrt(1.5 - x), "ValueError"), (lambda x: np.sqrt(1.5 - x), "not a number")],
)
@pytest.mark.parametrize("method", [{"samples": 20_000}, {"name": "subset", "samples": 500}])
def test_samples_with_no_answer_are_shown_and_never_safe(function, cause, method):
    result = run(function, method)
    assert result.failure_probability == pytest.approx(special.ndtr(-1.5), rel=0.15)
    assert result.summary["failure_probability_lower"] == 0
    assert not result.converged
    example = result.summary["failed_samples"]["examples"][0]
    assert example["inputs"]["x"] > 1.5
    assert cause in example["cause"]
    assert cause in result.warnings[0]


@pytest.mark.parametrize(
    "function", [lambda x: None, lambda x: x > 0, lambda x: {}[x], lambda x: sys.exit()]
)
def test_a_function_that_never_answers_is_a_failed_run(function):
    with pytest.raises(RunError, match="no answer for any"):
        run(function)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("def limit_stat(x): return x", 'Did you mean "limit_stat"'),
        ("def limit_state(x, w): return x", '"w", an unknown name'),
        ("def limit_state(x) return x", "SyntaxError"),
        ("import absent_package", "ModuleNotFoundError"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, source, cause):
    (tmp_path / "model.py").write_text(source)
    with pytest.raises(InputError, match=cause):
        run(f"{tmp_path / 'model.py'}:limit_state")


def test_readings_are_printed_stored_and_shown(solve, monkeypatch, tmp_path):
    note = "Depths in <pit>.csv were read as mm."
    monkeypatch.setattr(
        ExpressionModel, "annotate", lambda _, problem, outcome: outcome.readings.extend([note] * 2)
    )
    result = solve("1 - x", {"x": None}, {"samples": 1000})
    assert result.summary["readings"] == [note]
    assert str(result).endswith(note)
    assert not result.warnings
    assert (
        "&lt;pit&gt;.csv were read" in (result.save(tmp_path / "out") / "report.html").read_text()
    )
