from itertools import pairwise

import numpy as np
import pytest
from scipy.optimize import differential_evolution

from pitsim.reliability.evidence.boxes import all_boxes, boxes_at
from pitsim.reliability.evidence.extremes import find_extremes, make_plan
from pitsim.reliability.evidence.search_plan import Allowance, Plan
from pitsim.reliability.inputs.evidence import Evidence


def slices(lower, upper, count=1):
    edges = np.linspace(lower, upper, count + 1)
    return Evidence(edges[:-1], edges[1:], np.full(count, 1 / count))


def extremes(response, evidence, random=None, seed=0):
    rng = np.random.default_rng(seed)
    boxes = all_boxes(evidence, random or {}, len(random["x"]) if random else 1)
    found = make_plan(response, boxes, Allowance(), rng)
    while isinstance(found, Plan):
        plan, found = found, find_extremes(response, boxes, found, rng)
    return found.low, found.high, plan, boxes


@pytest.mark.parametrize("counts", [(10_000,), (100, 100), (10, 10, 10, 10)])
def test_a_monotone_model_takes_under_twice_its_corners_in_few_calls(counts):
    sizes = []

    def response(v):
        sizes.append(len(v["y0"]))
        return sum((-1) ** k * np.exp(column) for k, column in enumerate(v.values()))

    low, high, plan, boxes = extremes(
        response, {f"y{k}": slices(0, 1, n) for k, n in enumerate(counts)}
    )
    assert sum(sizes) <= 2 * 10_000 * 2 ** len(counts)
    assert len(sizes) < 10
    assert plan.trend == (1, -1, 1, -1)[: len(counts)]
    width = sum(np.exp(boxes.upper[k]) - np.exp(boxes.lower[k]) for k in boxes.lower)
    np.testing.assert_allclose(high - low, width)


def test_only_the_input_that_turns_is_searched():
    low, high, plan, _ = extremes(
        lambda v: (v["a"] - 0.3) ** 2 - v["b"], {"a": slices(0, 1), "b": slices(0, 2)}
    )
    assert plan.trend == (0, -1)
    assert (low.item(), high.item()) == pytest.approx((-2, 0.49), abs=1e-10)


@pytest.mark.parametrize("seed", range(5))
def test_a_narrow_dip_between_monotone_corners_is_found(seed):
    def response(v):
        return v["a"] + v["b"] - 5 * np.exp(-((v["a"] - 0.37) ** 2 + (v["b"] - 0.61) ** 2) / 2e-4)

    low, high, *_ = extremes(response, {"a": slices(0, 1), "b": slices(0, 1)}, seed=seed)
    assert (low.item(), high.item()) == pytest.approx((0.98 - 5, 2), abs=1e-3)


def test_a_turn_in_the_last_of_many_boxes_is_found():
    low, *_ = extremes(lambda v: (v["a"] - 0.99997) ** 2, {"a": slices(0, 1, 10_000)})
    assert low.min() < 1e-12


def test_a_turn_that_only_rare_samples_bring_into_the_box_is_found():
    x = np.random.default_rng(1).normal(size=20_000)
    low, high, *_ = extremes(lambda v: (v["y"] - v["x"]) ** 2, {"y": slices(3, 4)}, {"x": x})
    np.testing.assert_allclose(low[0], (x.clip(3, 4) - x) ** 2, atol=1e-3)
    np.testing.assert_allclose(high[0], np.maximum((3 - x) ** 2, (4 - x) ** 2))


def test_a_trend_that_depends_on_the_random_input():
    x = np.random.default_rng(1).normal(size=5000)
    low, *_ = extremes(lambda v: v["x"] * v["y"], {"y": slices(1, 2)}, {"x": x})
    np.testing.assert_allclose(low[0], np.minimum(x, 2 * x))


def test_many_cells_with_many_local_extremes():
    x = np.random.default_rng(1).uniform(0, 6, 1500)
    low, high, *_ = extremes(
        lambda v: np.sin(v["x"] + 30 * v["y"]) * np.cos(v["z"]),
        {"y": slices(0, 1), "z": slices(-1, 2)},
        {"x": x},
    )
    assert abs(low + 1).max() < 5e-3
    assert abs(high - 1).max() < 5e-3


@pytest.mark.parametrize(
    "function",
    [
        lambda y: 10 * len(y) + sum((c - 0.4) ** 2 - 10 * np.cos(2 * np.pi * (c - 0.4)) for c in y),
        lambda y: sum(100 * (b - a**2) ** 2 + (1 - a) ** 2 for a, b in pairwise(y)),
    ],
    ids=["Rastrigin", "Rosenbrock"],
)
def test_the_search_is_as_good_as_scipys(function):
    low, *_ = extremes(lambda v: function(list(v.values())), {k: slices(-2, 3) for k in "abc"})
    assert low.item() <= differential_evolution(function, [(-2, 3)] * 3, seed=0).fun + 1e-6
    assert low.item() == pytest.approx(0, abs=1e-6)


def test_a_wrong_plan_is_withdrawn():
    boxes, rng = all_boxes({"a": slices(-1, 2)}, {}), np.random.default_rng(0)
    assert find_extremes(lambda v: v["a"] ** 2, boxes, Plan((1,)), rng).trend == (0,)


def test_a_box_in_which_the_model_fails_could_hold_anything():
    def response(v):
        return np.where(abs(v["a"] - 0.7) < 0.01, np.nan, v["a"])

    low, high, *_ = extremes(response, {"a": slices(0, 1, 2)})
    assert low.ravel().tolist() == [0, -np.inf]
    assert high.ravel().tolist() == [0.5, np.inf]


def test_sampled_boxes_follow_their_masses():
    body = Evidence.from_rows([[0, 1, 0.1], [1, 2, 0.9]])
    boxes = boxes_at({"a": body, "b": body}, {}, np.random.default_rng(0).random((2, 100_000)))
    both_first = (boxes.lower["a"] == 0) & (boxes.lower["b"] == 0)
    assert both_first.mean() == pytest.approx(0.01, abs=1e-3)
