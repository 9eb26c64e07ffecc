"""Fit shapes to the passive surface of a scan, and judge whether one fits better than another."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from pitsim.arrays import Array, Indices, Mask
from pitsim.measurements.scans.form_shapes import FormShape, Polynomial, Round
from pitsim.measurements.scans.heightmap import (
    MAD_TO_STD,
    HeightMap,
    centred,
    pixel_noise,
    sample_pixels,
)

_BAND = 3  # standard deviations; the points within it are passive
_POINTS_PER_TERM = 6
_NEIGHBOURS = 9
_FRAMES = (0.15, 0.4)  # shares of the points, nearest the scan's edge
# A closer fit counts if it moves the surface by this share of the roughness, and of the deepest
# pit; and if it explains this many times the variance of the waves that it leaves.
_OF_ROUGHNESS, _OF_DEPTH, _OF_WAVES = 0.15, 1e-4, 5


@dataclass(frozen=True, eq=False)
class Pixels:
    """Some measured pixels, from the scan's centre and in units of `size`."""

    x: Array
    y: Array
    z: Array
    noise: float
    size: float
    is_profile: bool

    @classmethod
    def of(cls, scan: HeightMap) -> Self:
        x, y = centred(scan)
        size = float(max(np.ptp(x), np.ptp(y)))
        sample = sample_pixels(scan.heights)
        rows, columns = np.unravel_index(sample, scan.heights.shape)
        z, noise = scan.heights[rows, columns] / size, pixel_noise(scan.heights, sample) / size
        return cls(x[columns] / size, y[rows] / size, z, noise, size, scan.is_profile)

    @cached_property
    def tiny(self) -> float:
        return float(1e-9 * np.ptp(self.z) + 1e-18 / self.size)

    def thinned(self, count: int) -> Self:
        kept = np.random.default_rng(0).permutation(len(self.z))[:count]
        return replace(self, x=self.x[kept], y=self.y[kept], z=self.z[kept])

    def above(self, shape: FormShape) -> Array:
        return self.z - shape(self.x, self.y)

    @cached_property
    def frames(self) -> list[Mask]:
        """The points nearest the scan's edge: a narrow frame, then a wide one."""
        outward = np.maximum(*(abs(2 * each - 1) for each in self._shares()))
        return [outward >= np.quantile(outward, 1 - share) for share in _FRAMES]

    def clear_of_pits(self, above: Array, scatter: float) -> Mask:
        """The points within the band whose neighbours do not lie low either, as on a pit's rim."""
        around = above.clip(max=_BAND * scatter)[self._neighbours].mean(axis=1)
        near = abs(above) <= _BAND * scatter + self.tiny
        return near & (around >= -2 * scatter / np.sqrt(_NEIGHBOURS) - self.tiny)

    @cached_property
    def _neighbours(self) -> Indices:
        places = np.column_stack([self.x, self.y])
        return KDTree(places).query(places, min(_NEIGHBOURS, len(places)))[1]

    def blocks(self) -> Indices:
        """Say in which of 25 equal parts of the scan each point lies."""
        x, y = (0.999 * each for each in self._shares())
        return (25 * x if self.is_profile else 5 * np.floor(5 * x) + 5 * y).astype(np.intp)

    def _shares(self) -> list[Array]:
        return [(v - v.min()) / np.ptp(v) if np.ptp(v) else v * 0 + 0.5 for v in (self.x, self.y)]


@dataclass(frozen=True, eq=False)
class FormFit:
    """A shape, and how the points lie about it."""

    shape: FormShape
    above: Array
    scatter: float
    passive: Mask

    @classmethod
    def of(cls, points: Pixels, shape: FormShape) -> Self:
        above = points.above(shape)
        scatter = max(scatter_above(above, points.tiny), 0.8 * points.noise)
        return cls(shape, above, scatter, abs(above) <= _BAND * scatter + points.tiny)


def scatter_above(above: Array, tiny: float) -> float:
    """The standard deviation, measured on the upper side, where no pit can spoil it."""
    return MAD_TO_STD * float(np.median(abs(above[above >= min(-tiny, above.max())])))


def fit_plane(points: Pixels) -> FormFit:
    """Pits may cover most of the map, so the fit starts from the top and settles from there."""
    powers, terms = _terms(points, 1)
    start = _envelope(terms, points.z, points.tiny, 60)
    return FormFit.of(points, Polynomial(powers, _settle(terms, points.z, start, points.tiny)[0]))


def fit_polynomial(points: Pixels, degree: int, guide: FormFit) -> FormFit | None:
    """Fit a polynomial from several starts, and keep the best; None if the points are too few.

    A fit to all points sinks into a wide pit. So others start from the scan's frame, and take in
    only what lies as close as the frame does.
    """
    (powers, terms), z, tiny = _terms(points, degree), points.z, points.tiny
    if len(z) < _POINTS_PER_TERM * len(powers):
        return None
    starts = [_least_squares(terms, z, guide.passive), _envelope(terms, z, tiny, 20)]
    trials = [_settle(terms, z, start, tiny)[0] for start in starts]
    for frame in (each for each in points.frames if each.sum() >= _POINTS_PER_TERM * len(powers)):
        outer = terms[:, frame], z[frame]
        start, scatter = _settle(*outer, _envelope(*outer, tiny, 20), tiny)
        trials.append(_spread(points, terms, start, max(scatter, points.noise)))
    return best(points, [FormFit.of(points, Polynomial(powers, each)) for each in trials])


def fit_round(points: Pixels, name: str, guide: FormFit) -> list[FormFit]:
    """Fit a cylinder or a sphere to the passive points of a guide; then again, clear of pits."""
    shape, near, fits = _round_like(guide.shape, name), guide.passive, []
    for _ in range(6):
        if near.sum() < len(shape.parameters):
            break
        shape = _adjusted(shape, points, near, guide.scatter + points.tiny)
        fits.append(fit := FormFit.of(points, shape))
        near = fit.passive
        if len(fits) > 1:
            near = points.clear_of_pits(fit.above, min(fit.scatter, guide.scatter))
    return fits[1::4]


def best(points: Pixels, fits: list[FormFit]) -> FormFit:
    """The likeliest of these fits."""
    return fits[_supports(points, fits).argmax()]


def improves(points: Pixels, simple: FormFit, rich: FormFit) -> bool:
    """Whether `rich` follows a true bend of the surface, and not its roughness or a pit."""
    both = simple.passive & rich.passive
    outer = both & points.frames[0]
    if best(points, [simple, rich]) is simple:
        return False
    # No pit leaves points standing above a fit. Higher degrees can follow a pit, and need this.
    is_clear = rich.scatter < simple.scatter / 2
    if not outer.any() or not (is_clear or rich.shape.degree <= 2):
        return is_clear
    gains = simple.above**2 - rich.above**2
    blocks = points.blocks()[both]
    waves = np.sum(np.bincount(blocks, rich.above[both]) ** 2 / np.bincount(blocks).clip(1))
    least = max(_OF_ROUGHNESS * rich.scatter, -_OF_DEPTH * rich.above.min(), points.tiny) ** 2
    if gains[both].mean() <= max(least, _OF_WAVES * waves / len(blocks)):
        return False
    # A pit is local, and a form bends out to the frame.
    by_chance = 10 * rich.scatter**2 / outer.sum()
    return bool(gains[outer].mean() > max(least, by_chance) or is_clear)


def _supports(points: Pixels, fits: list[FormFit]) -> Array:
    """The log-likelihood of a point under each fit. The scan's frame counts as much as the whole.

    A point is passive, and normal about the fit, or else in a pit, at any depth below it.
    """
    above = np.array([fit.above for fit in fits])
    scatter = np.array([[fit.scatter + points.tiny] for fit in fits])
    depth = max(np.ptp(above, axis=1).min(), 2 * _BAND * scatter.min())
    normal = np.exp(-((above / scatter) ** 2) / 2) / (np.sqrt(2 * np.pi) * scatter)
    likelihoods = np.log(0.8 * normal + np.where(above < 0, 0.2, 0.002) / depth)
    return (likelihoods.mean(axis=1) + likelihoods[:, points.frames[0]].mean(axis=1)) / 2


def _terms(points: Pixels, degree: int) -> tuple[list[tuple[int, int]], Array]:
    along_y = 0 if points.is_profile else degree
    powers = [(p, q) for q in range(along_y + 1) for p in range(degree + 1 - q)]
    x, y = (np.vander(each, degree + 1, increasing=True).T for each in (points.x, points.y))
    return powers, np.array([x[p] * y[q] for p, q in powers])


def _least_squares(terms: Array, z: Array, weights: Array | Mask) -> Array:
    weighted = terms * weights
    return np.linalg.lstsq(weighted @ terms.T, weighted @ z)[0]


def _envelope(terms: Array, z: Array, tiny: float, rounds: int) -> Array:
    """The surface that nine points in ten lie under: quantile regression, by reweighting."""
    fit = _least_squares(terms, z, np.ones(len(z)))
    for _ in range(rounds):
        above = z - fit @ terms
        fit = _least_squares(terms, z, np.where(above > 0, 0.9, 0.1) / np.maximum(abs(above), tiny))
    return fit


def _settle(terms: Array, z: Array, fit: Array, tiny: float) -> tuple[Array, float]:
    """Refit to the points within the band until they stay the same. Gives their scatter too."""
    earlier = np.zeros(0, dtype=bool)
    for _ in range(40):
        above = z - fit @ terms
        scatter = scatter_above(above, tiny)
        near = abs(above) <= _BAND * scatter + tiny
        if np.array_equal(near, earlier):
            break
        fit, earlier = fit + _least_squares(terms, above, near), near
    return fit, scatter


def _spread(points: Pixels, terms: Array, fit: Array, scatter: float) -> Array:
    """Refit to all points that lie as close as `scatter`."""
    for _ in range(10):
        above = points.z - fit @ terms
        fit = fit + _least_squares(terms, above, points.clear_of_pits(above, scatter))
    return fit


def _round_like(shape: FormShape, name: str) -> Round:
    """The parameters of the round shape that matches another at the centre."""
    centre = np.zeros(1)
    height, slope = shape(centre, centre)[0], np.ravel(shape.gradient(centre, centre))
    curvature, angle = shape.bend()
    if name == "sphere":
        return Round(name, np.array([height, 0, 0, curvature, *slope / np.sqrt(1 + slope @ slope)]))
    across = np.array([np.cos(angle), np.sin(angle)])
    rise = slope @ across
    sine = rise / np.hypot(1, rise)
    return Round(name, np.array([height, *slope - rise * across, curvature, sine, angle]))


def _adjusted(shape: Round, points: Pixels, near: Mask, scatter: float) -> Round:
    """Least squares over the `near` points."""
    from scipy.optimize import leastsq

    x, y, z = points.x[near], points.y[near], points.z[near]

    def misfits(shifted: Array) -> Array:
        parameters = shifted - 1
        # Where the data cannot tell, the part is taken as tilted bodily, and a profile as square.
        doubts = 10 * parameters[[1, 2, 5] if points.is_profile else [1, 2]]
        return np.append((Round(shape.name, parameters)(x, y) - z) / scatter, doubts)

    # Shifted, so that the steps of the differences do not vanish with a parameter.
    found = leastsq(misfits, shape.parameters + 1, full_output=True, ftol=1e-4, maxfev=100)[0]
    return Round(shape.name, found - 1)
