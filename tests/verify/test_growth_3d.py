"""Runs in 3D at standard accuracy, against reference values and the axisymmetric model."""

import numpy as np
import pytest
from cases.pits import (
    AXI,
    FREE_SPEED,
    HEMISPHERE,
    LOADED_HEMISPHERE,
    LONG,
    LONG_HEMISPHERE,
    LONG_TOLERANCES,
    NO_OHMIC_DROP,
    SCENARIO,
    WIDE,
    assert_alike,
    assert_balanced,
    assert_row,
    grown,
    row_at,
    scenario,
)

import pitsim
from pitsim.results.result import walls

BALANCE = 3e-3


def test_the_bundled_scenario_under_load():
    bundled = pitsim.load(SCENARIO.with_name("stainless-316-3d.toml"))
    result = pitsim.simulate(bundled)
    for time, reference in LOADED_HEMISPHERE.items():
        tolerances = dict.fromkeys(reference, 0.01 if time <= 60 else 0.015) | {"scf": 0.04}
        assert_row(result, time, reference, **tolerances)
    assert_balanced(result, BALANCE)


def test_unloaded_hemisphere():
    result = grown(dimension=3, stress="0 MPa")
    for time, reference in HEMISPHERE.items():
        assert_row(result, time, reference | {"width_y": reference["width"]})
    assert_balanced(result, BALANCE)


def test_fortyfold_growth():
    result = grown(**LONG, dimension=3, stress="0 MPa")
    assert_row(result, 14400, LONG_HEMISPHERE, **LONG_TOLERANCES)
    assert_balanced(result, BALANCE)


@pytest.mark.parametrize("stress", ["0 MPa", "100 MPa"])
def test_3d_agrees_with_the_axisymmetric_model(stress):
    solid = grown(dimension=3, stress=stress, transverse=stress)
    ring = grown(dimension=AXI, stress=stress)
    assert_alike(solid, ring, 5e-3, ["depth_m", "width_m"])
    np.testing.assert_allclose(solid.history["width_y_m"], ring.history["width_m"], rtol=5e-3)
    assert_alike(solid, ring, 1e-2, ["volume_m3"])
    if stress != "0 MPa":
        assert_alike(solid, ring, 2e-2, ["scf"])


def test_a_quarter_agrees_with_the_whole():
    changes = {"dimension": 3, "end": "60 s", "radius_y": "7 um", "transverse": "-40 MPa"}
    quarter, whole = grown(**changes), grown(**changes, symmetry=False)
    assert_alike(quarter, whole, 5e-3, ["depth_m", "width_m", "width_y_m", "volume_m3"])
    assert_alike(quarter, whole, 2e-2, ["scf"])


def test_a_load_along_y_is_one_along_x_turned():
    along_x = grown(dimension=3, end="30 s").history
    along_y = grown(dimension=3, end="30 s", stress="0 MPa", transverse="100 MPa").history
    assert along_y["width_m"] == pytest.approx(along_x["width_y_m"], rel=2e-3)
    assert along_y["scf"] == pytest.approx(along_x["scf"], rel=1e-2)


def test_with_no_ohmic_drop_the_pit_stays_a_hemisphere():
    for time, wall in walls(grown(dimension=3, **NO_OHMIC_DROP, stress="0 MPa", every="90 s")):
        radii = np.linalg.norm(wall.points, axis=1)
        np.testing.assert_allclose(radii, 5e-6 + FREE_SPEED * time, rtol=1e-3)


@pytest.mark.parametrize(("aspect", "scf"), [(0.5, 1.66), (1, 2.06), (2, 2.51)])
def test_half_spheroid_under_one_load(aspect, scf):
    result = grown(**WIDE, dimension=3, depth=f"{5 * aspect} um", end="0 s")
    assert row_at(result, 0)["scf"] == pytest.approx(scf, rel=0.01)


def test_hemisphere_under_equal_loads():
    result = grown(**WIDE, dimension=3, transverse="100 MPa", poisson=0.25, end="0 s")
    assert row_at(result, 0)["scf"] == pytest.approx(2.085, rel=0.01)


@pytest.mark.parametrize(
    "shape", [{"depth": "1 um"}, {"depth": "20 um"}, {"radius_y": "15 um", "x": "100 um"}], ids=str
)
def test_any_ellipsoid_grows(shape):
    result = pitsim.simulate(scenario(dimension=3, stress="50 MPa", end="60 s", **shape))
    assert result.status == "finished"
    assert_balanced(result, BALANCE)
