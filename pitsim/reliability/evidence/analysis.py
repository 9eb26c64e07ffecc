"""What the evidence method finds for one model: failure, margins and life, each as bounds."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.reliability.evidence.boxes import Response
from pitsim.reliability.evidence.confidence_factors import NamedJudgement, judge, tail_level
from pitsim.reliability.evidence.curves import Bounds, table_name
from pitsim.reliability.evidence.failure import FailureBounds, bound_failure
from pitsim.reliability.evidence.lives import LifeBounds, bound_life
from pitsim.reliability.evidence.propagation import Propagation
from pitsim.reliability.evidence.search_plan import CALL_BUDGET, Allowance
from pitsim.reliability.evidence.surrogate import Goal, Surrogate
from pitsim.reliability.expression import Expression
from pitsim.reliability.life import search_life
from pitsim.reliability.margins import Measure, Side, read_measures
from pitsim.reliability.outcome import Life
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import sample_count

_STREAM = 6


class EvidenceOptions(Protocol):
    """The keys of the evidence method that an analysis reads."""

    samples: int | None
    surrogate: bool
    max_calls: int
    monotone: bool


@dataclass
class Analysis:
    """Runs the propagations that a problem calls for, and keeps what they find."""

    problem: Problem
    options: EvidenceOptions
    label: str = ""  # of the model among its rivals
    failure: list[FailureBounds] = field(default_factory=list)
    margins: list[NamedJudgement] = field(default_factory=list)
    life: LifeBounds | None = None
    # When the plausibility of failure reaches the target, for a model without a life.
    passage: Life | None = None
    tables: dict[str, dict[str, Array]] = field(default_factory=dict)
    propagations: list[tuple[str, Propagation]] = field(default_factory=list)

    def run(self) -> Analysis:
        model, space = self.problem.model, self.problem.space
        measures = read_measures(self.problem.study.margins, model, space)
        limit_states = [each for measure in measures for each in self._judge(measure)]
        if model.has_life or model.life_response:
            self._bound_life()
        if self.failure:
            return self
        if not model.missing_for_failure(space):
            self.failure = [self._fails(self._limit_state(time)) for time in self.problem.times]
            self._search_life()
        elif limit_states:
            self.failure = [self._fails(self._weakest(limit_states))]
        return self

    def _bound_life(self) -> None:
        problem, name = self.problem, self.problem.model.life_response or "life"
        target, times = problem.target_probability, np.zeros(0)
        if problem.model.has_life and problem.over_time:
            # A life of zero has failed at time zero.
            name, times = "life", np.maximum(problem.times, 1e-20)
        goal = Goal((target,), tuple(times), logarithmic=True)
        propagation = self._propagate(name, self._formula(Expression(name)), goal)
        bounds = propagation.bounds()
        unit = "s" if name == "life" else "cycles"
        self.life, plain = bound_life(propagation, bounds, target, unit)
        self._keep("life", unit, bounds)
        self._keep("life_monte_carlo", unit, plain)
        self.failure = bound_failure(propagation, bounds, times) if len(times) else []

    def _search_life(self) -> None:
        """Search for the life, unless each further time would need a surrogate of its own."""
        problem = self.problem
        if not problem.over_time or self.life or self.options.surrogate:
            return
        tables, floor = dict(self.tables), problem.target_probability / 10
        self.passage = search_life(
            problem,
            [each.plausibility for each in self.failure],
            lambda time: self._fails(self._limit_state(time), floor).plausibility,
            # Evidence alone makes a staircase.
            abrupt=not problem.space.random,
        )
        self.tables = tables

    def _limit_state(self, time: float) -> Response:
        return lambda values: self.problem.limit_state(values, np.array([time]))[:, 0]

    def _fails(self, limit_state: Response, floor: float = 0.0) -> FailureBounds:
        goal, shares = Goal(thresholds=(0.0,)), len(self.problem.times)
        propagation = self._propagate("limit_state", limit_state, goal, shares)
        bounds = propagation.bounds()
        if not (self.margins or self.life):
            self._keep("limit_state", "", bounds)
        return bound_failure(propagation, bounds, np.zeros(1), floor)[0]

    def _judge(self, measure: Measure) -> Iterator[tuple[Measure, Side, float]]:
        """Find a measure's confidence factors; yield each limit with the scale of its margin."""
        levels = (0.5, *(tail_level(side == "upper", measure.coverage) for side in measure.limits))
        source = self._propagate(measure.name, self._formula(measure.response), Goal(levels))
        response = source.bounds()
        response_table = self._keep(f"margin_{len(self.margins) + 1}", measure.unit, response)
        for side in measure.limits:
            limit, limit_error = self._limit(measure, side)
            modelled = math.hypot(source.surrogate_error(), limit_error)
            found = judge(response, limit, side, measure.coverage, modelled)
            found["response"]["curve"] = response_table
            found["limit"]["curve"] = self._keep(
                f"limit_{len(self.margins) + 1}", measure.unit, limit
            )
            self.margins.append({"name": self._named(measure.name), "unit": measure.unit, **found})
            scale = found["uncertainty"] if 0 < found["uncertainty"] < math.inf else 1.0
            yield measure, side, scale

    def _limit(self, measure: Measure, side: Side) -> tuple[Bounds, float]:
        """The bounds on a limit, and the error of their surrogate."""
        formula, name = measure.limits[side], f"{side} limit of {measure.name}"
        if not formula.names:
            return Bounds.exactly(formula({})), 0.0
        function = self._formula(formula, counted=False)
        if self._responses(formula):
            goal = Goal((0.5, tail_level(side == "lower", measure.coverage)))
            source = self._propagate(name, function, goal)
        else:
            # Made of inputs alone, it is no call of the model and needs no surrogate.
            source = self._propagate(name, function)
            own = {k: each for k, each in source.space.evidence.items() if k in formula.names}
            source.space = replace(source.space, evidence=own)
        return source.bounds(), source.surrogate_error()

    def _weakest(self, limits: list[tuple[Measure, Side, float]]) -> Response:
        """A limit state for a model that has none: failure is the passing of any limit."""

        def least_room(values: Values) -> Array:
            rooms = []
            for measure, side, scale in limits:
                formulas = measure.limits[side], measure.response
                limit, response = (self._formula(each, counted=False)(values) for each in formulas)
                rooms.append((limit - response) / (scale if side == "upper" else -scale))
            return np.minimum.reduce(rooms)

        if any(self._responses(measure.response) for measure, _, _ in limits):
            return least_room
        return lambda values: self.problem.evaluate(least_room, values)

    def _responses(self, formula: Expression) -> list[str]:
        return [name for name in formula.names if name not in {"t", *self.problem.space.units}]

    def _formula(self, formula: Expression, counted: bool = True) -> Response:
        """A formula of the inputs and the model's responses, at the study's last time."""
        problem, time, responses = self.problem, self.problem.times[-1:], self._responses(formula)

        def function(values: Values) -> Array:
            found = {name: problem.response(name, values, time)[:, 0] for name in responses}
            return np.broadcast_to(formula({"t": time, **values, **found}), sample_count(values))

        if responses or not counted:
            return function
        return lambda values: problem.evaluate(function, values)

    def _propagate(
        self,
        name: str,
        function: Response,
        goal: Goal | None = None,
        shares: int = 1,
    ) -> Propagation:
        """Set up a propagation. Only the model's have a goal, and `shares` divide one budget."""
        space, options = self.problem.space, self.options
        rng = self.problem.rng(_STREAM, len(self.propagations))

        def response(varying: Values) -> Array:
            count = sample_count(varying)
            fixed = {key: np.broadcast_to(value, count) for key, value in space.fixed.items()}
            return function({**fixed, **varying})

        propagation = Propagation(response, space, rng, options.samples, options.monotone)
        propagation.far_out = self.problem.far_out
        if goal:
            model = self.problem.model
            propagation.allowance = Allowance(CALL_BUDGET // (shares * model.cost), model.noise)
        if options.surrogate and goal and (space.random or space.evidence):
            surrogate = Surrogate(response, space, goal, rng)
            surrogate.learn(options.max_calls)
            propagation.response = propagation.surrogate = surrogate
            propagation.allowance = surrogate.allowance(shares)
        self.propagations.append((self._named(name), propagation))
        return propagation

    def _keep(self, table: str, unit: str, bounds: Bounds) -> str:
        """Keep a pair of curves for the results, and return the name of their table."""
        table = table_name(self.label, table)
        self.tables[table] = bounds.table(unit)
        return table

    def _named(self, name: str) -> str:
        return f"{name} ({self.label})" if self.label else name
