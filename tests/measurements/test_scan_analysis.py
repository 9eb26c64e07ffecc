import numpy as np
import pytest
from scipy import stats

from pitsim.errors import InputError
from pitsim.measurements.scans import (
    HeightMap,
    depth_statistics,
    find_pits,
    fit_deepest,
    prepare_surface,
    regress_exposures,
)
from pitsim.measurements.scans.filtering import WIDTH_PER_CUTOFF, fill_gaps, filter_wall
from pitsim.measurements.scans.preparation import _slope_noise

MM, YEAR, RADIUS = 1e-3, 365 * 86400, 5e-6
SHAPES = {
    "hemisphere": lambda rho: np.sqrt((1 - rho**2).clip(0)),
    "dish": lambda rho: 0.4 * (1 - rho**2).clip(0),
    "flat bottom": lambda rho: 0.5 * (rho < 1),
}


@pytest.fixture(scope="module")
def forty_pits():
    x, y = np.meshgrid(0.05 * (np.arange(1000) + 0.5), 0.05 * (np.arange(400) + 0.5))
    depth = SHAPES["hemisphere"](np.hypot(x % 5 - 2.5, y % 5 - 2.5))
    return HeightMap(MM * (1 + 0.002 * x - 0.001 * y - depth), 0.05 * MM, 0.05 * MM)


def scan_of(shape, seed=0, profile=False, reach=(-2, 2)):
    """A pit at a pitch of r/50, tilted by 2 degrees, with 0.5% of noise and 2% of dropouts."""
    random = np.random.default_rng(seed)
    line = np.arange(*reach, 0.02) + 0.02 * random.random()
    x, y = np.meshgrid(line, [0] if profile else line)
    ideal = SHAPES[shape](np.hypot(x, y))
    heights = np.tan(np.radians(2)) * x - ideal + random.normal(7, 0.005, x.shape)
    heights[random.random(x.shape) < 0.02] = np.nan
    return HeightMap(RADIUS * heights, RADIUS / 50, RADIUS / 50), RADIUS * ideal, np.hypot(x, y)


def test_statistics_of_forty_hemispheres(forty_pits):
    found = depth_statistics(forty_pits)
    assert (found.mean / MM, found.std / MM) == pytest.approx((0.083839, 0.236231), abs=1e-5)
    shape = found.maximum / MM, found.skewness, found.ks_distance
    assert shape == pytest.approx((0.9994, 2.7035, 0.5123), abs=1e-3)
    assert found.density @ np.diff(found.bin_edges) == pytest.approx(1)
    assert "fits its depths poorly" in found.warnings[0].text


def test_statistics_agree_with_scipy_and_skip_missing_pixels():
    heights = -np.random.default_rng(1).gamma(4, 1e-5, (30, 40))
    heights[::7, ::3] = np.nan
    found = depth_statistics(HeightMap(heights, MM, MM), level=False, datum=1e-5)
    depths = 1e-5 - heights[np.isfinite(heights)]
    law = stats.norm(depths.mean(), depths.std(ddof=1))
    assert (found.mean, found.std) == pytest.approx((law.mean(), law.std()))
    assert found.skewness == pytest.approx(stats.skew(depths))
    assert found.ks_distance == pytest.approx(stats.kstest(depths, law.cdf).statistic)
    assert found.fitted_density(depths) == pytest.approx(law.pdf(depths))


def test_a_speck_of_dust_as_datum_is_reported_and_can_be_avoided():
    scan, ideal, _ = scan_of("hemisphere")
    scan.heights[3, 3] = 8 * RADIUS
    assert any("dust" in note.text for note in depth_statistics(scan).warnings)
    assert depth_statistics(scan, datum="passive").mean == pytest.approx(ideal.mean(), rel=0.01)


def test_regression_of_xu_2020():
    means = MM * np.array([0.146, 0.158, 0.168, 0.184, 0.205, 0.208, 0.247, 0.280])
    stds = MM * np.array([0.076, 0.080, 0.084, 0.086, 0.088, 0.090, 0.098, 0.116])
    trend = regress_exposures(means, stds, thickness_loss_rate=0.03 * MM / YEAR)
    published = [9.73, 10.53, 11.20, 12.27, 13.67, 13.87, 16.47, 18.67]
    assert trend.times / YEAR == pytest.approx(published, abs=0.005)
    assert trend.mean_rate * YEAR / MM == pytest.approx(0.015)
    trend = regress_exposures(means, stds, times=YEAR * np.array(published))
    assert trend.std_rate * YEAR / MM == pytest.approx(0.003965, abs=2e-6)
    assert trend.std_intercept / MM == pytest.approx(0.037014, abs=2e-5)
    with pytest.raises(InputError, match="two different"):
        regress_exposures(means[:2], stds[:2], times=[1, 1])


def test_forty_pits_are_found_and_measured(forty_pits):
    surface = prepare_surface(forty_pits)
    pits = find_pits(surface)
    assert len(pits["pit"]) == 40
    assert pits["depth_m"] == pytest.approx(MM, rel=1e-3)
    for name in ("width_m", "width_y_m", "diameter_m"):
        assert pits[name] == pytest.approx(2 * MM, rel=0.01)
    assert pits["volume_m3"] == pytest.approx(2 * np.pi / 3 * MM**3, rel=2e-3)
    assert not pits["cut_by_edge"].any()
    assert fit_deepest(surface).as_input() == f"{pits['depth_m'][0]:.6g} m"


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("profile", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_noisy_tilted_scan_gives_back_its_pit(shape, profile, seed):
    scan, ideal, rho = scan_of(shape, seed, profile)
    surface = prepare_surface(scan)
    assert surface.pit_count == 1
    assert np.degrees(surface.plane.tilt) == pytest.approx(2, abs=0.05)
    assert surface.roughness == pytest.approx(0.005 * RADIUS, rel=0.3)
    assert surface.depths.sum() == pytest.approx(ideal.sum(), rel=0.015)
    assert abs(surface.depths - ideal)[rho < 0.9].max() < 0.005 * RADIUS
    assert not surface.depths[rho > 1.05].any()
    assert not surface.warnings


@pytest.mark.parametrize("shape", SHAPES)
def test_the_plane_is_found_when_an_off_centre_pit_fills_most_of_the_scan(shape):
    scan, ideal, _ = scan_of(shape, reach=(-1.03, 1.2))
    assert prepare_surface(scan).depths.max() == pytest.approx(ideal.max(), rel=0.01)


def test_spikes_are_neither_pits_nor_pillars():
    scan, ideal, rho = scan_of("hemisphere")
    scan.heights[10, 10], scan.heights[100, 100] = 5 * RADIUS, 8 * RADIUS
    surface = prepare_surface(scan)
    assert surface.pit_count == 1
    assert abs(surface.depths - ideal)[rho < 0.9].max() < 0.005 * RADIUS


def test_the_threshold_selects_pits_and_their_walls_still_reach_the_surface():
    x = np.linspace(-2, 5, 701)[None]
    dish = SHAPES["dish"]
    scan = HeightMap(-MM * (dish(abs(x)) + 0.25 * dish(abs(x - 3))), MM / 100, MM / 100)
    assert find_pits(prepare_surface(scan))["depth_m"] == pytest.approx([0.4 * MM, 0.1 * MM])
    deep = find_pits(prepare_surface(scan, threshold=0.2 * MM))
    assert deep["width_m"] == pytest.approx([2 * MM], rel=0.01)
    none = prepare_surface(scan, threshold=MM)
    assert "no pit is deeper" in none.warnings[0].text
    with pytest.raises(InputError, match="at least 5 parts"):
        fit_deepest(none)


def test_a_wall_in_a_rough_surface_ends_without_a_step():
    x = np.linspace(-10, 10, 2001)[None]
    depths = np.where(abs(x) < 1, 1 - abs(x), 0.05 * np.sin(2 * np.pi * abs(x)))
    surface = prepare_surface(HeightMap(-MM * depths, MM / 100, MM / 100))
    assert surface.pit_count == 1
    assert surface.roughness > 0.03 * MM
    assert abs(np.diff(surface.depths)).max() < 0.03 * MM
    assert surface.depths.sum() / 100 == pytest.approx(MM, rel=0.005)


def test_large_gaps_and_cut_pits_are_reported():
    scan, _, rho = scan_of("hemisphere", reach=(-0.8, 3))
    scan.heights[rho < 0.5] = np.nan
    notes = " ".join(map(str, prepare_surface(scan).warnings))
    assert all(words in notes for words in ("bridged", "not measured", "edge cuts 1"))


def test_filling_is_exact_on_a_plane():
    plane = np.add.outer(np.arange(30.0), 2 * np.arange(40.0))
    holed = plane.copy()
    holed[5:12, 8:30] = holed[20] = holed[:, 35] = np.nan
    fill_gaps(holed)
    assert holed == pytest.approx(plane)


@pytest.mark.parametrize(("wavelength", "kept"), [(10, 0), (40, 0.5), (160, 0.995)])
def test_the_filter_halves_waves_of_its_length(wavelength, kept):
    depths = 1 + 0.01 * np.cos(2 * np.pi * np.arange(800) / wavelength)[None]
    wall, width = depths > 0, 40 * WIDTH_PER_CUTOFF
    filtered = filter_wall(depths, wall, ~wall, (width, width))
    assert np.ptp(filtered[200:600]) / 0.02 == pytest.approx(kept, abs=0.01)


@pytest.mark.parametrize("shape", [(1, 40000), (300, 300)])
def test_the_noise_left_in_the_slope_is_as_predicted(shape):
    depths = np.random.default_rng(0).normal(1, 0.01, shape)
    wall, width = depths > 0, 15 * WIDTH_PER_CUTOFF
    slopes = np.diff(filter_wall(depths, wall, ~wall, (width, width)).reshape(shape))
    inner = slopes[:, 15:-15] if shape[0] == 1 else slopes[15:-15, 15:-15]
    assert inner.std() == pytest.approx(_slope_noise(HeightMap(depths, 1, 1), 0.01, 15), rel=0.06)


@pytest.mark.parametrize("threshold", [5e-6, 48e-6])
def test_gumbel_law_comes_back_even_when_shallow_pits_are_hidden(threshold):
    law = stats.gumbel_r(50e-6, 8e-6)
    depths = np.random.default_rng(0).permutation(law.ppf((np.arange(400) + 0.5) / 400))
    pit = np.pad(np.ones((4, 4)), 3)
    scan = HeightMap(-np.kron(depths.reshape(20, 20), pit), 1e-5, 1e-5)
    fit = fit_deepest(prepare_surface(scan, threshold=threshold), blocks=400)
    assert fit.empty_blocks == np.sum(depths < threshold)
    assert (fit.location, fit.scale) == pytest.approx((50e-6, 8e-6), rel=0.01)
    assert fit.mean() == pytest.approx(law.mean() + 8e-6 * np.log(400), rel=0.01)
    assert fit.mean_error(fit.block_size * np.exp(-np.euler_gamma)) == pytest.approx(
        1.053 * fit.scale / np.sqrt(len(fit.maxima)), rel=1e-3
    )
    line = fit.location + fit.scale * fit.reduced_variates()
    assert np.median(abs(line / fit.maxima - 1)) < 0.005
    assert fit.as_input()["distribution"] == "gumbel"
