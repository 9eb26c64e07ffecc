"""Heights on a regular grid, and the planes fitted to them."""

from dataclasses import dataclass, replace

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.cautions import Caution
from pitsim.errors import InputError

MAX_PIXELS = 100_000_000
MAD_TO_STD = 1.4826  # of a normal distribution


@dataclass(frozen=True, eq=False)
class HeightMap:
    """Heights in metres, up from the metal, as `heights[y, x]`; NaN marks a missing pixel.

    A profile has one row.
    """

    heights: Array
    pitch_x: float
    pitch_y: float
    origin: tuple[float, float] = (0.0, 0.0)  # x and y of the first pixel's centre
    source: str = "the height map"  # for messages
    warnings: tuple[Caution, ...] = ()
    readings: tuple[str, ...] = ()  # how its file was read

    def __post_init__(self) -> None:
        if self.heights.ndim != 2 or np.count_nonzero(np.isfinite(self.heights)) < 5:
            raise InputError(f"{self.source}: needs at least 5 heights. Check that it is complete.")
        if not (1e-13 < self.pitch_x < 10 and 1e-13 < self.pitch_y < 10):
            raise InputError(
                f"{self.source}: its pixels are {self.pitch_x:g} m by {self.pitch_y:g} m. "
                "Check the unit and the pitch."
            )
        if max(np.nanmax(self.heights), -np.nanmin(self.heights)) > 1e4:
            raise InputError(f"{self.source}: holds heights of over 10 km. Check the unit.")

    @property
    def is_profile(self) -> bool:
        """Whether this is a line rather than an area."""
        return len(self.heights) == 1

    @property
    def x(self) -> Array:
        """The centres of the columns."""
        return self.origin[0] + self.pitch_x * np.arange(self.heights.shape[1], dtype=float)

    @property
    def y(self) -> Array:
        """The centres of the rows."""
        return self.origin[1] + self.pitch_y * np.arange(self.heights.shape[0], dtype=float)


@dataclass(frozen=True)
class Plane:
    """A plane over a map, by its height at the map's centre and its slopes."""

    height: float
    slope_x: float
    slope_y: float

    @property
    def tilt(self) -> float:
        """The angle to the horizontal, in radians."""
        return float(np.arctan(np.hypot(self.slope_x, self.slope_y)))

    def depths(self, scan: HeightMap) -> Array:
        """How far each pixel lies below the plane."""
        x, y = centred(scan)
        depths = (self.height + self.slope_x * x) - scan.heights
        depths += self.slope_y * y[:, None]
        return depths


def from_depths(scan: HeightMap) -> HeightMap:
    """Turn a map that was read from depths into one of heights, in place."""
    if -np.nanmin(scan.heights) > np.nanmax(scan.heights):
        note = Caution(
            "negative_depths",
            f"{scan.source}: its depths are negative, so they were read as heights.",
        )
        return replace(scan, warnings=(*scan.warnings, note))
    np.negative(scan.heights, out=scan.heights)
    return scan


def mean_plane(scan: HeightMap) -> Plane:
    """Fit a plane to every measured pixel by least squares."""
    x, y = centred(scan)
    size = np.ptp(x) or 1.0
    normal, load = np.zeros((3, 3)), np.zeros(3)
    for row, row_y in zip(scan.heights, y, strict=True):  # by rows, to spare memory
        known = np.isfinite(row)
        terms = _terms(x[known] / size, row_y / size)
        normal += terms.T @ terms
        load += terms.T @ row[known]
    return Plane(*map(float, np.linalg.lstsq(normal, load)[0] / (1, size, size)))


def sample_pixels(values: Array, count: int = 50_000) -> Indices:
    """Flat indices of about `count` measured pixels, the same at every call."""
    known = np.isfinite(values).ravel()
    measured = np.count_nonzero(known)
    if measured <= 4 * count:
        return np.flatnonzero(known)
    drawn = np.random.default_rng(0).integers(known.size, size=count * known.size // measured)
    return drawn[known[drawn]]


def pixel_noise(values: Array, centres: Indices) -> float:
    """The noise of single readings, from second differences, which shape hardly affects."""
    flat = values.ravel()
    centres = centres[(centres > 0) & (centres < flat.size - 1)]
    bends = abs(flat[centres - 1] - 2 * flat[centres] + flat[centres + 1])
    bends = bends[np.isfinite(bends)]
    return float(MAD_TO_STD * np.median(bends) / np.sqrt(6)) if bends.size else 0.0


def centred(scan: HeightMap) -> tuple[Array, Array]:
    """The x of the columns and the y of the rows, from the map's centre."""
    return scan.x - scan.x.mean(), scan.y - scan.y.mean()


def _terms(x: Array, y: Array | float) -> Array:
    return np.column_stack(np.broadcast_arrays(1.0, x, y))
