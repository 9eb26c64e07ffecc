"""Butler-Volmer kinetics, free corrosion and measured curves."""

import re

import numpy as np
import pytest
from cases.chemistry import FLAT, SCENARIOS, assert_solved_from_cold, run, stainless
from cases.pits import AXI, BRIEF, FARADAY, GAS_CONSTANT, assert_alike, grown, warnings_on
from scipy.optimize import brentq

import pitsim

YEAR = 365 * 86400
ONE_YEAR = {"end": "1 year", "every": "1 year"}


def iron(potential):
    return 2.353e-3 * 10 ** ((potential + 0.859) / 0.118)


def hydrogen(potential, limit=np.inf):
    return 1 / (10 ** ((potential + 0.644) / 0.207) / 1.457e-2 + 1 / limit)


def flat_steel(**changes):
    """The last row for a flat wall 0.1 m wide, with its current density."""
    final = run("pipeline-steel", **FLAT | ONE_YEAR | changes).summary["final"]
    return final | {"density": final["current_A_m"] / 0.1}


def test_mixed_potential():
    final = flat_steel()
    assert final["metal_potential_V"] == pytest.approx(-0.72143, abs=1e-5)
    assert final["density"] == pytest.approx(0.034475, rel=1e-4)
    assert final["depth_m"] - 1e-3 == pytest.approx(0.034475 * 7.13e-6 / (2 * FARADAY) * YEAR, 1e-4)


def test_mixed_potential_with_a_limited_cathode():
    final = flat_steel(**{"kinetics.cathodic.limiting_current": "0.01 A/m^2"})
    exact = brentq(lambda e: iron(e) - hydrogen(e, 0.01), -1, 0)
    assert final["metal_potential_V"] == pytest.approx(exact, abs=1e-6)


def test_tension_speeds_only_the_metals_reaction():
    factor = np.exp(7.13e-6 * 200e6 * 1.33 / 3 / (GAS_CONSTANT * 298.15))
    exact = brentq(lambda e: factor * iron(e) - hydrogen(e), -1, 0)
    assert flat_steel(stress="200 MPa")["metal_potential_V"] == pytest.approx(exact, abs=1e-6)


def test_a_film_raises_the_free_potential_until_the_cathode_matches_it():
    final = flat_steel(transport={"diffusivity": "1e-11 m^2/s", "saturation": "200 mol/m^3"})
    limit = 2 * FARADAY * 1e-11 * 200 / (0.05 + final["depth_m"])
    assert final["density"] == pytest.approx(limit, rel=1e-6)
    assert hydrogen(final["metal_potential_V"]) == pytest.approx(limit, rel=1e-5)


def test_the_potential_follows_the_net_current_and_the_ions_the_anodic_one():
    transport = {"diffusivity": "1e-9 m^2/s", "saturation": "5000 mol/m^3"}
    final = flat_steel(potential="-0.65 V", transport=transport)
    path, electrode = 0.05 + final["depth_m"], -0.65 - final["max_potential_V"]
    net = iron(electrode) - hydrogen(electrode)
    assert final["density"] == pytest.approx(iron(electrode), rel=1e-5)
    assert final["max_potential_V"] == pytest.approx(net * path / 0.096, rel=1e-5)
    ions = iron(electrode) * path / (2 * FARADAY * 1e-9)
    assert final["max_concentration_mol_m3"] == pytest.approx(ions, rel=1e-5)


@pytest.mark.parametrize("overpotential", [-0.05, 0.0, 0.01])
def test_a_reversible_reaction_dissolves_by_its_net_current_and_never_deposits(overpotential):
    kinetics = {
        "law": "butler-volmer",
        "exchange_current": "0.1 A/m^2",
        "equilibrium_potential": "0 V",
        "transfer_coefficient": 0.4,
    }
    final = flat_steel(kinetics=kinetics, potential=f"{overpotential} V")
    drive = 2 * FARADAY * (overpotential - final["max_potential_V"]) / (GAS_CONSTANT * 298.15)
    net = 0.1 * (np.exp(0.4 * drive) - np.exp(-0.6 * drive))
    path = 0.05 + final["depth_m"]
    assert final["max_potential_V"] == pytest.approx(net * path / 0.096, rel=1e-5, abs=1e-9)
    assert final["density"] == pytest.approx(max(net, 0), rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(("dimension", "unit"), [(2, "A_m"), (AXI, "A")])
@pytest.mark.parametrize("surface", ["passive", "both"])
def test_currents_balance_with_a_cathodic_passive_surface(dimension, unit, surface):
    changes = {"kinetics.cathodic.surface": surface, "load.plane": "stress", "accuracy": "draft"}
    history = run("pipeline-steel", dimension=dimension, **changes, **ONE_YEAR).history
    anodic, cathodic = history[f"current_{unit}"], history[f"cathodic_current_{unit}"]
    np.testing.assert_allclose(anodic, cathodic, rtol=1e-5)
    assert history["metal_potential_V"][0] > -0.7  # a large cathode drives a small anode


def test_bundled_pipeline_corrodes_faster_under_its_load():
    result = run("pipeline-steel")
    assert result.status == "finished"
    assert not result.warnings
    assert 1.2 < (result.history["depth_m"][-1] - 1e-3) / (20 * 0.0402e-3) < 1.7


# The last two have a very fast cathode right beside a very fast wall.
@pytest.mark.parametrize("seed", [*range(32), 199, 286])
def test_newton_converges_from_a_cold_start(seed):
    assert_solved_from_cold(seed)


def write_curve(path, potentials, currents):
    rows = np.column_stack([potentials, currents])
    np.savetxt(path, rows, delimiter=",", header="Potential (V),Current (A)", comments="")
    return {"law": "measured", "file": str(path), "electrode_area": "1 cm^2"}


def test_a_noisy_tafel_curve_gives_the_main_scenarios_depth(tmp_path):
    potentials = np.linspace(-0.3, -0.05, 251)
    noise = 1 + 0.03 * np.random.default_rng(1).normal(size=251)
    kinetics = write_curve(tmp_path / "scan.csv", potentials, 1e-4 * stainless(potentials) * noise)
    result = grown(kinetics=kinetics)
    assert_alike(result, grown(), 0.01, ["depth_m", "width_m"])
    assert not warnings_on(result, "measured range")


def test_leaving_the_measured_range_is_said(tmp_path):
    potentials = np.linspace(-0.4, -0.2, 201)
    kinetics = write_curve(tmp_path / "scan.csv", potentials, 1e-4 * stainless(potentials))
    assert warnings_on(grown(kinetics=kinetics, **BRIEF), "measured range")


def test_the_table_that_fit_prints_gives_its_corrosion_potential_back(tmp_path, run_pitsim):
    potentials = np.linspace(-1.0, -0.45, 400)
    write_curve(tmp_path / "scan.csv", potentials, 1e-4 * (iron(potentials) - hydrogen(potentials)))
    printed = run_pitsim("fit", "scan.csv", "--electrode-area", "1 cm^2", "--out", "fit").stdout
    table = re.search(r"^\[kinetics\]\n(.+\n)+", printed, re.MULTILINE)[0]
    text = (SCENARIOS / "pipeline-steel.toml").read_text()
    path = tmp_path / "pasted.toml"
    path.write_text(text[: text.index("[kinetics]")] + table + text[text.index("[environment]") :])
    flat = {"geometry.pits": [], "geometry.pencil_depth": "1 mm", "load.stress": "0 MPa"}
    final = pitsim.simulate(pitsim.load(path, flat | {"time.end": "0 s"})).summary["final"]
    assert final["metal_potential_V"] == pytest.approx(-0.72143, abs=1e-3)
    assert final["current_A_m"] / 0.1 == pytest.approx(0.034475, rel=0.02)
