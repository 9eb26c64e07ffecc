"""Modes of failure that no slope leads to, among many inputs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

from pitsim import assess, load_study
from pitsim.reliability.models.base import Model

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}


def plane(first, last):
    """A standard normal sum of some of the inputs."""
    return f"({' + '.join(f'x{k}' for k in range(first, last))}) / sqrt({last - first})"


def study(model, count, method, **tables):
    model = {"function": model} if callable(model) else {"expression": model}
    inputs = {f"x{k}": STANDARD for k in range(count)}
    return load_study({"model": model, "inputs": inputs, "method": method} | tables)


@pytest.mark.parametrize("name", ["form", "sorm"])
def test_strength_beside_a_wall_that_is_eighteen_times_thinned(solve, name):
    losses = {f"loss{k}": STANDARD | {"mean": 0.1, "std": 0.01} for k in range(18)}
    inputs = {
        "strength": STANDARD | {"mean": 400, "std": 30},
        "stress": STANDARD | {"mean": 200, "std": 30},
    }
    expression = f"min(strength - stress, 2.03759 - {' - '.join(losses)})"
    result = solve(expression, inputs | losses, {"name": name})
    assert result.failure_probability == pytest.approx(1.225e-6, rel=1e-3)
    assert result.converged
    assert not result.warnings


@pytest.mark.parametrize("seed", range(12))
def test_form_adds_up_planes_of_any_scales_in_a_function(seed):
    rng = np.random.default_rng(seed)
    count, modes = rng.integers(5, 80), rng.integers(2, 6)
    normals = np.linalg.qr(rng.standard_normal((count, modes))).Q
    indices, scales = rng.uniform(4, 5.5, modes), 10 ** rng.uniform(-6, 9, modes)

    def margin(x):
        return (scales * (indices - np.column_stack(list(x.values())) @ normals)).min(axis=1)

    result = assess(study(margin, count, {"name": "form", "starts": 1}, seed=seed))
    assert result.failure_probability == pytest.approx(ndtr(-indices).sum(), rel=0.005)
    assert result.converged


def test_modes_that_overlap_are_not_counted_twice():
    expression = "min(1e6 * (1 - x0), 1.2 - x1)"
    result = assess(study(expression, 2, {"name": "form"}))
    assert result.failure_probability == pytest.approx(1 - ndtr(1) * ndtr(1.2), rel=0.01)


def test_a_hidden_parallel_pair():
    pair = f"max(1e6 * (3 - {plane(0, 6)}), 1e3 * (3 - {plane(6, 12)}))"
    expression, exact = f"min({pair}, 5.6 - {plane(12, 20)})", ndtr(-3) ** 2 + ndtr(-5.6)
    sampled = assess(study(expression, 20, {"name": "subset", "samples": 500}))
    assert sampled.failure_probability == pytest.approx(exact, rel=0.1)
    # No plane fits a corner.
    first_order = assess(study(expression, 20, {"name": "form"}))
    assert first_order.summary["sampling_check"] == pytest.approx(exact, rel=0.3)
    assert not first_order.converged


def test_evidence_finds_a_hidden_mode():
    expression = f"min(1e6 * (4.5 - {plane(0, 5)}), 5.6 - {plane(5, 10)})"
    result = assess(study(expression, 10, {"name": "evidence"}))
    assert result.failure_probability == pytest.approx(ndtr(-4.5) + ndtr(-5.6), rel=0.1)


class TwoLives(Model):
    """The usual end comes at about 1 s; the other is far later in most, and far more scattered."""

    name: str = "expression"

    @property
    def has_life(self):
        return True

    def life(self, values):
        x = np.column_stack(list(values.values()))
        rare, usual = x[:, :5].sum(axis=1) / 5**0.5, x[:, 5:].sum(axis=1) / 5**0.5
        return np.exp(np.minimum(15 * (4.8 - rare), 0.01 * (6 - usual)))


def test_a_descent_in_the_life_finds_a_hidden_mode():
    tables = {"time": {"at": ["1 s"]}, "target": {"index": 4.7}}
    loaded = study("x0 + t", 10, {"name": "subset", "samples": 300}, **tables)
    result = assess(replace(loaded, model=TwoLives()))
    assert result.failure_probability == pytest.approx(ndtr(-4.8) + ndtr(-6), rel=0.1)
