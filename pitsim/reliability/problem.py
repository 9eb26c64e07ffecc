"""A model, its inputs and its times, as a method sees them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from pitsim.reliability.arrays import Array, Values, sample_count, take
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Model

if TYPE_CHECKING:
    from pitsim.reliability.study import Study

EXAMPLES_KEPT = 20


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
    undefined_examples: list[dict[str, Any]] = field(default_factory=list)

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
        """One row per sample and one column per time; NaN where the model has no answer."""
        at = self.times if times is None else times
        return self._call(lambda: self.model.limit_state(values, at), values, len(at))

    def standard(self, u: Array, times: Array | None = None) -> Array:
        """The limit state at points of the standard normal space."""
        return self.limit_state(self.space.values(u), times)

    def margin_at(self, time: float) -> Callable[[Array], Array]:
        """The limit state at one time, as a function of standard normal points."""
        return lambda u: self.standard(u, np.array([time]))[:, 0]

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
