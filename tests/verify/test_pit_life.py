"""The surrogate of a pit's history against direct Monte Carlo, one simulation for each sample."""

import json

import numpy as np
import pytest

from pitsim import assess, load_study, simulate
from pitsim.reliability.models.base import Context
from pitsim.reliability.pits.failure import lives
from pitsim.reliability.pits.sample_histories import Tracks
from pitsim.reliability.pits.sources import Simulator
from pitsim.reliability.problem import Problem
from pitsim.reliability.sampling.tally import POPULATION_STREAM
from pitsim.scenario.schema import Scenario

SAMPLES = 2000
END = 180.0
# Three times faster than standard accuracy. Any scatter that the mesh puts into the SCF counts
# against the surrogate, about fourfold in the life.
DRAFT = {"numerics.accuracy": "draft"}
INPUTS = {
    "load.stress": {"distribution": "lognormal", "mean": "90 MPa", "cov": 0.1},
    "environment.conductivity": {"distribution": "lognormal", "mean": "5 S/m", "cov": 0.2},
    "environment.applied_potential": {"distribution": "normal", "mean": "-0.14 V", "std": "5 mV"},
    "threshold": {"distribution": "lognormal", "mean": "1.3 MPa*m^0.5", "cov": 0.05},
    "crack_coefficient": {"distribution": "lognormal", "mean": "5e-6 m/s", "cov": 0.2},
    "crack_exponent": 1,
    "fracture_toughness": "3 MPa*m^0.5",
}


def test_forty_simulations_give_the_curve_of_two_thousand(repository, capsys):
    scenario = repository / "scenarios" / "stainless-316.toml"
    study = load_study(
        {
            "model": {"name": "simulated-pit", "scenario": str(scenario), "overrides": DRAFT},
            "inputs": INPUTS,
            "time": {"end": f"{END} s", "output_every": "5 s"},
            "method": {"name": "monte-carlo", "samples": SAMPLES},
        }
    )
    result = assess(study)
    assert result.summary["simulations"]["used"] <= 40
    found = result.reliability["failure_probability"]
    assert (found > 0.02).sum() >= 10

    population = Problem(study, study.model, study.space, study.times).rng(POPULATION_STREAM)
    values = study.space.values(population.standard_normal((SAMPLES, study.space.dimension)))
    simulator = Simulator(scenario, DRAFT, study.space, cyclic=False)
    histories = [each.history for each in simulator.simulate(values, END, Context(study.seed))]
    assert None not in histories
    tracks = Tracks.of(histories, np.linspace(0, END, 361))
    direct = lives(study.model.rules, tracks, study.model.inputs_of_part(values)).least
    expected = (direct[:, None] < study.times).mean(axis=0)

    compared = expected > 0.02
    error = np.abs(found[compared] / expected[compared] - 1)
    with capsys.disabled():
        print(
            f"\n{result.summary['simulations']['used']} simulations against {SAMPLES}: largest "
            f"error {error.max():.2%} at {compared.sum()} times, with probabilities from "
            f"{expected[compared].min():.3f} to {expected.max():.3f}"
        )
    assert error.max() < 0.05


@pytest.mark.parametrize(
    "geometry",
    [
        {"geometry.dimension": "axisymmetric"},
        {"geometry.pits": [{"radius": "3 um", "x": "-60 um"}, {"radius": "5 um", "x": "60 um"}]},
        {"geometry.dimension": 3},
    ],
)
def test_every_geometry_gives_the_life_of_its_deepest_pit(repository, geometry):
    steady = {"environment.conductivity": "1e6 S/m", "kinetics.stress_effect": False}
    model = {"name": "simulated-pit", "fails_by": "depth", "overrides": DRAFT | steady | geometry}
    study = {
        "model": model | {"scenario": str(repository / "scenarios" / "stainless-316.toml")},
        "inputs": {"depth_limit": {"distribution": "normal", "mean": "6 um", "std": "0.1 um"}},
        "time": {"at": ["15 s"]},
        "target": {"reliability": 0.5},
    }
    # The wall moves at 0.0931 um/s, so the larger pit needs this long for its last micrometre.
    assert assess(load_study(study)).summary["life"]["time_s"] == pytest.approx(10.74, rel=0.02)


def test_a_run_with_few_output_times_gives_the_life_of_all_its_steps(repository, tmp_path):
    stored = json.loads((repository / "tests/assess/data/canister/summary.json").read_text())
    simulate(Scenario.model_validate(stored["input"])).save(tmp_path / "can", report=False)
    model = {"name": "simulated-pit", "results": str(tmp_path / "can"), "fails_by": "crack"}
    inputs = {
        "half_width": "500 mm",
        "threshold": {"distribution": "uniform", "lower": "4 MPa*m^0.5", "upper": "10 MPa*m^0.5"},
        "crack_coefficient": {"distribution": "lognormal", "mean": "1e-10 m/s", "cov": 0.5},
        "crack_exponent": 0.5,
    }
    result = assess(load_study({"model": model | {"criterion": "newman-raju"}, "inputs": inputs}))
    assert result.summary["life"]["time_s"] == pytest.approx(12.4 * 86400, rel=0.02)
    assert result.converged


def test_an_uncertain_row_of_a_load_table_acts_as_the_plain_stress_does(repository):
    def probability(key, overrides):
        model = {"name": "simulated-pit", "simulations": 5, "overrides": DRAFT | overrides}
        model["scenario"] = str(repository / "scenarios" / "stainless-316.toml")
        inputs = {
            key: {"distribution": "lognormal", "mean": "60 MPa", "cov": 0.2},
            "fracture_toughness": "1 MPa*m^0.5",
            "threshold": "50 MPa*m^0.5",
            "crack_coefficient": "1e-9 m/s",
            "crack_exponent": 1,
        }
        tables = {"time": {"at": ["20 s"]}, "method": {"samples": 20_000}}
        return assess(load_study({"model": model, "inputs": inputs} | tables)).failure_probability

    ramp = {"load.stress": [["0 s", "0 MPa"], ["0.001 s", "100 MPa"]]}
    plain = probability("load.stress", {})
    assert plain == pytest.approx(0.00575, rel=0.25)
    assert probability("load.stress.1.1", ramp) == pytest.approx(plain, rel=0.05)


def test_compression_across_a_tension_adds_to_k(repository, tmp_path):
    load = {"load.stress": "-200 MPa", "load.transverse_stress": "50 MPa"}
    model = {"name": "simulated-pit", "overrides": DRAFT | load | {"geometry.dimension": 3}}
    model |= {"scenario": str(repository / "scenarios" / "stainless-316.toml"), "fails_by": "crack"}
    inputs = {
        "threshold": {"distribution": "lognormal", "median": "0.571 MPa*m^0.5", "log_std": 0.05},
        "crack_coefficient": "1 m/s",
        "crack_exponent": 1,
    }
    study = {"model": model, "inputs": inputs, "time": {"at": ["0.01 s"]}}
    result = assess(load_study(study), cache=tmp_path)
    # A wall tension of 202 MPa gives the threshold's median; 3% more or less moves Pf by 0.22.
    assert result.tables["histories"]["tension_factor"] * 50 == pytest.approx(202, rel=0.03)
    assert result.failure_probability == pytest.approx(0.5, abs=0.22)
