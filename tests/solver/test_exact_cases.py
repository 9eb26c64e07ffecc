"""Whole runs against exact and classical solutions, and against one another."""

import numpy as np
import pytest
from cases.pits import (
    AXI,
    BRIEF,
    FARADAY,
    FREE_SPEED,
    GAS_CONSTANT,
    NO_OHMIC_DROP,
    WIDE,
    assert_alike,
    assert_balanced,
    grown,
    row_at,
    scenario,
)

import pitsim
from pitsim.results.result import walls


@pytest.mark.parametrize("dimension", [2, AXI])
def test_with_no_ohmic_drop_the_pit_keeps_its_shape(dimension):
    result = grown(dimension=dimension, **NO_OHMIC_DROP, every="90 s")
    assert pytest.approx(0.0931e-6, rel=2e-3) == FREE_SPEED
    for time, wall in walls(result):
        radii = np.linalg.norm(wall.points, axis=1)
        np.testing.assert_allclose(radii, 5e-6 + FREE_SPEED * time, rtol=2e-4)


def test_a_flared_lip_moves_at_the_walls_own_speed():
    """So an ellipse grows into its parallel curve, whose area Steiner's formula gives."""
    row = row_at(grown(**NO_OHMIC_DROP, depth="2 um", end="60 s"), 60)
    advance, half_perimeter = 60 * FREE_SPEED, 11.50656e-6
    area = np.pi * 5e-6 * 2e-6 / 2 + half_perimeter * advance + np.pi * advance**2 / 2
    assert row["mouth_width_m"] == pytest.approx(2 * (5e-6 + advance), rel=1e-3)
    assert row["area_m2"] == pytest.approx(area, rel=1e-3)


@pytest.mark.parametrize("plane", ["stress", "strain"])
@pytest.mark.parametrize(("aspect", "scf"), [(0.5, 2.016), (1, 3.065), (2, 5.221), (4, 9.63)])
def test_edge_notch(aspect, scf, plane):
    row = row_at(grown(**WIDE, depth=f"{5 * aspect} um", plane=plane, end="0 s"), 0)
    assert row["scf"] == pytest.approx(scf, rel=0.01)
    assert row["scf_depth_m"] == pytest.approx(5e-6 * aspect, rel=1e-3)
    von_mises = 1 if plane == "stress" else np.sqrt(1 - 0.3 + 0.3**2)
    assert row["max_von_mises_Pa"] == pytest.approx(100e6 * scf * von_mises, rel=0.01)


def test_hemisphere_under_equal_loads():
    result = grown(**WIDE, dimension=AXI, poisson=0.25, end="0 s")
    assert result.history["scf"] == pytest.approx([2.085], rel=0.01)


def test_hemisphere_under_one_load_peaks_on_its_side():
    row = row_at(grown(**WIDE, dimension=3, end="0 s"), 0)
    assert row["scf"] == pytest.approx(2.06, rel=0.01)
    assert abs(row["scf_y_m"]) > 2e-6 > abs(row["scf_x_m"])


def test_disc_with_a_uniform_current():
    flat = scenario(**WIDE, dimension=AXI, radius="10 um", depth="0.25 um", end="0 s")
    deeper = scenario(**WIDE, dimension=AXI, radius="10 um", depth="0.5 um", end="0 s")

    def centre_and_rim(disc):
        ((_, wall),) = walls(pitsim.simulate(disc, law=lambda potential, stress: 1000.0))
        potential, radius = wall.values["potential_V"], np.abs(wall.points[:, 0])
        return np.array([potential[radius.argmin()], potential[radius.argmax()]])

    no_depth = 2 * centre_and_rim(flat) - centre_and_rim(deeper)
    np.testing.assert_allclose(no_depth, 1000 * 10e-6 / 5 * np.array([1, 2 / np.pi]), rtol=0.01)


@pytest.mark.parametrize(("plane", "load"), [("stress", 100), ("strain", 100), ("strain", -100)])
def test_stress_enters_the_kinetics_as_a_third_of_its_trace(plane, load):
    changes = {"conductivity": "1e7 S/m", "averaging": "0.01 um", "end": "0 s"}
    row = row_at(grown(**WIDE, **changes, plane=plane, stress=f"{load} MPa"), 0)
    hydrostatic = 3.065 * load * 1e6 * (1.3 if plane == "strain" else 1) / 3
    speed = FREE_SPEED * np.exp(7e-6 * hydrostatic / (GAS_CONSTANT * 298.15))
    assert row["depth_rate_m_s"] == pytest.approx(speed, rel=2e-3)


def test_plane_strain_is_plane_stress_under_more_load():
    strain, stress = grown(plane="strain", stress=f"{50 / 1.3} MPa"), grown(stress="50 MPa")
    assert_alike(strain, stress, 1e-3, ["depth_m", "width_m", "max_potential_V"])


def test_compression_slows_the_bottom_and_blunts_the_pit():
    pressed, free = grown(stress="-100 MPa"), grown(stress="0 MPa")
    assert (pressed.history["depth_m"] < free.history["depth_m"])[1:].all()
    assert (np.diff(pressed.history["scf"]) < 0).all() and pressed.history["scf"].min() > 1
    assert_balanced(pressed)


def test_the_load_is_only_measured_when_the_stress_effect_is_off():
    loaded, free = grown(stress_effect=False), grown(stress="0 MPa")
    assert_alike(loaded, free, 1e-6)
    assert loaded.history["max_von_mises_Pa"] == pytest.approx(100e6 * loaded.history["scf"])
    assert not free.history["max_von_mises_Pa"].any()


def test_the_whole_domain_agrees_with_its_half():
    whole, half = grown(symmetry=False), grown()
    assert whole.summary["mirror_axes"] == [] and half.summary["mirror_axes"] == [0]
    assert_alike(whole, half, 1e-3, ["depth_m", "width_m", "area_m2", "current_A_m"])
    assert_alike(whole, half, 5e-3, ["scf"])


@pytest.mark.parametrize("factor", [0.01, 1000])
def test_a_pit_of_any_size_grows_alike(factor):
    """Lengths, time and conductivity scaled together leave the equations unchanged."""
    lengths = {"radius": 5, "depth": 5, "width": 1000, "thickness": 500, "height": 500}
    scaled = grown(
        **{name: f"{factor * length} um" for name, length in lengths.items()},
        conductivity=f"{5 * factor} S/m",
        end=f"{180 * factor} s",
        every=f"{30 * factor} s",
    ).history
    for name, power in {"depth_m": 1, "area_m2": 2, "scf": 0, "max_potential_V": 0}.items():
        np.testing.assert_allclose(scaled[name] / factor**power, grown().history[name], rtol=1e-3)


@pytest.mark.parametrize("dimension", [2, AXI])
@pytest.mark.parametrize("aspect", [0.2, 4])
def test_shallow_and_deep_pits(dimension, aspect):
    result = grown(dimension=dimension, depth=f"{5 * aspect} um", stress="30 MPa", every="180 s")
    assert result.status == "finished"
    assert_balanced(result)


def test_a_table_of_potentials_is_followed_between_its_rows():
    table = [["0 s", "-0.14 V"], ["7 s", "-0.12 V"], ["13 s", "-0.16 V"]]
    result = grown(**NO_OHMIC_DROP, potential=table, end="20 s", every="20 s", every_step=True)
    assert {7, 13} < set(result.history["time_s"])
    times = np.linspace(0, 20, 20001)
    shift = np.interp(times, [0, 7, 13], [0, 0.02, -0.02])
    speed = FREE_SPEED * np.exp(0.65 * 2.19 * FARADAY * shift / (GAS_CONSTANT * 298.15))
    depth = 5e-6 + np.trapezoid(speed, times)
    assert result.history["depth_m"][-1] == pytest.approx(depth, rel=1e-3)


def test_a_load_that_comes_late_leaves_the_pit_alone_until_then():
    table = [["0 s", "0 MPa"], ["60 s", "0 MPa"], ["120 s", "100 MPa"]]
    late, free, loaded = grown(stress=table), grown(stress="0 MPa"), grown()
    history = late.history
    assert history["depth_m"][:3] == pytest.approx(free.history["depth_m"][:3], rel=5e-4)
    assert free.history["depth_m"][-1] < history["depth_m"][-1] < loaded.history["depth_m"][-1]
    remote = history["max_von_mises_Pa"] / history["scf"]
    assert remote == pytest.approx(1e6 * np.array([0, 0, 0, 50, 100, 100, 100]))


@pytest.mark.parametrize("just_after", ["10.000000000000002 s", "10.000001 s"])
def test_a_jump_in_a_table_may_fall_beside_an_output_time(just_after):
    def jumping(time):
        return grown(**BRIEF, stress=[["0 s", "0 MPa"], ["10 s", "0 MPa"], [time, "100 MPa"]])

    assert_alike(jumping(just_after), jumping("10.001 s"), 1e-3)


@pytest.mark.parametrize("aspect", [0.2, 1])
def test_multigrid_agrees_with_the_direct_solver(aspect):
    changes = BRIEF | {"depth": f"{5 * aspect} um"}
    multigrid, direct = grown(**changes, solver="multigrid"), grown(**changes)
    assert multigrid.summary["solver"]["multigrid"] and not direct.summary["solver"]["multigrid"]
    assert_alike(multigrid, direct, 1e-5)
