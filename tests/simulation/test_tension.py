"""The columns on tension, which cracks follow, and the history that studies read."""

import numpy as np
import pytest
from cases.pits import AXI, BRIEF, WIDE, grown, scenario

import pitsim

STATIC = WIDE | {"end": "0 s"}
SOLID = STATIC | {"dimension": 3, "accuracy": "draft"}


@pytest.mark.parametrize("model", [{}, {"plane": "strain"}, {"dimension": AXI}], ids=str)
def test_under_tension_alone_the_tension_factor_is_the_scf(model):
    final = grown(**STATIC, **model).summary["final"]
    assert final["tension_factor"] == final["scf"]
    assert final["max_principal_stress_Pa"] == pytest.approx(100e6 * final["scf"])


@pytest.mark.parametrize("stress", ["0 MPa", "-100 MPa"])
def test_with_no_tension_the_factor_is_that_which_one_would_meet(stress):
    final = grown(**STATIC, stress=stress).summary["final"]
    assert final["tension_factor"] == pytest.approx(3.065, rel=0.002)
    # Under compression only a little wall beside the lip is in tension, and hardly so.
    assert 0 <= final["max_principal_stress_Pa"] <= 0.02 * final["max_von_mises_Pa"]


def test_compression_across_a_tension_adds_to_it():
    final = grown(**SOLID, stress="-200 MPa", transverse="50 MPa").summary["final"]
    assert final["max_principal_stress_Pa"] == pytest.approx(202e6, rel=0.03)
    assert final["tension_factor"] == pytest.approx(final["max_principal_stress_Pa"] / 50e6)
    assert final["scf"] == pytest.approx(2.2, rel=0.03)


def test_before_a_load_rises_the_factor_is_that_of_its_peak():
    """A pit that is long in x concentrates a tension along y far more than one along x."""
    shape = SOLID | {"radius": "10 um", "radius_y": "5 um", "stress": "0 MPa"}
    rising = grown(**shape, transverse=[["0 s", "0 MPa"], ["1 s", "80 MPa"]]).summary["final"]
    steady = grown(**shape, transverse="80 MPa").summary["final"]
    assert rising["tension_factor"] == pytest.approx(steady["scf"], rel=1e-4)
    assert rising["tension_factor"] > 1.3 * rising["scf"]
    assert rising["max_principal_stress_Pa"] == 0


def test_every_step_is_stored_whatever_the_output_times(tmp_path):
    changes = BRIEF | {"end": "600 s", "every": "600 s", "stress": "0 MPa"}
    pitsim.simulate(scenario(**changes), out=tmp_path / "run")
    pitsim.open_results(tmp_path / "run").save(tmp_path / "copy", report=False)
    stored, dense = pitsim.open_results(tmp_path / "copy"), grown(**changes, every_step=True)
    assert list(stored.history["time_s"]) == [0, 600]
    assert len(stored.steps["time_s"]) == stored.summary["solver"]["steps"] + 1 > 4
    for name, column in stored.steps.items():
        np.testing.assert_allclose(column, dense.pits[name], rtol=1e-9, err_msg=name)
