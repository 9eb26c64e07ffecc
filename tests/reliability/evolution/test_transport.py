import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtri
from scipy.stats import binom

from pitsim.reliability.evolution.density import DensityGrid, evolve
from pitsim.reliability.evolution.lattice import korobov_generator, lattice_points
from pitsim.reliability.evolution.transport import follow
from pitsim.reliability.sampling.quasi_random import sobol_points

SCHEMES = ["upwind", "lax-wendroff", "tvd"]


def final_pulse(moves, scheme):
    *_, pulses = follow(np.cumsum([0.5, *moves])[None, :], scheme)
    return pulses.cells[:, 0], pulses.mass[:, 0]


def cell_by_cell(moves, scheme, reach):
    """The textbook flux-limiter form, on every cell from -reach to reach."""
    p = np.zeros(2 * reach + 1)
    p[reach] = 1
    for c in moves:
        flux = np.zeros_like(p)
        for j in range(1, len(p) - 2):
            jump = p[j + 1] - p[j]
            flux[j] = c * (p[j] if c >= 0 else p[j + 1])
            if abs(jump) > 1e-200:
                r = (p[j] - p[j - 1] if c >= 0 else p[j + 2] - p[j + 1]) / jump
                psi = {"upwind": 0, "lax-wendroff": 1, "tvd": max(0, min(2 * r, 1), min(r, 2))}
                flux[j] += 0.5 * abs(c) * (1 - abs(c)) * psi[scheme] * jump
        p -= flux - np.roll(flux, 1)
    return p


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("upwind", (-20, 12, 0.114559, 0)),
        ("lax-wendroff", (-20, 0, 0.251241, -0.127707)),
        ("tvd", (-19.951070, 2.317307, 0.223427, 0)),
    ],
)
def test_a_pulse_has_the_known_mean_variance_and_extremes(scheme, expected):
    cells, mass = final_pulse([-0.4] * 50, scheme)
    mean = cells @ mass
    found = (mean, (cells - mean) ** 2 @ mass, mass.max(), mass.min())
    assert found == pytest.approx(expected, abs=1e-5)


def test_upwind_spreads_a_pulse_into_the_binomial_law():
    cells, mass = final_pulse([0.3] * 400, "upwind")
    assert mass == pytest.approx(binom.pmf(cells, 400, 0.3), abs=1e-8)
    assert len(cells) < 150


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.floats(-1, 1), min_size=1, max_size=30), st.sampled_from(SCHEMES))
def test_a_window_gives_what_the_whole_grid_gives(moves, scheme):
    cells, mass = final_pulse(moves, scheme)
    windowed = np.bincount(cells + 40, mass, 81)
    assert windowed == pytest.approx(cell_by_cell(moves, scheme, 40), abs=1e-8)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.integers(0, 1000), st.sampled_from(SCHEMES), st.floats(0.01, 30))
def test_probability_is_conserved_along_any_paths(seed, scheme, speed):
    paths = np.random.default_rng(seed).normal(0, speed, (40, 120)).cumsum(axis=1)
    evolution = evolve(paths, DensityGrid.covering(-20, 20, 0.5, 30), scheme, np.arange(0, 120, 7))
    assert evolution.total == pytest.approx(1, abs=1e-12)
    if scheme != "lax-wendroff":
        assert evolution.in_bin.min() > -1e-15


@pytest.mark.parametrize("scheme", SCHEMES)
def test_whole_cells_of_a_long_move_do_not_spread_the_pulse(scheme):
    slow_cells, slow = final_pulse([-0.25] * 20, scheme)
    fast_cells, fast = final_pulse([-7.25] * 20, scheme)
    assert np.array_equal(fast_cells, slow_cells - 140)
    assert fast == pytest.approx(slow)


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        ("upwind", [0.023124, 0.191398]),
        ("lax-wendroff", [0.017271, 0.180635]),
        ("tvd", [0.018882, 0.180859]),
    ],
)
def test_a_margin_that_falls_linearly(scheme, expected):
    x = ndtri(lattice_points(610, [1, 377]))
    paths = 20 + 3 * x[:, :1] - (0.4 + 0.08 * x[:, 1:]) * np.arange(201) * 0.2
    evolution = evolve(paths, DensityGrid.covering(-40, 40, 0.2, 400), scheme, np.array([150, 200]))
    assert evolution.below_zero == pytest.approx(expected, abs=2e-6)
    assert evolution.in_bin[:, :200].sum(axis=1) == pytest.approx(evolution.below_zero)


@pytest.mark.parametrize(("scheme", "order"), [("upwind", 1), ("lax-wendroff", 2), ("tvd", 1.4)])
def test_the_density_converges_at_the_order_of_the_scheme(scheme, order):
    start = ndtri((np.arange(20_000) + 0.5) / 20_000)[:, None]
    errors = []
    for cells in (5, 10):
        paths = start + np.linspace(0, 2, 5 * cells + 1)
        evolution = evolve(
            paths, DensityGrid.covering(-4, 8, 1 / cells, 999), scheme, np.array([5 * cells])
        )
        exact = np.diff(np.searchsorted(start[:, 0] + 2, evolution.grid.edges)) / len(start)
        errors.append(np.abs(np.cumsum(evolution.in_bin[0] - exact)).max())
    assert np.log2(errors[0] / errors[1]) > order - 0.15


@pytest.mark.parametrize("count", [2, 16, 610, 4001])
def test_a_lattice_gives_each_input_every_stratum_once(count):
    points = lattice_points(count, korobov_generator(count, 5))
    for column in points.T:
        assert np.sort(column) == pytest.approx((np.arange(count) + 0.5) / count)


def test_the_search_finds_the_fibonacci_lattice_in_two_dimensions():
    assert korobov_generator(610, 2) == [1, 610 - 377]


def test_a_generator_that_repeats_values_is_refused():
    with pytest.raises(ValueError, match="shares a factor"):
        lattice_points(1000, [1, 250])


def test_sobol_points_integrate_far_better_than_random_ones():
    points = sobol_points(4001, 4, np.random.default_rng(1))
    assert 0 < points.min() < points.max() < 1
    assert points.prod(axis=1).mean() == pytest.approx(1 / 16, abs=2e-4)
