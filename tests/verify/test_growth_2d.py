"""Plane and axisymmetric runs over the whole range of shapes, loads and accuracies."""

import numpy as np
import pytest
from cases.pits import AXI, PLANE, WIDE, assert_alike, assert_balanced, assert_row, grown, scenario

import pitsim

SIZES = ["depth_m", "width_m"]


@pytest.mark.parametrize("stress", ["0 MPa", "50 MPa", "100 MPa"])
def test_fine_accuracy_meets_the_reference_and_bounds_the_standard_one(stress):
    fine = grown(stress=stress, accuracy="fine")
    for time, reference in PLANE[stress].items():
        assert_row(fine, time, reference)
    assert_alike(grown(stress=stress), fine, 5e-3)


@pytest.mark.parametrize("stress", ["-100 MPa", "0 MPa", "60 MPa"])
@pytest.mark.parametrize("aspect", [0.2, 0.5, 2, 4])
@pytest.mark.parametrize("model", [{}, {"plane": "strain"}, {"dimension": AXI}], ids=str)
def test_standard_accuracy_holds_for_any_shape_and_load(model, aspect, stress):
    changes = model | {"depth": f"{5 * aspect} um", "stress": stress, "every": "60 s"}
    standard, fine = grown(**changes), grown(**changes, accuracy="fine")
    assert standard.status == "finished"
    assert_balanced(standard)
    assert "notch" not in standard.summary["event_times_s"]
    assert_alike(standard, fine, 5e-3, [*SIZES, "max_potential_V"])
    assert_alike(standard, fine, 1e-2, ["scf"])


@pytest.mark.parametrize(("length", "scf"), [("1 um", 3.61), ("0.5 um", 3.78)])
def test_a_fixed_averaging_length(length, scf):
    """The reference clamps one end, which lowers the stress, so it bounds the SCF from below."""
    standard, fine = (grown(averaging=length, accuracy=each) for each in ("standard", "fine"))
    assert_alike(standard, fine, 5e-3)
    assert scf < standard.history["scf"][-1] < 1.01 * scf


@pytest.mark.parametrize("changes", [{"averaging": "0.25 um"}, {"stress": "150 MPa"}], ids=str)
def test_a_root_that_sharpens_is_warned_of_before_it_is_a_notch(changes):
    assert set(grown(**changes).summary["event_times_s"]) == {"sharpening"}


@pytest.mark.parametrize(
    "changes",
    [{"stress": "175 MPa"}, {"stress": "300 MPa"}, {"stress": "200 MPa", "symmetry": False}],
    ids=str,
)
def test_notches_run_to_an_end(changes):
    result = grown(**changes)
    assert result.status in ("finished", "runaway") and "notch" in result.summary["event_times_s"]
    assert_balanced(result)


@pytest.mark.parametrize("dimension", [2, AXI])
def test_a_pit_grows_a_hundredfold(dimension):
    result = grown(**WIDE, dimension=dimension, stress="20 MPa", end="30 h", every="6 h")
    assert result.status == "finished" and result.history["depth_m"][-1] > 100 * 5e-6
    assert_balanced(result)


@pytest.mark.parametrize("dimension", [2, AXI])
def test_a_millimetre_pit(dimension):
    """Here conduction limits the current, and the lip races ahead of the bottom."""
    block = {"width": "200 mm", "thickness": "20 mm", "height": "50 mm"}
    changes = {"radius": "1 mm", "depth": "1 mm", "end": "24 h", "every": "12 h"}
    case = scenario(**block, **changes, dimension=dimension, stress="50 MPa")
    result = pitsim.simulate(case, check=True)
    assert result.status == "finished" and (np.diff(result.history["depth_m"]) > 0).all()
    assert_balanced(result)
    assert result.warnings == []
    assert max(result.summary["error_estimates"][name] for name in [*SIZES, "scf"]) < 5e-3
