"""Standard accuracy against the values of independent codes."""

import numpy as np
import pytest
from cases.pits import (
    AXI,
    HEMISPHERE,
    LOADED_HEMISPHERE,
    LONG,
    LONG_HEMISPHERE,
    LONG_PLANE,
    LONG_TOLERANCES,
    PLANE,
    assert_balanced,
    assert_row,
    grown,
    row_at,
    warnings_on,
)


@pytest.mark.parametrize("stress", ["0 MPa", "50 MPa", "100 MPa"])
def test_plane_stress(stress):
    result = grown(stress=stress)
    assert result.status == "finished"
    assert result.warnings == []
    assert list(result.history["time_s"]) == [0, 30, 60, 90, 120, 150, 180]
    for time, reference in PLANE[stress].items():
        # What the README claims.
        assert_row(result, time, reference, depth=0.001, width=0.001, scf=0.002)
    assert_balanced(result)


def test_a_notch_is_reported_and_the_run_goes_on():
    result, reference = grown(stress="200 MPa"), PLANE["200 MPa"]
    assert result.status == "finished"
    assert_row(result, 30, reference[30])
    assert_row(result, 60, reference[60], scf=0.05)
    assert_row(result, 180, reference[180], depth=0.1, width=0.03, area=0.03)
    assert row_at(result, 180)["scf"] > 10
    assert_balanced(result)

    history, notch_time = result.history, result.summary["event_times_s"]["notch"]
    sharp = history["root_radius_m"] < 2 * history["averaging_length_m"]
    assert history["time_s"][sharp.argmax() - 1] < notch_time <= history["time_s"][sharp.argmax()]
    assert len(warnings_on(result, "notch")) == 1


def test_unloaded_hemisphere():
    result = grown(dimension=AXI, stress="0 MPa")
    for time, reference in HEMISPHERE.items():
        assert_row(result, time, reference)
    assert_balanced(result)


def test_a_load_etches_no_dimple_on_the_axis():
    """The 3D model, which has no axis, gives 2.399, and fine accuracy 2.403."""
    result = grown(dimension=AXI, stress="100 MPa")
    assert row_at(result, 180)["scf"] == pytest.approx(2.40, rel=0.005)


@pytest.mark.parametrize(
    ("changes", "reference"),
    [({"stress": "50 MPa"}, LONG_PLANE), ({"stress": "0 MPa", "dimension": AXI}, LONG_HEMISPHERE)],
)
def test_long_growth(changes, reference):
    result = grown(**LONG, **changes)
    assert result.summary["solver"]["remeshes"] > 0
    assert_row(result, 14400, reference, **LONG_TOLERANCES)
    assert_balanced(result)


def test_loaded_hemisphere_in_3d():
    result = grown(dimension=3, end="30 s")
    tolerances = dict.fromkeys(LOADED_HEMISPHERE[30], 0.01) | {"scf": 0.04}
    assert_row(result, 30, LOADED_HEMISPHERE[30], **tolerances)
    assert_balanced(result, 3e-3)


def test_rates_and_current_are_those_of_the_history():
    history = grown(stress="50 MPa", accuracy="draft", end="8 s", every="2 s").history
    for size, rate in [
        ("depth_m", "depth_rate_m_s"),
        ("width_m", "width_rate_m_s"),
        ("area_m2", "area_rate_m2_s"),
        ("charge_C_m", "current_A_m"),
    ]:
        slopes = np.gradient(history[size], history["time_s"])
        np.testing.assert_allclose(history[rate][1:-1], slopes[1:-1], rtol=2e-3, err_msg=rate)
