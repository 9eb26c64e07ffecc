"""Put points given as x, z or x, y, z on a regular grid."""

from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.cautions import Caution
from pitsim.measurements.scans.heightmap import MAX_PIXELS
from pitsim.measurements.scans.request import Pitches, Request

MAX_SCATTERED_POINTS = 1_000_000
_MOST_GRID_LINES = 2_000_000

type Grid = tuple[Array, Pitches, tuple[float, float]]  # with the first pixel's x and y


@dataclass(frozen=True)
class _Axis:
    start: float
    pitch: float
    count: int

    def index(self, positions: Array) -> Indices:
        return np.rint((positions - self.start) / self.pitch).astype(np.intp)


def grid_points(blocks: list[Array], request: Request) -> Grid:
    """Make a map from blocks of points in any order; absent points become missing pixels."""
    for number, block in enumerate(blocks):
        blocks[number] = block[(abs(block[:, :-1]) < 1e6).all(axis=1)]
    _drop_null_points(blocks)
    count = sum(map(len, blocks))
    if count < 5:
        raise request.refusal("needs at least 5 points. Check that it is complete")
    if blocks[0].shape[1] == 2:
        return _grid_profile(np.concatenate(blocks), request)
    x, y = (_find_axis([block[:, axis] for block in blocks]) for axis in (0, 1))
    for across, along in ((y, 0), (x, 1)):
        if across and across.count == 1:
            return _grid_profile(np.concatenate(blocks)[:, [along, 2]], request)
    if x is None or y is None or x.count * y.count > min(10 * count, MAX_PIXELS):
        return _grid_scattered(blocks, request)
    heights, seen = np.full((y.count, x.count), np.nan), np.zeros((y.count, x.count), dtype=bool)
    for block in blocks:
        pixels = y.index(block[:, 1]), x.index(block[:, 0])
        heights[pixels], seen[pixels] = block[:, 2], True
    if repeats := count - np.count_nonzero(seen):
        raise request.refusal(
            f"{repeats} points repeat the x and y of others. Export one scan to a "
            "file, with enough digits in its coordinates"
        )
    return heights, (x.pitch, y.pitch), (x.start, y.start)


def _find_axis(blocks: list[Array]) -> _Axis | None:
    """Find the even spacing that positions keep, within their rounding; None if they keep none."""
    lines = np.empty(0)
    for block in blocks:
        lines = np.union1d(lines, block)
        if len(lines) > _MOST_GRID_LINES:
            return None
    span = float(np.ptp(lines))
    if span < 1e-13:
        return _Axis(float(lines[0]), 1.0, 1)
    steps = np.diff(lines)
    steps = steps[steps > 1e-7 * span]
    pitch = span / np.rint(steps / np.median(steps)).sum()
    axis = _Axis(float(lines[0]), float(pitch), round(span / pitch) + 1)
    misfit = abs(axis.start + pitch * axis.index(lines) - lines).max()
    return axis if misfit < 0.2 * pitch else None


def _grid_profile(points: Array, request: Request) -> Grid:
    x, z = points[:: 1 if points[0, 0] <= points[-1, 0] else -1].T
    if _is_rounded(x):
        pitch = float(np.ptp(x) / (len(x) - 1))
        return z[None], (pitch, pitch), (x[0], 0.0)
    axis = _find_axis([x])
    if axis and axis.count <= 10 * len(x) and len(np.unique(axis.index(x))) == len(x):
        heights = np.full((1, axis.count), np.nan)
        heights[0, axis.index(x)] = z
        return heights, (axis.pitch, axis.pitch), (axis.start, 0.0)
    if (back := np.flatnonzero(np.diff(x) <= 0)).size:
        raise request.refusal(
            f"x repeats or turns back at point {back[0] + 2}. A profile has one height "
            "at each x: sort it, save it with more digits, or give an undercut wall as a mesh"
        )
    count = min(round(np.ptp(x) / np.median(np.diff(x))), 10 * len(x)) + 1
    even, pitch = np.linspace(x[0], x[-1], count, retstep=True)
    z = _before_resampling(z, float(pitch), request)
    return np.interp(even, x, z)[None], (float(pitch), float(pitch)), (x[0], 0.0)


def _is_rounded(x: Array) -> bool:
    """Whether x is even but for being saved with too few digits, as Dektak saves it."""
    steps = np.diff(x)
    if steps.min() < 0 or np.ptp(steps) < 0.1 * steps.mean():
        return False
    if np.count_nonzero(abs(steps - np.median(steps)) > 0.1 * steps.mean()) < 3:
        return False
    for digit in 10.0 ** -np.arange(3, 11):
        if np.allclose(x / digit, np.rint(x / digit), rtol=0, atol=1e-4):
            misfit = abs(x - np.linspace(x[0], x[-1], len(x))).max()
            return bool(misfit <= 1.01 * digit and np.ptp(x) > 20 * digit)
    return False


def _drop_null_points(blocks: list[Array]) -> None:
    """Some scanners write a lost point as 0, 0, 0."""
    nulls = (~block[block[:, 0] == 0].any(axis=1) for block in blocks if block.shape[1] == 3)
    if sum(map(np.count_nonzero, nulls)) > 1:
        for number, block in enumerate(blocks):
            blocks[number] = block[block.any(axis=1)]


def _before_resampling(z: Array, pitch: float, request: Request) -> Array:
    """Take out lost points, given in a line, as interpolation would blur their mark."""
    request.warnings.append(
        Caution(
            "uneven_points",
            f"{request.path}: its points are unevenly spaced, so they were interpolated at a pitch "
            f"of {pitch:.3g} m.",
        )
    )
    line = z[None].copy()
    request.find_lost(line, pitch)
    return line[0]


def _grid_scattered(blocks: list[Array], request: Request) -> Grid:
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    if sum(map(len, blocks)) > MAX_SCATTERED_POINTS:
        raise request.refusal(
            f"its points lie on no regular grid, and then {MAX_SCATTERED_POINTS:,} is "
            "the limit. Export the scan on a grid"
        )
    points = np.concatenate(blocks)
    low, extent = points[:, :2].min(axis=0), np.ptp(points[:, :2], axis=0)
    pitch = float(max(np.sqrt(extent.prod() / len(points)), extent.max() / len(points)))
    x, y = (np.arange(int(length / pitch) + 1) for length in extent)
    points = points[np.lexsort((points[:, 0], (points[:, 1] - low[1]) // pitch))]
    z = _before_resampling(points[:, 2], pitch, request)
    try:
        heights = griddata((points[:, :2] - low) / pitch, z, (x[None, :], y[:, None]))
    except QhullError:
        raise request.refusal("its points lie on a line. Give it as x and z") from None
    return heights, (pitch, pitch), (low[0], low[1])
