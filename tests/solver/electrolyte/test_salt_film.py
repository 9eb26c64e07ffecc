"""Ion transport, the salt film and repassivation."""

import numpy as np
import pytest
from cases.chemistry import (
    CHARGE,
    DIFFUSIVITY,
    FAST,
    SATURATION,
    SUPPLY,
    TRANSPORT,
    bundled,
    covered_pit_error,
    run,
    stainless,
    tube_current,
    tube_depth,
)
from cases.pits import AXI, BRIEF, assert_alike, assert_balanced, grown, warnings_on
from scipy.optimize import brentq

import pitsim
from pitsim.errors import InputError

CRITICAL = {"transport.critical_concentration": "3000 mol/m^3"}
REPASSIVATE = CRITICAL | {"transport.repassivate": True}
FALLING = {"potential": [["0 s", "0.1 V"], ["40 s", "-0.1 V"]], "end": "40 s", "every": "20 s"}


@pytest.mark.parametrize("dimension", [2, AXI])
def test_pencil_electrode_follows_the_square_root_law(dimension):
    history = run("pencil-electrode", dimension=dimension).history
    exact = np.sqrt(1e-10 + 2 * SUPPLY * history["time_s"])
    np.testing.assert_allclose(history["depth_m"], exact, rtol=1e-3)
    np.testing.assert_allclose(history["film_fraction"], 1)
    np.testing.assert_allclose(history["max_concentration_mol_m3"], SATURATION)
    np.testing.assert_allclose(history["stability_product_A_m"], CHARGE * DIFFUSIVITY * SATURATION)


def test_pencil_electrode_passes_from_kinetics_to_the_film():
    history = run("pencil-electrode", potential="0.07 V").history
    exact = tube_depth(lambda _: 0.07, 225)(history["time_s"])
    np.testing.assert_allclose(history["depth_m"], exact, rtol=2e-3)
    assert history["film_fraction"][[0, -1]] == pytest.approx([0, 1])


def test_growth_levels_off_with_potential():
    short = {"end": "10 s", "every": "10 s"}
    low, middle, high, higher = (
        run("pencil-electrode", potential=f"{volts} V", **short).history["depth_m"][-1]
        for volts in (-0.1, 0, 0.3, 0.9)
    )
    assert 1.2 * low < middle < high / 1.05
    assert higher == pytest.approx(high, rel=1e-6)


@pytest.mark.parametrize("dimension", [2, AXI])
def test_covered_pit_follows_its_law(dimension):
    times = {"end": "80 s", "every": "4 s"} if dimension == 2 else {"end": "240 s", "every": "8 s"}
    result = run("covered-pit", dimension=dimension, **FAST, **times)
    assert covered_pit_error(result) < 0.005
    np.testing.assert_allclose(result.history["mouth_width_m"], 1e-5)
    assert_balanced(result)
    assert not result.warnings


def test_bundled_covered_pit_passes_from_kinetics_to_the_film():
    history = run("covered-pit").history
    np.testing.assert_allclose(history["film_fraction"][history["time_s"] <= 100], 0)
    np.testing.assert_allclose(history["film_fraction"][history["time_s"] >= 160], 1)


def test_transport_without_a_film_changes_nothing_and_follows_the_potential():
    result = grown(transport=TRANSPORT, **BRIEF)
    assert_alike(result, grown(**BRIEF), 1e-7)
    exact = 5 * result.history["max_potential_V"] / (CHARGE * DIFFUSIVITY)
    np.testing.assert_allclose(result.history["max_concentration_mol_m3"], exact)


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_ions_as_a_field_of_their_own_give_the_same_partial_film(solver):
    """A user's law may be negative, so with it the ions are solved for separately."""
    case = {"transport": TRANSPORT, "potential": "0.1 V", "stress": "0 MPa", "end": "0 s"}
    scenario = bundled("stainless-316", **case, solver=solver)
    one = pitsim.simulate(scenario).summary["final"]
    two = pitsim.simulate(scenario, law=lambda potential, _: stainless(potential)).summary["final"]
    assert 0.1 < one["film_fraction"] < 0.9
    for name in ("film_fraction", "current_A_m", "min_concentration_mol_m3", "max_potential_V"):
        assert two[name] == pytest.approx(one[name], rel=1e-5)


def critical_time():
    def applied(time):
        return 0.1 - time / 200

    def excess(time):
        depth = depths(time)
        return tube_current(applied(time), depth) * depth / (CHARGE * DIFFUSIVITY) - 3000

    depths = tube_depth(applied, 40)
    return brentq(excess, 0, 40)


def test_the_time_of_repassivation_is_reported():
    result = run("pencil-electrode", **FALLING, **CRITICAL)
    assert result.status == "finished"
    assert result.summary["event_times_s"]["repassivation"] == pytest.approx(critical_time(), 0.01)
    assert warnings_on(result, "repassivates")


def test_repassivation_ends_the_run_at_a_time_that_does_not_follow_the_step():
    free, short = (
        run("pencil-electrode", **FALLING, **REPASSIVATE, **steps)
        for steps in ({}, {"max_step": "0.5 s"})
    )
    assert free.status == short.status == "repassivated"
    assert free.summary["final"]["current_A"] == 0
    assert critical_time() <= free.history["time_s"][-1] < 1.05 * critical_time()
    for name in ("time_s", "depth_m"):
        assert free.history[name][-1] == pytest.approx(short.history[name][-1], rel=0.01)


def test_a_pit_that_starts_too_dilute_never_grows():
    result = grown(transport=TRANSPORT, **REPASSIVATE, **BRIEF)
    assert result.status == "repassivated"
    assert list(result.history["time_s"]) == [0]


def test_a_pit_that_undercuts_its_passive_rim_stops_where_it_would_break_through():
    transport = TRANSPORT | {"bulk_height": "0 um", "critical_concentration": "900 mol/m^3"}
    case = {"potential": "-0.02 V", "stress": "0 MPa", "end": "5 s", "accuracy": "draft"}
    result = grown(transport=transport | {"repassivate": True}, **case)
    final = result.summary["final"]
    assert result.status == "undercut"
    assert final["mouth_width_m"] == pytest.approx(1e-5, rel=0.01)
    assert final["width_m"] > 1.03 * final["mouth_width_m"]


@pytest.mark.parametrize("transport", [{}, {"transport": TRANSPORT | {"bulk_height": "0 um"}}])
def test_a_singular_lip_points_to_the_lid(transport):
    result = grown(**FAST, **transport, end="0.005 s", every="1 s", accuracy="draft")
    assert result.status == "finished"
    assert warnings_on(result, "cover_opening")
    assert bool(warnings_on(result, "diffusion limit")) == (not transport)


def test_the_main_scenario_is_within_the_limits_of_its_chemistry():
    assert not grown(**BRIEF).summary["event_times_s"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transport.repassivate": True}, "needs critical_concentration"),
        ({"transport.critical_concentration": "6 mol/L"}, "below saturation"),
        ({"transport.bulk_height": "1 m"}, "above the electrolyte"),
        ({"geometry.cover_opening": "12 um"}, "narrower than the mouth"),
        ({"potential": "free"}, "Add kinetics.cathodic"),
    ],
)
def test_contradictions_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        bundled("covered-pit", **changes)
