"""Random surfaces run through their merges under load, at draft accuracy."""

import pytest
from cases.merging import assert_charge_balances, at_random
from cases.pits import scenario

import pitsim

pytestmark = pytest.mark.timeout(3600)


def run_through_merges(folder, count, **changes):
    result = pitsim.simulate(scenario(accuracy="draft", **changes), out=folder)
    assert result.status == "finished"
    assert any(merge["time_s"] > 0 for merge in result.summary["merges"])
    print(f"merges at {[round(merge['time_s']) for merge in result.summary['merges']]} s")
    last = result.pits["time_s"] == result.history["time_s"][-1]
    assert result.pits["merged_pits"][last].sum() == count
    assert_charge_balances(result)


@pytest.mark.parametrize("seed", range(1, 31))
def test_twenty_pits_in_2d(seed, tmp_path):
    run_through_merges(tmp_path, 20, **at_random(seed, 20, "300 um"), end="120 s", every="60 s")


# The pits of seed 5 overlap from the start, and no others meet.
@pytest.mark.parametrize("seed", [1, 2, 3, 4, 6])
def test_four_pits_in_3d(seed, tmp_path):
    run_through_merges(
        tmp_path, 4, **at_random(seed, 4, "28 um"), dimension=3, end="40 s", every="40 s"
    )
