"""A 3D wall keeps the sharp hollow edges that it starts with, and growth rounds them."""

import numpy as np
import pytest
from cases.pits import FREE_SPEED
from cases.surfaces import revolved, scenario, write_surface

import pitsim

CYLINDER = [(0, -4), (2.5, -4), (5, -4), (5, -2), (5, 0)]


@pytest.mark.slow
def test_a_drilled_pit_keeps_its_shape_and_grows_at_the_uniform_rate(tmp_path):
    path = write_surface(tmp_path / "wall.stl", *revolved(CYLINDER))
    uniform = {"environment.conductivity": "1e7 S/m", "load.stress": "0 MPa"}
    brief = {"time.end": "3 s", "numerics.accuracy": "draft"}
    history = pitsim.simulate(scenario(path, uniform | brief)).history
    assert history["depth_m"][0] == pytest.approx(4e-6, rel=0.002)
    assert history["volume_m3"][0] == pytest.approx(100e-18 * np.pi, rel=0.005, abs=0)
    assert history["depth_m"][-1] == pytest.approx(4e-6 + 3 * FREE_SPEED, rel=0.01)


def test_a_cone_loses_only_its_very_tip_and_says_so(tmp_path):
    profile = [(r, 4 * (r / 5 - 1)) for r in np.linspace(0, 5, 6)]
    path = write_surface(tmp_path / "wall.stl", *revolved(profile))
    result = pitsim.simulate(scenario(path, {"time.end": "0 s", "numerics.accuracy": "draft"}))
    assert result.history["volume_m3"][0] == pytest.approx(100e-18 * np.pi / 3, rel=0.005, abs=0)
    assert 0.95 * 4e-6 < result.history["depth_m"][0] <= 4e-6
    assert any("cuts off a tip" in warning for warning in result.warnings)
