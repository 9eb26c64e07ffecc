"""The distribution of depth over a map, and its trend over several exposures.

The method is that of Xu, Nie and Zhang (2020).
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.measurements.scans.form import SurfaceForm, fit_form
from pitsim.measurements.scans.heightmap import HeightMap, Plane, mean_plane

_CHUNK = 1_000_000
_BINS = 60


@dataclass(frozen=True, eq=False)
class DepthStatistics:
    """Depths over all measured pixels, in metres. The normal fit is `mean` and `std`."""

    mean: float
    std: float
    maximum: float
    skewness: float
    ks_distance: float  # to the normal fit; no p-value, as neighbouring pixels are not independent
    pixels: int
    missing_share: float
    form: SurfaceForm | None  # what was removed
    datum: float  # the height, at the map's centre, from which depths count
    bin_edges: Array
    density: Array  # of each bin, in 1/m
    warnings: tuple[Caution, ...]

    def fitted_density(self, depths: ArrayLike) -> Array:
        """The density of the normal fit, to draw over the histogram."""
        reduced = (np.asarray(depths) - self.mean) / self.std
        return np.exp(-(reduced**2) / 2) / (self.std * np.sqrt(2 * np.pi))


@dataclass(frozen=True, eq=False)
class ExposureTrend:
    """Mean depth = mean_rate t, and its standard deviation = std_intercept + std_rate t, in SI."""

    times: Array
    mean_rate: float
    std_intercept: float
    std_rate: float
    r_squared: float  # of the line through the standard deviations


def depth_statistics(
    scan: HeightMap,
    *,
    form: SurfaceForm | None = None,
    level: bool = True,
    datum: float | Literal["highest", "passive"] = "highest",
) -> DepthStatistics:
    """Reduce a map to the distribution of its depths.

    `level` removes the `form` if that is curved, and else the tilt of the least-squares plane.
    Depths count from `datum`: the height of the original surface at the map's centre, the highest
    point, or the form outside the pits.
    """
    removed = SurfaceForm("plane", Plane(0.0, 0.0, 0.0), 0.0)
    if level or datum == "passive":
        removed = form or fit_form(scan)
        if removed.name == "plane" and datum != "passive":
            removed = replace(removed, plane=mean_plane(scan))
    plane, depths = removed.plane, removed.depths(scan).ravel()
    depths.sort()  # NaN goes last
    depths = depths[: np.count_nonzero(~np.isnan(depths))]
    if datum == "highest":
        height = plane.height - depths[0]
    else:
        height = plane.height if datum == "passive" else datum
    depths += height - plane.height
    if np.ptp(depths) <= 1e-15 + 1e-12 * abs(plane.height):
        raise InputError(f"{scan.source}: is perfectly flat. Check that it holds heights.")
    mean, std = float(depths.mean()), float(depths.std(ddof=1))
    skewness, distance = _shape(depths, mean, std)
    density, edges = np.histogram(depths, _BINS, density=True)
    return DepthStatistics(
        mean=mean,
        std=std,
        maximum=float(depths[-1]),
        skewness=skewness,
        ks_distance=distance,
        pixels=len(depths),
        missing_share=1 - len(depths) / scan.heights.size,
        form=removed if level or datum == "passive" else None,
        datum=float(height),
        bin_edges=edges,
        density=density,
        warnings=(*scan.warnings, *_doubts(scan, depths, distance, datum == "highest")),
    )


def regress_exposures(
    means: ArrayLike,
    stds: ArrayLike,
    *,
    times: ArrayLike | None = None,
    thickness_loss_rate: float | None = None,
) -> ExposureTrend:
    """Fit the growth of depth over specimens exposed for different `times`.

    For an accelerated test give instead the `thickness_loss_rate` in service, which two faces
    share: each specimen's equivalent exposure is then twice its mean depth over that rate.
    """
    means, stds = np.asarray(means, dtype=float), np.asarray(stds, dtype=float)
    if times is not None and thickness_loss_rate is None:
        times = np.asarray(times, dtype=float)
    elif times is None and thickness_loss_rate is not None and thickness_loss_rate > 0:
        times = 2 * means / thickness_loss_rate
    else:
        raise InputError("Give either the exposure times or a positive rate of thickness loss.")
    if not (times.shape == means.shape == stds.shape and np.isfinite([times, means, stds]).all()):
        raise InputError("Each exposure needs a time, a mean depth and a standard deviation.")
    if times.size < 2 or np.ptp(times) <= 1e-9 * abs(times).max():
        raise InputError("A trend needs at least two different exposures. Add another scan.")
    rate, intercept = np.polyfit(times, stds, 1)
    unexplained = np.var(stds - intercept - rate * times) / np.var(stds) if np.ptp(stds) else 0
    mean_rate = times @ means / (times @ times)
    return ExposureTrend(times, *map(float, (mean_rate, intercept, rate, 1 - unexplained)))


def _shape(depths: Array, mean: float, std: float) -> tuple[float, float]:
    """The skewness of sorted depths, and their Kolmogorov-Smirnov distance to the normal."""
    count, cubes, distance = len(depths), 0.0, 0.0
    for start in range(0, count, _CHUNK):
        reduced = (depths[start : start + _CHUNK] - mean) / std
        cubes += float((reduced * reduced) @ reduced)
        middles = (start + 0.5 + np.arange(len(reduced))) / count
        distance = max(distance, abs(ndtr(reduced) - middles).max() + 0.5 / count)
    return float(cubes / count * (count / (count - 1)) ** 1.5), float(distance)


def _doubts(scan: HeightMap, depths: Array, distance: float, from_highest: bool) -> list[Caution]:
    notes = []
    if distance > 0.1:
        notes.append(
            Caution(
                "depths_not_normal",
                f"{scan.source}: a normal law fits its depths poorly (Kolmogorov-Smirnov distance "
                f"{distance:.2f}), and understates the deepest pits if they are few.",
            )
        )
    if from_highest and depths[len(depths) // 100] > 0.5 * depths.mean():
        notes.append(
            Caution(
                "noisy_datum",
                f"{scan.source}: over half of the mean depth comes from the highest 1% of pixels, "
                'which may be noise or dust. Give the datum, or use datum = "passive".',
            )
        )
    if len(depths) < 0.8 * scan.heights.size:
        notes.append(
            Caution(
                "missing_pixels",
                f"{scan.source}: {1 - len(depths) / scan.heights.size:.0%} of its pixels are "
                "missing. Instruments miss steep and deep places most, so depths may be "
                "understated.",
            )
        )
    return notes
