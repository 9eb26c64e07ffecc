"""How a margin runs over time, learnt from a few samples before a study starts.

They are followed at very many times. The study then takes the cheapest watch that finds what
that did, which is none for a margin that only falls.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.cautions import Caution
from pitsim.reliability.first_passage import START, InstantMargin, Landmark, Watch, least_until
from pitsim.reliability.inputs.space import InputSpace


class SurveySize(NamedTuple):
    """How many samples a survey follows, and at how many times."""

    samples: int
    times: int


FOR_FORMULA = SurveySize(samples=128, times=4096)
FOR_FUNCTION_OF_ARRAYS = SurveySize(samples=32, times=4096)
FOR_FUNCTION_OF_NUMBERS = SurveySize(samples=6, times=1024)
# A costly function gets a glance, and the short survey only if that shows its margin to rise.
GLANCE = SurveySize(samples=1, times=24)
SHORT = SurveySize(samples=4, times=128)
# A watch may miss this share of the usual margin, about 0.01 in a reliability index.
TOLERANCE = 2e-3
# In standard deviations: how widely the samples are spread, and how far out they may lie.
_SPREAD, _FARTHEST = 2.5, 7.0
# The times at which a cheaper watch is compared with the finest.
_CHECKS = 256
# Halvings that reach the bottom of a trough far narrower than the gap between two looks.
_DEEP = 18
_MOST_LANDMARKS = 16
# Looks on either side of a landmark, as shares of the last time.
_RUNGS = np.geomspace(1e-8, 1e-2, 13)
_LADDER = np.concatenate([-_RUNGS[::-1], [0.0], _RUNGS])


@dataclass(frozen=True)
class Course:
    """What the survey found."""

    watch: Watch = field(default_factory=Watch)
    # The probability may jump, so a life cannot be interpolated between distant times.
    abrupt: bool = False
    recovers: bool = False
    # False if no watch that a study can afford finds the troughs.
    resolved: bool = True


def survey(
    margin: InstantMargin,
    space: InputSpace,
    landmarks: list[Landmark],
    end: float,
    size: SurveySize,
    rng: np.random.Generator,
) -> Course:
    """Follow `size` samples and times up to `end`. Inputs that are times serve as landmarks too."""
    values = _samples(space, size.samples, rng)
    timed: list[Landmark] = [itemgetter(k) for k in values if space.units.get(k) == "s"]
    marks = _distinct([*landmarks, *timed], values, end)
    offsets = end * _LADDER if size != GLANCE else np.zeros(1)
    with np.errstate(all="ignore"):
        course = _Survey(
            margin, values, Watch(_spaced(end, size.times), marks, offsets, _DEEP)
        ).course()
    if size == GLANCE and len(course.watch.times):
        return survey(margin, space, landmarks, end, SHORT, rng)
    return course


def recovery_warning() -> Caution:
    return Caution(
        "margin_recovers",
        "Some samples fail and are later safe again. They count as failed though their margin "
        "recovers. For the probability at one instant alone, put an input in place of t.",
    )


def unresolved_warning() -> Caution:
    return Caution(
        "margin_too_brief",
        "The margin rises and falls too briefly to be followed, so failures may be missed. Put "
        "the envelope of a cycling load in the model, and make the time of a brief peak an input.",
    )


class _Survey:
    def __init__(self, margin: InstantMargin, values: Values, finest: Watch) -> None:
        self._margin, self._values, self._finest = margin, values, finest
        self._end = float(finest.times[-1])
        self._times, self._margins = finest.trace(margin, values, 0.0, self._end)
        columns = np.unique(np.linspace(0, len(finest.times) - 1, _CHECKS).astype(int))
        self._checks = finest.times[columns]
        self._instant = self._at_checks()
        self._least = np.minimum(
            self._instant, least_until(self._times, self._margins, self._checks)
        )
        size = np.abs(np.nan_to_num(self._least, nan=0.0, posinf=0.0, neginf=0.0))
        self._slack = TOLERANCE * np.maximum(size, np.median(size, axis=0))

    def course(self) -> Course:
        missed = self._missed_by(Watch())
        failing = self._least[:, -1] < 0
        recovering = ((self._least < 0) & (self._instant >= 0)).any(axis=1)
        recovers = bool(recovering.sum() > 0.1 * failing.sum())
        # The samples are far out, so a rise in a few that never fail is of no account.
        if missed.mean() < 0.1 and not (missed & failing).any():
            return Course(abrupt=self._has_steps())
        allowed = 0.03 * missed.sum()
        for watch in self._watches(missed):
            if self._missed_by(watch).sum() <= allowed:
                abrupt = len(watch.times) > 1 or self._has_steps()
                return Course(self._pruned(watch, allowed), abrupt, recovers)
        watch = Watch(_spaced(self._end, 64), self._finest.landmarks, halvings=_DEEP)
        return Course(watch, abrupt=True, recovers=recovers, resolved=False)

    def _at_checks(self) -> Array:
        """Read from the trace where it can be, since each look at a costly model counts."""
        columns = [np.searchsorted(row, self._checks) for row in self._times]
        columns = np.minimum(columns, self._times.shape[1] - 1)
        if (np.take_along_axis(self._times, columns, 1) == self._checks).all():
            return np.take_along_axis(self._margins, columns, 1)
        return self._margin(self._values, self._checks)

    def _missed_by(self, watch: Watch) -> Array:
        """The samples whose least margin the watch overstates."""
        found = watch.lowest(self._margin, self._values, self._checks, self._instant)
        hole = np.isnan(self._least) & (found >= 0)
        return (hole | (found > self._least + self._slack)).any(axis=1)

    def _watches(self, missed: Array) -> Iterator[Watch]:
        """The watches to try, from the cheapest up."""
        yield Watch(self._finest.times[:1])
        troughs, marks = self._troughs(np.flatnonzero(missed)[:2]), self._finest.landmarks
        for count in (8, 32, 128, 512):
            if 4 * count > len(self._finest.times):
                return
            times = _spaced(self._end, count)
            yield Watch(times)
            if marks:
                yield Watch(times, marks)
            # Troughs of one sample serve the rest only if they are at the same times in all.
            if len(missed) > 2:
                yield Watch(np.union1d(times, troughs), marks)
            if marks:
                yield Watch(times, marks, self._finest.offsets)
            yield Watch(times, marks, halvings=_DEEP)

    def _troughs(self, rows: Array) -> Array:
        """The times at which these samples set their last few records of least margin."""
        margins = self._margins[rows]
        record = margins <= np.fmin.accumulate(margins, axis=1)
        turns = (margins[:, 1:-1] < margins[:, :-2]) & ~(margins[:, 1:-1] > margins[:, 2:])
        return np.unique(self._times[rows, 1:-1][turns & record[:, 1:-1]])[-32:]

    def _pruned(self, watch: Watch, allowed: float) -> Watch:
        for mark in watch.landmarks:
            fewer = replace(watch, landmarks=tuple(m for m in watch.landmarks if m is not mark))
            if self._missed_by(fewer).sum() <= allowed:
                watch = fewer
        return watch

    def _has_steps(self) -> bool:
        """Whether the margin of most samples falls far faster at some moment than just before."""
        later = self._checks > self._end / 32
        times, least = self._checks[later][:-1], self._least[:, later][:, :-1]
        slopes = np.diff(least, axis=1) / np.diff(times)
        bends = np.abs(np.diff(slopes, axis=1)) * self._end / len(times)
        smooth = max(0.02, 3 / len(times)) * np.ptp(least, axis=1, keepdims=True)
        return bool((bends > smooth).any(axis=1).mean() > 0.1)


def _spaced(end: float, count: int) -> Array:
    """Times from the start to `end`, with a few more near both.

    They are slightly uneven, so that they cannot all meet a cycling load in the same phase.
    """
    steps = np.arange(1, count)
    even = (steps + 0.2 * np.sin(steps**2)) / count
    early = np.geomspace(1e-6, 0.3 / count, min(count // 8, 40))
    return end * np.concatenate([[START], early, even, [1 - 1e-3 / count, 1.0]])


def _samples(space: InputSpace, count: int, rng: np.random.Generator) -> Values:
    """The median inputs, then others that reach as far out as failure may lie."""
    u = np.clip(_SPREAD * rng.standard_normal((count, space.dimension)), -_FARTHEST, _FARTHEST)
    u[0] = 0.0
    return space.values(u) | {k: rng.uniform(*space.hull(k), count) for k in space.evidence}


def _distinct(landmarks: list[Landmark], values: Values, end: float) -> tuple[Landmark, ...]:
    """The landmarks that fall within the study, each once."""
    found: dict[bytes, Landmark] = {}
    for mark in landmarks:
        shares = mark(values) / end
        if ((shares > START) & (shares < 1)).any():
            found.setdefault(shares.round(10).tobytes(), mark)
    return tuple(found.values())[:_MOST_LANDMARKS]
