"""A study's margins as formulas whose names and units have been checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from pitsim.files.text import nearest, shorten
from pitsim.files.units import to_si
from pitsim.reliability.dimensions import unit_of
from pitsim.reliability.expression import Expression
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Model
from pitsim.reliability.schema import Margin

type Side = Literal["upper", "lower"]

MAX_MARGINS = 50


@dataclass(frozen=True)
class Measure:
    """A response and its limits, in one SI unit. A fixed limit is a formula with no names."""

    name: str
    unit: str
    response: Expression
    limits: dict[Side, Expression]
    coverage: float


def names_in(margins: Sequence[Margin]) -> set[str]:
    """Every name that the margins use; a study may give these as inputs to any model."""
    names: set[str] = set()
    for margin in margins:
        for text in (margin.response, margin.upper_limit, margin.lower_limit):
            with suppress(ValueError):  # `read_measures` says what is wrong
                names.update(Expression(str(text)).names)
    return names


def read_measures(margins: Sequence[Margin], model: Model, space: InputSpace) -> list[Measure]:
    """Check the margins against the model and inputs; ValueError starts with the key at fault."""
    if not margins:
        return []
    if len(margins) > MAX_MARGINS:
        raise ValueError(f"margins: a study has at most {MAX_MARGINS} margins")
    units = {} if model.missing_for_failure(space) else {"limit_state": ""}
    units |= {"life": "s"} if model.has_life else {}
    units |= model.responses()
    units |= {"t": "s"} if model.over_time else {}
    return [_measure(margin, n, units | space.units) for n, margin in enumerate(margins)]


def _measure(margin: Margin, number: int, units: Mapping[str, str]) -> Measure:
    key, limits = "response", {}
    written: dict[Side, float | str | None]
    written = {"lower": margin.lower_limit, "upper": margin.upper_limit}
    try:
        response = Expression(margin.response)
        unit = _unit(response, units)
        for side, limit in written.items():
            if limit is not None:
                key = f"{side}_limit"
                limits[side] = _limit(limit, unit, units)
        fixed = [float(limit({})) for limit in limits.values() if not limit.names]
        if len(fixed) == 2 and fixed[0] >= fixed[1]:
            raise ValueError("is not above lower_limit. Swap them")
    except ValueError as error:
        raise ValueError(f"margins.{number}.{key}: {error}") from None
    return Measure(margin.name or shorten(margin.response), unit, response, limits, margin.coverage)


def _limit(written: float | str, unit: str, units: Mapping[str, str]) -> Expression:
    if written == 0:
        return Expression("0")
    try:
        limit = Expression(str(written))
    except ValueError:
        if str(written).lstrip(" +-.")[:1].isdigit():
            return Expression(repr(to_si(written, unit)))
        raise
    if not limit.variables and isinstance(written, float):
        return Expression(repr(to_si(written, unit)))
    if (found := _unit(limit, units)) != unit:
        raise ValueError(
            f'mismatched units: the limit is in "{found}" but the response in "{unit}". '
            "Give both the same kind of unit"
        )
    return limit


def _unit(formula: Expression, units: Mapping[str, str]) -> str:
    for name in formula.names:
        if name not in units:
            guess = nearest(name, units)
            fix = f'Did you mean "{guess}"?' if guess else f"Choose from {', '.join(units)}"
            raise ValueError(f'"{name}" is neither an input nor a response of the model. {fix}')
    return unit_of(formula, units)
