"""Plasticity with the rest of a run: remeshes, merges, checkpoints, laws and endings."""

import numpy as np
import pytest
from cases.chemistry import TRANSPORT
from cases.merging import UNEQUAL, assert_charge_balances, listed
from cases.pits import (
    BRIEF,
    FARADAY,
    GAS_CONSTANT,
    SCENARIO,
    assert_alike,
    grown,
    scenario,
    settings,
)
from cases.plastic import PRELOADED, STEEL, TESTED, THIN

import pitsim
from pitsim.solver.mechanics import equilibrium


@pytest.mark.slow
def test_fifty_remeshes_do_not_smear_the_plastic_strain():
    def remesh(run):
        if run.status == "running":
            run._growth.remesh()

    result = pitsim.simulate(scenario(**PRELOADED, max_step="1.15 s"), on_step=remesh)
    assert result.summary["solver"]["remeshes"] >= 50
    assert_alike(result, grown(**PRELOADED), 0.005, ["depth_m"])
    assert_alike(result, grown(**PRELOADED), 0.05, ["max_plastic_strain"])


def test_a_run_resumes_on_two_ranks_with_its_plastic_strain(run_pitsim, tmp_path):
    cycle = [["0 s", "220 MPa"], ["10 s", "60 MPa"], ["40 s", "200 MPa"]]
    changes = STEEL | {"stress": cycle, "end": "60 s", "every": "20 s", "accuracy": "draft"}
    run = pitsim.Simulation(scenario(**changes, checkpoint_every="1e-9 s"), out=tmp_path / "out")
    while run.time < 15:
        run.step()
    del run
    written = changes | {"metal.plasticity": "{ hardening_exponent = 0.1 }"}
    options = [*settings(**written), "--resume", "--out=out", "--no-report"]
    done = run_pitsim("run", SCENARIO, *options, ranks=2)
    assert done.returncode == 0, done.stderr
    resumed = pitsim.open_results(tmp_path / "out")
    assert_alike(resumed, grown(**changes), 2e-4, ["depth_m", "width_m"])
    assert_alike(resumed, grown(**changes), 0.01, ["max_plastic_strain", "max_von_mises_Pa"])


def test_the_strain_of_a_preload_outlasts_a_merge():
    changes = PRELOADED | listed(UNEQUAL) | {"end": "30 s", "every": "30 s", "accuracy": "draft"}
    result = grown(**changes)
    assert len(result.summary["merges"]) == 1
    assert_charge_balances(result)
    # At 100 MPa alone the strain would be a tenth of this.
    assert result.summary["final"]["max_plastic_strain"] > 0.003


def test_under_a_salt_film_strain_does_not_speed_dissolution():
    film = STEEL | BRIEF | {"transport": TRANSPORT, "geometry.cover_opening": "4 um"}
    film |= {"potential": "0.6 V", "stress": "200 MPa", "end": "2 s", "every": "2 s"}
    assisted = grown(**film, **{"kinetics.strain_exponent": 1})
    assert assisted.summary["final"]["max_plastic_strain"] > 0.001
    assert_alike(assisted, grown(**film), 1e-3, ["depth_m", "width_m"])


def test_with_no_load_the_metal_does_not_matter():
    unloaded = BRIEF | {"stress": "0 MPa"}
    assert_alike(grown(**STEEL, **unloaded), grown(**unloaded), 1e-6)


def plain_law(potential, stress):
    return 2000.0


def strained_law(potential, stress, plastic_strain):
    return 2000 * (1 + plastic_strain)


@pytest.mark.parametrize(
    ("changes", "law", "code"),
    [
        (STEEL | {"kinetics.strain_exponent": 1}, plain_law, "unused_strain_exponent"),
        ({}, strained_law, "no_plastic_strain"),
        (STEEL | {"kinetics.strain_scale": 0.01}, None, "unused_strain_scale"),
        (STEEL | {"load.preload": "50 MPa"}, None, "unused_preload"),
    ],
)
def test_an_input_with_no_effect_is_named(changes, law, code):
    result = pitsim.simulate(scenario(**changes, end="0 s", accuracy="draft"), law=law)
    assert result.summary["warning_codes"] == [code]


def test_a_users_law_may_take_the_plastic_strain():
    def law(potential, stress, plastic_strain):
        charge, energy = 2.19 * FARADAY, GAS_CONSTANT * 298.15
        driving = charge * (-0.24 + 0.65 * (potential + 0.24)) + 7e-6 * stress
        return charge * 4e4 * np.exp(driving / energy) * (1 + 751.5 * plastic_strain) ** 0.25

    changes = STEEL | BRIEF | {"stress": "150 MPa", "max_step": "2 s"}
    term = {"kinetics.strain_exponent": 0.25, "kinetics.strain_scale": 1 / 751.5}
    result = pitsim.simulate(scenario(**changes, **term), law=law)
    assert_alike(result, grown(**changes, **term), 1e-5)
    assert result.history["depth_m"][-1] > 1.03 * grown(**changes).history["depth_m"][-1]


@pytest.mark.parametrize(
    "changes",
    [{"stress": "200 MPa"}, STEEL | {"kinetics.strain_exponent": 1}],
    ids=["elastic", "plastic"],
)
def test_a_run_may_stop_at_a_notch(changes):
    result = grown(**changes, **{"time.stop_at_notch": True})
    assert result.status == "notch"
    notch = result.summary["event_times_s"]["notch"]
    assert notch <= result.history["time_s"][-1] < 1.1 * notch


def test_a_ligament_that_does_not_harden_collapses_at_its_limit_load():
    """That of a cut strip under a pin load in plane stress, from Shiratori and Dodd (1980)."""
    perfect = {"strength": "250 MPa", "metal.plasticity": {"hardening_modulus": "0 Pa"}}
    result = grown(**perfect, **THIN, stress="100 MPa")
    assert result.status == "collapsed"
    cut = result.history["depth_m"][-1] / 20e-6
    gamma = 2 / np.sqrt(3)
    offset = gamma * cut - (gamma - 1) / 2
    limit = 250 * (np.sqrt(offset**2 + gamma * (1 - cut) ** 2) - offset)
    assert limit == pytest.approx(100, rel=0.05)


def test_a_run_ends_on_a_collapse_that_comes_in_a_jump():
    result = grown(**STEEL, **THIN, stress="110 MPa", every="18 s")
    assert result.status == "collapsed"
    assert result.history["time_s"][-1] == pytest.approx(114.25, rel=0.02)  # at standard accuracy


def test_a_section_that_cannot_take_its_load_collapses_at_once():
    result = grown(**TESTED, **THIN, stress="1500 MPa")
    assert (result.status, list(result.history["time_s"])) == ("collapsed", [0])
    assert "collapsed_on_loading" in result.summary["warning_codes"]


def test_a_newton_solve_that_fails_is_never_a_collapse(monkeypatch):
    run = pitsim.Simulation(scenario(**STEEL, **BRIEF, stress="200 MPa"))
    monkeypatch.setattr(equilibrium, "MAX_ITERATIONS", 0)
    with pytest.raises(pitsim.RunError, match="did not converge"):
        run.run()
    assert run.status == "failed"
    assert run.result().summary["solver"]["failed_steps"] > 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            TESTED | {"metal.tensile_strength": "300 MPa"},
            "tensile_strength is below yield_strength",
        ),
        (STEEL | {"metal.plasticity": True}, "needs yield_strength and tensile_strength"),
        ({"metal.plasticity": {"hardening_exponent": 0.1}}, "needs yield_strength"),
        (STEEL | {"metal.plasticity.hardening_modulus": "2 GPa"}, "each a law of hardening"),
        (STEEL | {"metal.plasticity": {}}, "needs one of"),
        (STEEL | {"strength": "250 Pa"}, "Check their units"),
        ({"kinetics.strain_exponent": 1}, "strain_exponent: has no effect on an elastic metal"),
        ({"load.preload": "200 MPa"}, "preload: has no effect on an elastic metal"),
    ],
)
def test_bad_input_is_refused_with_its_cause(changes, cause):
    with pytest.raises(pitsim.InputError, match=cause):
        scenario(**changes)
