"""A model, its inputs and its times, as a method sees them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from pitsim.arrays import Array, Values, take
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.margin_over_time import Course
from pitsim.reliability.models.base import Model
from pitsim.reliability.samples import FailedSample, sample_count

if TYPE_CHECKING:
    from pitsim.reliability.study import Study

EXAMPLES_KEPT = 20
# Up to this share of the failed samples may seem to recover through round-off alone.
_FEW = 0.01


class SampleError(Exception):
    """Raised by a model when some samples have no answer for a reason worth showing."""

    def __init__(self, partial: Array, causes: dict[int, str]) -> None:
        super().__init__(next(iter(causes.values())))
        self.partial = partial
        self.causes = causes


@dataclass
class Problem:
    """Evaluates the model, counting its calls and the samples that have no answer."""

    study: Study
    model: Model
    space: InputSpace
    times: Array
    calls: int = 0
    undefined: int = 0
    undefined_examples: list[FailedSample] = field(default_factory=list)
    course: Course = field(default_factory=Course)

    @property
    def over_time(self) -> bool:
        return self.model.over_time

    @property
    def target_probability(self) -> float:
        """The probability of failure at which the life is quoted."""
        return self.study.target_probability

    def rng(self, *stream: int) -> np.random.Generator:
        """Random numbers from the study's seed; the same stream gives the same numbers."""
        return np.random.default_rng(np.random.SeedSequence(self.study.seed, spawn_key=stream))

    def limit_state(self, values: Values, times: Array | None = None) -> Array:
        """The least margin up to each time, a row for each sample; NaN where there is no answer."""
        at = self.times if times is None else times
        return self._call(lambda: self._least_margin(values, at), values, len(at))

    def instant(self, values: Values, times: Array) -> Array:
        """The margin at the times themselves. It is not counted as a call."""
        try:
            margins = self.model.limit_state(values, times)
        except SampleError as error:
            margins = error.partial
        return np.broadcast_to(margins, (sample_count(values), times.shape[-1]))

    def first_failure(self, values: Values, failed_by: Array) -> Array:
        """When the margin of each sample first falls below zero, given a time by which it has."""
        with np.errstate(all="ignore"):
            return self.course.watch.first_failure(self.instant, values, failed_by)

    def standard(self, u: Array, times: Array | None = None) -> Array:
        """The limit state at points of the standard normal space."""
        return self.limit_state(self.space.values(u), times)

    def margin_at(self, time: float) -> Callable[[Array], Array]:
        """The limit state at one time, as a function of standard normal points."""
        return lambda u: self.standard(u, np.array([time]))[:, 0]

    def scouting_at(self, time: float) -> Callable[[Array], Array]:
        """The limit state at one time, for points so far out that no answer there is no fault."""
        return self.far_out(self.margin_at(time))

    def far_out(self, margin: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """Wrap a margin, so that points with no answer are not counted as failed samples."""

        def quiet(u: Array) -> Array:
            undefined, examples = self.undefined, len(self.undefined_examples)
            margins = margin(u)
            self.undefined = undefined
            del self.undefined_examples[examples:]
            return margins

        return quiet

    def uncounted(self) -> Problem:
        """A copy, whose calls are not counted among the method's."""
        return replace(self, undefined_examples=[])

    def life(self, values: Values) -> Array:
        """Seconds to failure of each sample, for a model that has a life."""
        return self._call(lambda: self.model.life(values)[:, None], values, 1)[:, 0]

    def responses(self) -> dict[str, str]:
        """The SI unit of everything that `response` gives."""
        life = {"life": "s"} if self.model.has_life else {}
        return {"limit_state": "", **life, **self.model.responses()}

    def response(self, name: str, values: Values, times: Array | None = None) -> Array:
        """A named quantity, with one row per sample and one column per time."""
        at = self.times if times is None else times
        if name == "limit_state":
            return self.limit_state(values, at)
        if name == "life" and self.model.has_life:
            return np.repeat(self.life(values)[:, None], len(at), axis=1)
        return self._call(lambda: self.model.response(name, values, at), values, len(at))

    def evaluate(self, function: Callable[[Values], Array], values: Values) -> Array:
        """Any function of the inputs that stands in for the model, counted as the model is."""
        return self._call(lambda: function(values).reshape(-1, 1), values, 1)[:, 0]

    def _least_margin(self, values: Values, times: Array) -> Array:
        watch = self.course.watch
        try:
            margins = self.model.limit_state(values, times)
        except SampleError as error:
            least = watch.lowest(self.instant, values, times, error.partial)
            raise SampleError(least, error.causes) from None
        margins = watch.lowest(self.instant, values, times, margins)
        if len(times) == 1 or self.model.has_life:
            return margins
        failed = np.atleast_2d(margins < 0)
        if not (recovered := failed[:, :-1] & np.atleast_2d(margins >= 0)[:, 1:]).any():
            return margins
        # A few are round-off, as are all where troughs are searched for.
        if len(watch.times) < 2 and recovered.sum() > _FEW * failed.sum(axis=0).max():
            self.course = replace(self.course, recovers=True, resolved=False)
        return np.where(np.isnan(margins), np.nan, np.fmin.accumulate(margins, axis=-1))

    def _call(self, evaluate: Callable[[], Array], values: Values, width: int) -> Array:
        count = sample_count(values)
        causes: dict[int, str] = {}
        with np.errstate(all="ignore"):
            try:
                result = evaluate()
            except SampleError as error:
                result, causes = error.partial, error.causes
        result = np.asarray(result, dtype=float)
        if result.shape != (count, width):
            result = np.broadcast_to(result, (count, width)).copy()
        self.calls += count
        if np.isnan(result).any():
            self._record(np.flatnonzero(np.isnan(result).any(axis=1)), values, causes)
        return result

    def _record(self, rows: Array, values: Values, causes: dict[int, str]) -> None:
        self.undefined += len(rows)
        kept = rows[: EXAMPLES_KEPT - len(self.undefined_examples)]
        columns = take(values, kept)
        varying = [name for name in columns if name not in self.space.fixed]
        for position, row in enumerate(kept):
            self.undefined_examples.append(
                {
                    "inputs": {name: float(columns[name][position]) for name in varying},
                    "cause": causes.get(int(row), "the result is not a number"),
                }
            )
