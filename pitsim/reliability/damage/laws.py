"""The user's own laws of damage per cycle, from formulas or from a Python function."""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.errors import RunError
from pitsim.reliability.expression import Expression
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Context, Model
from pitsim.reliability.models.function import FunctionModel
from pitsim.reliability.problem import SampleError
from pitsim.reliability.samples import sample_count

type Law = Callable[[Values], Array]  # a row for each sample and a column for each link


def law_of_formulas(texts: Sequence[str]) -> Law:
    formulas = [Expression(text) for text in texts]
    return lambda values: np.column_stack(
        [np.broadcast_to(formula(values), sample_count(values)) for formula in formulas]
    )


def law_of_function(
    function: Any, links: list[str], space: InputSpace, context: Context, *, costly: bool
) -> Law:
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
