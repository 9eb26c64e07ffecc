"""A limit state written as a formula."""

from __future__ import annotations

import ast
from functools import cached_property, partial
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from pitsim.arrays import Array, Values
from pitsim.files.text import nearest
from pitsim.reliability.dimensions import unit_of
from pitsim.reliability.expression import Expression, evaluate, linear_terms
from pitsim.reliability.first_passage import Landmark
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Model, Parameter
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import sample_count


class ExpressionModel(Model):
    """Fails where a formula in the inputs, and in the time `t` in seconds, is below zero."""

    name: Literal["expression"] = "expression"
    expression: str = Field(description="The margin, such as `strength - stress`.")

    @field_validator("expression")
    @classmethod
    def _parse(cls, text: str) -> str:
        return Expression(text).text

    @cached_property
    def formula(self) -> Expression:
        return Expression(self.expression)

    @property
    def over_time(self) -> bool:
        return "t" in self.formula.names

    def other_parameter(self, name: str) -> Parameter:
        return Parameter(unit=None)

    def check(self, space: InputSpace) -> None:
        if "t" in space.units:
            raise ValueError('"t" is the time in an expression. Give the input another name')
        for name in self.formula.names:
            if name != "t" and name not in space.units:
                guess = nearest(name, space.units)
                fix = f'Did you mean "{guess}"?' if guess else "Add it to [inputs]"
                raise ValueError(f'unknown name "{name}" in the expression. {fix}')
        unit_of(self.formula, space.units)

    def limit_state(self, values: Values, times: Array) -> Array:
        columns = {name: column[:, None] for name, column in values.items()}
        return self.formula(columns | {"t": times})

    def landmarks(self, end: float) -> list[Landmark]:
        """A peak lies where a term such as `t - t0` passes zero."""
        return [partial(_root, term, end) for term in linear_terms(self.formula.tree, "t")]

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        uncertain = [name for name in problem.space.units if name not in problem.space.fixed]
        unused = [name for name in uncertain if name not in self.formula.variables]
        if unused and not problem.study.margins:
            outcome.warn("inputs_not_used", f"The expression does not use {', '.join(unused)}.")


def _root(term: ast.expr, end: float, values: Values) -> Array:
    with np.errstate(all="ignore"):
        first, last = (evaluate(term, {**values, "t": np.float64(t)}) for t in (0.0, end))
        return np.broadcast_to(end * first / (first - last), sample_count(values))


MODEL = ExpressionModel
