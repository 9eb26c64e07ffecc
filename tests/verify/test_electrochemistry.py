"""Transport and free corrosion in 3D, on two ranks and with merging; Newton on a larger sample."""

import numpy as np
import pytest
from cases.chemistry import (
    FAST,
    SCENARIOS,
    SUPPLY,
    assert_solved_from_cold,
    covered_pit_error,
    run,
)
from cases.pits import COLUMNS, assert_alike, assert_balanced, settings

import pitsim

PASSIVE_CATHODE = {"kinetics.cathodic.surface": "both", "accuracy": "draft", "load.plane": "stress"}
SLOW_IONS = {"transport.diffusivity": "1e-10 m^2/s", "transport.saturation": "60 mol/m^3"}


def test_pencil_electrode_in_3d():
    history = run("pencil-electrode", dimension=3).history
    exact = np.sqrt(1e-10 + 2 * SUPPLY * history["time_s"])
    np.testing.assert_allclose(history["depth_m"], exact, rtol=1e-3)


def test_covered_pit_in_3d():
    result = run("covered-pit", dimension=3, **FAST, end="240 s", every="8 s")
    assert covered_pit_error(result) < 0.005
    assert_balanced(result, 3e-3)


def test_free_corrosion_in_3d_is_that_of_axisymmetry_on_the_wall_alone():
    short = {"end": "4 years", "accuracy": "draft", "load.plane": "stress", "stress": "0 MPa"}
    solid, ring = (run("pipeline-steel", dimension=d, **short) for d in (3, "axisymmetric"))
    assert_alike(solid, ring, 3e-3, ["depth_m", "metal_potential_V", "current_A"])


def test_currents_balance_in_3d_under_load_and_a_partial_film():
    final = run("pipeline-steel", dimension=3, end="0 s", **PASSIVE_CATHODE, **SLOW_IONS).summary
    final = final["final"]
    assert 0 < final["film_fraction"] < 1
    assert final["current_A"] == pytest.approx(final["cathodic_current_A"], rel=1e-3)


@pytest.mark.parametrize("solver", ["direct", "multigrid"])
@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("covered-pit", {"potential": "0.08 V", "stress": "100 MPa", "end": "10 s"}),
        ("pipeline-steel", PASSIVE_CATHODE | SLOW_IONS | {"end": "20 days"}),
    ],
)
def test_two_ranks_agree_with_one(name, changes, solver, run_pitsim, tmp_path):
    arguments = [*settings(**changes, solver=solver), "--out", "two", "--no-report"]
    done = run_pitsim("run", SCENARIOS / f"{name}.toml", *arguments, ranks=2, timeout=600)
    assert done.returncode == 0, done.stderr
    one = run(name, **changes)
    assert one.history["film_fraction"][-1] > 0
    names = ["depth_m", "width_m", "max_potential_V", "min_concentration_mol_m3"]
    assert_alike(pitsim.open_results(tmp_path / "two"), one, 1e-4, names)


def test_two_covered_pits_merge_under_their_films():
    pits = [{"radius": "6 um", "x": f"{x} um"} for x in (-12, 12)]
    result = run("covered-pit", **FAST, **{"geometry.pits": pits}, end="20 s", every="5 s")
    assert result.status == "finished"
    assert len(result.summary["merges"]) == 1
    np.testing.assert_allclose(result.history["film_fraction"], 1)
    assert np.abs(result.history["charge_balance_error"]).max() < 1e-3


def test_a_film_that_spreads_under_load_converges_with_the_mesh():
    case = {"potential": "0.07 V", "stress": "100 MPa", "end": "60 s"}
    standard, fine = run("covered-pit", **case), run("covered-pit", **case, accuracy="fine")
    assert standard.history["film_fraction"][[0, -1]] == pytest.approx([0, 1])
    assert_alike(standard, fine, 2e-3, ["depth_m", "width_m", "max_potential_V"])
    assert_alike(standard, fine, COLUMNS["scf"][2], ["scf"])


@pytest.mark.parametrize("seed", range(32, 300))
def test_newton_converges_from_a_cold_start(seed):
    assert_solved_from_cold(seed)
