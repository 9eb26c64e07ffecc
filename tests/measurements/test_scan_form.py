"""The form of curved parts, and pixels that the instrument lost."""

import numpy as np
import pytest
from cases.scans import UM, as_scan, compare_with_flat, pitted, round_form
from scipy import ndimage

from pitsim.errors import InputError
from pitsim.measurements.scans import (
    depth_statistics,
    find_pits,
    fit_form,
    prepare_surface,
    read_height_map,
)
from pitsim.measurements.scans.lost_pixels import remove_marks

X, Y = np.meshgrid(2.0 * np.arange(-15, 15), 2.0 * np.arange(-12, 12))
RHO = np.hypot(X, Y) / 10
DISH = -5 * (1 - RHO**2).clip(0)
NOISE = np.random.default_rng(0).normal(0, 0.02, X.shape)


@pytest.mark.parametrize(
    ("name", "radius", "width", "is_profile"),
    [
        ("cylinder", 12e3, 8000, False),
        ("sphere", -12e3, 6000, False),
        ("cylinder", -12e3, 8000, True),
        ("cylinder", 150e3, 4000, True),
    ],
)
def test_a_curved_part_gives_the_pits_of_the_flat(name, radius, width, is_profile):
    pixels = 600 if is_profile else 70
    form, error = compare_with_flat(0, name, radius, width, is_profile, pixels)
    assert error < 0.03
    assert (form["name"], form["radius_m"]) == (name, pytest.approx(radius * UM, rel=0.01))
    if name == "cylinder" and not is_profile:
        assert form["axis_rad"] == pytest.approx(form["angle"], abs=1e-3)


def test_a_warped_plate_is_a_polynomial_and_its_statistics_are_the_flat_ones():
    x, y, heights = pitted(np.random.default_rng(0), 4000, 60, is_profile=False)
    scan = as_scan(x, heights + x * y / 1e5 + x**3 / 1e9)
    found, flat = (depth_statistics(each, datum="passive") for each in (scan, as_scan(x, heights)))
    assert (found.form.name, found.form.facts["degree"]) == ("polynomial", 3)
    assert (found.mean, found.std) == pytest.approx((flat.mean, flat.std), rel=0.01)


def test_the_form_can_be_set():
    x, y, heights = pitted(np.random.default_rng(0), 4000, 400, is_profile=True)
    scan = as_scan(x, heights + round_form(x, y, "sphere", 50e3))
    assert fit_form(scan, "plane").depths(scan)[0, 0] > 20 * UM
    assert fit_form(scan, "sphere").depths(scan)[0, 0] == pytest.approx(0, abs=0.3 * UM)
    assert fit_form(scan, "polynomial").summary()["radius_m"] == pytest.approx(0.05, rel=0.01)
    with pytest.raises(InputError, match="too few points"):
        fit_form(as_scan(x, heights[:, :9]), "cylinder")


@pytest.mark.parametrize("is_profile", [True, False])
@pytest.mark.parametrize("shape", [lambda r: 1 - r**2, lambda r: np.cos(np.pi * r / 2) ** 2])
def test_a_wide_shallow_pit_is_no_form(shape, is_profile):
    line = np.linspace(-2000, 2000, 600 if is_profile else 50)
    x, y = np.meshgrid(line, [0] if is_profile else line)
    depths = 2 * shape((np.hypot(x - 200, y) / 1500).clip(max=1))
    noise = np.random.default_rng(0).normal(0, 0.1, x.shape)
    surface = prepare_surface(as_scan(x, 0.01 * x - depths + noise))
    assert surface.form.name == "plane"
    assert find_pits(surface)["depth_m"] == pytest.approx([2 * UM], rel=0.05)


def test_roughness_and_rounding_are_no_form():
    rough = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(60, 60)), 2)
    assert fit_form(as_scan(X, rough)).name == "plane"
    rounded = fit_form(as_scan(X, (DISH + NOISE / 2).round(2)))
    assert (rounded.name, rounded.plane.height) == ("plane", pytest.approx(0, abs=0.003 * UM))


def test_pits_on_steep_flanks_and_a_hollow_without_a_rim_are_reported():
    x, y, heights = pitted(np.random.default_rng(0), 10_000, 400, is_profile=True)
    steep = prepare_surface(as_scan(x, heights + round_form(x, y, "sphere", 12e3)))
    assert any(
        "2 of its pits" in note.text and "6% too deep" in note.text for note in steep.warnings
    )
    hollow = prepare_surface(as_scan(X, RHO**2 + NOISE))
    assert any("taken as the part's form" in note.text for note in hollow.warnings)


def read(folder, heights, **options):
    np.savetxt(folder / "scan.csv", heights, "%.3f", ",")
    return read_height_map(folder / "scan.csv", unit="um", pitch=2e-6, **options)


@pytest.mark.parametrize("mark", [0, -1, -9999, -2147483.648, 65535, 1e12, 12.345])
@pytest.mark.parametrize("surface", [40 + 0 * X, -40 + 0 * X, 0.7 * X + 0.35], ids="+-/")
def test_lost_pixels_are_never_a_pit(tmp_path, mark, surface):
    lost = np.zeros(X.shape, dtype=bool)
    lost[2:4, 24:27] = lost[20, 2:9] = lost[12, 18] = lost[0, 0] = True
    scan = read(tmp_path, np.where(lost, mark, surface + DISH + NOISE))
    assert (np.isnan(scan.heights) == lost).all()
    assert f"missing_value = {mark:.10g}" in scan.warnings[0].text
    assert find_pits(prepare_surface(scan))["depth_m"] == pytest.approx([5 * UM], rel=0.01)


def test_two_marks_and_a_background(tmp_path):
    heights = np.where(RHO > 2.3, 0, 40 + DISH + NOISE)
    heights[10, 8] = -32768
    assert (np.isnan(read(tmp_path, heights).heights) == (heights <= 0)).all()
    assert not np.isnan(read(tmp_path, heights, missing_value="none").heights).any()


def test_zeros_in_a_pit_are_lost_and_those_of_the_surface_are_kept(tmp_path):
    heights = (DISH + NOISE / 2).round(2)
    heights[11:13, 14:17] = 0
    assert np.isnan(read(tmp_path, heights).heights).sum() == 6


def test_marks_go_before_uneven_points_are_interpolated(tmp_path):
    x = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 200))
    z = 40 + NOISE.ravel()[:200]
    z[50:54] = 0
    np.savetxt(tmp_path / "scan.csv", np.column_stack([x, z]), delimiter=",")
    assert np.nanmin(read_height_map(tmp_path / "scan.csv", unit="um").heights) > 39 * UM


@pytest.mark.parametrize(
    "heights",
    [
        5 - 5.0 * (RHO < 1) + NOISE,
        (5 - 5.0 * (RHO < 1) + NOISE / 2).round(2),
        5 - 5.0 * (RHO < 1),
        -5.0 * (RHO < 1),
        (RHO < 1) * (NOISE - 5),
        DISH,
        (DISH + NOISE / 2).round(2),
        (5 + 2 * DISH + NOISE).clip(0),
    ],
)
def test_flat_floors_and_surfaces_at_zero_are_kept(tmp_path, heights):
    scan = read(tmp_path, heights)
    assert not np.isnan(scan.heights).any()
    assert find_pits(prepare_surface(scan))["depth_m"] == pytest.approx([5 * UM], rel=0.1)


def test_zeros_in_a_pit_of_a_large_map_whose_surface_rounds_to_zero():
    heights = np.random.default_rng(0).normal(0, 0.01, (600, 600))
    heights[100:200, 100:200] -= 5
    heights[150:153, 150:153] = 0
    (mark,) = remove_marks(UM * heights.round(2), 2 * UM, UM)
    assert (mark.value, mark.count, mark.is_lost) == (0, 9, True)


def test_a_mark_near_the_height_of_a_steep_surface_is_found(tmp_path):
    heights = 0.3 * X + NOISE
    lost = (abs(X - 2) < 5) & (abs(Y) < 3)
    assert np.isnan(read(tmp_path, np.where(lost, 0, heights)).heights[lost]).all()
