import pytest

from pitsim import assess, load_study


@pytest.fixture
def solve():
    """Assesses an expression; an input given as None is standard normal."""

    def run(expression, inputs, method=None, **tables):
        standard = {"distribution": "normal", "mean": 0, "std": 1}
        inputs = {name: standard if value is None else value for name, value in inputs.items()}
        study = {"model": {"expression": expression}, "inputs": inputs, "method": method or {}}
        return assess(load_study(study | tables))

    return run
