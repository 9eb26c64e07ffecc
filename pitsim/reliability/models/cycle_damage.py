"""Damage per cycle from the user's own law: formulas, a Python function or a table of runs."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from pitsim.arrays import Array, Values
from pitsim.errors import RunError
from pitsim.files.document import RelativePath
from pitsim.files.text import nearest
from pitsim.reliability.damage.accumulation import (
    MOST_LINKS,
    RESISTANCES,
    THRESHOLD,
    Accumulation,
    part_of,
)
from pitsim.reliability.damage.chaos import MOST_RUNS
from pitsim.reliability.damage.fitted_law import FittedLaw
from pitsim.reliability.dimensions import unit_of
from pitsim.reliability.expression import Expression
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Context, Model, Parameter
from pitsim.reliability.models.function import FunctionModel, UserFunction
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem, SampleError
from pitsim.reliability.samples import sample_count
from pitsim.scenario.values import Duration

type DamageLaw = Callable[[Values], Array]  # a row for each sample and a column for each link


class CycleDamage(Accumulation):
    """A part that fails with its first link, each with its own law of damage per cycle."""

    name: Literal["cycle-damage"] = "cycle-damage"
    links: dict[str, str] | list[str] = Field(
        ["damage"],
        min_length=1,
        max_length=MOST_LINKS,
        description="A formula for each link, or the names that the function or the table gives.",
    )
    function: UserFunction | None = Field(None, description='Such as "model.py:damage".')
    runs: RelativePath | None = Field(None, description="A table of runs, to fit a chaos to.")
    chaos_runs: int | None = Field(
        None, ge=1, le=MOST_RUNS, description="Fit a chaos to this many runs of the law."
    )
    chaos_degree: int = Field(2, ge=1, le=10, description="The highest power in the chaos.")
    cycle_time: Duration = Field(description="The time from one cycle to the next.")
    once_per_part: list[str] = Field(
        [], description="Inputs that a part keeps for life, such as its material's constants."
    )

    _law: DamageLaw = PrivateAttr()

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        sources = (isinstance(self.links, dict), self.function is not None, self.runs is not None)
        if sum(sources) != 1:
            raise ValueError(
                'give the damage in one way: links = { name = "formula" }, function ='
                ' "model.py:damage" or runs = "runs.csv"'
            )
        if self.runs and self.chaos_runs:
            raise ValueError("the chaos is fitted to all the table's runs. Leave chaos_runs out")
        if len(set(self.links)) < len(self.links):
            raise ValueError("a link is named twice. Name each once")
        return self

    @property
    def link_names(self) -> list[str]:
        return list(self.links)

    def parameters(self) -> Mapping[str, Parameter]:
        return {"threshold": THRESHOLD}

    def other_parameter(self, name: str) -> Parameter:
        return Parameter(unit=None)

    def load_names(self, space: InputSpace) -> list[str]:
        return [name for name in _law_inputs(space) if name not in self.once_per_part]

    def seconds_per_cycle(self) -> float:
        return self.cycle_time

    def cycle_damage(self, values: Values) -> Array:
        return self._law(values)

    def check(self, space: InputSpace) -> None:
        names = _law_inputs(space)
        for name in self.once_per_part:
            _require_input(name, names, "once_per_part")
        for link, text in self.links.items() if isinstance(self.links, dict) else ():
            _check_formula(link, text, space)
        if self.chaos_runs and set(names) & set(space.evidence):
            raise ValueError(
                "a chaos is fitted over distributions, not evidence. Leave chaos_runs out"
            )
        if (self.runs or self.chaos_runs) and not set(names) - set(space.fixed):
            raise ValueError("a chaos needs uncertain inputs. Give them under [inputs]")
        super().check(space)

    def prepare(self, space: InputSpace, times: Array | None, context: Context) -> Self:
        fitted = self.model_copy()
        fitted._law = self._find_law(space, context)
        return Accumulation.prepare(fitted, space, times, context)

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        super().annotate(problem, outcome)
        if isinstance(self._law, FittedLaw):
            self._law.annotate(self.link_names, not self.cycle.kept, outcome)

    def _find_law(self, space: InputSpace, context: Context) -> DamageLaw:
        names = _law_inputs(space)
        if self.runs:
            return FittedLaw.of_table(self.runs, names, self.link_names, space, self.chaos_degree)
        if isinstance(self.links, dict):
            law = _law_of_formulas(list(self.links.values()))
        else:
            inputs, costly = _only(space, names), bool(self.chaos_runs)
            law = _law_of_function(self.function, self.links, inputs, context, costly=costly)
        if not self.chaos_runs:
            return law
        varied = part_of(space, names)
        return FittedLaw.of_function(law, varied, self.chaos_runs, self.chaos_degree, context.seed)


def _only(space: InputSpace, names: list[str]) -> InputSpace:
    def kept(inputs: Mapping[str, Any]) -> dict[str, Any]:
        return {name: inputs[name] for name in inputs if name in names}

    return InputSpace(
        kept(space.random), kept(space.fixed), kept(space.evidence), kept(space.units)
    )


def _law_inputs(space: InputSpace) -> list[str]:
    return [name for name in space.units if name not in RESISTANCES]


def _check_formula(link: str, text: str, space: InputSpace) -> None:
    try:
        formula = Expression(text)
        for name in formula.names:
            _require_input(name, _law_inputs(space), "the formula")
        if unit := unit_of(formula, space.units):
            raise ValueError(f"damage is a plain number, but this has the unit {unit}")
    except ValueError as error:
        raise ValueError(f"links.{link}: {error}") from None


def _require_input(name: str, names: list[str], place: str) -> None:
    if name in RESISTANCES:
        raise ValueError(f'"{name}" in {place} is reserved for the resistance. Use another name')
    if name not in names:
        guess = nearest(name, names)
        fix = f'Did you mean "{guess}"?' if guess else "Add it to [inputs]"
        raise ValueError(f'unknown name "{name}" in {place}. {fix}')


def _law_of_formulas(texts: Sequence[str]) -> DamageLaw:
    formulas = [Expression(text) for text in texts]
    return lambda values: np.column_stack(
        [np.broadcast_to(formula(values), sample_count(values)) for formula in formulas]
    )


def _law_of_function(
    function: Any, links: list[str], space: InputSpace, context: Context, *, costly: bool
) -> DamageLaw:
    """The function takes the inputs of `space`. A costly one is called once for each sample."""
    model: Model = FunctionModel(
        function=_by_link(function, links, remember=costly),
        responses=dict.fromkeys(links, ""),
        vectorized=False if costly else None,
    )
    if model.over_time:
        raise ValueError("the damage of a cycle cannot depend on t. Remove that argument")
    model.check(space)
    model = model.prepare(space, None, context)

    def law(values: Values) -> Array:
        inputs = {name: values[name] for name in space.units}
        try:
            return np.hstack([model.response(link, inputs, np.zeros(1)) for link in links])
        except SampleError as error:
            raise RunError(f"The damage function failed: {error}") from None

    return law


def _by_link(function: Any, links: list[str], remember: bool) -> Callable[..., Any]:
    """The function, made to give a dictionary by link; it may give that, or a sequence."""
    results: dict[str, Any] = {}

    @functools.wraps(function)
    def by_link(*arguments: Any, **named: Any) -> Any:
        key = repr((arguments, named)) if remember else ""
        if not remember or key not in results:
            results[key] = function(*arguments, **named)
        result = results[key]
        if isinstance(result, Mapping):
            return result
        return dict(zip(links, [result] if len(links) == 1 else result, strict=True))

    return by_link


MODEL = CycleDamage
