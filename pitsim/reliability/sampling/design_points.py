"""The most likely points of failure, and the curvature of the limit state there."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from pitsim.reliability.arrays import Array, fails
from pitsim.reliability.outcome import Estimate
from pitsim.reliability.sampling.levels import Score
from pitsim.reliability.sampling.wide import log_excess, spread_for

_GRADIENT_STEP = 1e-4
_CURVATURE_STEP = 2e-2
_FARTHEST = 37.0
_SAME_POINT = 0.3
# The check does not evaluate samples that together cannot add this share to FORM's probability.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class DesignPoint:
    """A point of the limit state locally nearest the origin; `index` is its signed distance."""

    u: Array
    index: float
    gradient: Array


def find_design_points(margin: Score, starts: Array) -> list[DesignPoint]:
    """The distinct points that searches from `starts` converge to, nearest first."""
    at_origin = float(margin(np.zeros((1, starts.shape[1])))[0])
    sign = 1.0 if at_origin >= 0 else -1.0
    found = [point for start in starts if (point := _search(margin, start, sign))]
    distinct: list[DesignPoint] = []
    for point in sorted(found, key=lambda point: abs(point.index)):
        if all(linalg.norm(point.u - other.u) > _SAME_POINT for other in distinct):
            distinct.append(point)
    return distinct


def curvatures(margin: Score, point: DesignPoint) -> Array:
    """Principal curvatures, positive where the failure region is convex."""
    tangents = _CURVATURE_STEP * linalg.null_space(point.gradient[None, :]).T
    count = len(tangents)
    if not count:
        return np.zeros(0)
    rows, columns = np.triu_indices(count)
    plus, minus = tangents[rows] + tangents[columns], tangents[rows] - tangents[columns]
    corners = margin(point.u + np.concatenate([plus, -plus, minus, -minus])).reshape(4, -1)
    hessian = np.zeros((count, count))
    hessian[columns, rows] = np.array([1, 1, -1, -1]) @ corners / (2 * _CURVATURE_STEP) ** 2
    if not np.isfinite(hessian).all():
        return np.full(count, np.nan)
    return np.linalg.eigvalsh(hessian) / linalg.norm(point.gradient)


def sample_around(
    margin: Score, points: list[DesignPoint], shape: tuple[int, int], rng: np.random.Generator
) -> Estimate:
    """Importance sampling at the design points, and widely in case there are others."""
    u = rng.standard_normal(shape)
    if not points:
        return Estimate.from_count(int(fails(margin(u)).sum()), shape[0])
    index = points[0].index
    spread = spread_for(index, shape[1])
    centres = np.array([np.zeros(shape[1]), *(point.u for point in points)])
    own = np.arange(shape[0]) % len(centres)
    u = centres[own] + np.where(own == 0, spread, 1.0)[:, None] * u
    log_ratios = u @ centres.T - 0.5 * (centres**2).sum(axis=1)
    log_ratios[:, 0] = log_excess(u, spread)
    shares = np.bincount(own, minlength=len(centres)) / shape[0]
    terms = np.exp(-special.logsumexp(log_ratios, b=shares, axis=1))
    tried = terms > _NEGLIGIBLE * special.ndtr(-abs(index))
    # When the origin fails, it is survival that is rare and well sampled.
    mostly_fails = index < 0
    terms[tried] *= fails(margin(u[tried])) != mostly_fails
    terms[~tried] = 0.0
    if not terms.any() and not mostly_fails:
        unseen = Estimate.from_count(0, int((own == 0).sum())).upper
        return Estimate.at_most(min(spread ** shape[1] * unseen, 1.0))
    rare = min(float(terms.mean()), 1.0)
    # Scaled, since the squares of terms in the far tail would underflow.
    error = rare * float((terms / (rare or 1.0)).std()) / math.sqrt(shape[0])
    return Estimate.from_error(1 - rare if mostly_fails else rare, error)


def _gradient(margin: Score, u: Array) -> Array:
    steps = _GRADIENT_STEP * np.eye(len(u))
    ahead, behind = margin(u + np.concatenate([steps, -steps])).reshape(2, -1)
    with np.errstate(invalid="ignore"):
        return (ahead - behind) / (2 * _GRADIENT_STEP)


def _search(margin: Score, start: Array, sign: float) -> DesignPoint | None:
    slope = float(np.linalg.norm(_gradient(margin, start)))
    if not 0 < slope < math.inf:
        return None
    constraint = {
        "type": "ineq",
        "fun": lambda u: -sign * margin(u[None, :]) / slope,
        "jac": lambda u: -sign * _gradient(margin, u) / slope,
    }
    solution = optimize.minimize(
        lambda u: (0.5 * u @ u, u),
        start,
        jac=True,
        method="SLSQP",
        constraints=constraint,
        options={"maxiter": 100, "ftol": 1e-9},
    )
    distance = float(np.linalg.norm(solution.x))
    if not solution.success or not distance < _FARTHEST:
        return None
    gradient = _gradient(margin, solution.x)
    on_surface = abs(margin(solution.x[None, :])[0]) < 1e-3 * np.linalg.norm(gradient) < math.inf
    return DesignPoint(solution.x, sign * distance, gradient) if on_surface else None
