"""A limit state written as the user's own Python function."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, PlainSerializer, ValidationInfo

from pitsim.arrays import Array, Values, take
from pitsim.files.text import nearest, read_text
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.inputs.units import dimension_of, si_unit
from pitsim.reliability.models.base import Context, Model, Parameter
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem, SampleError
from pitsim.reliability.samples import sample_count

_TRIAL_SAMPLES = 5


def _load(given: Any, info: ValidationInfo) -> Callable[..., Any]:
    if callable(given):
        return given
    file, _, name = str(given).replace("\\", "/").rpartition(":")
    if not file or not name.strip().isidentifier():
        raise ValueError('name a file and a function in it, like "model.py:limit_state"')
    folder = Path((info.context or {}).get("source", "study")).parent
    return _import((folder / file.strip()).resolve(), name.strip())


def _describe(function: Callable[..., Any]) -> str:
    code = getattr(function, "__code__", None)
    return f"{code.co_filename}:{code.co_name}" if code else type(function).__name__


UserFunction = Annotated[Any, AfterValidator(_load), PlainSerializer(_describe)]


class FunctionModel(Model):
    """Fails where a function of the inputs is below zero.

    The function takes the inputs by name, in SI, and `t` if it depends on time; or one argument,
    a dictionary of them. It returns the margin, or a dictionary with "limit_state" among its keys.
    """

    name: Literal["function"] = "function"
    function: UserFunction = Field(
        description='A file and a function in it: "model.py:limit_state".'
    )
    vectorized: bool | None = Field(
        None, description="Whether it takes arrays. By default this is tried on a few samples."
    )
    response_units: dict[str, str] = Field(
        {}, alias="responses", description="The SI unit of each other key that it returns."
    )

    black_box = True

    @cached_property
    def arguments(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.function).parameters

    @cached_property
    def _takes_keywords(self) -> bool:
        return any(each.kind is each.VAR_KEYWORD for each in self.arguments.values())

    @property
    def over_time(self) -> bool:
        return "t" in self.arguments

    @property
    def cost(self) -> int:
        return 1 if self.vectorized else 10

    def other_parameter(self, name: str) -> Parameter:
        return Parameter(unit=None)

    def responses(self) -> Mapping[str, str]:
        return {name: si_unit(dimension_of(unit)) for name, unit in self.response_units.items()}

    def check(self, space: InputSpace) -> None:
        self.responses()
        if self.over_time and "t" in space.units:
            raise ValueError('"t" is the time in a function. Give the input another name')
        missing = self._unmatched(space.units)
        if missing and not self._takes_dictionary(space.units):
            raise ValueError(
                f'the function takes "{missing[0]}", an unknown name. Add it to [inputs]'
            )

    def prepare(self, space: InputSpace, times: Array | None, context: Context) -> Model:
        if self.vectorized is not None:
            return self
        u = np.random.default_rng(context.seed).standard_normal((_TRIAL_SAMPLES, space.dimension))
        time = float(times[-1]) if times is not None else 0.0
        return self.model_copy(update={"vectorized": self._takes_arrays(space.values(u), time)})

    def limit_state(self, values: Values, times: Array) -> Array:
        if times.ndim == 1:
            return self.response("limit_state", values, times)
        pairs = take(values, np.repeat(np.arange(len(times)), times.shape[1]))
        return self._at_own_times(pairs, times.ravel()).reshape(times.shape)

    def response(self, name: str, values: Values, times: Array) -> Array:
        causes: dict[int, str] = {}
        columns = [self._at_time(name, values, float(time), causes) for time in times]
        if causes:
            raise SampleError(np.column_stack(columns), causes)
        return np.column_stack(columns)

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        # A misspelt input would otherwise leave an argument at its default, in silence.
        inputs = problem.space.units
        used = {*self.arguments, *problem.study.observations.names}
        unused = [name for name in inputs if name not in used]
        by_name = not (self._takes_dictionary(inputs) or self._takes_keywords)
        if unused and by_name and not problem.study.margins:
            outcome.warn("inputs_not_taken", f"The function does not take {', '.join(unused)}.")

    def _at_own_times(self, values: Values, times: Array) -> Array:
        """The margin with a time for each sample: all at once, if `t` may be an array too."""
        if self.vectorized and len(times) > _TRIAL_SAMPLES:
            with suppress(Exception, SystemExit):
                together = self._together("limit_state", values, times.copy())
                rows = np.array([0, times.argmin(), times.argmax()])
                singly = self._at_own_times(take(values, rows), times[rows])
                if np.allclose(together[rows], singly, 1e-9, 0, equal_nan=True):
                    return together
        margins, order = np.empty(len(times)), np.argsort(times)
        for rows in np.split(order, np.flatnonzero(np.diff(times[order])) + 1):
            time = float(times[rows[0]])
            margins[rows] = self._at_time("limit_state", take(values, rows), time, {})
        return margins

    def _at_time(self, name: str, values: Values, time: float, causes: dict[int, str]) -> Array:
        if self.vectorized:
            try:
                return self._together(name, values, time)
            except (Exception, SystemExit):  # One bad sample spoils the block, so find which.
                pass
        return self._one_by_one(name, values, time, causes)

    def _together(self, name: str, values: Values, time: float | Array) -> Array:
        # Copies, in case the function changes its arguments in place.
        result = self._call(name, {key: np.array(x) for key, x in values.items()}, time)
        return np.asarray(_real(result), dtype=float).reshape(sample_count(values))

    def _one_by_one(self, name: str, values: Values, time: float, causes: dict[int, str]) -> Array:
        results = np.full(sample_count(values), np.nan)
        for row, sample in enumerate(zip(*(x.tolist() for x in values.values()), strict=True)):
            try:
                result = self._call(name, dict(zip(values, sample, strict=True)), time)
                results[row] = result if isinstance(result, float) else _real(result).item()
            except (Exception, SystemExit) as error:  # The user's code may raise anything.
                causes[row] = f"{type(error).__name__}: {error}"[:200]
        return results

    def _takes_arrays(self, values: Values, time: float) -> bool:
        """Whether arrays give what single samples do; a stray `np.max` runs, but does not."""
        name = next(iter(self.response_units), "limit_state")
        with np.errstate(all="ignore"):
            try:
                together = self._together(name, values, time)
            except (Exception, SystemExit):
                return False
            singly = self._one_by_one(name, values, time, {})
        needs_arrays = np.isnan(singly).all()
        return bool(needs_arrays or np.allclose(together, singly, 1e-9, 0, equal_nan=True))

    def _call(self, name: str, inputs: dict[str, Any], time: float | Array) -> Any:
        clock = {"t": time} if self.over_time else {}
        if self._takes_dictionary(inputs):
            result = self.function(inputs, **clock)
        elif self._takes_keywords:
            result = self.function(**inputs, **clock)
        else:
            result = self.function(**{k: inputs[k] for k in self.arguments if k in inputs}, **clock)
        return result[name] if isinstance(result, Mapping) or name != "limit_state" else result

    def _unmatched(self, inputs: Mapping[str, Any]) -> list[str]:
        return [
            name
            for name, each in self.arguments.items()
            if name not in inputs
            and name != "t"
            and each.default is each.empty
            and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        ]

    def _takes_dictionary(self, inputs: Mapping[str, Any]) -> bool:
        besides_time = [name for name in self.arguments if name != "t"]
        return len(besides_time) == 1 and bool(self._unmatched(inputs))


def _real(result: Any) -> Array:
    """True and False are refused: neither is below zero, so both would pass as safe."""
    array = np.asarray(result)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"the function must return a real margin, not {str(result)[:40]}")
    return array


def _import(path: Path, name: str) -> Callable[..., Any]:
    source = read_text(path)
    module = ModuleType("pitsim_user_model")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # As for a script, the file's own folder is searched for what it imports.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    try:
        exec(compile(source, str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{path.name} failed to load: {type(error).__name__}: {error}") from None
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        guess = nearest(name, functions)
        fix = f'Did you mean "{guess}"?' if guess else "Define it there"
        raise ValueError(f'{path.name} has no function "{name}". {fix}')
    return functions[name]


MODEL = FunctionModel
