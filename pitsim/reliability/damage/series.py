"""A series system of weak links, joined by a Gaussian copula."""

from functools import cache
from typing import Literal

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri, ndtri_exp

from pitsim.arrays import Array
from pitsim.reliability.sampling.quasi_random import sobol_points

type Copula = Literal["shared-threshold", "separate-thresholds", "damage"]

REPLICATES = 8
POINTS = 1024
ROUND_OFF = 1e-9


def check_correlation(matrix: list[list[float]], size: int) -> Array:
    """The matrix as an array, or a ValueError saying why it is not a correlation matrix."""
    if len(matrix) != size or any(len(row) != size for row in matrix):
        raise ValueError(f"a correlation matrix of {size} links needs {size} rows of {size} values")
    rho = np.array(matrix, dtype=float)
    faults = {
        "must be 1, as it is on the diagonal": np.diag(np.abs(np.diag(rho) - 1) > ROUND_OFF),
        "must lie between -1 and 1": np.abs(rho) > 1 + ROUND_OFF,
        "must equal its mirror image across the diagonal": np.abs(rho - rho.T) > ROUND_OFF,
    }
    for rule, broken in faults.items():
        if broken.any():
            row, column = np.argwhere(broken)[0]
            raise ValueError(
                f"not a correlation matrix: {rho[row, column]:g} in row {row + 1},"
                f" column {column + 1} {rule}"
            )
    smallest = np.linalg.eigvalsh(rho)[0]
    if smallest < -ROUND_OFF:
        raise ValueError(
            "not a correlation matrix: its values contradict each other (it has the negative"
            f" eigenvalue {smallest:.3g}); check their signs, or move them towards 0"
        )
    return rho


def correlation_of(covariance: Array) -> Array:
    """The correlation matrix; a variable without scatter counts as independent of the rest."""
    std = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    std = np.where(std > 0, std, 1.0)
    rho = covariance / (std[..., None] * std[..., None, :])
    return np.where(np.eye(std.shape[-1], dtype=bool), 1.0, np.nan_to_num(rho))


def square_root(rho: Array) -> Array:
    """A symmetric root of a correlation matrix. Unlike Cholesky's, it exists for rho = 1."""
    values, vectors = np.linalg.eigh(rho)
    return (vectors * np.sqrt(values.clip(0))[..., None, :]) @ np.swapaxes(vectors, -1, -2)


def link_correlation(damage_covariance: Array, threshold_std: float, copula: Copula) -> Array:
    """The copula's matrix: of the margins to one threshold or to one each, or of damage alone."""
    threshold_pattern = {
        "shared-threshold": np.ones_like(damage_covariance),
        "separate-thresholds": np.eye(len(damage_covariance)),
        "damage": np.zeros_like(damage_covariance),
    }[copula]
    return correlation_of(damage_covariance + threshold_std**2 * threshold_pattern)


def independent_index(indices: Array) -> float:
    """The system's index if its links failed independently."""
    if indices.min() > 10:  # the product of the reliabilities would round to one
        return float(-ndtri_exp(logsumexp(log_ndtr(-indices))))
    return float(ndtri_exp(log_ndtr(indices).sum()))


def series_index(indices: Array, rho: Array, seed: int = 0) -> tuple[float, float]:
    """The system's index, and the relative standard error of its probability of failure.

    With the weakest link first, Pf is the sum over links of P(it fails) times P(no weaker link
    fails, given that it does). Only the second factor is sampled, and it lies between 0 and 1, so
    the relative error is small however small Pf is. One minus a multivariate CDF would lose it all.
    """
    order = [link for link in np.argsort(indices) if indices[link] < np.inf]
    if len(order) < 2 or indices.min() == -np.inf:
        return float(indices.min()), 0.0
    indices, rho = indices[order], rho[np.ix_(order, order)]
    log_fails = log_ndtr(-indices)
    log_tail, normals = _draws(len(indices), seed)
    margins = normals @ square_root(rho)

    multiple = np.ones(REPLICATES)  # of the weakest link's probability
    for link in range(1, len(indices)):
        failing = -ndtri_exp(log_tail + log_fails[link])
        weaker = margins[..., :link] + (failing - margins[..., link])[..., None] * rho[link, :link]
        alone = (weaker < indices[:link]).all(axis=-1).mean(axis=-1)
        multiple += np.exp(log_fails[link] - log_fails[0]) * alone
    error = float(multiple.std(ddof=1) / multiple.mean() / np.sqrt(REPLICATES))
    if multiple.mean() == 1:
        return float(indices[0]), error
    return float(-ndtri_exp(min(log_fails[0] + np.log(multiple.mean()), 0.0))), error


@cache
def _draws(links: int, seed: int) -> tuple[Array, Array]:
    """The same draws serve every time, which keeps the curve over time smooth."""
    rng = np.random.default_rng(seed)
    points = np.stack([sobol_points(POINTS, links + 1, rng) for _ in range(REPLICATES)])
    return np.log(points[..., 0]), ndtri(points[..., 1:])
