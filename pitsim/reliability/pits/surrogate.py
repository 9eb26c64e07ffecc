"""Learns a pit's whole history over the few inputs that cost a simulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from pitsim.arrays import Array, Values, take
from pitsim.reliability.kriging import Kriging
from pitsim.reliability.outcome import Z95
from pitsim.reliability.pits.collapse import as_if_grown, collapse_severities
from pitsim.reliability.pits.design import Design
from pitsim.reliability.pits.history import DEPTH, RATE, SCF, History
from pitsim.reliability.pits.loads import COMPRESSION
from pitsim.reliability.pits.sample_histories import Tracks, first_time
from pitsim.reliability.pits.time_grid import grid, subdivided, thin
from pitsim.reliability.samples import sample_count

# Remeshing leaves a little noise in a history, so the nugget is chosen by cross-validation.
NUGGETS = (1e-10, 1e-8, 1e-6, 1e-4)
MOST_NODES = 120


@dataclass(frozen=True)
class CurveSurrogate:
    """One positive quantity at every time. Its logarithm is a plane plus Kriging of the rest."""

    plane: Array
    kriging: Kriging
    residuals: Array
    # The relative error of the curves themselves, from interpolation over time.
    gap_error: Array | float = 0.0

    @classmethod
    def fit(cls, x: Array, curves: Array) -> CurveSurrogate:
        logs = np.log(np.maximum(curves, 1e-6 * curves.max() + 1e-300))
        basis = _with_ones(x)
        lengths = [
            Kriging.fit(x, column - basis @ np.linalg.lstsq(basis, column)[0], nugget=nugget)
            for column in (logs[:, logs.shape[1] // 2], logs[:, -1])
            for nugget in NUGGETS
        ]
        return min((cls._with(each, logs) for each in lengths), key=lambda fit: fit.error.mean())

    @classmethod
    def _with(cls, lengths: Kriging, logs: Array) -> CurveSurrogate:
        """Universal Kriging, whose leave-one-out residuals follow from one inverse."""
        white_basis = lengths.whitener @ _with_ones(lengths.x)
        to_plane = np.linalg.pinv(white_basis) @ lengths.whitener
        to_weights = lengths.whitener.T @ (lengths.whitener - white_basis @ to_plane)
        weights = to_weights @ logs
        kriging = Kriging(lengths.x, lengths.log_theta, 0.0, 0.0, weights, lengths.whitener)
        return cls(to_plane @ logs, kriging, weights / np.diag(to_weights)[:, None])

    @property
    def error(self) -> Array:
        """The relative error at each time: by leaving one out, and of interpolation."""
        return np.sqrt((self.residuals**2).mean(axis=0) + self.gap_error**2)

    def __call__(self, x: Array, shift: float = 0.0) -> Array:
        """One curve for each row of `x`, moved by `shift` times the error."""
        return np.exp(_with_ones(x) @ self.plane + self.kriging.mean(x) + shift * self.error)


class HistorySurrogate:
    """Gives any sample a history. `histories` holds None where a simulation failed."""

    def __init__(
        self, design: Design, histories: Sequence[History | None], part: Values, end: float
    ) -> None:
        self.design = design
        everywhere = design.coordinates(design.points)
        kept = np.flatnonzero([history is not None for history in histories])
        good = [history for history in histories if history is not None]
        # A pit that has repassivated is known to the study's end, although its run stopped.
        self._end = max(end if each.status == "repassivated" else each.end for each in good)
        grown = as_if_grown(everywhere[kept], good)
        self.times, gap_errors = _nodes(grown, self._end)
        tracks = Tracks.of(grown, self.times)
        self.pits = [_fit_pit(everywhere[kept], pit, gap_errors) for pit in tracks.pits]
        self._breaks = [
            CurveSurrogate.fit(everywhere[kept], severity)
            for severity in _severities(everywhere[kept], good, tracks, take(part, kept))
        ]
        # Nothing is known near a simulation that failed, or after one that stopped short.
        self._known = np.array([each.known_until if each else 0.0 for each in histories])
        self._neighbours = KDTree(everywhere)

    def tracks(self, values: Values, shift: float = 0.0) -> Tracks:
        """The samples' histories, made more dangerous by `shift` standard errors."""
        x = self.design.coordinates(values)
        pits = [_predict_pit(pit, x, shift) for pit in self.pits]
        broken_at = np.full(sample_count(values), np.inf)
        for severity in self._breaks:
            reached = first_time(self.times, severity(x, shift)[None], lambda s, _: s[0] - 1, {})
            broken_at = np.minimum(broken_at, reached[0])
        known = np.full(len(x), self._end)
        if self._known.min() < self._end:
            known = np.minimum(known, self._known[self._neighbours.query(np.nan_to_num(x))[1]])
        return Tracks(self.times, np.array(pits), broken_at, known)


def _nodes(histories: list[History], end: float) -> tuple[Array, Array]:
    """The times to learn, and each quantity's relative error of interpolation at them.

    They follow the mean of the histories, in which the noise of each one's mesh is evened out.
    """
    even = grid(histories, end)
    times = np.union1d(subdivided(even, 600), histories[0].times)
    logs = sum(np.log(np.maximum(each.on(times).max(axis=0), 1e-30)) for each in histories)
    mean = np.exp(logs / len(histories))
    nodes, miss = thin(times, mean[None], even, MOST_NODES)
    limits = (each.limits(times[nodes]) for each in histories)
    room = sum((np.abs(b - a) / (np.abs(a) + np.abs(b) + 1e-300)).max(axis=0) for a, b in limits)
    error = np.minimum(miss[0] / mean[:, nodes], 1.0) + room / len(histories)
    return times[nodes], error / Z95


def _fit_pit(x: Array, pit: Array, gap_errors: Array) -> list[CurveSurrogate]:
    """Quantities that are the same, as a round pit's two widths are, share one fit."""
    fits: list[CurveSurrogate] = []
    for curves, error in zip(pit, gap_errors, strict=True):
        twins = (fit for fit, other in zip(fits, pit, strict=False) if _same(curves, other))
        fits.append(next(twins, None) or replace(CurveSurrogate.fit(x, curves), gap_error=error))
    return fits


def _same(first: Array, second: Array) -> bool:
    return np.allclose(first, second, rtol=1e-9, atol=0)


def _predict_pit(fits: list[CurveSurrogate], x: Array, shift: float) -> list[Array]:
    # A slower pit is sooner overtaken by a crack.
    shifts = {id(fit): (fit, -shift if q == RATE else shift) for q, fit in enumerate(fits)}
    curves = {key: fit(x, own) for key, (fit, own) in shifts.items()}
    return [curves[id(fit)] for fit in fits]


def _severities(x: Array, histories: list[History], tracks: Tracks, part: Values) -> list[Array]:
    """For each way that simulations broke, curves that pass 1 where they did."""
    measures = {
        "perforated": (DEPTH, 1 / part["thickness"]),
        "runaway": (SCF, np.maximum(part["stress"], part[COMPRESSION])),
    }
    severities = []
    for status, (quantity, factor) in measures.items():
        ends = [
            history.pits[:, quantity, -1].max() * scale
            for history, scale in zip(histories, factor, strict=True)
            if history.status == status
        ]
        if ends:
            severities.append(tracks.pits[:, quantity].max(axis=0) * factor[:, None] / min(ends))
    return severities + collapse_severities(x, histories, tracks.pits[:, DEPTH].max(axis=0), part)


def _with_ones(x: Array) -> Array:
    return np.column_stack([np.ones(len(x)), x])
