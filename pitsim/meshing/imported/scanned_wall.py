"""The faceted wall of one pit of a prepared scan, closed where the scan's edge cuts it."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage

from pitsim.arrays import Array, Mask
from pitsim.meshing.imported.facets import Facets, chain
from pitsim.meshing.imported.smoothing import smooth_loop

if TYPE_CHECKING:
    import shapely

# In pixels: the least half-width of a neck or an island, and how far pixels keep from the lip.
NARROWEST, LIP_GAP = 1.0, 0.4


def closed_depths(
    depths: Array, cut: list[tuple[bool, bool]], pitches: Array
) -> tuple[Array, Array]:
    """A pit's depths with passive pixels all round, and the rows and columns added before them.

    Past each end that is `cut`, the wall goes on at its slope and curves up to the surface. A
    profile has only the ends of its one row.
    """
    added = np.zeros(2)
    for axis in range(2 - len(cut), 2):
        lines, ends = np.moveaxis(depths, axis, 0), []
        for side, is_cut in zip((lines[::-1], lines), cut[axis - 2], strict=True):
            across = np.count_nonzero(side[-1]) * pitches[1 - axis] if len(cut) == 2 else np.inf
            reach = max(min(across, len(lines) * pitches[axis]) / 2, side[-1].max())
            beyond = _continued(side, reach / pitches[axis]) if is_cut else side[:0]
            ends.append(np.pad(beyond, ((0, 3), (0, 0))))
        depths = np.moveaxis(np.vstack([ends[0][::-1], lines, ends[1]]), 0, axis)
        added[axis] = len(ends[0])
    return depths, added


def _continued(lines: Array, reach: float) -> Array:
    last, earlier = lines[-1], lines[-2]
    slope = np.where((last > 0) & (earlier > 0), last - earlier, 0).clip(max=2 * last.max() / reach)
    steps = np.arange(1, np.ceil(reach) + 1)
    ahead = last + slope * (reach / 4 * -np.expm1(-4 * steps / reach))[:, None]
    # Blurred more and more, so that the edge's bumps are not drawn out into fingers; and
    # capped, so that the sides still rise to the surface.
    for row, step in zip(ahead, steps, strict=True):
        row[:] = np.minimum(ndimage.gaussian_filter1d(row, step / 3), 1.5 * last)
    ahead -= ahead[-1].max(initial=last.max()) * (steps[:, None] / reach) ** 2
    return ahead * np.minimum.accumulate(ahead > 0)


def profile_wall(depths: Array) -> Facets:
    """Make the wall of a pit in a profile, with x in pixels."""
    (inside,) = np.nonzero(depths > 0)
    first, last = inside[0], inside[-1]
    left = first - _lip_offsets(depths[None, first : first + 3])[0]
    right = last + _lip_offsets(depths[None, last - 2 : last + 1][:, ::-1])[0]
    return chain(np.column_stack([[left, *inside, right], [0, *-depths[inside], 0]]))


def map_wall(depths: Array, lip_width: float) -> Facets | None:
    """Make a pit's wall with x and y in pixels, or None if it is too narrow to have a shape."""
    import shapely
    from scipy.spatial import Delaunay

    mouth = _mouth(depths, lip_width)
    if mouth.is_empty:
        return None
    rings = shapely.get_rings(shapely.get_parts(mouth))
    lip = np.vstack([shapely.get_coordinates(ring)[:-1] for ring in rings])
    rows, columns = np.nonzero(depths > 0)
    inside = shapely.contains_xy(mouth.buffer(-LIP_GAP), columns, rows)
    pixels = np.column_stack([columns, rows, -depths[rows, columns]])[inside]
    points = np.vstack([np.pad(lip, ((0, 0), (0, 1))), pixels])
    facets = Facets(points, Delaunay(points[:, :2]).simplices.astype(int))
    kept = shapely.contains_xy(mouth, *facets.centres[:, :2].T) & (facets.centres[:, 2] < 0)
    return facets.part(kept) if kept.any() else None


def _mouth(depths: Array, lip_width: float) -> "shapely.Geometry":
    import shapely
    from contourpy import contour_generator

    wall = depths > 0
    mouth = shapely.Polygon()
    for line in contour_generator(z=1.0 * wall, line_type="Separate").lines(0.5):
        loop = smooth_loop(_on_lip(np.asarray(line)[:-1], depths, wall), lip_width)
        mouth = mouth.symmetric_difference(shapely.Polygon(loop).buffer(0))
    mouth = mouth.buffer(NARROWEST).buffer(-2 * NARROWEST).buffer(NARROWEST)
    return _resampled(mouth)


def _resampled(mouth: "shapely.Geometry") -> "shapely.Geometry":
    """Space the mouth's points closer than any pixel is to them, so triangles follow the lip."""
    import shapely

    def even(ring: shapely.LinearRing) -> Array:
        along = np.linspace(0, ring.length, int(ring.length / (1.5 * LIP_GAP)) + 4)[:-1]
        return shapely.get_coordinates(shapely.line_interpolate_point(ring, along))

    parts = [part for part in shapely.get_parts(mouth) if not part.is_empty]
    return shapely.MultiPolygon([(even(p.exterior), [*map(even, p.interiors)]) for p in parts])


def _on_lip(crossings: Array, depths: Array, wall: Mask) -> Array:
    """Move crossings from midway between two pixels to where the wall meets the plane."""
    low, high = np.floor(crossings).astype(int), np.ceil(crossings).astype(int)
    outward = np.where(wall[low[:, 1], low[:, 0]][:, None], high - low, low - high)
    last = np.round(crossings - outward / 2).astype(int)
    inner = last[:, None] - np.arange(3)[:, None] * outward[:, None]
    return last + _lip_offsets(depths[inner[..., 1], inner[..., 0]])[:, None] * outward


def _lip_offsets(depths: Array) -> Array:
    """Give the lip's offsets in pixels, from the first of three depths going into a pit.

    Position is taken as a quadratic in depth, which suits sloping and vertical walls alike. A wall
    that would not reach the plane by then is a step, halfway to the next pixel.
    """
    a, b, c = depths.T
    rising = (a < b) & (b < c)
    one, two = np.where(rising, b - a, 1), np.where(rising, c - b, 1)
    offsets = a / one - a * b * (1 / two - 1 / one) / (one + two)
    return np.where(rising & (offsets < 2), offsets.clip(0.05, 1), 0.5)
