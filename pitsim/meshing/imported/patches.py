"""Smooth patches fitted to the points around a place on a wall."""

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.simplex import unit

CHUNK = 4000  # patches fitted at a time


def fit_patches(
    offsets: Array, normals: Array, weights: Array, *, through_origin: bool
) -> tuple[Array, Array]:
    """The height of each patch above its origin, along the rough normal given, and its normal.

    `offsets` are the neighbours' places: patch, neighbour, component. A patch is a polynomial
    height with a term that makes it exact for circles and spheres, however much of one it spans:
    a cubic if it has to pass through its origin, and else a quadratic, which filters better.
    """
    weights = weights / (weights.sum(axis=1, keepdims=True) + 1e-300)
    scale = np.sqrt((weights * (offsets**2).sum(axis=2)).sum(axis=1)) + 1e-300
    tangents = _tangents(normals)
    plan = offsets @ tangents.transpose(0, 2, 1) / scale[:, None, None]
    height = (offsets @ normals[..., None])[..., 0] / scale[:, None]
    terms, stiffness = _terms(plan, height, through_origin)
    weighted = (terms * weights[..., None]).transpose(0, 2, 1)
    fit = np.linalg.solve(weighted @ terms + np.diag(stiffness), weighted @ height[..., None])
    slopes = fit[:, : plan.shape[2]]
    rise = np.zeros(len(fit)) if through_origin else fit[:, -1, 0] * scale
    return rise, unit(normals - (slopes * tangents).sum(axis=1))


def _tangents(normals: Array) -> Array:
    if normals.shape[1] == 2:
        return (normals[:, ::-1] * [-1, 1])[:, None]
    first = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    return np.stack([first, np.cross(normals, first)], axis=1)


def _terms(plan: Array, height: Array, cubic: bool) -> tuple[Array, list[float]]:
    """Give a patch's terms, each slightly stiff so that few points get the lowest degree."""
    x, y, d = plan[..., 0], plan[..., -1], plan.shape[2]
    bulge = height**2 / d
    linear, quadratic, last = [x], [x * x + bulge], [x**3]
    if d == 2:
        linear, quadratic = [x, y], [x * x + bulge, y * y + bulge, x * y]
        last = [x**3, x * x * y, x * y * y, y**3]
    last = last if cubic else [np.ones_like(x)]
    stiffness = [1e-12] * d + [1e-8] * len(quadratic) + [1e-3 if cubic else 1e-12] * len(last)
    return np.stack([*linear, *quadratic, *last], axis=-1), stiffness
