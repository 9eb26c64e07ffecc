import numpy as np
import pytest
from cases.merging import (
    EQUAL,
    UNEQUAL,
    UNIFORM,
    assert_charge_balances,
    assert_is_union,
    at_random,
    listed,
)
from cases.pits import FREE_SPEED, SCENARIO, WIDE, grown, scenario, settings

import pitsim


@pytest.mark.parametrize("pits", [EQUAL, UNEQUAL])
def test_a_uniform_rate_gives_the_union_of_discs(pits):
    result = grown(**listed(pits), **UNIFORM, end="30 s", every="3 s")
    assert_is_union(result, pits, 2)
    assert_charge_balances(result)
    assert not result.warnings


def test_a_merge_is_recorded_when_the_bridge_is_as_thin_as_the_averaging_length():
    result = grown(**listed(EQUAL), **UNIFORM, end="30 s", every="3 s")
    (merge,) = result.summary["merges"]
    radius = 5e-6 + FREE_SPEED * merge["time_s"]
    assert (merge["pit"], merge["into"]) == (1, 0)
    assert 0.7 < (12e-6 - 2 * radius) / (0.05 * radius) <= 1
    pits, before = result.pits, result.pits["time_s"] <= merge["time_s"]
    assert list(pits["pit"][before]) == [0, 1] * (before.sum() // 2)
    assert set(pits["pit"][~before]) == {0}
    assert set(pits["merged_pits"][before]) == {1} and set(pits["merged_pits"][~before]) == {2}
    assert 0 < result.history["removed_area_m2"][-1] < 0.005 * result.history["area_m2"][-1]


@pytest.mark.parametrize("dimension", [2, 3])
def test_pits_that_overlap_at_the_start_are_one(dimension):
    pits = ((-3, 5), (3, 4), (-2, 1))  # the last lies wholly inside the first
    result = grown(**listed(pits), **UNIFORM, dimension=dimension, accuracy="draft", end="0 s")
    assert_is_union(result, pits, dimension, tolerance=0.002)
    assert list(result.pits["pit"]) == [0] and list(result.pits["merged_pits"]) == [3]


def test_a_large_pit_swallows_a_small_one():
    pits = ((0, 8), (7, 1.6))
    result = grown(**listed(pits), **UNIFORM, accuracy="draft", end="200 s", every="100 s")
    assert_is_union(result, pits, 2)


def test_pits_far_apart_behave_as_single_ones():
    common = WIDE | {"conductivity": "1000 S/m", "end": "30 s"}
    alone, pair = grown(**common), grown(**listed(((-1500, 5), (1500, 5))), **common)
    for name in ("depth_m", "width_m", "area_m2", "scf"):
        assert pair.pits[name][-2:] == pytest.approx([alone.history[name][-1]] * 2, rel=0.005)
    assert pair.history["area_m2"][-1] == pytest.approx(pair.pits["area_m2"][-2:].sum())


def test_a_random_surface_runs_through_its_merges_under_load():
    result = grown(**at_random(2, 6, "90 um"), accuracy="draft", end="120 s")
    assert result.status == "finished"
    assert any(merge["time_s"] > 0 for merge in result.summary["merges"])
    assert result.pits["merged_pits"][result.pits["time_s"] == 120].sum() == 6
    assert np.all(np.diff(result.history["area_m2"]) > 0)
    assert_charge_balances(result)


@pytest.mark.slow
def test_two_ranks_merge_as_one_does(run_pitsim, tmp_path):
    changes = {"accuracy": "draft", "end": "30 s", "every": "15 s"}
    pits = '--set=geometry.pits=[{x="-6 um",radius="5 um"},{x="6 um",radius="5 um"}]'
    done = run_pitsim(
        "run", SCENARIO, pits, *settings(**changes), "--no-report", "--out=two", ranks=2
    )
    assert done.returncode == 0, done.stderr
    one = pitsim.simulate(scenario(**listed(EQUAL), **changes))
    two = pitsim.open_results(tmp_path / "two")
    assert len(two.summary["merges"]) == 1
    for name in ("depth_m", "width_m", "area_m2", "scf"):
        np.testing.assert_allclose(two.history[name], one.history[name], rtol=0.002)
