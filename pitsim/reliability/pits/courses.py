"""How one pit runs over time in each sample: by a table of states, or by a formula."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pitsim.arrays import Array, Values, take
from pitsim.reliability.pits.history import HALF_LENGTH, HALF_WIDTH
from pitsim.reliability.pits.sample_histories import PitMargin, Tracks, first_time, state_at

YEAR = 365 * 86400.0
# A pit that has not failed by this time never does.
FOREVER = 1e6 * YEAR
_LEAST_SIZE = 1e-12
# When to look at a margin that may fall again, as shares of the time to pass through the wall.
_LOOKS = np.union1d(np.geomspace(1e-9, 1, 46), np.linspace(0, 1, 17))
_SECANTS, _PRECISION = 14, 1e-9
_ENDS = np.array([0.0, 1.0])


class PitCourse(Protocol):
    """States have the rows of `history`, and one column for each sample."""

    def at(self, when: Array) -> Array:
        """The state of each sample at its own time."""

    def first(self, margin: PitMargin, x: Values, rising: bool = False) -> tuple[Array, Array]:
        """When `margin(state, x)` first reaches zero, or infinity; and the most that it reaches.

        `rising` promises that the margin never falls while the pit grows.
        """

    def some(self, rows: Array) -> PitCourse:
        """The same for some of the samples."""

    def turned(self, samples: Array) -> PitCourse:
        """With the two half-widths exchanged in the samples marked."""


@dataclass(frozen=True)
class GrownPits:
    """The pits of a block of samples, when the part broke, and how long anything is known."""

    pits: list[PitCourse]
    broken_at: Array
    known_until: Array

    @classmethod
    def of(cls, tracks: Tracks) -> GrownPits:
        pits: list[PitCourse] = [TabledPit(tracks.times, pit) for pit in tracks.pits]
        return cls(pits, tracks.broken_at, tracks.known_until)


@dataclass(frozen=True)
class TabledPit:
    """`states` has the shape (quantity, sample, time)."""

    times: Array
    states: Array

    def at(self, when: Array) -> Array:
        return state_at(self.times, self.states, when)

    def first(self, margin: PitMargin, x: Values, rising: bool = False) -> tuple[Array, Array]:
        return first_time(self.times, self.states, margin, x)

    def some(self, rows: Array) -> TabledPit:
        return replace(self, states=self.states[:, rows])

    def turned(self, samples: Array) -> TabledPit:
        if not samples.any():
            return self
        states = self.states.copy()
        states[HALF_WIDTH, samples] = self.states[HALF_LENGTH, samples]
        states[HALF_LENGTH, samples] = self.states[HALF_WIDTH, samples]
        return replace(self, states=states)


def depth_by_law(x: Values, time: Array) -> Array:
    """An empirical pit's depth, with its inputs as they are."""
    return x["depth"] + x["rate"] * YEAR * (time / YEAR) ** x["growth_exponent"]


def length_by_law(x: Values, time: Array) -> Array:
    return x["length"] + x["length_rate"] * time


@dataclass(frozen=True)
class FormulaPit:
    """An empirical pit, which is followed until `end`. None of its inputs is below zero."""

    law: Values

    @classmethod
    def of(cls, x: Values) -> FormulaPit:
        ones = np.ones(len(x["depth"]))
        law = {name: np.maximum(x[name], 0.0) for name in ("rate", "length_rate")}
        law["depth"] = np.maximum(x["depth"], _LEAST_SIZE)
        # A length that is not known is that of a long flaw.
        law["length"] = np.maximum(x.get("length", 2 * ones), _LEAST_SIZE)
        law["growth_exponent"] = np.maximum(x["growth_exponent"], 1e-3)
        law["scf"] = x.get("scf", ones)
        wall = x["thickness"] * np.minimum(x.get("leak_fraction", 1.0), 1.0)
        left = np.minimum(wall, x.get("depth_limit", np.inf)) - law["depth"]
        years = np.maximum(left, _LEAST_SIZE) / np.maximum(law["rate"] * YEAR, 1e-200)
        log_years = np.minimum(np.log(years) / law["growth_exponent"], np.log(FOREVER / YEAR))
        return cls(law | {"end": 1.001 * YEAR * np.exp(log_years)})

    def at(self, when: Array) -> Array:
        """`when` may also have a row of times for each sample."""
        law = self.law if when.ndim == 1 else {k: x[:, None] for k, x in self.law.items()}
        when = np.minimum(when, FOREVER)
        depth, half = depth_by_law(law, when), length_by_law(law, when) / 2
        power = law["growth_exponent"]
        rate = law["rate"] * power * np.maximum(when / YEAR, 1e-30) ** (power - 1)
        return np.array(np.broadcast_arrays(depth, half, law["scf"], rate, law["scf"], half))

    def first(self, margin: PitMargin, x: Values, rising: bool = False) -> tuple[Array, Array]:
        times = self.law["end"][:, None] * (_ENDS if rising else _LOOKS)
        margins = margin(self.at(times), {name: column[:, None] for name, column in x.items()})
        after, highest = np.argmax(margins >= 0, axis=1), margins.max(axis=1)
        found = np.where(highest >= 0, 0.0, np.where(np.isnan(highest), np.nan, np.inf))
        rows = np.flatnonzero((highest >= 0) & (after > 0))

        if len(rows):
            around = after[rows] + np.array([[-1], [0]])
            found[rows] = self.some(rows)._root(
                margin, take(x, rows), times[rows, around], margins[rows, around]
            )
        return found, highest

    def _root(self, margin: PitMargin, x: Values, times: Array, margins: Array) -> Array:
        """When the margin is zero, between two rows of times.

        Secants settle most samples at a fifth of the cost of SciPy's solver, which takes the rest.
        The margin is the logarithm of a ratio, and it is the ratio that rises evenly.
        """
        (before, when), (earlier, latest) = times.copy(), np.expm1(margins)
        for _ in range(_SECANTS):
            is_open = ~(np.abs(latest) < _PRECISION)
            if not is_open.any():
                break
            step = np.where(is_open, latest * (when - before) / (latest - earlier), 0.0)
            before, when = when, np.clip(when - np.nan_to_num(step), *times)
            earlier, latest = latest, np.expm1(margin(self.at(when), x))
        if len(rest := np.flatnonzero(~(np.abs(latest) < _PRECISION))):
            from scipy.optimize.elementwise import find_root

            def at_time(when: Array, rows: Array) -> Array:
                rows = rows.astype(int)
                return margin(self.some(rows).at(when), take(x, rows))

            precision = {"xrtol": _PRECISION, "xatol": _PRECISION}
            when[rest] = find_root(at_time, times[:, rest], args=(rest,), tolerances=precision).x
        return when

    def some(self, rows: Array) -> FormulaPit:
        return FormulaPit(take(self.law, rows))

    def turned(self, samples: Array) -> FormulaPit:
        return self
