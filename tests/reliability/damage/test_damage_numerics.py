import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import log_ndtr, logsumexp, ndtr

from pitsim.reliability.damage.chaos import fit_chaos
from pitsim.reliability.damage.indices import (
    Normal,
    interference_index,
    largest_load,
    largest_load_index,
)
from pitsim.reliability.damage.moments import exact_moments, first_order_moments, skewed
from pitsim.reliability.damage.series import (
    check_correlation,
    correlation_of,
    independent_index,
    series_index,
)

LOAD, STRENGTH = Normal(300, 15), Normal(1100, 55)


def common(rho, links):
    return np.full((links, links), float(rho)) + (1 - rho) * np.eye(links)


def test_the_largest_load_by_gumbel_and_exactly():
    counts = [1, 10, 100, 1e4, 1e6]
    gumbel = interference_index(STRENGTH, largest_load(LOAD, counts))
    assert gumbel == pytest.approx([14.0329, 13.9161, 13.7566, 13.4443, 13.1863], abs=1e-4)
    exact = [largest_load_index(STRENGTH, LOAD, count) for count in counts]
    assert exact == pytest.approx([14.0329, 13.8706, 13.7124, 13.4240, 13.1757], abs=1e-4)
    largest = largest_load(LOAD, 1e4)
    assert (largest.mean, largest.std) == pytest.approx((358.103, 4.4893), abs=1e-3)


@pytest.mark.parametrize("count", [2, 1e3, 1e12])
@pytest.mark.parametrize("mean", [-3, 5, 20])
def test_both_integrals_for_the_largest_load_agree(count, mean):
    either = [largest_load_index(Normal(mean, s), Normal(0, 1), count) for s in (1, 1 + 1e-12)]
    assert either[0] == pytest.approx(either[1], abs=1e-6)


def test_a_fixed_strength_meets_the_largest_load_in_closed_form():
    index = largest_load_index(Normal(14, 0), Normal(0, 1), 1000)
    assert ndtr(-index) == pytest.approx(1000 * ndtr(-14), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("rho", "expected"), [(0, 0.036684), (0.5, 0.029826), (0.8, 0.020092), (1, 0.006210)]
)
def test_six_equal_links(rho, expected):
    index, error = series_index(np.full(6, 2.5), common(rho, 6))
    assert ndtr(-index) == pytest.approx(expected, rel=2e-3)
    assert error < 2e-3


@pytest.mark.parametrize("rho", [0.3, 0.95, 0.999])
def test_a_series_system_keeps_its_digits_near_1e_42(rho):
    indices = np.array([13.5, 13.5, 13.52, 13.6])
    # With one common factor the links are independent given that factor.
    factor = np.linspace(-5, 25, 30_001)
    given_factor = (indices[:, None] - rho**0.5 * factor) / (1 - rho) ** 0.5
    fails = -np.expm1(log_ndtr(given_factor).sum(axis=0))
    exact = np.trapezoid(fails * stats.norm.pdf(factor), factor)
    assert 1e-42 < exact < 1e-40
    index, _ = series_index(indices, common(rho, 4))
    assert ndtr(-index) == pytest.approx(exact, rel=2e-3, abs=0)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.lists(st.floats(-2, 45), min_size=2, max_size=5), st.integers(0, 99))
def test_a_system_lies_between_its_weakest_link_and_the_sum_of_all(indices, seed):
    indices = np.array(indices)
    root = np.random.default_rng(seed).normal(size=(len(indices), 3))
    index, _ = series_index(indices, correlation_of(root @ root.T))
    assert index <= indices.min() + 1e-9
    assert log_ndtr(-index) <= logsumexp(log_ndtr(-indices)) + 1e-6
    alone, _ = series_index(indices, np.eye(len(indices)))
    assert log_ndtr(-alone) == pytest.approx(log_ndtr(-independent_index(indices)), abs=2e-3)


def test_negative_correlation_against_scipy():
    rho = np.array([[1, -0.6, 0.3], [-0.6, 1, 0.2], [0.3, 0.2, 1]])
    indices = np.array([1.0, 0.5, 1.5])
    reliability = stats.multivariate_normal(cov=rho, seed=0).cdf(indices)
    assert ndtr(series_index(indices, rho)[0]) == pytest.approx(reliability, rel=1e-3)


@pytest.mark.parametrize(
    ("matrix", "reason"),
    [
        ([[1, 0.5, 0], [0.5, 1]], "3 rows of 3"),
        ([[1, 0, 0], [0, 2, 0], [0, 0, 1]], "row 2, column 2 must be 1"),
        ([[1, 0, 1.2], [0, 1, 0], [1.2, 0, 1]], "row 1, column 3 must lie between"),
        ([[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]], "mirror image"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "negative eigenvalue"),
    ],
)
def test_what_is_not_a_correlation_matrix_is_refused(matrix, reason):
    with pytest.raises(ValueError, match=reason):
        check_correlation(matrix, 3)


@pytest.mark.parametrize(("dimension", "tolerance"), [(1, 1e-9), (3, 1e-9), (6, 1e-5), (12, 2e-2)])
def test_exact_moments_of_a_lognormal_damage(dimension, tolerance):
    law = stats.lognorm(0.5)
    moments = exact_moments(lambda u: np.exp(0.5 * u.sum(1) / dimension**0.5)[:, None], dimension)
    found = (moments.mean[0], moments.std[0], moments.skewness[0])
    assert found == pytest.approx((law.mean(), law.std(), law.stats("s")), rel=tolerance)


def test_exact_moments_across_an_endurance_limit():
    moments = exact_moments(lambda u: 1.0 * (u > 2), 1)
    assert moments.mean[0] == pytest.approx(ndtr(-2), rel=3e-3)


def test_damage_that_is_often_not_a_number_has_no_mean():
    assert exact_moments(lambda u: np.sqrt(u + 9) ** 2, 1).mean[0] == pytest.approx(9)
    assert np.isnan(exact_moments(lambda u: np.sqrt(u + 6), 1).mean[0])


def test_first_order_moments_of_a_power_law():
    moments = first_order_moments(
        lambda x: x[:, :1] ** 10.94 * x[:, 1:], np.array([300.0, 600.0]), np.diag([15.0, 30.0])
    )
    assert moments.std / moments.mean == pytest.approx(np.hypot(10.94 * 0.05, 0.05), rel=1e-8)


@pytest.mark.parametrize("skewness", [-1.5, 0, 1e-7, 0.2, 4])
def test_the_skewed_law_has_its_three_moments(skewness):
    moments = exact_moments(lambda u: skewed(u, np.array([skewness])), 1)
    found = (moments.mean[0], moments.std[0], moments.skewness[0])
    assert found == pytest.approx((0, 1, skewness), abs=1e-8)


def test_chaos_recovers_a_quadratic_in_inputs_of_any_scale():
    x = np.random.default_rng(0).uniform(1, 3, (12, 2)) * [1e8, 1]
    y = 1e-15 * (x[:, :1] / 1e8 + x[:, 1:] ** 2)
    chaos = fit_chaos(x, y, 2)
    assert chaos(np.array([[5e8, -2.0]]))[0] * 1e15 == pytest.approx(9)
    assert chaos.left_out * 1e15 == pytest.approx(y * 1e15)


def test_chaos_predicts_each_run_from_the_others_alone():
    x = np.linspace(-1, 1, 9)[:, None]
    others = np.polyfit(x[1:, 0], np.exp(x[1:, 0]), 2)
    assert fit_chaos(x, np.exp(x), 2).left_out[0, 0] == pytest.approx(np.polyval(others, -1))


def test_chaos_refuses_runs_that_cannot_fix_its_terms():
    x = np.random.default_rng(0).normal(size=(30, 6))
    with pytest.raises(ValueError, match=r"fewer runs than terms.*28 terms.*27 runs"):
        fit_chaos(x[:27], x[:27, :1], 2)
    x[:, 2] = np.sign(x[:, 2])
    with pytest.raises(ValueError, match="fewer than 3 values"):
        fit_chaos(x, x[:, :1], 2)
