"""The adapter with the finite-element solver."""

import numpy as np
import pytest
from scipy import stats

import pitsim
from pitsim import assess, load_study

pytest.importorskip("mpi4py.MPI")
pytest.importorskip("dolfinx")

# With no ohmic drop and no stress effect, the pit stays a half-disc that grows steadily.
STEADY_GROWTH = {
    "geometry.width": "100 mm",
    "geometry.metal_thickness": "50 mm",
    "environment.conductivity": "1e6 S/m",
    "kinetics.stress_effect": False,
}
CRACK = {"threshold": "2 MPa*m^0.5", "crack_coefficient": "1e-6 m/s", "crack_exponent": 1}
STRESS = {"distribution": "lognormal", "median": "100 MPa", "log_std": 0.1}
TIMES = np.array([200.0, 260.0, 330.0])


def exact_probability(times):
    speed, shape = 0.0931e-6, 1.12 * 3.065 / (np.pi / 2)
    cracking_stress = (2e6 + speed * 1e12) / (shape * np.sqrt(np.pi * (5e-6 + speed * times)))
    return stats.lognorm(0.1, scale=1e8).sf(cracking_stress)


@pytest.fixture
def scenario(repository):
    return repository / "scenarios" / "stainless-316.toml"


def study(model, inputs):
    return load_study(
        {
            "model": {"name": "simulated-pit", "fails_by": "crack"} | model,
            "inputs": CRACK | inputs,
            "time": {"at": [f"{time} s" for time in TIMES]},
            "method": {"samples": 200_000},
            "target": {"reliability": 0.5},
        }
    )


def test_the_exact_check_and_the_cache(scenario, tmp_path):
    model = {"scenario": str(scenario), "overrides": STEADY_GROWTH, "simulations": 5}
    first = assess(study(model, {"load.stress": STRESS}), workers=1, cache=tmp_path)
    assert first.model_calls == 5
    assert first.summary["life"]["time_s"] == pytest.approx(260, rel=0.02)
    assert first.reliability["reliability"] == pytest.approx(1 - exact_probability(TIMES), abs=0.02)

    tougher = {"load.stress": STRESS, "threshold": "2.1 MPa*m^0.5"}
    second = assess(study(model, tougher), cache=tmp_path)
    assert (second.model_calls, second.summary["simulations"]["cached"]) == (0, 5)
    assert second.failure_probability < first.failure_probability
    assert "Pit growth" in (second.save(tmp_path / "out") / "report.html").read_text()


def test_a_results_folder_serves_as_the_history(scenario, tmp_path):
    run = pitsim.simulate(
        pitsim.load(scenario, STEADY_GROWTH | {"time.end": "330 s", "time.output_every": "330 s"})
    )
    run.save(tmp_path / "run")
    result = assess(study({"results": str(tmp_path / "run")}, {"stress": STRESS}))
    assert result.model_calls == 0
    assert result.tables["histories"]["time_s"].tolist() == run.steps["time_s"].tolist()
    assert result.summary["life"]["time_s"] == pytest.approx(260, rel=0.02)
