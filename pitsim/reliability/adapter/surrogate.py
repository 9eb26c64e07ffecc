"""Learns a pit's whole history over the few inputs that cost a simulation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from pitsim.reliability.adapter.design import Design
from pitsim.reliability.adapter.history import DEPTH, RATE, SCF, History
from pitsim.reliability.adapter.tracks import Tracks, first_time, grid
from pitsim.reliability.arrays import Array, Values, sample_count, take
from pitsim.reliability.kriging import Kriging

# Remeshing leaves a little noise in a history, so the nugget is chosen by cross-validation.
NUGGETS = (1e-10, 1e-8, 1e-6, 1e-4)


@dataclass(frozen=True)
class Curves:
    """One positive quantity at every time. Its logarithm is a plane plus Kriging of the rest."""

    plane: Array
    kriging: Kriging
    residuals: Array

    @classmethod
    def fit(cls, x: Array, curves: Array) -> Curves:
        logs = np.log(np.maximum(curves, 1e-6 * curves.max() + 1e-300))
        basis = _with_ones(x)
        lengths = [
            Kriging.fit(x, column - basis @ np.linalg.lstsq(basis, column)[0], nugget=nugget)
            for column in (logs[:, logs.shape[1] // 2], logs[:, -1])
            for nugget in NUGGETS
        ]
        return min((cls._with(each, logs) for each in lengths), key=lambda fit: fit.error.mean())

    @classmethod
    def _with(cls, lengths: Kriging, logs: Array) -> Curves:
        """Universal Kriging, whose leave-one-out residuals follow from one inverse."""
        white_basis = lengths.whitener @ _with_ones(lengths.x)
        to_plane = np.linalg.pinv(white_basis) @ lengths.whitener
        to_weights = lengths.whitener.T @ (lengths.whitener - white_basis @ to_plane)
        weights = to_weights @ logs
        kriging = Kriging(lengths.x, lengths.log_theta, 0.0, 0.0, weights, lengths.whitener)
        return cls(to_plane @ logs, kriging, weights / np.diag(to_weights)[:, None])

    @property
    def error(self) -> Array:
        """The root mean square of the relative leave-one-out error, at each time."""
        return np.sqrt((self.residuals**2).mean(axis=0))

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
        self.times = grid(good, self._end)
        tracks = Tracks.of(good, self.times)
        self.pits = [[Curves.fit(everywhere[kept], each) for each in pit] for pit in tracks.pits]
        self._breaks = [
            Curves.fit(everywhere[kept], severity)
            for severity in _severities(good, tracks, take(part, kept))
        ]
        # Nothing is known near a simulation that failed, or after one that stopped short.
        self._known = np.array([each.known_until if each else 0.0 for each in histories])
        self._neighbours = KDTree(everywhere)

    def tracks(self, values: Values, shift: float = 0.0) -> Tracks:
        """With a positive `shift`, of pits more dangerous by that many standard errors."""
        x = self.design.coordinates(values)
        # A slower pit is sooner overtaken by a crack.
        pits = [[c(x, -shift if q == RATE else shift) for q, c in enumerate(p)] for p in self.pits]
        broken_at = np.full(sample_count(values), np.inf)
        for severity in self._breaks:
            reached = first_time(self.times, severity(x, shift)[None], lambda s, _: s[0] - 1, {})
            broken_at = np.minimum(broken_at, reached[0])
        known = np.full(len(x), self._end)
        if self._known.min() < self._end:
            known = np.minimum(known, self._known[self._neighbours.query(np.nan_to_num(x))[1]])
        return Tracks(self.times, np.array(pits), broken_at, known)


def _severities(histories: list[History], tracks: Tracks, part: Values) -> list[Array]:
    """For each way that simulations broke, curves that pass 1 where they did."""
    measures = {
        "perforated": (DEPTH, 1 / part["thickness"]),
        "runaway": (SCF, np.abs(part["stress"])),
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
    return severities


def _with_ones(x: Array) -> Array:
    return np.column_stack([np.ones(len(x)), x])
