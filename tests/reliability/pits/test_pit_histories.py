"""The adapter on histories whose lives are known exactly. None of this needs the solver."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from pitsim import assess, load_study
from pitsim.errors import InputError, RunError
from pitsim.fracture.intensity import newman_raju
from pitsim.fracture.stress_corrosion import growth_time
from pitsim.reliability.pits import sources
from pitsim.reliability.pits.design import Design
from pitsim.reliability.pits.history import History, from_columns
from pitsim.reliability.pits.loads import COMPRESSION
from pitsim.reliability.pits.simulations import SimulatedHistory
from pitsim.reliability.pits.surrogate import HistorySurrogate
from pitsim.reliability.pits.time_grid import TOLERANCE

RADIUS, SPEED, SCF = 5e-6, 0.0931e-6, 3.065
SHAPE = 1.12 * SCF / (np.pi / 2)
CRACK = {
    "threshold": "2 MPa*m^0.5",
    "crack_coefficient": "1e-6 m/s",
    "crack_exponent": 1,
    "fracture_toughness": "10 MPa*m^0.5",
}
STRESS = {"distribution": "lognormal", "median": "100 MPa", "log_std": 0.1}


def transition_time(stress, k=2e6 + SPEED / 1e-6 * 1e6):
    return ((k / (SHAPE * stress)) ** 2 / np.pi - RADIUS) / SPEED


def exact_life(stress):
    crack = growth_time(2.0931e6, 10e6, 2e6, SHAPE * stress, 1e-6, 1.0)
    return transition_time(stress) + crack


@pytest.fixture
def table_study(tmp_path):
    """A semicircular pit that grows steadily for 1000 s."""
    rows = [f"{t},{1e6 * (d := RADIUS + SPEED * t)},{2e6 * d},{SCF}" for t in range(0, 1001, 250)]
    (tmp_path / "pit.csv").write_text("\n".join(["Time (s),Depth (um),Width (um),SCF", *rows]))

    def make(inputs, model=None, **tables):
        model = {"name": "simulated-pit", "table": str(tmp_path / "pit.csv")} | (model or {})
        inputs = {"stress": STRESS, "thickness": "50 mm"} | inputs
        return load_study({"model": model, "inputs": inputs} | tables)

    return make


def at_stress(study, *stresses):
    values = study.space.values(np.zeros((len(stresses), study.space.dimension)))
    return values | {"stress": np.array(stresses)}


@pytest.mark.parametrize(
    ("half_length", "expected"),
    [(5e-3, (6.0246, 2.9731)), (1e-3, (3.7207, 4.1058)), (0.5e-3, (2.3609, 3.6786))],
)
def test_newman_raju(half_length, expected):
    k = newman_raju(np.array(1e-3), np.array(half_length), 10e-3, np.inf)
    assert 100 * np.array(k) == pytest.approx(expected, abs=1e-4)


def test_transition_and_life_are_exact(table_study):
    study, stresses = table_study(CRACK), np.array([7e7, 1e8, 1.5e8])
    lives = study.model.follow(at_stress(study, *stresses))
    assert lives.transition[1] == pytest.approx(260, abs=0.5)
    assert lives.transition == pytest.approx(transition_time(stresses), rel=1e-6)
    assert lives.least == pytest.approx(exact_life(stresses), rel=1e-4)


@pytest.mark.parametrize(
    "method", [{"name": "subset"}, {"name": "form", "starts": 1}, {"name": "adaptive-kriging"}]
)
def test_a_lognormal_stress_gives_the_exact_curve(table_study, method):
    times = [270, 300, 400]
    study = table_study(CRACK, time={"at": [f"{t} s" for t in times]}, method=method)
    critical = [optimize.brentq(lambda s, t=t: exact_life(s) - t, 5e7, 2e8) for t in times]
    exact = stats.lognorm(0.1, scale=1e8).sf(critical)
    result = assess(study)
    assert result.reliability["failure_probability"] == pytest.approx(exact, rel=0.1)
    life = exact_life(1e8 * np.exp(0.1 * special.ndtri(0.99)))
    assert result.summary["life"]["time_s"] == pytest.approx(life, rel=0.01)


def test_a_newman_raju_crack_matches_a_general_integrator(table_study):
    inputs = CRACK | {"thickness": "3 mm", "half_width": "20 mm", "threshold": "0.8 MPa*m^0.5"}
    study = table_study(inputs, {"criterion": "newman-raju"})

    def k(size):
        return 150 * np.array(newman_raju(*size, 3e-3, 20e-3))

    def fracture(_, size):
        return k(size).max() - 10

    fracture.terminal = True
    depth = optimize.brentq(lambda d: k((d, d)).max() - 0.8931, RADIUS, 1e-3, xtol=1e-15)
    crack = integrate.solve_ivp(
        lambda _, size: 1e-6 * np.maximum(k(size) - 0.8, 0),
        ((depth - RADIUS) / SPEED, 1e6),
        [depth, depth],
        events=fracture,
        rtol=1e-9,
        atol=1e-15,
        dense_output=True,
    )
    values, middle = at_stress(study, 1.5e8), crack.t[[0, -1]].mean(keepdims=True)
    assert study.model.life(values) == pytest.approx(crack.t[-1], rel=3e-4)
    assert study.model.response("depth", values, middle) == pytest.approx(
        crack.sol(middle)[0, 0], rel=0.01
    )


def test_a_fatigue_crack_follows_kondo_and_paris(table_study):
    cyclic = {
        "frequency": "100 Hz",
        "stress_ratio": 0.2,
        "threshold_range": "1 MPa*m^0.5",
        "coefficient": "2e-10 m",
        "exponent": 3,
        "fracture_toughness": "30 MPa*m^0.5",
    }
    study = table_study(cyclic, {"crack_law": "paris"})
    start = (SPEED / (100 * 2e-10)) ** (1 / 3) / 0.8
    first, last = (np.array([start, 30]) / (SHAPE * 100)) ** 2 / np.pi
    cycles = 2 * (first**-0.5 - last**-0.5) / (2e-10 * (0.8 * SHAPE * 100 * np.pi**0.5) ** 3)
    expected = transition_time(1e8, 1e6 * start) + cycles / 100
    assert study.model.life(at_stress(study, 1e8)) == pytest.approx(expected, rel=1e-4)


def test_each_limit(table_study):
    def life(inputs, fails_by="fracture", stress=1e8):
        study = table_study(inputs, {"fails_by": fails_by})
        return study.model.life(at_stress(study, stress))[0]

    assert life({"depth_limit": "50 um"}, "depth") == pytest.approx(45e-6 / SPEED)
    assert life({"scf_limit": 3}, "scf") == 0
    assert life(CRACK, "crack") == pytest.approx(transition_time(1e8))
    brittle = CRACK | {"fracture_toughness": "1.5 MPa*m^0.5"}
    assert life(brittle) == pytest.approx(transition_time(1e8, 1.5e6))
    k = SHAPE * 1e8 * np.sqrt(np.pi * 2e-4)
    through = transition_time(1e8) + growth_time(2.0931e6, k, 2e6, SHAPE * 1e8, 1e-6, 1.0)
    assert life(CRACK | {"thickness": "0.2 mm"}) == pytest.approx(through, rel=1e-4)
    assert life(CRACK | {"depth_limit": "0.2 mm"}, "depth") == pytest.approx(through, rel=1e-4)


def test_a_history_that_ends_too_soon_is_not_extrapolated(table_study):
    limit = {"distribution": "normal", "mean": "200 um", "std": "10 um"}
    times = {"at": ["900 s", "3000 s"]}
    result = assess(table_study({"depth_limit": limit}, {"fails_by": "depth"}, time=times))
    assert result.summary["life"]["relation"] == "more than"
    assert result.summary["life"]["time_s"] == pytest.approx(1000, rel=2e-3)
    assert result.reliability["is_upper_bound"][0]
    assert result.reliability["failure_probability"][0] < 1e-4
    assert result.summary["failure_probability_lower"] == 0
    assert result.summary["failure_probability_upper"] == 1
    assert not result.converged
    assert any("ends too soon" in warning for warning in result.warnings)
    assert "not known" in result.summary["answer"][0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("time (s),depth (um)\n0,5\n10,6", "needs a column named 'width'"),
        ("time (s),depth (um),width (um),scf\n0,5,9,3\n9,6,9,3\n8,7,9,3", "line 4.*must rise"),
        ("time (s),depth (um),width (um),scf\n0,5,9,3\n9,-6,9,3", "line 3.*above zero"),
        ("time,depth (um),width (um),scf\n0,5,9,3\n9,6,9,3", "no unit"),
    ],
)
def test_a_bad_table_is_refused(table_study, tmp_path, rows, cause):
    (tmp_path / "pit.csv").write_text(rows)
    with pytest.raises(InputError, match=cause):
        table_study(CRACK)


def test_a_merged_pit_keeps_its_last_state():
    rows = {"time_s": [0, 0, 1], "pit": [1, 2, 1], "depth_m": [1, 2, 3], "width_m": [2, 2, 6]}
    rows |= {"scf": [3, 3, 3], "depth_rate_m_s": [1, 1, 1], "width_y_m": [4, 4, 8]}
    history = from_columns({k: np.array(x, float) for k, x in rows.items()}, "finished", [])
    assert history.pits[:, :2].tolist() == [[[1, 3], [2, 4]], [[2, 2], [2, 2]]]


@pytest.fixture
def imitated(monkeypatch, repository):
    """Assesses with a formula for a solver: the pit's speed goes as the conductivity."""

    def run(limit="60 um", fails=lambda conductivity: False, inputs=None, pits=(1.0,), **options):
        stops, noise = options.get("stops", np.inf), options.get("noise", 0.0)

        def simulate(scenario):
            conductivity = scenario.environment.conductivity
            if fails(conductivity):
                return SimulatedHistory(None, "no mesh", solved=True)
            rate = SPEED * conductivity / 5 * (1 + noise * np.sin(1e3 * conductivity))
            perforation = (0.95 * scenario.geometry.metal_thickness - RADIUS) / rate
            times = np.linspace(0, min(scenario.time.end, perforation, stops), 9)
            depth = RADIUS + rate * times
            states = [np.broadcast_arrays(k * depth, depth, SCF, k * rate) for k in pits]
            status = "perforated" if perforation < scenario.time.end else "finished"
            status = "repassivated" if stops < scenario.time.end else status
            return SimulatedHistory(History(times, np.array(states), status), solved=True)

        monkeypatch.setattr(sources, "simulate_all", lambda cases, *_: list(map(simulate, cases)))
        scenario = str(repository / "scenarios" / "stainless-316.toml")
        conductivity = {"distribution": "lognormal", "median": "5 S/m", "log_std": 0.3}
        study = {
            "model": {"name": "simulated-pit", "scenario": scenario, "fails_by": "depth"},
            "inputs": {"environment": {"conductivity": conductivity}, "depth_limit": limit}
            | (inputs or {}),
            "time": {"at": ["300 s", "450 s", "600 s"]},
            "method": options.get("method", {"samples": 100_000}),
        }
        return assess(load_study(study))

    return run


def reaches(depth):
    return stats.lognorm(0.3).sf((depth - RADIUS) / (SPEED * np.array([300, 450, 600])))


def test_the_surrogate_gives_the_whole_curve_from_the_pit_that_fails_first(imitated):
    result = imitated(pits=(0.5, 1.0, 0.7))
    assert result.reliability["failure_probability"] == pytest.approx(reaches(60e-6), rel=0.06)
    assert result.summary["surrogate_error"]["depth"] < 0.002
    assert result.model_calls == 12


def test_a_rare_failure_carries_the_error_of_the_surrogate(imitated):
    result = imitated("240 um", noise=0.01, method={"name": "form", "starts": 1})
    summary, exact = result.summary, reaches(240e-6)[-1]
    assert exact < 1e-6
    assert summary["history_lower"] < 0.8 * result.failure_probability
    assert summary["history_upper"] > 1.25 * result.failure_probability
    assert summary["failure_probability_lower"] < exact < summary["failure_probability_upper"]
    assert any("extrapolates" in warning for warning in result.warnings)


def test_a_pit_that_repassivates_keeps_its_depth(imitated):
    result = imitated("40 um", stops=300.0)
    assert result.reliability["failure_probability"] == pytest.approx(reaches(40e-6)[0], rel=0.06)


def test_a_perforated_simulation_is_a_failure(imitated):
    result = imitated("1 m", inputs={"geometry.metal_thickness": "60 um"})
    assert result.reliability["failure_probability"] == pytest.approx(reaches(57e-6), rel=0.06)


def test_a_failed_simulation_is_reported_and_bounds_the_answer(imitated):
    result = imitated(fails=lambda conductivity: conductivity < 3.2)
    curve, exact = result.reliability, reaches(60e-6)
    assert (curve["failure_probability"] > exact + 0.03).all()
    assert (curve["failure_probability_lower"] < exact).all()
    assert not curve["converged"][0]
    failed = result.summary["simulations"]["failed"]
    assert [each["inputs"]["environment.conductivity"] < 3.2 for each in failed] == [True] * len(
        failed
    )
    assert "no mesh" in result.warnings[0]


def test_too_many_failed_simulations_end_the_run(imitated):
    with pytest.raises(RunError, match="12 of 12 simulations failed"):
        imitated(fails=lambda conductivity: True)


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"load.stres": "5 MPa"}, 'Did you mean "stress"'),
        ({"load.stress": 100}, "has no unit"),
        ({"load.stress": "5 mm"}, "wrong kind of unit"),
        ({"time.end": "5 s"}, r"study's \[time\]"),
        ({"threshold": "2 MPa*m^0.5"}, "needs crack_coefficient, crack_exponent"),
        ({"depth_limt": "1 mm"}, 'Did you mean "depth_limit"'),
    ],
)
def test_bad_inputs_are_refused_before_any_simulation(imitated, inputs, cause):
    with pytest.raises(InputError, match=cause):
        imitated(fails=pytest.fail, inputs=inputs)


def test_the_surrogate_keeps_the_times_that_a_young_pit_needs():
    def volume_law(current):
        times = np.append(0, np.geomspace(1e-9, 1, 400))
        depth = np.cbrt(1e-8 + current * times)
        return History(
            times, np.array([np.broadcast_arrays(depth, depth, 3, current / 3 / depth**2)])
        )

    currents = np.geomspace(0.5, 2, 6)
    part = {"thickness": np.ones(6), "stress": np.ones(6), COMPRESSION: np.zeros(6)}
    surrogate = HistorySurrogate(Design({"i": currents}), list(map(volume_law, currents)), part, 1)
    at = np.geomspace(1e-5, 1, 200)
    mild, central, severe = (
        np.interp(at, surrogate.times, surrogate.tracks({"i": np.ones(1)}, shift).pits[0, 0, 0])
        for shift in (-1.96, 0, 1.96)
    )
    assert central == pytest.approx(np.cbrt(1e-8 + at), rel=5e-3)
    # The nodes' tolerance is held at a finite set of times, and nearly so between them.
    assert (mild / np.cbrt(1e-8 + at) < 1 + 1.1 * TOLERANCE).all()
    assert (severe / np.cbrt(1e-8 + at) > 1 - 1.1 * TOLERANCE).all()


def test_under_a_cyclic_load_the_pit_grows_under_the_mean_stress(repository, monkeypatch):
    asked = []

    def record(cases, *_):
        asked.extend(cases)
        return [SimulatedHistory(None, "not run")] * len(cases)

    monkeypatch.setattr(sources, "simulate_all", record)
    cyclic = {"frequency": "1 Hz", "stress_ratio": 0.2, "threshold_range": "1 MPa*m^0.5"}
    law = {"coefficient": {"distribution": "normal", "mean": "1e-11 m", "cov": 0.1}, "exponent": 3}
    model = {"name": "simulated-pit", "crack_law": "paris", "fails_by": "crack"}
    model["scenario"] = str(repository / "scenarios" / "stainless-316.toml")
    with pytest.raises(RunError):
        assess(load_study({"model": model, "inputs": cyclic | law}))
    assert [case.load.stress for case in asked] == [pytest.approx(60e6)]
