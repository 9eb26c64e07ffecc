"""Several pits, and the exact size of unions of discs and balls."""

import numpy as np
import pytest

from cases.pits import FARADAY, FREE_SPEED, NO_OHMIC_DROP

UNIFORM = NO_OHMIC_DROP | {"stress": "0 MPa"}
# Each pit's x and radius, in micrometres.
EQUAL = ((-6, 5), (6, 5))
UNEQUAL = ((-7, 6), (2, 2))


def listed(pits):
    return {"geometry.pits": [{"x": f"{x} um", "radius": f"{r} um"} for x, r in pits]}


def at_random(seed, count, patch):
    radius = {"distribution": "lognormal", "mean": "5 um", "cov": 0.3}
    surface = {"seed": seed, "count": count, "radius": radius, "patch_width": patch}
    return {"geometry.pits": [], "geometry.random_pits": surface}


def union(pits, time, dimension):
    """Of half-discs or hemispheres in a row, summed in slices across x."""
    centres, radii = np.array(pits, dtype=float).T * 1e-6
    radii = radii + FREE_SPEED * time
    x = np.linspace((centres - radii).min(), (centres + radii).max(), 100_001)
    squares = (radii[:, None] ** 2 - (x - centres[:, None]) ** 2).max(axis=0).clip(min=0)
    size = np.trapezoid(np.sqrt(squares) if dimension == 2 else np.pi / 2 * squares, x)
    name = "area_m2" if dimension == 2 else "volume_m3"
    return {"depth_m": radii.max(), "width_m": x[-1] - x[0], name: size}


def assert_is_union(result, pits, dimension, tolerance=0.01):
    for row, time in enumerate(result.history["time_s"]):
        exact = union(pits, time, dimension)
        ours = {name: result.history[name][row] for name in exact}
        assert ours == pytest.approx(exact, rel=tolerance, abs=0), time


def assert_charge_balances(result, tolerance=0.005):
    """Metal lost, less what was removed as bridges, against the charge passed."""
    history = result.history
    size, charge = ("area_m2", "charge_C_m") if "area_m2" in history else ("volume_m3", "charge_C")
    dissolved = history[size] - history[f"removed_{size}"]
    expected = history[charge][1:] * 7e-6 / (2.19 * FARADAY)
    np.testing.assert_allclose(dissolved[1:] - dissolved[0], expected, rtol=tolerance)
