"""A limit state written as a formula."""

from __future__ import annotations

import ast
from collections.abc import Mapping
from functools import cached_property, partial
from typing import Literal

import numpy as np
from pydantic import Field, PrivateAttr, field_validator

from pitsim.arrays import Array, Values
from pitsim.files.text import nearest
from pitsim.reliability.dimensions import unit_of
from pitsim.reliability.expression import Expression, evaluate, linear_terms, read_named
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
    where: dict[str, str] | None = Field(
        None,
        max_length=200,
        description='Named values, which may use each other: `depth = "d0 + rate * t"`.',
    )
    _units: dict[str, str] = PrivateAttr(default_factory=dict)

    @field_validator("expression")
    @classmethod
    def _parse(cls, text: str) -> str:
        return Expression(text).text

    @field_validator("where")
    @classmethod
    def _parse_named(cls, texts: dict[str, str] | None) -> dict[str, str] | None:
        read_named(texts or {})
        return texts

    @cached_property
    def named(self) -> dict[str, Expression]:
        return read_named(self.where or {})

    @cached_property
    def formula(self) -> Expression:
        return Expression(self.expression, self.named)

    @property
    def over_time(self) -> bool:
        return "t" in self.formula.names

    def other_parameter(self, name: str) -> Parameter:
        return Parameter(unit=None)

    def check(self, space: InputSpace) -> None:
        if "t" in space.units:
            raise ValueError('"t" is the time in an expression. Give the input another name')
        for name, formula in self.named.items():
            if name in space.units:
                raise ValueError(f"where.{name}: is an input too. Give one of them another name")
            try:
                self._units[name] = self._unit(formula, space)
            except ValueError as error:
                raise ValueError(f"where.{name}: {error}") from None
        self._unit(self.formula, space)

    def _unit(self, formula: Expression, space: InputSpace) -> str:
        for name in formula.names:
            if name != "t" and name not in space.units:
                guess = nearest(name, [*space.units, *self.named])
                fix = f'Did you mean "{guess}"?' if guess else "Add it to [inputs]"
                raise ValueError(f'unknown name "{name}" in the expression. {fix}')
        return unit_of(formula, space.units)

    def responses(self) -> Mapping[str, str]:
        return self._units

    def varies(self, response: str) -> bool:
        return "t" in self.named.get(response, self.formula).names

    def response(self, name: str, values: Values, times: Array) -> Array:
        columns = {key: column[:, None] for key, column in values.items()}
        return self.named.get(name, self.formula)(columns | {"t": times})

    def limit_state(self, values: Values, times: Array) -> Array:
        return self.response("limit_state", values, times)

    def landmarks(self, end: float) -> list[Landmark]:
        """A peak lies where a term such as `t - t0` passes zero."""
        return [partial(_root, term, end) for term in linear_terms(self.formula.tree, "t")]

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        uncertain = [name for name in problem.space.units if name not in problem.space.fixed]
        used = {*self.formula.variables, *self.formula.steps}
        for name in problem.study.observations.names:
            observed = Expression(name, self.named)
            used |= {*observed.variables, *observed.steps}
        unused = [name for name in (*uncertain, *self.named) if name not in used]
        if unused and not problem.study.margins:
            outcome.warn("inputs_not_used", f"The expression does not use {', '.join(unused)}.")


def _root(term: ast.expr, end: float, values: Values) -> Array:
    with np.errstate(all="ignore"):
        first, last = (evaluate(term, {**values, "t": np.float64(t)}) for t in (0.0, end))
        return np.broadcast_to(end * first / (first - last), sample_count(values))


MODEL = ExpressionModel
