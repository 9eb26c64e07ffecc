"""Ordinary Kriging with a Gaussian correlation and one length for each input."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from pitsim.arrays import Array

NUGGET = 1e-8
LOG_THETA_BOUNDS = (-14.0, 4.0)
BLOCK = 4096


@dataclass(frozen=True)
class Kriging:
    """A fitted surrogate. Inputs should be of order one, as standard normal ones are."""

    x: Array
    log_theta: Array
    trend: float
    variance: float
    weights: Array
    whitener: Array

    @classmethod
    def fit(cls, x: Array, y: Array, start: Array | None = None, nugget: float = NUGGET) -> Kriging:
        """Maximise the likelihood, from `start` (an earlier fit's `log_theta`) if given."""
        dimension = x.shape[1]
        gaps = (x[:, None, :] - x[None, :, :]) ** 2
        scaled = (y - y.mean()) / (y.std() or 1.0)
        guesses = [np.full(dimension, level - np.log(dimension)) for level in (-4.0, -1.0)]
        fits = [
            optimize.minimize(
                _deviance,
                guess,
                args=(gaps, scaled, nugget),
                jac=True,
                method="L-BFGS-B",
                bounds=[LOG_THETA_BOUNDS] * dimension,
                options={"maxiter": 60, "ftol": 1e-6},
            )
            for guess in (guesses if start is None else [start])
        ]
        log_theta = min(fits, key=lambda fit: fit.fun).x
        whitener = _whitener(_correlation(x, x, log_theta), nugget)
        return cls(x, log_theta, *_regress(whitener, y), whitener)

    def mean(self, x: Array) -> Array:
        """The prediction alone, which is cheaper than `predict`; a column for each of `weights`."""
        blocks = [_correlation(part, self.x, self.log_theta) @ self.weights for part in _split(x)]
        return self.trend + np.concatenate(blocks)

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The prediction and its standard deviation."""
        ones = self.whitener.sum(axis=1)
        means, variances = [], []
        for part in _split(x):
            near = _correlation(part, self.x, self.log_theta)
            white = near @ self.whitener.T
            explained = np.einsum("ij,ij->i", white, white)
            means.append(self.trend + near @ self.weights)
            variances.append(1 - explained + (1 - white @ ones) ** 2 / (ones @ ones))
        variance = self.variance * np.maximum(np.concatenate(variances), 0.0)
        return np.concatenate(means), np.sqrt(variance)


def _split(x: Array) -> list[Array]:
    return [x[first : first + BLOCK] for first in range(0, max(len(x), 1), BLOCK)]


def _correlation(first: Array, second: Array, log_theta: Array) -> Array:
    scale = np.exp(log_theta / 2)
    a, b = first * scale, second * scale
    exponent = 2 * a @ b.T
    exponent -= np.einsum("ij,ij->i", a, a)[:, None]
    exponent -= np.einsum("ij,ij->i", b, b)
    # The floor avoids subnormal numbers, which are slow to multiply.
    return np.exp(np.clip(exponent, -100.0, 0.0, out=exponent), out=exponent)


def _whitener(correlation: Array, nugget: float) -> Array:
    """The inverse of the Cholesky factor."""
    identity = np.eye(len(correlation))
    factor = linalg.cholesky(correlation + nugget * identity, lower=True, check_finite=False)
    return linalg.solve_triangular(factor, identity, lower=True, check_finite=False)


def _regress(whitener: Array, y: Array) -> tuple[float, float, Array]:
    """The trend, the process variance and the weights of the training points."""
    ones, white = whitener.sum(axis=1), whitener @ y
    trend = float(ones @ white / (ones @ ones))
    residual = white - trend * ones
    return trend, max(float(residual @ residual) / len(y), 1e-300), whitener.T @ residual


def _deviance(log_theta: Array, gaps: Array, y: Array, nugget: float) -> tuple[float, Array]:
    """n ln(variance) + ln det Q, and its gradient."""
    theta = np.exp(log_theta)
    correlation = np.exp(-np.minimum(gaps @ theta, 100.0))
    whitener = _whitener(correlation, nugget)
    _, variance, weights = _regress(whitener, y)
    value = len(y) * np.log(variance) - 2 * np.log(np.diag(whitener)).sum()
    pull = (np.outer(weights, weights) / variance - whitener.T @ whitener) * correlation
    return float(value), theta * np.tensordot(pull, gaps, axes=2)
