"""The elastic stress at pits in a pipe, and pits with flat bottoms."""

import numpy as np
import pytest
from cases.pipes import DISH, part, pipe

import pitsim
from pitsim.simulation.start import starting_geometry

DRAFT = {"accuracy": "draft"}


@pytest.mark.parametrize("symmetry", [True, False])
def test_a_dish_bulges(symmetry):
    """CalculiX gives 2.96. A flat plate under the same two stresses gives 2.18."""
    result = pitsim.simulate(pipe(DISH, numerics=DRAFT | {"symmetry": symmetry}))
    final = result.summary["final"]
    assert final["scf"] == pytest.approx(2.96, rel=0.01)
    assert final["scf_depth_m"] == pytest.approx(5e-3, rel=0.01)
    assert final["max_principal_stress_Pa"] == pytest.approx(final["scf"] * 10e6 * 314 / 20)
    assert result.warnings == []


@pytest.mark.parametrize("side", ["outside", "inside"])
def test_a_small_pit_feels_lames_stresses_at_its_face(side):
    """The pressure on an inside pit is the same as that much more tension, and then taken off."""
    pit, radius, pressure = (
        {"radius": "0.1 mm"},
        162 - 10 * (side == "inside"),
        10 * (side == "inside"),
    )
    axial = 10 * 152**2 / (162**2 - 152**2)
    hoop = axial * (1 + 162**2 / radius**2)
    block = {"dimension": 3, "width": "20 mm", "metal_thickness": "10 mm", "pits": [pit]}
    load = {"stress": f"{hoop + pressure} MPa", "transverse_stress": f"{axial + pressure} MPa"}
    flat = pitsim.simulate(part(block, load=load, numerics=DRAFT)).summary["final"]
    curved = pitsim.simulate(pipe(pit, geometry={"side": side}, numerics=DRAFT)).summary["final"]
    tension = flat["max_principal_stress_Pa"] - pressure * 1e6
    assert curved["max_principal_stress_Pa"] == pytest.approx(tension, rel=0.01)
    assert curved["max_von_mises_Pa"] == pytest.approx(flat["max_von_mises_Pa"], rel=0.01)
    assert curved["scf"] == pytest.approx(tension / 157e6, rel=0.01)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_flat_bottomed_pit_has_its_stated_size_at_half_depth(dimension):
    pit = {"radius": "20 mm", "depth": "4 mm", "bottom": "flat"}
    pit |= {"radius_y": "50 mm"} if dimension == 3 else {}
    block = {"dimension": dimension, "width": "1 m", "metal_thickness": "10 mm", "pits": [pit]}
    start = starting_geometry(part(block))
    nodes = start.wall.nodes * start.length_unit * 1e3
    below = nodes[nodes[:, -1] < -1.999, :-1]
    assert below.max(axis=0) == pytest.approx([20, 50][: dimension - 1], abs=0.02)
    floor = 2 * (20 - 4 * 3**0.5 / 2), 2 * (50 - 4 * 3**0.5 / 2)
    section = 4 * floor[0] + np.pi * 16 / 2
    volume = section * floor[1] + np.pi * 16 / 2 * floor[0] + 2 / 3 * np.pi * 64
    size = start.wall.volumes.sum() * (start.length_unit * 1e3) ** dimension
    assert size == pytest.approx(volume if dimension == 3 else section, rel=1e-4)


@pytest.mark.parametrize(
    ("geometry", "load", "cause"),
    [
        ({"metal_thickness": "170 mm"}, {}, "not thinner than the pipe's radius"),
        ({"dimension": 2}, {}, "modelled in 3D"),
        ({"pits": [DISH | {"x": "480 mm"}]}, {}, "does not fit the pipe"),
        ({"width": "100 mm"}, {}, "does not fit"),
        ({"pits": [DISH | {"depth": "11 mm"}]}, {}, "does not fit"),
        ({"shape": "block"}, {}, "belong to a pipe"),
        (
            {"shape": "block", "diameter": None, "width": "1 m"},
            {"pressure": "1 MPa"},
            "needs geometry.shape",
        ),
        ({}, {"stress": "1 MPa"}, "follows from load.pressure"),
    ],
)
def test_bad_input_is_refused_with_its_cause(geometry, load, cause):
    with pytest.raises(ValueError, match=cause):
        pipe(DISH, geometry=geometry, load=load)
