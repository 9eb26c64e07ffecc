"""Points for a few regular rows of triangles in the metal along a 2D wall.

An irregular cell near the wall puts a local error into its stress, which the growth amplifies.
In regular rows the error is smooth, and does no such harm.
"""

import numpy as np
import shapely

from pitsim.arrays import Array
from pitsim.geometry.simplex import area_vectors, find, unit
from pitsim.geometry.wall import Wall

# A row's points keep this share of their spacing clear of the boundary and of each other.
CLEARANCE = 0.6


def regular_rows(wall: Wall, count: int, boundary: Array) -> Array:
    """`boundary` holds the metal's segments: segment, end, axis."""
    if not count:
        return np.zeros((0, 2))
    segments = shapely.linestrings(boundary)
    near, metal = shapely.STRtree(segments), shapely.polygonize(segments).geoms[0]
    shapely.prepare(metal)
    following = find(wall.cells[:, 1], wall.cells[:, 0])
    ends = wall.nodes[wall.corners]
    rows, spacings, whole = [], [], np.ones(len(ends), dtype=bool)
    for _ in range(count):
        along = ends[:, 1:] - ends[:, :1]
        spacing = np.linalg.norm(along[:, 0], axis=1) + 1e-300
        tips = ends.mean(axis=1) + np.sqrt(0.75) * area_vectors(along)
        whole &= shapely.contains_xy(metal, tips)
        whole[near.query(shapely.points(tips), "dwithin", CLEARANCE * spacing)[0]] = False
        rows.append(tips[whole])
        spacings.append(spacing[whole])
        ends = np.stack([tips, tips[following]], axis=1)
        turn = (unit(along[:, 0] + 1e-100) * unit(along[following, 0] + 1e-100)).sum(axis=1)
        whole = whole & whole[following] & (following >= 0) & (turn > 0.9)
    points, spacing = np.vstack(rows), np.concatenate(spacings)
    spots = shapely.points(points)
    crowded, by = shapely.STRtree(spots).query(spots, "dwithin", CLEARANCE * spacing)
    return np.delete(points, crowded[by < crowded], axis=0)
