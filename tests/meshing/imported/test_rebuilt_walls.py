"""Walls rebuilt from facets, voxels and scans, against the shapes that they sample."""

import numpy as np
import pytest
from cases.surfaces import (
    MAIN,
    MESHES,
    hemisphere,
    nodes,
    revolved,
    scenario,
    start,
    volumes,
    voxel_wall,
    write_curve,
    write_scan,
    write_surface,
)

import pitsim
from pitsim.errors import InputError


def has_corner(started):
    return any("sharp hollow corner" in warning.text for warning in started.warnings)


def test_an_ellipse_is_rebuilt_to_fourth_order(tmp_path):
    errors = []
    for count in (16, 32):
        angles = np.linspace(0, np.pi, count + 1)
        points = np.column_stack([5 * np.cos(angles), -8 * np.sin(angles)])
        started = start(write_curve(tmp_path / "wall.vtu", points))
        errors.append(np.abs(np.linalg.norm(nodes(started) / [5, 8], axis=1) - 1).max())
        assert started.warnings == ()
    assert errors[0] < 1e-3
    assert np.log2(errors[0] / errors[1]) > 3.5


def test_an_undercut_wall():
    started = start(MESHES / "undercut-wall.stl")
    assert volumes(started) == pytest.approx([np.pi * 7.5**3 / 3], rel=1e-5)


@pytest.mark.parametrize("depth", [5, 1.5])
def test_a_vee_keeps_its_corner(tmp_path, depth):
    x = np.linspace(-5, 5, 11)
    path = write_curve(tmp_path / "wall.vtu", np.column_stack([x, depth * (np.abs(x) / 5 - 1)]))
    assert has_corner(start(path))
    assert volumes(start(path)) == pytest.approx([5 * depth])
    assert not has_corner(start(path, corner_angle=100))
    result = pitsim.simulate(scenario(path, {"time.end": "0 s", "numerics.accuracy": "draft"}))
    assert result.history["depth_m"][0] == pytest.approx(depth * 1e-6, rel=0.005)


@pytest.mark.parametrize(
    ("profile", "volume"),
    [
        ([(0, -4), (2.5, -4), (5, -4), (5, -2), (5, 0)], 100 * np.pi),
        ([(r, 0.8 * r - 4) for r in range(6)], 100 * np.pi / 3),
    ],
    ids=["cylinder", "cone"],
)
def test_edges_and_tips_do_not_bulge(tmp_path, profile, volume):
    started = start(write_surface(tmp_path / "wall.stl", *revolved(profile)))
    assert has_corner(started)
    assert volumes(started) == pytest.approx([volume], rel=0.01)


def test_a_long_flat_floor_stays_flat(tmp_path):
    angles = np.linspace(0, np.pi / 2, 7)
    right = np.column_stack([4 + np.sin(angles), -np.cos(angles)])
    started = start(write_curve(tmp_path / "wall.vtu", np.vstack([right[::-1] * [-1, 1], right])))
    assert nodes(started)[:, 1].min() == pytest.approx(-1, rel=0.005)


def test_voxel_steps_are_filtered(tmp_path):
    started = start(voxel_wall(tmp_path / "wall.stl"))
    assert "filtered at" in started.warnings[0].text
    in_file = nodes(started) + 1e6 * np.array(started.surface["origin_m"])
    assert np.linalg.norm(in_file, axis=1) == pytest.approx(5, rel=0.02)


@pytest.mark.parametrize("seed", range(2))
def test_a_noisy_profile_grows_as_the_ideal_pit(tmp_path, seed):
    history = pitsim.simulate(scenario(write_scan(tmp_path / "scan.csv", 2, seed))).history
    sizes = [history[name][-1] for name in ("depth_m", "width_m", "area_m2")]
    assert sizes == pytest.approx([14.402e-6, 26.93e-6, 276.7e-12], rel=0.02)
    assert history["scf"][[0, -1]] == pytest.approx([3.067, 3.839], rel=0.05)


def test_the_filter_halves_a_wave_of_its_length(tmp_path):
    x = np.arange(-60, 60, 0.05)
    depths = np.where(np.abs(x) < 20, 3 + 0.02 * np.cos(np.pi * x), 0)
    np.savetxt(
        tmp_path / "scan.csv", np.column_stack([x, -depths]), "%.6f", ",", header="x,z", comments=""
    )
    wall = nodes(start(tmp_path / "scan.csv", filter_length="2 um"))
    assert np.ptp(wall[np.abs(wall[:, 0]) < 10, 1]) == pytest.approx(0.02, rel=0.05)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_pit_cut_by_the_edge_is_closed(tmp_path, dimension):
    path = write_scan(tmp_path / "scan.csv", dimension, shape=lambda x, y: hemisphere(x - 7, y))
    started = start(path)
    assert any("closed beyond it" in warning.text for warning in started.warnings)
    assert (started.wall.rim.axes == dimension - 1).all()
    assert volumes(started) == pytest.approx([39.3 if dimension == 2 else 262], rel=0.15)


def test_a_scan_with_no_pit(tmp_path):
    with pytest.raises(InputError, match=r"geometry\.threshold"):
        start(write_scan(tmp_path / "scan.csv", 2), threshold="9 um")


@pytest.mark.slow
def test_the_report_gives_each_scf_at_twice_the_filter(tmp_path, repository):
    path = repository / "scenarios" / "scanned-pits.toml"
    keys = {"time.end": "0 s", "numerics.accuracy": "draft"}
    result = pitsim.simulate(pitsim.load(path, keys))
    surface = result.summary["surface"]
    keys["geometry.filter_length"] = f"{2 * surface['filter_length_m']} m"
    doubled = pitsim.simulate(pitsim.load(path, keys)).pits["scf"]
    pits = surface["doubled_filter"]["pits"]
    assert [pit["scf_doubled"] for pit in pits] == pytest.approx(doubled, rel=2e-3)
    page = (result.save(tmp_path / "out") / "report.html").read_text()
    assert "With twice the filter length" in page
    assert "levelled scan" in page


@pytest.mark.parametrize("distribution", ["lognormal", "normal", "weibull", "gumbel"])
def test_random_pits_have_their_density_and_sizes(distribution):
    radius = {"distribution": distribution, "mean": "2 um", "cov": 0.25}

    def draw(seed):
        scatter = {"seed": seed, "density": "900 /mm^2", "radius": radius}
        keys = {"dimension": 3, "pits": [], "random_pits": scatter}
        return pitsim.load(MAIN, {f"geometry.{k}": v for k, v in keys.items()}).geometry.all_pits

    radii = np.array([pit.radius for pit in draw(1)])
    assert len(radii) == 900
    assert radii.mean() == pytest.approx(2e-6, rel=0.03)
    assert radii.std() == pytest.approx(0.5e-6, rel=0.1)
    assert draw(1) == draw(1) != draw(2)
