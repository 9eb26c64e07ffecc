"""walker_gamma is 1 minus walker_exponent, wherever either is typed."""

import numpy as np
import pytest

from pitsim import load_study
from pitsim.errors import InputError

LAW = {
    "coefficient": {"distribution": "lognormal", "median": "1e-10 m", "log_std": 0.1},
    "exponent": 3,
    "stress_ratio": 0.5,
    "fracture_toughness": "30 MPa*m^0.5",
}
PLATE = {"stress_range": "40 MPa", "initial_size": "3 mm"}
PIT = {
    "stress": "90 MPa",
    "thickness": "5 mm",
    "frequency": "1 Hz",
    "threshold_range": "0 Pa*m^0.5",
}


@pytest.fixture(params=["fatigue-crack", "simulated-pit", "tests", "after tests"])
def life(request, tmp_path, repository):
    (tmp_path / "pit.csv").write_text("t (s),depth (mm),width (mm),scf\n0,1,2,2\n9,1,2,2")

    def of(**walker):
        if request.param == "simulated-pit":
            model = {"name": request.param, "crack_law": "walker", "table": f"{tmp_path}/pit.csv"}
            study = load_study({"model": model, "inputs": LAW | PIT | walker})
            return study.model.life(study.space.nominal()).item()
        if request.param == "fatigue-crack":
            model = {"name": request.param, "law": "walker"}
            study = load_study({"model": model, "inputs": LAW | PLATE | walker})
        else:
            table = "model.tests" if request.param == "tests" else "inputs"
            changes = {"model.law": "walker", "inputs.stress_ratio": 0.1}
            changes |= {f"{table}.{name}": value for name, value in walker.items()}
            study = load_study(repository / "scenarios" / "fatigue-tests.toml", changes)
            study = load_study(study.document)
        return study.model.cycles(study.space.nominal()).item()

    return of


def test_gamma_is_one_minus_the_exponent(life):
    assert life(walker_gamma=0.7) == pytest.approx(life(walker_exponent=0.3))
    assert life(walker_gamma=0.7) != pytest.approx(life(walker_exponent=0.7), rel=0.05)


def test_both_at_once_are_refused(life):
    with pytest.raises(InputError, match="Keep one"):
        life(walker_gamma=0.5, walker_exponent=0.5)


@pytest.mark.parametrize(
    "gamma", [{"interval": [0.6, 0.8]}, {"distribution": "uniform", "lower": 0.6, "upper": 0.8}]
)
def test_gamma_may_be_uncertain(gamma):
    model = {"name": "fatigue-crack", "law": "walker"}
    study = load_study({"model": model, "inputs": LAW | PLATE | {"walker_gamma": gamma}})
    values = study.space.values(np.zeros((2, study.space.dimension)))
    low, high = study.model.cycles(values | {"walker_gamma": np.array([0.6, 0.8])})
    assert high / low == pytest.approx(2 ** (3 * 0.2))
