"""Tafel slopes and the corrosion current, fitted around the corrosion potential."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter
from scipy.optimize import least_squares

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.measurements.curves.anodic import active_points, is_spike
from pitsim.measurements.curves.branch import PolarizationCurve

_REACHES = (0.3, 0.25, 0.2, 0.15, 0.1, 0.06)  # V to each side, tried from the widest
_MODEL_ERROR = 0.02  # the misfit beyond noise at which a window still counts as Tafel-like
_SLOPES = 0.005, 10.0  # V per decade; the bounds of the fit
_STEEPEST_ACTIVE = 0.4  # V per decade; beyond it a reaction is not under activation control
_FEWEST_EACH_SIDE = 3
_MOST_POINTS = 2000
_FAR = 3.0  # the factor between the law and the data at which it no longer describes them


@dataclass(frozen=True)
class TafelFit:
    """Two Tafel lines through (`potential`, `current`), in the units of the curve.

    With both branches these are the corrosion potential and current. With the anodic one alone
    they are just a point on its line, and `cathodic_slope` is None.
    """

    potential: float
    current: float
    anodic_slope: float  # V per decade
    cathodic_slope: float | None  # V per decade, positive
    limiting_current: float | None  # of the cathodic reaction, if the data show one
    window: tuple[float, float]
    misfit: float  # root mean square, relative to the current
    errors: dict[str, float]  # relative standard errors of the current and the slopes
    converged: bool = True
    warnings: tuple[Caution, ...] = ()

    def anodic(self, potential: ArrayLike) -> Array:
        """The current of dissolution."""
        return self.current * _decades(np.subtract(potential, self.potential) / self.anodic_slope)

    def cathodic(self, potential: ArrayLike) -> Array:
        """The size of the cathodic current."""
        if self.cathodic_slope is None:
            return np.zeros(np.shape(potential))
        growth = _decades(np.subtract(self.potential, potential) / self.cathodic_slope)
        share = self.current / self.limiting_current if self.limiting_current else 0.0
        return self.current * growth / (1 + share * (growth - 1))

    def net(self, potential: ArrayLike) -> Array:
        """The current that a potentiostat would measure."""
        return self.anodic(potential) - self.cathodic(potential)


def fit_tafel(curve: PolarizationCurve) -> TafelFit:
    """Fit the widest window that Tafel's law describes, or the range that the options give."""
    potential, logs, _ = active_points(curve)
    zero = curve.corrosion_potential
    if zero is not None and np.sum(curve.potential < zero - 0.01) >= _FEWEST_EACH_SIDE:
        trials = _mixed_fits(curve, zero)
    else:
        trials = _line_fits(curve, potential, logs)
    tried = []
    for fit, noise in trials:
        if fit.converged and fit.misfit <= np.hypot(1.3 * noise, _MODEL_ERROR):
            break
        tried.append((fit, noise))
    else:
        fit, noise = min(
            tried, key=lambda trial: trial[0].misfit / np.hypot(trial[1], _MODEL_ERROR)
        )
    doubts = [*_doubts(fit, noise), *_departure(fit, *curve.whole)]
    return replace(fit, warnings=tuple(doubt.about(curve.options.file) for doubt in doubts))


def _decades(exponent: Array) -> Array:
    return 10.0 ** np.clip(exponent, -100, 100)


def _mixed_fits(curve: PolarizationCurve, zero: float) -> Iterator[tuple[TafelFit, float]]:
    """Fits with the noise of their data, over ever narrower windows."""
    # Like a logarithm, but defined through zero, where noise would rule a logarithm.
    nearest = np.argsort(abs(abs(curve.potential - zero) - 0.015))[:6]
    scale = float(np.median(abs(curve.current[nearest])))
    values = np.arcsinh(curve.current / scale)
    calm = np.flatnonzero(~is_spike(values))
    below = _REACHES if curve.options.lowest_potential is None else [np.inf]
    above = _REACHES if curve.options.highest_potential is None else [np.inf]
    distance = curve.potential[calm] - zero
    windows = {}  # by their number of points on each side, so that none is fitted twice
    for down, up in sorted(product(below, above), key=sum, reverse=True):
        inside = (distance >= -down) & (distance <= up)
        sides = np.sum(inside & (distance < 0)), np.sum(inside & (distance > 0))
        if min(sides) >= _FEWEST_EACH_SIDE and sum(sides) >= 10:
            windows[sides] = calm[inside]
    for window in windows.values() or [calm]:
        points = window[:: 1 + len(window) // _MOST_POINTS]
        yield _fit_window(curve.potential[points], values[points], zero, scale)


def _fit_window(
    potential: Array, values: Array, zero: float, scale: float
) -> tuple[TafelFit, float]:
    window = float(potential[0]), float(potential[-1])

    def model(x: Array) -> TafelFit:
        current, anodic, cathodic = map(float, np.exp(x[1:4]) * (scale, 1, 1))
        limit = current / float(x[4]) if len(x) > 4 else None
        return TafelFit(zero + float(x[0]), current, anodic, cathodic, limit, window, 0.0, {})

    def residuals(x: Array) -> Array:
        return np.arcsinh(model(x).net(potential) / scale) - values

    play = max(0.002, float(np.median(np.diff(potential))) / 2)
    lower = np.array([-play, -30, *np.log([_SLOPES[0]] * 2), 1e-12])
    upper = np.array([play, 30, *np.log([_SLOPES[1]] * 2), 0.99])
    start = np.array([0, 0.5, np.log(0.1), np.log(0.1), 0.02])
    free, limited = (
        least_squares(residuals, start[:n], bounds=(lower[:n], upper[:n]), x_scale="jac")
        for n in (4, 5)
    )
    count = len(values)
    # A limiting current must earn its place, by Schwarz's criterion with room to spare.
    gain = count * np.log((free.cost + 1e-9 * count) / (limited.cost + 1e-9 * count))
    best = limited if gain > 2 * np.log(count) else free
    variance = 2 * best.cost / max(count - len(best.x), 1)
    errors = np.sqrt(variance * abs(np.diag(np.linalg.pinv(best.jac.T @ best.jac))))
    names = "current", "anodic_slope", "cathodic_slope"
    fit = replace(
        model(best.x),
        misfit=float(np.sqrt(variance)),
        errors=dict(zip(names, errors[1:4].tolist(), strict=True)),
        converged=bool(best.success),
    )
    return fit, _noise(best.fun)


def _line_fits(
    curve: PolarizationCurve, potential: Array, logs: Array
) -> Iterator[tuple[TafelFit, float]]:
    """Straight lines through an anodic branch, with ever more of its ends left out."""
    shares = (0.0, 0.1, 0.2, 0.35)
    below = shares if curve.options.lowest_potential is None else [0.0]
    above = shares if curve.options.highest_potential is None else [0.0]
    for low, high in sorted(product(below, above), key=sum):
        part = slice(int(low * len(logs)), len(logs) - int(high * len(logs)))
        x, y = potential[part], logs[part]
        if len(np.unique(x)) < 4:
            continue
        rate = max(float(np.polyfit(x - x.mean(), y, 1)[0]), np.log(10) / _SLOPES[1])
        residuals = y - y.mean() - rate * (x - x.mean())
        misfit = float(residuals.std(ddof=2))
        error = {"anodic_slope": misfit / float(rate * x.std() * np.sqrt(len(x)))}
        point, window = (float(x.mean()), float(np.exp(y.mean()))), (float(x[0]), float(x[-1]))
        fit = TafelFit(*point, float(np.log(10) / rate), None, None, window, misfit, error)
        yield fit, _noise(residuals)


def _noise(residuals: Array) -> float:
    """The part of a misfit that changes from point to point."""
    return float(np.diff(residuals).std() / np.sqrt(2))


def _departure(fit: TafelFit, potential: Array, current: Array) -> Iterator[Caution]:
    """Where the law leaves the data beyond its window, as at passivation or pitting."""
    low, high = fit.window
    sides = {"above": np.flatnonzero(potential > high)}
    if fit.cathodic_slope is not None:  # a lone anodic line makes no claim below its window
        sides["below"] = np.flatnonzero(potential < low)[::-1]
    for side, rows in sides.items():
        if len(rows) >= _FEWEST_EACH_SIDE:
            ratio = abs(fit.net(potential[rows]) / current[rows]).clip(1e-99)
            misses = median_filter(np.log(ratio), 5, mode="mirror")
            if (is_far := abs(misses) > np.log(_FAR)).any():
                worst = float(np.exp(misses[abs(misses).argmax()]))
                yield _far_outside(side, float(potential[rows[is_far.argmax()]]), worst)


def _far_outside(side: str, start: float, ratio: float) -> Caution:
    return Caution(
        "law_leaves_data",
        f"outside its window, {side} {start:.3f} V, the fitted law is far from the data: up to "
        f"{max(ratio, 1 / ratio):,.0f} times too {'high' if ratio > 1 else 'low'}. "
        "Do not use it at those potentials.",
    )


def _doubts(fit: TafelFit, noise: float) -> Iterator[Caution]:
    if not fit.converged:
        yield Caution(
            "fit_not_converged",
            "the Tafel fit did not converge. Choose another range, or use the measured curve.",
        )
    if fit.cathodic_slope is None:
        yield Caution(
            "no_cathodic_branch",
            "without a cathodic branch, the corrosion current cannot be fitted.",
        )
    if fit.misfit > np.hypot(1.3 * noise, 2.5 * _MODEL_ERROR):
        yield Caution(
            "poor_tafel_fit",
            f"Tafel's law misses the data by {fit.misfit:.0%}. Use the measured curve itself.",
        )
    if fit.anodic_slope > _STEEPEST_ACTIVE:
        yield (
            Caution(
                "passive_slope",
                f"the anodic slope is over {1e3 * _STEEPEST_ACTIVE:.0f} mV per decade, unlike "
                "active metal's. The electrode is passive, or limited by resistance.",
            )
        )
    elif fit.window[1] - fit.potential < fit.anodic_slope / (1 if fit.cathodic_slope else 2):
        yield Caution(
            "short_anodic_line",
            "the anodic line rests on less than a decade of current, so its slope is uncertain.",
        )
    if max(fit.anodic_slope, fit.cathodic_slope or 0) > 0.99 * _SLOPES[1]:
        yield Caution(
            "flat_line",
            f"a slope of {_SLOPES[1]:.0f} V per decade is the fit's bound: the line is flat.",
        )
        return
    for name, error in fit.errors.items():
        if error > 0.2:
            yield Caution(
                "uncertain_fit", f"the data fix the {name.replace('_', ' ')} only to {error:.0%}."
            )
