"""Fill a map's gaps, and filter the noise on a pit's wall without rounding its lip."""

from itertools import product

import numpy as np

from pitsim.arrays import Array, Mask

# The Gaussian's width at which a second-order regression filter halves a wave of unit length.
WIDTH_PER_CUTOFF = 0.2916
_POWERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2))
_TILE = 256
_REACH = 4  # Gaussian widths
_FILLED_WEIGHT = 1e-3


def fill_gaps(values: Array) -> None:
    """Fill NaN in place, by interpolation along rows and columns that favours the shorter way."""
    for _ in range(2):  # a pixel whose row and column are both empty is reached the second time
        missing = np.isnan(values)
        if not missing.any():
            return
        weights = np.zeros(values.shape, dtype=np.float32)
        for lines, gaps, totals in ((values, missing, weights), (values.T, missing.T, weights.T)):
            for index in np.flatnonzero(gaps.any(axis=1) & ~gaps.all(axis=1)):
                _bridge(lines[index], gaps[index], totals[index])


def filter_wall(depths: Array, wall: Mask, filled: Mask, widths: tuple[float, float]) -> Array:
    """Give the filtered depths of the `wall` pixels; `widths` are the Gaussian's along y and x.

    A quadratic is fitted around each pixel to this wall's pixels alone, which keeps both the
    curvature of the bottom and the edge at the lip. Where a wall turns vertical its depth is no
    quadratic but the square of it is, so both are fitted and the closer is kept.
    """
    fits = np.zeros((2, *depths.shape), dtype=np.float32)
    misfits = np.zeros(2)
    for corner in product(*(range(0, count, _TILE) for count in depths.shape)):
        tile = tuple(slice(start, start + _TILE) for start in corner)
        if wall[tile].any():
            plain, squared = _regress(depths, wall, filled, tile, widths)
            both = np.array([plain.clip(0), np.sqrt(squared.clip(0))])
            fits[:, *tile][:, wall[tile]] = both
            misfits += (both - depths[tile][wall[tile]]) ** 2 @ ~filled[tile][wall[tile]]
    return fits[misfits.argmin()][wall]


def _bridge(line: Array, gaps: Mask, totals: np.ndarray) -> None:
    known, wanted = np.flatnonzero(~gaps), np.flatnonzero(gaps)
    after = np.searchsorted(known, wanted)
    left, right = known[(after - 1).clip(0)], known[after.clip(max=len(known) - 1)]
    weight = np.where(left == right, 1e-3, 1.0) / abs((wanted - left) * (right - wanted))
    earlier = np.nan_to_num(line[wanted]) * totals[wanted]
    total = totals[wanted] + weight
    line[wanted] = (earlier + weight * np.interp(wanted, known, line[known])) / total
    totals[wanted] = total


def _regress(
    depths: Array, wall: Mask, filled: Mask, tile: tuple[slice, ...], widths: tuple[float, float]
) -> Array:
    """Fit the depth and its square at the wall's pixels in one tile."""
    (rows, down), (columns, across) = map(_kernels, tile, depths.shape, widths)
    around = rows, columns
    weights = np.where(filled[around], _FILLED_WEIGHT, 1.0) * wall[around]

    def moments(field: Array, order: int) -> dict[tuple[int, int], Array]:
        halves = [down[p] @ field for p in range(order + 1)]
        pairs = ((p, q) for p in range(order + 1) for q in range(order + 1 - p))
        return {(p, q): (halves[p] @ across[q].T)[wall[tile]] for p, q in pairs}

    sums = moments(weights, 4)
    normal = np.array([[sums[p + r, q + s] for p, q in _POWERS] for r, s in _POWERS]).T
    # A profile, or a pit a few pixels wide, leaves some terms undetermined.
    normal += 1e-9 * sums[0, 0][:, None, None] * np.diag([0, 1, 1, 1, 1, 1])
    loads = [moments(weights * depths[around] ** power, 2) for power in (1, 2)]
    load = np.array([[each[powers] for powers in _POWERS] for each in loads]).T
    return np.linalg.solve(normal, load)[:, 0].T


def _kernels(part: slice, count: int, width: float) -> tuple[slice, list[Array]]:
    """The pixels that a tile's fit draws on, and the matrices that take moments over them."""
    reach = int(_REACH * width) + 1
    around = slice(max(part.start - reach, 0), min(part.stop + reach, count))
    centres = np.arange(part.start, min(part.stop, count))
    offsets = (np.arange(around.start, around.stop) - centres[:, None]) / width
    kernels = [np.exp(-(offsets**2) / 2) * (abs(offsets) <= _REACH)]
    for _ in range(4):
        kernels.append(kernels[-1] * offsets)
    return around, kernels
