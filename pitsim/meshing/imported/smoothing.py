"""Filters the noise out of a wall of any shape, undercut too, by moving least squares."""

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.simplex import lattice, unit
from pitsim.measurements.scans.filtering import WIDTH_PER_CUTOFF
from pitsim.meshing.imported.facets import Facets, chain, summed
from pitsim.meshing.imported.patches import CHUNK, fit_patches
from pitsim.meshing.mmg import remesh_surface

MOST_FACETS, MOST_BRIDGES = 16_000, 2_000_000
REACH = 3.5  # Gaussian widths
# The weight of the flat facets that bridge gaps between measured points, as on a vertical wall.
BRIDGE_WEIGHT = 0.5
# A wall is noisy if its nodes scatter by this share of their spacing, and has enough to tell.
LEAST_NOISE, FEWEST_NOISY_POINTS = 0.01, {1: 40, 2: 400}
SLOPE_NOISE = 0.002  # what the default filter leaves; steps of voxels are worse than white noise


def smoothed(facets: Facets, length: float) -> Facets:
    """One pit's wall on even facets, with waves of this length halved and shorter ones gone."""
    d = facets.dimension
    coarsest = np.sqrt(2.3 * facets.areas.sum() / MOST_FACETS) if d == 2 else 0.0
    width = max(WIDTH_PER_CUTOFF * length, 0.7 * coarsest, 1e-3 * facets.radius)
    size = max(min(width, 0.15 * facets.radius) / (3 - d), coarsest)
    if d == 2:
        facets = _with_smooth_lip(facets, width)
    cloud = _Cloud(facets, width)
    even = _even_curve(facets, size) if d == 1 else _even_surface(facets, size)
    for _ in range(2):
        even = Facets(cloud.settle(even), even.corners)
    return even


def needed_filter(facets: Facets) -> float | None:
    """The length that quiets a wall whose nodes scatter about it, as those from voxels do."""
    from scipy.spatial import KDTree

    d, points = facets.dimension, facets.points
    if len(points) < FEWEST_NOISY_POINTS[d]:
        return None
    chosen = slice(None, None, len(points) // CHUNK + 1)
    distances, near = KDTree(points).query(points[chosen], range(2, {1: 8, 2: 22}[d]))
    normals, offsets = facets.vertex_normals[near], points[near] - points[chosen, None]
    normal = unit(normals.sum(axis=1) + 1e-150)
    for _ in range(2):
        misses, normal = fit_patches(offsets, normal, np.ones(near.shape), through_origin=False)
    # A smooth wall leaves misses too, but of one sign from node to node: a closer fit sheds them.
    closer = (distances[:, :1] / distances) ** 4
    misses = np.minimum(
        np.abs(misses), np.abs(fit_patches(offsets, normal, closer, through_origin=False)[0])
    )
    spacing = (facets.areas.sum() / len(points)) ** (1 / d)
    noise = 2 * np.median(misses)
    if noise < LEAST_NOISE * spacing:
        return None
    width = (0.5 * noise * spacing ** (d / 2) / SLOPE_NOISE) ** (1 / (1 + d / 2))
    return float(min(max(width / WIDTH_PER_CUTOFF, 5 * spacing), facets.radius))


def smooth_loop(points: Array, width: float) -> Array:
    """A closed curve in the plane, filtered along itself in a way that does not shrink it."""
    closed = np.vstack([points, points[:1]])
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(closed, axis=0), axis=1)))
    count = 4 * len(points)
    even = np.interp(np.arange(count) * along[-1] / count, along, closed @ [1, 1j])
    width = min(width, along[-1] / 20)
    decay = (2 * np.pi * width * np.fft.fftfreq(count, along[-1] / count)) ** 2 / 2
    even = np.fft.ifft(np.fft.fft(even) * (1 + decay) * np.exp(-decay))
    places = np.interp(along[:-1], np.arange(count) * along[-1] / count, even, period=along[-1])
    return np.column_stack([places.real, places.imag])


def _with_smooth_lip(facets: Facets, width: float) -> Facets:
    """The wall near the lip follows it, so that no facet folds."""
    from scipy.spatial import KDTree

    points, following = facets.points.copy(), dict(facets.rim.tolist())
    while following:
        loop = [next(iter(following))]
        while (ahead := following.pop(loop[-1])) in following:
            loop.append(ahead)
        points[loop, :2] = smooth_loop(points[loop, :2], width)
    lip, inner = facets.on_rim, ~facets.on_rim
    distances, nearest = KDTree(facets.points[lip]).query(facets.points[inner])
    shifts = (points - facets.points)[lip][nearest]
    fade = 1 - distances / (3 * np.linalg.norm(shifts, axis=1) + 1e-300)
    points[inner] += shifts * fade.clip(0)[:, None]
    return Facets(points, facets.corners)


class _Cloud:
    """Weighted points that stand for the wall, thinned to about two in each Gaussian width."""

    def __init__(self, facets: Facets, width: float) -> None:
        from scipy.spatial import KDTree

        d = facets.dimension
        areas = np.bincount(facets.corners.ravel(), np.repeat(facets.areas, d + 1)) / (d + 1)
        parts = [(facets.points, facets.vertex_normals, np.minimum(areas, width**d))]
        longest = facets.edge_lengths.reshape(len(facets.corners), -1).max(axis=1)
        divisions = 2 ** np.ceil(np.log2(longest / width)).clip(0, 7).astype(int)
        while (divisions**d).sum() > MOST_BRIDGES and divisions.max() > 1:
            divisions = np.minimum(divisions, divisions.max() // 2)
        for count in np.unique(divisions[divisions > 1]):
            parts.append(_bridges(facets.part(divisions == count), int(count)))
        points, normals, weights = (np.concatenate(each) for each in zip(*parts, strict=True))
        self._points, self._normals, self._weights = _thinned(points, normals, weights, width / 2)
        self._tree, self._width = KDTree(self._points), width

    def settle(self, wall: Facets) -> Array:
        """The wall's points moved onto the fitted surface, which is made to meet the lip."""
        from scipy.spatial import KDTree

        normals, lip = wall.vertex_normals.copy(), wall.on_rim
        rises = np.zeros(len(normals))
        for start in range(0, len(normals), CHUNK):
            rows = slice(start, start + CHUNK)
            rises[rows], normals[rows] = self._fit(wall.points[rows], normals[rows])
        count = min(8, int(lip.sum()))
        distances, nearest = KDTree(wall.points[lip]).query(wall.points, range(1, count + 1))
        shares = 1 / (distances + 1e-9 * self._width) ** 2
        misses = (shares * rises[lip][nearest]).sum(axis=1) / shares.sum(axis=1)
        rises -= misses * np.exp(-((distances[:, 0] / (REACH * self._width)) ** 2))
        points = wall.points + np.where(lip, 0, rises)[:, None] * normals
        points[:, -1] = np.minimum(points[:, -1], -0.02 * distances[:, 0])
        return points

    def _fit(self, places: Array, normals: Array) -> tuple[Array, Array]:
        count = min(len(self._points), 24 if places.shape[1] == 2 else 200)
        distances, near = self._tree.query(places, range(1, count + 1))
        offsets = self._points[near] - places[:, None]
        weights = self._weights[near] * (np.exp(-((distances / self._width) ** 2) / 2) + 1e-200)
        for _ in range(2):
            # The far side of a slot, or of a thin ledge, is another surface.
            alike = (2 + 4 * np.einsum("pki,pi->pk", self._normals[near], normals)).clip(1e-6, 1)
            mean = np.einsum("pk,pki->pi", weights * alike, self._normals[near])
            normals = unit(unit(mean + 1e-150) + 0.1 * normals)
        for _ in range(2):
            rises, fitted = fit_patches(offsets, normals, weights * alike, through_origin=False)
            rises *= (fitted * normals).sum(axis=1)
            normals = unit(fitted + 0.01 * normals)
        return rises.clip(-self._width, self._width), normals


def _bridges(facets: Facets, divisions: int) -> tuple[Array, Array, Array]:
    inner = lattice(facets.dimension, divisions).coordinates
    shares = np.column_stack([1 - inner.sum(axis=1), inner])
    points = (shares @ facets.points[facets.corners]).reshape(-1, facets.dimension + 1)
    weights = np.repeat(BRIDGE_WEIGHT * facets.areas / len(shares), len(shares))
    return points, np.repeat(facets.normals, len(shares), axis=0), weights


def _thinned(
    points: Array, normals: Array, weights: Array, size: float
) -> tuple[Array, Array, Array]:
    boxes = np.floor((points - points.min(axis=0)) / size).astype(int)
    box = np.unique(np.ravel_multi_index(boxes.T, boxes.max(axis=0) + 1), return_inverse=True)[1]
    totals = np.bincount(box, weights) + 1e-300
    means = (summed(box, v * weights[:, None], len(totals)) for v in (points, normals))
    return next(means) / totals[:, None], next(means) / totals[:, None], totals


def _even_curve(facets: Facets, size: float) -> Facets:
    following = dict(facets.corners.tolist())
    order = np.setdiff1d(*facets.corners.T).tolist()
    while order[-1] in following:
        order.append(following[order[-1]])
    points = facets.points[order]
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    places = np.linspace(0, along[-1], max(int(along[-1] / size), 8) + 1)
    return chain(np.column_stack([np.interp(places, along, values) for values in points.T]))


def _even_surface(facets: Facets, size: float) -> Facets:
    points, triangles, *_ = remesh_surface(
        facets.points / size,
        facets.corners,
        np.ones(len(facets.points)),
        ridges=facets.rim,
        kinds=np.ones(len(facets.rim), dtype=int),
        deviation=0.5,
    )
    even = Facets(points * size, triangles).part()
    even.points[even.on_rim, -1] = 0
    return Facets(even.points, even.corners).facing_metal()
