"""Reads a study's [inputs] table against what its model declares."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from pitsim.distributions import FAMILIES
from pitsim.files.parser_errors import explain_validation
from pitsim.files.text import nearest, shorten
from pitsim.files.units import to_si
from pitsim.reliability.inputs import evidence_keys
from pitsim.reliability.inputs.parameter import Parameter
from pitsim.reliability.inputs.random import RandomInput
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.inputs.units import si_unit_of
from pitsim.reliability.models.base import Model

MAX_INPUTS = 200


def complete_inputs(
    written: Mapping[str, Any], model: Model, in_margins: Collection[str] = ()
) -> dict[str, Any]:
    """The model's defaults, in its order, with the study's inputs in their place."""
    given = dict(_flatten(written))
    if len(given) > MAX_INPUTS:
        raise ValueError(f"inputs: a study has at most {MAX_INPUTS} inputs. Combine or drop some")
    declared = model.parameters()
    inputs = {name: parameter.default for name, parameter in declared.items()}
    for name, value in given.items():
        if name not in inputs and name not in in_margins and model.other_parameter(name) is None:
            known = [*declared, *model.optional_parameters()]
            guess = nearest(name, known)
            fix = f'Did you mean "{guess}"?' if guess else f"It takes {', '.join(known)}"
            raise ValueError(f"inputs.{shorten(name)}: the model has no such input. {fix}")
        inputs[name] = _amended(inputs.get(name), value)
    for name in (name for name, value in inputs.items() if value is None):
        guess = nearest(name, (other for other in given if other not in declared))
        fix = f'Did you mean "{guess}"?' if guess else "Give it a value or a distribution"
        raise ValueError(f'inputs.{name}: the model needs "{name}", which is unknown. {fix}')
    return inputs


def read_inputs(inputs: Mapping[str, Any], model: Model) -> InputSpace:
    """Complete inputs in SI; ValueError starts with the key at fault."""
    space = InputSpace()
    declared = model.parameters()
    for name, value in inputs.items():
        parameter = declared.get(name) or model.other_parameter(name) or Parameter(None)
        try:
            _check_range(_read(name, value, parameter, space), parameter)
        except ValidationError as error:
            raise ValueError(explain_validation(error, value, f"inputs.{name}")) from None
        except (ValueError, ArithmeticError) as error:
            raise ValueError(f"inputs.{name}: {error}") from None
    return space


def _read(name: str, value: Any, parameter: Parameter, space: InputSpace) -> float:
    """Add one input to `space`, and return the value whose range is to be checked."""
    if isinstance(value, list):
        raise ValueError(
            'a list is not an input. For a range write { distribution = "uniform", lower = 1, '
            "upper = 2 }, or { evidence = [[1, 2, 1.0]] } if nothing more is known"
        )
    unit = space.units[name] = _unit_in(value) if parameter.unit is None else parameter.unit
    if not isinstance(value, Mapping):
        space.fixed[name] = to_si(value, unit)
        return space.fixed[name]
    if _is_evidence(value):
        space.evidence[name] = evidence_keys.parse_evidence(value, lambda x: to_si(x, unit))
        return space.hull(name)[0]
    space.random[name] = RandomInput.model_validate(value).resolve(unit)
    return space.random[name].mean


def _check_range(value: float, parameter: Parameter) -> None:
    if parameter.positive and not value > 0:
        raise ValueError("must be above zero")
    if parameter.minimum is not None and value < parameter.minimum:
        raise ValueError(f"must be at least {parameter.minimum:g} {parameter.unit or ''}".strip())


def _is_evidence(table: Mapping[str, Any]) -> bool:
    return any(str(key).lower() in evidence_keys.KEYS for key in table)


def _flatten(written: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The inputs by dotted name, since TOML reads an unquoted `load.stress` as nested tables."""
    for key, value in written.items():
        if isinstance(value, Mapping) and value and not _is_one_input(value):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _is_one_input(table: Mapping[str, Any]) -> bool:
    names_family = any(isinstance(item, str) and item in FAMILIES for item in table.values())
    random = any(str(key).lower() in RandomInput.model_fields for key in table)
    return random or names_family or _is_evidence(table)


def _amended(default: Any, value: Any) -> Any:
    """A table that names no distribution changes only its own keys of the default one."""
    tables = isinstance(default, Mapping) and isinstance(value, Mapping)
    if not tables or "distribution" not in default or _is_evidence(value):
        return value
    changes = {str(key).lower(): item for key, item in value.items()}
    if "distribution" in changes:
        return value
    replaced = {"std", "cov"} if {"std", "cov"} & set(changes) else set()
    return {key: item for key, item in default.items() if key not in replaced} | changes


def _unit_in(value: Any) -> str:
    """The SI unit of the first value written with one."""
    if isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return next((unit for item in value if (unit := _unit_in(item))), "")
    starts_as_number = isinstance(value, str) and not value.strip()[:1].isalpha()
    return si_unit_of(value) if starts_as_number else ""
