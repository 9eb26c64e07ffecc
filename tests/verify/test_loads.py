"""Bending, residual stress and a prescribed rate: in 3D, in a pipe, on two ranks, in a study."""

import numpy as np
import pytest
from cases.pits import AXI, assert_alike, grown
from scipy.stats import norm

import pitsim

LAYER = [["0 um", "-500 MPa"], ["0.5 um", "0 MPa"]]
PIPE = {"geometry.shape": "pipe", "geometry.diameter": "324 mm", "load.stress": "0 MPa"}


def test_a_thin_layer_in_3d_agrees_with_axisymmetry():
    case = {"end": "0 s", "stress": "0 MPa", "residual": LAYER}
    solid = grown(**case, dimension=3, transverse_residual=LAYER)
    assert_alike(solid, grown(**case, dimension=AXI, accuracy="fine"), 0.01, ["max_von_mises_Pa"])


def test_an_axial_residual_stress_in_a_pipe_acts_as_an_applied_one(repository):
    def run(key):
        changes = PIPE | {key: "80 MPa", "load.pressure": "100 barg", "numerics.accuracy": "draft"}
        return pitsim.simulate(pitsim.load(repository / "scenarios/pit-stress.toml", changes))

    locked, applied = run("load.transverse_residual"), run("load.transverse_stress")
    assert_alike(locked, applied, 1e-4, ["max_von_mises_Pa", "max_principal_stress_Pa"])


@pytest.mark.parametrize("plastic", [False, True])
def test_two_ranks_agree_with_one(repository, run_pitsim, tmp_path, plastic):
    changes = {"time.end": "1.5 year", "metal.molar_volume": "7.1e-6 m^3/mol"}
    changes |= {"kinetics.stress_effect": "true"}
    if plastic:
        changes |= {"metal.yield_strength": "400 MPa", "metal.plasticity.hardening_exponent": 0.1}
    command = ["run", repository / "scenarios/peened-plate.toml", "--no-report"]
    command += [f"--set={key}={value}" for key, value in changes.items()]
    for ranks in (1, 2):
        done = run_pitsim(*command, "--out", ranks, ranks=ranks, timeout=200)
        assert done.returncode == 0, done.stderr
    one, two = (pitsim.open_results(tmp_path / name) for name in "12")
    assert two.summary["readings"][0].startswith("Read made-up-peening.csv")
    assert_alike(two, one, 1e-3, ["depth_m", "scf", "max_von_mises_Pa"])


def test_a_study_of_an_uncertain_rate_has_its_exact_probability(repository):
    overrides = {"kinetics.rate": "1 m/s", "load.residual": "0 MPa", "numerics.accuracy": "draft"}
    model = {"name": "simulated-pit", "fails_by": "depth", "simulations": 8, "overrides": overrides}
    rate = {"distribution": "normal", "mean": "0.1 mm/year", "std": "0.02 mm/year"}
    study = {
        "model": model | {"scenario": str(repository / "scenarios/peened-plate.toml")},
        "inputs": {"kinetics.rate": rate, "depth_limit": "0.3 mm"},
        "time": {"at": ["2 year", "3 year"]},
    }
    result = pitsim.assess(pitsim.load_study(study))
    exact = norm.sf(0.25 / np.array([2, 3]), 0.1, 0.02)
    assert result.reliability["failure_probability"] == pytest.approx(exact, rel=0.03)
