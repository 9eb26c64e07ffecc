"""The most likely points of failure, and the curvature of the limit state there."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from pitsim.arrays import Array
from pitsim.reliability.outcome import Estimate
from pitsim.reliability.samples import fails
from pitsim.reliability.sampling.mode_search import find_modes
from pitsim.reliability.sampling.subset_levels import Score
from pitsim.reliability.sampling.wide_samples import FARTHEST_INDEX, log_excess, spread_for

_GRADIENT_STEP = 1e-4
_CURVATURE_STEP = 2e-2
_FARTHEST = 37.0
_SAME_POINT = 0.3
_INSIDE = 1e-3
_OVERLAP_SAMPLES = 4000
# The check does not evaluate samples that together cannot add this share to FORM's probability.
_NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class DesignPoint:
    """A point of the limit state locally nearest the origin; `index` is its signed distance."""

    u: Array
    index: float
    gradient: Array
    # Found by the search for hidden modes, which gives only the direction of the gradient.
    hidden: bool = False


@dataclass(frozen=True)
class Sampled:
    """A probability by importance sampling, with the weighted points on its rare side."""

    estimate: Estimate
    points: Array
    weights: Array


def find_design_points(
    margin: Score, scouting: Score, starts: Array, rng: np.random.Generator
) -> list[DesignPoint]:
    """The distinct points that searches from `starts` and for hidden modes find, nearest first."""
    at_origin = float(margin(np.zeros((1, starts.shape[1])))[0])
    sign = 1.0 if at_origin >= 0 else -1.0
    found = _distinct([point for start in starts if (point := _search(margin, start, sign))])
    if sign < 0:
        return found
    known = np.array([point.u for point in found]).reshape(-1, starts.shape[1])
    hidden = find_modes(scouting, known, found[0].index if found else FARTHEST_INDEX, rng)
    return _distinct(found + [_polished(scouting, u) for u in hidden])


def unshared(points: list[DesignPoint], rng: np.random.Generator) -> Array:
    """The share of what lies beyond each point's plane that is beyond none of the earlier ones."""
    shares = np.ones(len(points))
    if len(points) == 1:
        return shares
    normals = np.array([-np.copysign(1, p.index) * p.gradient for p in points])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    distances = np.abs([point.index for point in points])
    across = rng.standard_normal((_OVERLAP_SAMPLES, normals.shape[1])) @ normals.T
    levels = (np.arange(_OVERLAP_SAMPLES) + 0.5) / _OVERLAP_SAMPLES
    for k in range(1, len(points)):
        along = -special.ndtri(levels * special.ndtr(-distances[k]))
        heights = across[:, :k] + (along - across[:, k])[:, None] * (normals[:k] @ normals[k])
        shares[k] = (heights < distances[:k]).all(axis=1).mean()
    return shares


def curvatures(margin: Score, point: DesignPoint) -> Array:
    """Principal curvatures, positive where the failure region is convex."""
    # Taken a little past the limit state, where no other mode of a smaller scale shows through.
    centre = point.u * (1 + 4 * _CURVATURE_STEP / point.index) if point.hidden else point.u
    slope = linalg.norm(_gradient(margin, centre) if point.hidden else point.gradient)
    tangents = _CURVATURE_STEP * linalg.null_space(point.gradient[None, :]).T
    count = len(tangents)
    if not count:
        return np.zeros(0)
    rows, columns = np.triu_indices(count)
    plus, minus = tangents[rows] + tangents[columns], tangents[rows] - tangents[columns]
    corners = margin(centre + np.concatenate([plus, -plus, minus, -minus])).reshape(4, -1)
    hessian = np.zeros((count, count))
    hessian[columns, rows] = np.array([1, 1, -1, -1]) @ corners / (2 * _CURVATURE_STEP) ** 2
    if not (np.isfinite(hessian).all() and 0 < slope < math.inf):
        return np.full(count, np.nan)
    return np.linalg.eigvalsh(hessian) / slope


def sample_around(
    margin: Score,
    centres: Array,
    samples: int,
    rng: np.random.Generator,
    mostly_fails: bool = False,
) -> Sampled:
    """Importance sampling around points of the limit state, and widely in case there are others.

    When the origin `mostly_fails`, it is survival that is rare and well sampled.
    """
    dimension = centres.shape[1]
    u = rng.standard_normal((samples, dimension))
    if not len(centres):
        failed = u[fails(margin(u))]
        return Sampled(Estimate.from_count(len(failed), samples), failed, np.ones(len(failed)))
    distances = np.linalg.norm(centres, axis=1)
    spread = spread_for(distances.min(), dimension)
    centres = np.vstack([np.zeros(dimension), centres])
    # Half go to all centres alike, and half to the likeliest.
    likelihood = special.softmax(special.log_ndtr(-distances))
    wanted = np.append(1.0, 0.5 + 0.5 * len(distances) * likelihood).cumsum()
    own = np.searchsorted(wanted / wanted[-1], (np.arange(samples) + 0.5) / samples)
    u = centres[own] + np.where(own == 0, spread, 1.0)[:, None] * u
    log_ratios = u @ centres.T - 0.5 * (centres**2).sum(axis=1)
    log_ratios[:, 0] = log_excess(u, spread)
    shares = np.bincount(own, minlength=len(centres)) / samples
    terms = np.exp(-special.logsumexp(log_ratios, b=shares, axis=1))
    tried = terms > _NEGLIGIBLE * special.ndtr(-distances.min())
    margins = np.zeros(samples)
    margins[tried] = margin(u[tried])
    terms *= tried & (fails(margins) != mostly_fails)
    if not terms.any() and not mostly_fails:
        unseen = Estimate.from_count(0, max(int((own == 0).sum()), 1)).upper
        return Sampled(Estimate.at_most(min(spread**dimension * unseen, 1.0)), u[:0], terms[:0])
    rare = min(float(terms.mean()), 1.0)
    # Scaled, since the squares of terms in the far tail would underflow.
    weights = terms / (rare or 1.0)
    error = rare * float(weights.std()) / math.sqrt(samples)
    estimate = Estimate.from_error(1 - rare if mostly_fails else rare, error)
    if (unanswered := float(terms[np.isnan(margins)].sum()) / samples) > 0:
        estimate = estimate.doubting(max(estimate.lower - unanswered, 0.0))
    return Sampled(estimate, u[terms > 0], weights[terms > 0])


def _distinct(found: list[DesignPoint]) -> list[DesignPoint]:
    distinct: list[DesignPoint] = []
    for point in sorted(found, key=lambda point: abs(point.index)):
        if all(linalg.norm(point.u - other.u) > _SAME_POINT for other in distinct):
            distinct.append(point)
    return distinct


def _polished(margin: Score, u: Array) -> DesignPoint:
    """The design point beside a point of failure, or that point if the optimiser loses the mode."""
    distance = float(linalg.norm(u))
    point = _search(margin, (1 + _INSIDE) * u, 1.0)
    if point and point.index <= distance and point.u @ u > 0.8 * point.index * distance:
        beyond = (1 + _INSIDE) * point.u
        if margin(beyond[None, :])[0] < 0:
            return DesignPoint(point.u, point.index, -point.u, hidden=True)
    return DesignPoint(u, distance, -u, hidden=True)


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
