"""Results, a user's own law and loop, and the error estimate."""

import json

import numpy as np
import pytest
from cases.pits import (
    BRIEF,
    FARADAY,
    GAS_CONSTANT,
    PLANE,
    assert_alike,
    grown,
    scenario,
)

import pitsim


def test_a_users_law_replaces_the_built_in_one():
    def law(potential, stress):
        charge, energy = 2.19 * FARADAY, GAS_CONSTANT * 298.15
        driving = charge * (-0.24 + 0.65 * (potential + 0.24)) + 7e-6 * stress
        return charge * 4e4 * np.exp(driving / energy)

    result = pitsim.simulate(scenario(**BRIEF, **{"kinetics.transfer_coefficient": 0.1}), law=law)
    assert_alike(result, grown(**BRIEF), 1e-7)
    assert result.summary["user_law"] and not grown(**BRIEF).summary["user_law"]


def test_a_user_can_step_the_loop():
    run, depths = pitsim.Simulation(scenario(**BRIEF, max_step="4 s")), []
    while run.status == "running":
        run.step()
        depths.append(run.measure()["depth_m"])
    assert len(depths) == 6 and depths == sorted(set(depths))
    assert_alike(run.result(), grown(**BRIEF, max_step="4 s"), 1e-9)
    with pytest.raises(pitsim.RunError, match="has ended"):
        run.step()


def test_the_error_estimate_is_near_the_true_error(tmp_path):
    result = pitsim.simulate(scenario(accuracy="draft", every="90 s"), check=True, out=tmp_path)
    estimates = pitsim.open_results(tmp_path).summary["error_estimates"]
    assert estimates == result.summary["error_estimates"]
    assert {"depth_m", "width_m", "area_m2", "scf", "max_potential_V"} < estimates.keys()
    true_error = abs(result.history["scf"][-1] / PLANE["100 MPa"][180]["scf"] - 1)
    assert estimates["scf"] == pytest.approx(true_error, abs=0.005)
    assert 0 < estimates["depth_m"] < 0.01


def test_a_saved_result_describes_itself(tmp_path):
    result = grown(**BRIEF)
    folder = result.save(tmp_path / "résultats 1", report=False)
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["format_version"], summary["status"]) == (1, "finished")
    assert pitsim.Scenario.model_validate(summary["input"]) == scenario(**BRIEF)
    assert "dolfinx" in summary["versions"] and summary["timings_s"]["total"] > 0
    header = (folder / "history.csv").read_text().splitlines()[0]
    assert header.startswith("time_s,depth_m,width_m,mouth_width_m,scf,max_potential_V,")
    reopened = pitsim.open_results(folder)
    assert_alike(reopened, result, 0, result.history)
    assert list(reopened.pits["pit"]) == [0, 0, 0]
    with pytest.raises(pitsim.InputError, match="earlier results"):
        result.save(folder, report=False)


def test_the_fields_open_as_one_series_in_si_units(tmp_path):
    import pyvista

    result = pitsim.simulate(scenario(**BRIEF), out=tmp_path / "first")
    copy = result.save(tmp_path / "copy", report=False)
    reader = pyvista.get_reader(copy / "fields" / "series.pvd")
    assert reader.time_values == [0, 10, 20]
    reader.set_active_time_value(20)
    wall, metal, electrolyte = reader.read()
    final = result.summary["final"]
    assert -wall.bounds[2] == pytest.approx(final["depth_m"])
    assert electrolyte["potential_V"].max() == pytest.approx(final["max_potential_V"])
    assert metal["von_mises_Pa"].max() == pytest.approx(final["max_von_mises_Pa"], rel=0.03)
    assert metal["stress_Pa"][metal.points[:, 0].argmax(), 0] == pytest.approx(100e6, rel=0.01)
    assert metal["displacement_m"][:, 0].max() == pytest.approx(500e-6 * 100 / 210e3, rel=0.01)


@pytest.mark.parametrize(
    ("end", "every", "times"),
    [("0 s", "30 s", [0]), ("0.3 s", "0.1 s", [0, 0.1, 0.2, 0.3]), ("5 s", "3 s", [0, 3, 5])],
)
def test_the_history_has_each_output_time_and_the_end(end, every, times):
    assert list(grown(accuracy="draft", end=end, every=every).history["time_s"]) == times


@pytest.mark.parametrize("stress", ["0 MPa", "100 MPa"])
def test_an_interrupted_step_leaves_the_last_state_to_measure(stress):
    calls_left = [np.inf]

    def law(potential, stress):
        calls_left[0] -= 1
        if calls_left[0] < 0:
            raise KeyboardInterrupt
        return np.full_like(potential, 3000.0)

    run = pitsim.Simulation(scenario(**BRIEF, stress=stress, stress_effect=False), law=law)
    before = pitsim.Simulation(run.scenario, law=law).measure()
    calls_left[0] = 0
    with pytest.raises(KeyboardInterrupt):
        run.step()
    assert run.time == 0 and run.measure() == pytest.approx(before, rel=1e-6, abs=1e-15)
