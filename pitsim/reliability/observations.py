"""A study's observations, typed or from tables, checked against its model and put in SI."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from pitsim.cautions import Caution
from pitsim.files.text import nearest, shorten
from pitsim.files.units import to_si
from pitsim.reliability.dimensions import unit_of
from pitsim.reliability.expression import Expression
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Model
from pitsim.reliability.schema import Observation

if TYPE_CHECKING:
    from pitsim.measurements.tables.table import DataColumn, DataTable

MAX_OBSERVATIONS = 2000
_AMOUNTS = ("value", "below", "above", "std", "tolerance")
_HEADERS = {
    "below": ("below", "less than", "upper bound", "detection limit"),
    "above": ("above", "more than", "lower bound"),
    "std": ("std", "sd", "stdev", "std dev", "sigma", "standard deviation", "standard error"),
    "tolerance": ("tolerance",),
}
_BESIDE = ("measured", "observed", "reported", "pit", "max", "maximum")

type _Row = dict[str, float]


@dataclass(frozen=True)
class Observed:
    """A quantity that was observed. The `responses` among its names come from the model."""

    formula: Expression
    unit: str
    responses: tuple[str, ...]
    varies: bool


@dataclass(frozen=True)
class Sighting:
    """A reading between `lower` and `upper`, which are equal for a measured value."""

    of: str
    time: float
    lower: float
    upper: float
    std: float

    @property
    def is_value(self) -> bool:
        return self.lower == self.upper


@dataclass
class Observations:
    """All that a study has seen of its part."""

    quantities: dict[str, Observed] = field(default_factory=dict)
    sightings: list[Sighting] = field(default_factory=list)
    survived: float | None = None
    readings: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.sightings) + (self.survived is not None)

    @property
    def names(self) -> set[str]:
        """The inputs and responses that were observed."""
        return {name for each in self.quantities.values() for name in each.formula.names}

    @property
    def last_time(self) -> float | None:
        return max([self.survived or 0.0, *(s.time for s in self.sightings)]) if self else None


def observed_names(written: Sequence[Observation]) -> set[str]:
    """The names in the observations' formulas, which a study may give as inputs to any model."""
    names: set[str] = set()
    for each in written:
        with suppress(ValueError):  # `read_observations` says what is wrong
            # An input that is observed alone, and that the model does not take, is a misspelling.
            if len(found := Expression(each.of or "").names) > 1:
                names.update(found)
    return names


def read_observations(
    written: Sequence[Observation], model: Model, space: InputSpace
) -> Observations:
    """Check observations against the model and inputs; ValueError starts with the key at fault."""
    found = Observations()
    for number, each in enumerate(written):
        try:
            if each.survived:
                found.survived = max(found.survived or 0.0, _survival_time(each, model))
            else:
                _add(found, each, model, space)
        except ValueError as error:
            raise ValueError(f"observations.{number}.{error}") from None
    if len(found) > MAX_OBSERVATIONS:
        raise ValueError(f"observations: a study has at most {MAX_OBSERVATIONS:,}. Average some")
    return found


def _survival_time(written: Observation, model: Model) -> float:
    if spare := [k for k, x in written if x is not None and k not in ("survived", "time")]:
        raise ValueError(f"{spare[0]}: survival takes only a time. Make this a second observation")
    if model.over_time and written.time is None:
        raise ValueError('time: missing. Say how long the part has survived, like "12 years"')
    if not model.over_time and written.time is not None:
        raise ValueError("time: the model does not depend on time. Remove it")
    if not model.over_time:
        raise ValueError(
            "survived: a part that cannot change, and has survived, never fails. For a proof "
            'test, bound what it showed: of = "strength", above = "300 MPa"'
        )
    return written.time or 0.0


def _add(found: Observations, written: Observation, model: Model, space: InputSpace) -> None:
    if written.of is None:
        raise ValueError('of: missing. Say what was observed, like "depth", or survived = true')
    name = written.of.strip()
    try:
        quantity = found.quantities[name] = _quantity(name, model, space)
    except ValueError as error:
        raise ValueError(f"of: {error}") from None
    typed = dict(_typed(written, quantity.unit))
    if written.table:
        sightings, reading = _from_table(written, quantity, typed)
        found.readings.append(reading)
    elif written.column:
        raise ValueError("column: belongs to a table. Add table, or remove it")
    else:
        sightings = [_sighting(name, quantity, typed, written.confidence)]
    found.sightings += sightings
    if not quantity.varies and any(each.time > 0 for each in sightings):
        text = (
            f'"{shorten(name)}" does not change with time, so the time of its observation was not '
            "used. If it has grown by then, observe an expression of the inputs and t."
        )
        found.warnings.append(Caution("observation_time_not_used", text))


def _quantity(text: str, model: Model, space: InputSpace) -> Observed:
    """A name that is both an input and a response is the input only in a formula of t."""
    offered = {**({"life": "s"} if model.has_life else {}), **model.responses()}
    formula = Expression(text)
    for name in formula.names:
        if name != "t" and name not in offered and name not in space.units:
            known = list(dict.fromkeys([*offered, *space.units]))
            guess = nearest(name, known)
            fix = f'Did you mean "{guess}"?' if guess else f"Choose from {', '.join(known)}"
            raise ValueError(f'"{name}" is neither a response of the model nor an input. {fix}')
    timed = "t" in formula.names and "t" not in space.units
    responses = [n for n in formula.names if n in offered and not (timed and n in space.units)]
    unit = unit_of(formula, space.units | {name: offered[name] for name in responses})
    return Observed(formula, unit, tuple(responses), timed or any(map(model.varies, responses)))


def _typed(written: Observation, unit: str) -> Iterator[tuple[str, float]]:
    if written.time is not None:
        yield "time", written.time
    for key in _AMOUNTS:
        if (amount := getattr(written, key)) is not None:
            try:
                yield key, to_si(amount, unit, difference=key in ("std", "tolerance"))
            except ValueError as error:
                raise ValueError(f"{key}: {error}") from None


def _sighting(name: str, quantity: Observed, row: _Row, confidence: float | None) -> Sighting:
    if quantity.varies and "time" not in row:
        raise ValueError(f'time: missing, and "{shorten(name)}" changes with time. Add it')
    if row.get("time", 0.0) < 0:
        raise ValueError("time: must be zero or more. Count from the start of the study")
    if ("value" in row) == ("below" in row or "above" in row):
        raise ValueError("value: give either a value, or a bound with below or above")
    lower = row.get("value", row.get("above", -math.inf))
    upper = row.get("value", row.get("below", math.inf))
    if "value" not in row and lower >= upper:
        raise ValueError("above: is not less than below. Swap them")
    return Sighting(name, row.get("time", 0.0), lower, upper, _error(row, confidence))


def _error(row: _Row, confidence: float | None) -> float:
    for key in ("std", "tolerance"):
        if row.get(key, 1.0) <= 0:
            raise ValueError(f"{key}: the error must be above zero. Give that of the instrument")
    if "std" in row and "tolerance" in row:
        raise ValueError("std: give std or tolerance, not both")
    if ("tolerance" in row) != (confidence is not None):
        raise ValueError("confidence: goes with tolerance, as in ±1 mm with 0.8. Give both")
    if confidence is not None:
        return row["tolerance"] / float(special.ndtri((1 + confidence) / 2))
    if "value" in row and "std" not in row:
        raise ValueError("std: missing. A value needs its error: std, or tolerance and confidence")
    return row.get("std", 0.0)


def _from_table(
    written: Observation, quantity: Observed, typed: _Row
) -> tuple[list[Sighting], str]:
    from pitsim.measurements.tables.table import read_table

    table = read_table(written.table or "")
    columns = _columns(table, written, quantity.varies and "time" not in typed)
    if twice := [key for key in typed if key in columns or key == "value"]:
        raise ValueError(f"{twice[0]}: {table.path.name} gives this too. Keep one of them")
    numbers = {key: _numbers(key, column, quantity.unit) for key, column in columns.items()}
    sightings = []
    for k, line in enumerate(table.lines):
        row = {key: float(x[k]) for key, x in numbers.items() if not np.isnan(x[k])}
        if "value" in row and "below" in row and row["value"] > row["below"]:
            del row["below"]  # a detection limit, which says nothing more of what was found
        if row.keys() & {"value", "below", "above"}:
            try:
                name = (written.of or "").strip()
                sightings.append(_sighting(name, quantity, typed | row, written.confidence))
            except ValueError as error:
                raise ValueError(f"table: {table.path}, line {line}: {error}") from None
    if not sightings:
        raise ValueError(f"table: {table.path} holds no observation. Fill it in")
    return sightings, table.reading(columns, {"with no value": len(table) - len(sightings)})


def _columns(table: DataTable, written: Observation, needs_time: bool) -> dict[str, DataColumn]:
    from pitsim.measurements.tables.cells import key as plain
    from pitsim.measurements.tables.pit_history import time_column

    name = written.column or written.of or ""
    beside = (re.escape(plain(name)),)
    found = {key: table.find(*headers, beside=beside) for key, headers in _HEADERS.items()}
    found["time"] = time_column(table) if needs_time else table.find("time")
    found["value"] = table.find(name, beside=_BESIDE)
    if not (found["value"] or written.column):
        found["value"] = table.find("value", "measured", "reading")
    if not found["value"] and (written.column or not (found["below"] or found["above"])):
        raise ValueError(
            f'column: {table.path} has none named "{shorten(name)}". Name that of the values. '
            + table.describe()
        )
    return {key: found[key] for key in ("time", *_AMOUNTS) if found[key]}  # type: ignore[misc]


def _numbers(key: str, column: DataColumn, unit: str) -> np.ndarray:
    if key == "time":
        return column.numbers("s", gaps=True)
    if key in ("std", "tolerance") and unit == "K" and column.unit:
        return column.numbers(gaps=True) * to_si(f"1 {column.unit}", unit, difference=True)
    return column.numbers(unit, assume=None if unit else "", gaps=True)
