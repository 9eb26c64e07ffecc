"""Pits that merge: exact unions in 3D, and convergence under load."""

import numpy as np
import pytest
from cases.merging import EQUAL, UNEQUAL, UNIFORM, assert_charge_balances, assert_is_union, listed
from cases.pits import FREE_SPEED, SCENARIO, assert_alike, grown, settings
from cases.surfaces import revolved, write_surface

import pitsim

pytestmark = pytest.mark.timeout(7200)


@pytest.mark.parametrize("pits", [EQUAL, UNEQUAL], ids=["equal", "unequal"])
def test_a_uniform_rate_gives_the_union_of_balls(pits):
    result = grown(**listed(pits), **UNIFORM, dimension=3, end="20 s", every="4 s")
    assert len(result.summary["merges"]) == 1
    assert_is_union(result, pits, 3)
    assert_charge_balances(result)


@pytest.mark.parametrize(
    ("dimension", "pits", "end"),
    [(2, EQUAL, "90 s"), (2, UNEQUAL, "90 s"), (3, EQUAL, "20 s")],
    ids=["equal-2d", "unequal-2d", "equal-3d"],
)
def test_standard_and_fine_agree_under_load(dimension, pits, end):
    common = listed(pits) | {"dimension": dimension, "end": end, "every": "10 s"}
    standard, fine = (grown(**common, accuracy=accuracy) for accuracy in ("standard", "fine"))
    assert len(standard.summary["merges"]) == 1
    size = "area_m2" if dimension == 2 else "volume_m3"
    for name, tolerance in {"depth_m": 0.02, "width_m": 0.02, size: 0.02, "scf": 0.05}.items():
        difference = np.abs(standard.history[name] / fine.history[name] - 1).max()
        print(f"{name}: {difference:.3%}")
        assert difference < tolerance
    assert_charge_balances(standard)


def test_two_ranks_merge_in_3d_as_one_does(run_pitsim, tmp_path):
    """Rounding leads to different meshes after the merge, so they agree as well as meshes do."""
    changes = {"dimension": 3, "accuracy": "standard", "end": "20 s", "every": "10 s"}
    pits = '--set=geometry.pits=[{x="-6 um",radius="5 um"},{x="6 um",radius="5 um"}]'
    arguments = ("run", SCENARIO, pits, *settings(**changes), "--no-report", "--out=two")
    done = run_pitsim(*arguments, ranks=2, timeout=1800)
    assert done.returncode == 0, done.stderr
    two, one = pitsim.open_results(tmp_path / "two"), grown(**listed(EQUAL), **changes)
    assert len(two.summary["merges"]) == 1
    for name in ("depth_m", "width_m", "volume_m3", "scf"):
        print(name, two.history[name], one.history[name])
    assert_alike(two, one, 0.002, ("depth_m", "width_m", "volume_m3"))
    assert_alike(two, one, 0.02, ("scf",))


def test_balls_meet_below_the_surface(tmp_path):
    """Their centres lie 3 um deep and 11.5 um apart, so their mouths are far from meeting."""
    angles = np.linspace(0, np.arccos(-0.6), 20)
    profile = np.column_stack([5 * np.sin(angles), (-3 - 5 * np.cos(angles)).round(12)])
    points, triangles = revolved(profile, around=48)
    both = np.vstack([points - [5.75, 0, 0], points + np.array([5.75, 0, 0])])
    path = write_surface(
        tmp_path / "wall.stl", both, np.vstack([triangles, triangles + len(points)])
    )
    changes = {"geometry.mesh": str(path), "geometry.unit": "um", "accuracy": "draft"}
    result = grown(**changes, **UNIFORM, dimension=3, end="12 s", every="4 s")
    assert [merge["time_s"] > 0 for merge in result.summary["merges"]] == [True]
    radii = 5e-6 + FREE_SPEED * result.history["time_s"]
    assert result.history["depth_m"] == pytest.approx(3e-6 + radii, rel=0.01)
    assert result.history["width_m"] == pytest.approx(11.5e-6 + 2 * radii, rel=0.01)
    assert_charge_balances(result)
