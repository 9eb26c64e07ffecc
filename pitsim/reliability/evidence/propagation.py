"""Carries evidence and random inputs through a response, within a budget of calls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypedDict

import numpy as np
from numpy.random import Generator

from pitsim.arrays import Array, Values
from pitsim.reliability.evidence.boxes import Boxes, Response, all_boxes, boxes_at, count_boxes
from pitsim.reliability.evidence.curves import Bounds
from pitsim.reliability.evidence.extremes import find_extremes, make_plan
from pitsim.reliability.evidence.search_plan import Allowance, Plan
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.sampling.subset_levels import Score

if TYPE_CHECKING:
    from pitsim.reliability.evidence.surrogate import Surrogate

DEFAULT_SAMPLES = 200_000
MAX_BOXES = 1_000_000  # listed one by one; more are sampled
MAX_CELLS = 10_000_000  # boxes times samples held at once
MAX_VALUES = 20_000_000  # samples times the inputs that vary


class PropagationRecord(TypedDict):
    """How the bounds of one quantity were found, as the summary stores it."""

    name: str
    boxes: float
    boxes_sampled: bool
    samples: int
    searched_inputs: list[str]
    declared_monotone: bool
    search_beaten: bool
    surrogate_calls: int
    converged: bool


@dataclass
class Propagation:
    """One response over a study's inputs. It is given only the inputs that vary."""

    response: Response
    space: InputSpace
    rng: Generator
    samples: int | None = None
    monotone: bool = False
    surrogate: Surrogate | None = None  # the response itself, if it is one
    allowance: Allowance = field(default_factory=Allowance)
    plan: Plan | None = None
    # Wraps a function whose points are so far out that a lack of an answer does not count.
    far_out: Callable[[Score], Score] = field(default=lambda score: score)
    drawn: int = field(default=0, init=False)
    boxes_sampled: bool = field(default=False, init=False)
    unbounded: bool = field(default=False, init=False)

    def bounds(self) -> Bounds:
        """The response's extremes over the boxes, on fresh samples each time.

        After the first time each sample meets one box only, which tells more for each call.
        """
        boxes = self._lay_out(self.plan.calls_per_cell if self.plan else 3)
        plan = self.plan or self._first_plan(boxes)
        while True:
            if boxes.count > self._affordable(plan.calls_per_cell):
                boxes = self._lay_out(plan.calls_per_cell)
            found = find_extremes(self.response, boxes, plan, self.rng)
            if isinstance(found, Bounds):
                break
            plan = found
        self.plan = plan
        self.unbounded |= bool(found.low.min() == -np.inf)
        self.drawn += boxes.samples
        return found

    def describe(self, name: str) -> PropagationRecord:
        """How the bounds were found, for the summary."""
        assert self.plan is not None
        names = list(self.space.evidence)
        return {
            "name": name,
            "boxes": float(min(count_boxes(self.space.evidence), 10**300)),
            "boxes_sampled": self.boxes_sampled,
            "samples": self.drawn if self.space.random or self.boxes_sampled else 0,
            "searched_inputs": [] if self.monotone else [names[axis] for axis in self.plan.free],
            "declared_monotone": self.monotone,
            "search_beaten": self.plan.beaten,
            "surrogate_calls": self.surrogate.calls if self.surrogate else 0,
            "converged": not self.plan.beaten and (not self.surrogate or self.surrogate.converged),
        }

    def surrogate_error(self, quantile: float = 1.0) -> float:
        """The standard deviation that a surrogate, if there is one, leaves in a quantile."""
        if not self.surrogate:
            return 0.0
        scale = quantile if self.surrogate.goal.logarithmic else 1.0
        return scale * self.surrogate.quantile_error / 2

    def _first_plan(self, boxes: Boxes) -> Plan:
        if self.monotone:
            return Plan((0,) * len(self.space.evidence))
        return make_plan(self.response, boxes, self.allowance, self.rng)

    def _affordable(self, calls_per_cell: int) -> int:
        # A study that states its samples gets them, whatever they cost.
        cells = min(self.allowance.calls // calls_per_cell, MAX_CELLS)
        return max(cells, self.samples or self.allowance.least_cells)

    def _lay_out(self, calls_per_cell: int) -> Boxes:
        evidence, cells = self.space.evidence, self._affordable(calls_per_cell)
        boxes = count_boxes(evidence)
        samples = min(self.samples or DEFAULT_SAMPLES, cells, most_samples(self.space))
        listed = samples if self.space.random else 1
        self.boxes_sampled = boxes > MAX_BOXES or boxes * listed > cells
        if self.boxes_sampled or self.drawn:
            picks = self.rng.random((len(evidence), samples))
            return boxes_at(evidence, self._draw(samples), picks)
        return all_boxes(evidence, self._draw(listed), listed)

    def _draw(self, count: int) -> Values:
        return random_values(self.space, self.rng.standard_normal((self.space.dimension, count)).T)


def most_samples(space: InputSpace) -> int:
    """The samples of these inputs that may be held at once."""
    return MAX_VALUES // max(space.dimension + len(space.evidence), 1)


def random_values(space: InputSpace, u: Array) -> dict[str, Array]:
    """The random inputs alone, at standard normal points."""
    values = space.values(u)
    return {name: values[name] for name in space.random}


def monte_carlo(response: Response, space: InputSpace, count: int, rng: Generator) -> Bounds:
    """The response if each piece of evidence were one distribution, even within its intervals."""
    values = random_values(space, rng.standard_normal((count, space.dimension)))
    values |= {name: each.sample(count, rng) for name, each in space.evidence.items()}
    found = response(values)
    return Bounds.exactly(np.where(np.isnan(found), -np.inf, found))
