"""The anodic branch as a smooth rising curve of log current, for the solver."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import BSpline, PchipInterpolator
from scipy.linalg import cholesky, eigh, solve_triangular
from scipy.ndimage import median_filter
from scipy.optimize import nnls

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.measurements.curves.branch import FEWEST_POINTS, PolarizationCurve

_MARGIN = 0.01  # V above zero current, where the logarithm is all noise
_MIXED_RANGE = 0.05  # V above zero current, where the cathodic reaction hides much dissolution
_PASSIVATION = np.log(2)  # the fall from a peak that ends the active branch
_POOR_FIT = np.log(1.2)
_MOST_INTERVALS = 150


@dataclass(frozen=True, eq=False)
class AnodicCurve:
    """The natural logarithm of the anodic current density (A/m^2) against potential (V).

    It never falls, has a continuous slope, and goes on straight beyond the measured range.
    """

    spline: PchipInterpolator
    source: str
    corrosion_potential: float | None
    warnings: tuple[Caution, ...]
    readings: tuple[str, ...] = ()  # how the file was read

    @property
    def measured_range(self) -> tuple[float, float]:
        """The lowest and highest potential that the curve rests on."""
        return float(self.spline.x[0]), float(self.spline.x[-1])

    def log_current(self, potential: ArrayLike) -> Array:
        """ln(i / (A/m^2)) at any potentials."""
        inside = np.clip(potential, *self.measured_range)
        return self.spline(inside) + self.spline(inside, 1) * (np.asarray(potential) - inside)

    def log_slope(self, potential: ArrayLike) -> Array:
        """The derivative of `log_current`, in 1/V."""
        return self.spline(np.clip(potential, *self.measured_range), 1)

    def range_warning(self, lowest: float, highest: float) -> Caution | None:
        """What to tell the user of a run whose wall saw these potentials, if anything."""
        low, high = self.measured_range
        if lowest < low or highest > high:
            return Caution(
                "outside_curve",
                f"The wall's potential ({lowest:.3f} to {highest:.3f} V) left the measured range "
                f"of {self.source} ({low:.3f} to {high:.3f} V), so the current was extrapolated.",
            )
        zero = self.corrosion_potential
        if zero is not None and lowest < zero + _MIXED_RANGE:
            return Caution(
                "near_corrosion_potential",
                f"The wall's potential came within {1e3 * _MIXED_RANGE:.0f} mV of the corrosion "
                f"potential of {self.source}, where the measured net current understates "
                'dissolution. Use the law "butler-volmer" that `pitsim fit` prints.',
            )
        return None


def anodic_curve(curve: PolarizationCurve) -> AnodicCurve:
    """Smooth the anodic branch of a curve of current density."""
    if not curve.is_density:
        raise InputError(
            f"{curve.options.file}: holds currents but no electrode area. "
            'Give it, like electrode_area = "1 cm^2".'
        )
    return smooth_anodic(curve)


def smooth_anodic(curve: PolarizationCurve) -> AnodicCurve:
    """Smooth the anodic branch in whatever unit the curve's current has."""
    source, zero, notes = str(curve.options.file), curve.corrosion_potential, list(curve.warnings)
    potential, logs, is_whole = active_points(curve)
    if not is_whole:
        notes.append(
            Caution(
                "curve_passivates",
                f"{source}: the anodic current falls in places, as when a metal passivates. Only "
                f"its rise from {potential[0]:.3f} to {potential[-1]:.3f} V is used; "
                "choose another part with lowest_potential and highest_potential.",
            )
        )
    spline = _fit_rising(potential, logs, zero)
    misfit = abs(median_filter(spline(potential) - logs, 9, mode="mirror"))
    if misfit.max() > _POOR_FIT + 2 * local_noise(logs)[misfit.argmax()]:
        notes.append(
            Caution(
                "poor_smoothing",
                f"{source}: the smooth curve is a factor of {np.exp(misfit.max()):.2f} from the "
                f"measured one near {potential[misfit.argmax()]:.3f} V.",
            )
        )
    return AnodicCurve(spline, source, zero, tuple(notes), curve.readings)


def active_points(curve: PolarizationCurve) -> tuple[Array, Array, bool]:
    """The potentials and log currents of the rising anodic branch, and if that is all of it."""
    zero = curve.corrosion_potential
    anodic = (curve.current > 0) & (curve.potential > (-np.inf if zero is None else zero + _MARGIN))
    potential, logs = curve.potential[anodic], np.log(curve.current[anodic])
    _require_points(curve, potential)
    calm = ~is_spike(logs)
    active = _active_part(logs[calm])
    potential, logs = potential[calm][active], logs[calm][active]
    _require_points(curve, potential)
    return potential, logs, len(logs) == calm.sum()


def is_spike(values: Array) -> np.ndarray:
    """Mark lone outliers; a running median leaves any steady rise, however steep, as it is."""
    return abs(values - median_filter(values, 5, mode="nearest")) > 6 * local_noise(values) + 0.05


def local_noise(values: Array) -> Array:
    """The standard deviation of the noise around each point, from second differences."""
    bends = np.pad(abs(np.diff(values, 2)), 1, mode="edge")
    return 1.4826 / np.sqrt(6) * median_filter(bends, min(41, len(bends)), mode="mirror")


def _active_part(logs: Array) -> slice:
    """The first stretch over which the current rises, up to the peak where it passivates."""
    trend, start = median_filter(logs, 5, mode="nearest"), 0
    fall = _PASSIVATION + 4 * local_noise(logs)
    for _ in range(2):
        rest = trend[start:]
        fallen = np.flatnonzero(np.maximum.accumulate(rest) - rest > fall[start:])
        if not fallen.size:
            break
        peak = start + int(rest[: fallen[0]].argmax())
        if peak - start >= FEWEST_POINTS:
            return slice(start, peak + 1)
        start = peak + int(trend[peak:].argmin())  # the curve begins past its peak
    return slice(start, None)


def _require_points(curve: PolarizationCurve, potential: Array) -> None:
    if len(np.unique(potential.round(5))) < FEWEST_POINTS // 2:
        raise InputError(
            f"{curve.options.file}: has no rising anodic branch between {curve.potential[0]:.3f} "
            f"and {curve.potential[-1]:.3f} V. Give a scan that goes well above the corrosion "
            "potential, or choose another branch or range."
        )


def _fit_rising(potential: Array, logs: Array, zero: float | None) -> PchipInterpolator:
    """Fit a penalised spline that cannot fall.

    The penalty is on curvature and its weight minimises the Bayesian information criterion, so
    data on a Tafel line give that line, and a bend is followed as far as the noise allows.
    """
    intervals = int(np.clip(len(np.unique(potential)) - 1, 1, _MOST_INTERVALS))
    knots = potential[0] + np.ptp(potential) * np.arange(-3, intervals + 4) / intervals
    basis = BSpline.design_matrix(potential, knots, 3, extrapolate=True)
    noise = local_noise(logs)
    weights = np.maximum(noise / max(2 * np.median(noise), 0.01), 1) ** -2.0
    gram = (basis.T @ basis.multiply(weights[:, None])).toarray()
    bends = np.diff(np.eye(len(gram)), 2, axis=0)
    penalty = bends.T @ bends
    # In this basis both matrices are diagonal, so trying a weight costs next to nothing.
    shares, modes = eigh(gram, gram + penalty)
    stiffness = np.geomspace(1e-4, 1e10, 57)
    inverse = 1 / (shares + stiffness[:, None] * (1 - shares).clip(0))

    def score(width: float) -> tuple[float, float, float]:
        values = logs - _approach(potential, zero, width)
        values -= np.polyval(np.polyfit(potential, values, 1), potential)  # spares round-off
        loads = modes.T @ (basis.T @ (weights * values))
        squares = weights @ values**2 - (inverse * (2 - shares * inverse)) @ loads**2
        count, freedom = len(logs), inverse @ shares
        variance = np.maximum(squares / np.maximum(count - freedom, 1e-3), 1e-10)
        criteria = count * np.log(variance) + np.log(count) * freedom
        criteria[(freedom > 0.7 * count) & (stiffness < stiffness[-1])] = np.inf
        return criteria.min(), stiffness[criteria.argmin()], width

    _, weight, width = min(map(score, [0.0, *np.geomspace(0.005, 0.3, 120)]))
    load = basis.T @ (weights * (logs - logs.mean() - _approach(potential, zero, width)))
    # It is the sum that must rise, so the spline may fall by as much as the approach rises.
    allowance = _approach(knots[2:-2].clip(potential[0]), zero, width)
    matrix = gram + weight * penalty
    coefficients = _solve_rising(matrix, load + matrix @ allowance) - allowance + logs.mean()
    dense = np.linspace(potential[0], potential[-1], 2000)
    smooth = BSpline(knots, coefficients, 3)(dense) + _approach(dense, zero, width)
    return PchipInterpolator(dense, np.maximum.accumulate(smooth))


def _approach(potential: Array, zero: float | None, width: float) -> Array:
    """The plunge of log current towards zero current that two Tafel lines give, 0 far above it."""
    if zero is None or width == 0:
        return np.zeros_like(potential)
    return np.log(-np.expm1((zero - potential) / width))


def _solve_rising(matrix: Array, load: Array) -> Array:
    """Minimise c.matrix.c / 2 - load.c over rising c, by solving for its steps."""
    sums = np.tri(len(load))
    factor = cholesky(sums.T @ matrix @ sums)
    target = solve_triangular(factor, sums.T @ load, trans="T")
    steps = nnls(factor[1:, 1:], target[1:], maxiter=100 * len(load))[0]
    first = (target[0] - factor[0, 1:] @ steps) / factor[0, 0]
    return np.cumsum([first, *steps])
