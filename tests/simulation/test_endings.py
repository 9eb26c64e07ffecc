"""Runs that end early, warn, or fail."""

import signal

import numpy as np
import pytest
from cases.pits import (
    AXI,
    BRIEF,
    CASES,
    FREE_SPEED,
    GAS_CONSTANT,
    NO_OHMIC_DROP,
    assert_alike,
    grown,
    scenario,
    warnings_on,
)

import pitsim
from pitsim.geometry.simplex import MeshingError
from pitsim.physics.kinetics import WallConditions
from pitsim.results.result import walls
from pitsim.solver.laws import reactions

TAFEL = reactions(scenario()).metal


def tafel(potential, stress):
    return TAFEL(WallConditions(potential, stress, np.zeros(1)))


@pytest.mark.parametrize("dimension", [2, AXI])
@pytest.mark.parametrize(
    ("status", "block"),
    [("perforated", {"thickness": "9 um"}), ("reached_side", {"width": "18 um"})],
)
def test_a_run_stops_when_a_twentieth_of_the_metal_is_left(dimension, status, block):
    result = grown(**NO_OHMIC_DROP, **block, dimension=dimension, accuracy="draft", stress="0 MPa")
    assert result.status == status
    assert result.history["time_s"] == pytest.approx([0, 30, 0.95 * 4e-6 / FREE_SPEED], rel=2e-3)


def test_a_pit_off_centre_reaches_the_nearer_side():
    result = grown(**NO_OHMIC_DROP, x="-491 um", accuracy="draft", stress="0 MPa")
    assert result.status == "reached_side"
    assert result.history["time_s"][-1] == pytest.approx(0.95 * 4e-6 / FREE_SPEED, rel=2e-3)


def test_a_thin_loaded_ligament_runs_away():
    result = grown(thickness="10 um", accuracy="draft")
    assert result.status == "runaway"
    stress = walls(result)[-1][1].values["averaged_hydrostatic_Pa"].max()
    assert 7e-6 * stress / (GAS_CONSTANT * 298.15) == pytest.approx(5, rel=2e-3)


@pytest.mark.parametrize("stress", ["2 GPa", "20 GPa"])
def test_a_load_may_run_away_from_the_start(stress):
    result = grown(**BRIEF, stress=stress)
    assert (result.status, list(result.history["time_s"])) == ("runaway", [0])


def test_a_new_mesh_that_passes_a_limit_ends_the_run():
    """The stress reads a little higher on the new mesh, which is made just short of the limit."""
    result = pitsim.simulate(pitsim.load(CASES / "runaway-on-a-new-mesh.toml"))
    assert result.status == "runaway"
    assert result.history["time_s"][-1] == pytest.approx(84.5, rel=0.03)


def test_the_yield_warning_says_when():
    plain = grown(**BRIEF).history
    result = grown(**BRIEF, strength=f"{plain['max_von_mises_Pa'][1:].mean()} Pa")
    assert result.summary["event_times_s"]["yield"] == pytest.approx(15, abs=0.5)
    assert len(warnings_on(result, "yield strength")) == 1
    assert not grown(**BRIEF, strength="350 MPa").warnings


def test_a_failed_step_is_retried_smaller_and_then_on_a_new_mesh():
    def law(potential, stress):
        failing = run and run.time >= 10 and run._growth.counts["failed_steps"] < 2
        return np.nan if failing else tafel(potential, stress)

    run = None
    run = pitsim.Simulation(scenario(**BRIEF), law=law)
    result = run.run()
    assert [result.summary["solver"][name] for name in ("failed_steps", "remeshes")] == [2, 1]
    assert_alike(result, grown(**BRIEF), 2e-3, ["depth_m", "width_m"])


@pytest.mark.parametrize(
    ("fault", "reason"),
    [(lambda: np.nan, "t = 10 s: the kinetic law gave"), (lambda: 1 / 0, "ZeroDivisionError")],
)
def test_a_run_that_fails_says_why_and_keeps_what_it_has(tmp_path, fault, reason):
    times = [0]

    def law(potential, stress):
        return tafel(potential, stress) if times[-1] < 10 else fault()

    with pytest.raises(pitsim.RunError, match=reason) as failure:
        pitsim.simulate(
            scenario(**BRIEF), law=law, out=tmp_path, on_step=lambda run: times.append(run.time)
        )
    saved = pitsim.open_results(tmp_path)
    assert str(tmp_path) in str(failure.value)
    assert saved.status == "failed" and reason in saved.summary["error"]
    assert list(saved.history["depth_m"]) == list(grown(**BRIEF).history["depth_m"][:2])


def test_a_wall_that_can_never_be_remeshed_fails_the_run(monkeypatch):
    def refuse(*arguments):
        raise MeshingError("the mesher refused")

    run = pitsim.Simulation(scenario(accuracy="draft", stress="0 MPa", end="4 h", every="4 h"))
    monkeypatch.setattr("pitsim.solver.growth.new_model", refuse)
    with pytest.raises(pitsim.RunError, match="no new mesh could be made, since the mesher"):
        run.run()


def test_a_linear_solve_that_does_not_converge_is_no_result(tmp_path):
    options = {"elasticity_pc_type": "none", "elasticity_ksp_max_it": 3}
    with pytest.raises(pitsim.RunError, match="elasticity did not converge"):
        pitsim.simulate(scenario(**BRIEF, petsc=options), out=tmp_path)
    assert pitsim.open_results(tmp_path).status == "failed"
    assert pitsim.simulate(scenario(**BRIEF), out=tmp_path, resume=True).status == "finished"


def test_any_other_error_keeps_the_run_too(tmp_path):
    def mistake(run):
        raise KeyError("depth")

    with pytest.raises(KeyError):
        pitsim.simulate(scenario(**BRIEF), out=tmp_path, on_step=mistake)
    assert pitsim.open_results(tmp_path).status == "failed"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_run(tmp_path, number):
    handler = signal.getsignal(number)

    def interrupt(run):
        if run.time == 10:
            signal.raise_signal(number)

    with pytest.raises(KeyboardInterrupt):
        pitsim.simulate(scenario(**BRIEF), out=tmp_path, on_step=interrupt)
    saved = pitsim.open_results(tmp_path)
    assert (saved.status, list(saved.history["time_s"])) == ("interrupted", [0, 10])
    assert signal.getsignal(number) is handler


def test_a_signal_in_the_last_step_is_not_lost(tmp_path):
    def interrupt(run):
        if run.status == "finished":
            signal.raise_signal(signal.SIGTERM)

    with pytest.raises(KeyboardInterrupt):
        pitsim.simulate(scenario(**BRIEF), out=tmp_path, on_step=interrupt)
    assert pitsim.open_results(tmp_path).status == "finished"


def test_a_root_that_sharpens_beside_its_growing_pit_is_warned_of():
    """Its radius never falls. Finer runs give an SCF 0.3% lower by the warning, and later 4%."""
    result = pitsim.simulate(pitsim.load(CASES / "covered-scf.toml", {"time.end": "2e6 s"}))
    assert (np.diff(result.history["root_radius_m"]) > 0).all()
    assert result.summary["event_times_s"] == {"sharpening": pytest.approx(1.6e6, rel=0.1)}


def test_the_root_of_any_one_of_several_pits_is_watched():
    pits = [{"radius": "5 um", "x": "-100 um"}, {"radius": "2 um", "x": "100 um"}]
    result = grown(**BRIEF, **{"geometry.pits": pits}, stress="200 MPa")
    assert "sharpening" in result.summary["event_times_s"]
