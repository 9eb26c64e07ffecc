"""Find the potential and the current among a table's columns, and bring them to SI."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.files.text import shorten
from pitsim.measurements.tables.cells import clean, is_unit, key, split_number
from pitsim.measurements.tables.headers import unit_ratio
from pitsim.measurements.tables.table import DataColumn, DataTable
from pitsim.scenario.curve import MeasuredCurve

_BARE_UNIT = re.compile(r"(?i:[pnum]?A(?:[ /*·]+[cm]?m\^?-?2)?|mV|volts?|amps?)")
_LOOSE_FACTOR = re.compile(
    r"(?<=[ _])(?:e[-+]\d+|1000+)$|(?:milli|micro|nano)(?!\w\w)", re.IGNORECASE
)
_DIVIDED = re.compile(r"(?:normali[sz]ed|divided) .{0,30}area|per (?:unit area|cm)", re.IGNORECASE)
_PER_AREA = re.compile(r".*(density|area|[cm]m2|perm2|normali[sz]ed|specific).*")


@dataclass(frozen=True)
class _Role:
    """How to recognise a quantity's column, by patterns for its name without spaces or signs."""

    name: str
    units: tuple[str, ...]
    measured: str  # instruments' names for what they measured at the working electrode
    general: str
    last_resort: str
    never: str


_POTENTIAL = _Role(
    name="potential",
    units=("V",),
    measured="vf|ewe|we1potential|we1?e",
    general="[euv]|vf|ewe|.*(potential|volt).*",
    last_resort=".*(applied|control|setpoint).*",
    never="ece|eweece|vu|sig|ach|e2|.*(range|analog|adcsync|ocp|opencircuit).*",
)
_CURRENT = _Role(
    name="current",
    units=("A", "A/m^2"),
    measured="im|we1current",
    general="[ij]|im|.*current.*",
    last_resort=".*(applied|control|setpoint).*",
    never=".*range.*",
)


@dataclass(frozen=True, eq=False)
class Readings:
    """A file's potentials and currents in its own order and sign; NaN where one is missing."""

    potential: Array
    current: Array
    is_density: bool
    columns: dict[str, DataColumn]  # for "potential" and "current", with the units that were taken
    reference_electrode: str | None
    needless: tuple[str, ...]  # the options that only repeat what the file says

    @property
    def headers(self) -> tuple[str, str]:
        return self.columns["potential"].header, self.columns["current"].header


def find_readings(table: DataTable, options: MeasuredCurve, found: str) -> Readings:
    """Pick and convert the two columns; `found` describes the file for a refusal."""
    if any(unit_ratio(column.unit, "Hz") and _varies(column) for column in table.columns):
        raise InputError(
            f"{table.path}: is an impedance spectrum, not a polarization scan. {found} "
            "Give a sweep of potential."
        )
    current = _choose(table, _CURRENT, options.current_column, found)
    potential = _choose(table, _POTENTIAL, options.potential_column, found, current)
    if potential.cells is current.cells:
        raise InputError(f"{table.path}: {current.header!r} cannot be potential and current both.")
    per_area = _per_area(current)
    potential, current = potential.resolved("V"), current.resolved(*_CURRENT.units)
    per_area = per_area if unit_ratio(current.unit, "A") else None
    given = {
        "potential_unit": (options.potential_unit, potential),
        "current_unit": (options.current_unit, current),
    }
    needless = [
        option
        for option, (unit, column) in given.items()
        if unit
        and column.unit
        and not column.heading.factor
        and not (column is current and per_area)
    ]
    potential = _with_volts(potential, options.potential_unit)
    current = _with_amperes(current, options.current_unit, per_area)
    unit = "A/m^2" if unit_ratio(current.unit, "A/m^2") else "A"
    reference = potential.heading.reference
    return Readings(
        potential.numbers("V", gaps=True),
        current.numbers(unit, gaps=True),
        unit != "A",
        {"potential": potential, "current": current},
        reference if key(reference or "") not in ("", "ref") else None,
        tuple(needless),
    )


def _varies(column: DataColumn) -> bool:
    return len(set(column.cells)) > 1


def _tidy(column: DataColumn) -> DataColumn:
    """Find the unit where it is the whole header, as PalmSens has it, or stands in the cells."""
    heading = column.heading
    whole = heading.quantity if heading.unit is None else clean(column.header)
    whole = f"{heading.quantity}/{heading.unit}" if heading.transform and heading.unit else whole
    whole = whole.strip("()[]") or heading.unit or ""
    if _BARE_UNIT.fullmatch(whole) and is_unit(whole):
        heading = replace(heading, quantity=whole, unit=whole)
    elif heading.unit is None and column.cells and (parts := split_number(column.cells[0])):
        heading = replace(heading, unit=parts[1] or None)
    return replace(column, heading=replace(heading, unit="A") if heading.unit == "a" else heading)


def _choose(
    table: DataTable,
    role: _Role,
    stated: int | str | None,
    found: str,
    current: DataColumn | None = None,
) -> DataColumn:
    option = f"{role.name}_column (--{role.name}-column)"
    if stated is not None:
        return _tidy(_stated_column(table, stated))
    ranked: dict[int, list[DataColumn]] = {}
    for column in map(_tidy, table.columns):
        if (rank := _rank(column, role)) is not None:
            ranked.setdefault(rank, []).append(column)
    if not ranked:
        raise InputError(
            f"{table.path}: no column is known to hold the {role.name}, so it may not be a "
            f"polarization scan. {found} If it is, choose the column with {option}."
        )
    first, *others = ranked[min(ranked)]
    if role is _CURRENT and len(others) == 1 and (density := _density_of(first, others[0])):
        return density
    places = {id(column.cells): number for number, column in enumerate(table.columns, 1)}
    if current and all(column.header == first.header for column in others):
        # Curves side by side, as PalmSens saves them: each potential is left of its current.
        left = [c for c in (first, *others) if places[id(c.cells)] == places[id(current.cells)] - 1]
        if left:
            return left[0]
    if others:
        rivals = [first, *others][:6]
        headers = " and ".join(f"{c.header!r} (column {places[id(c.cells)]})" for c in rivals)
        raise InputError(
            f"{table.path}: the {role.name} is ambiguous: {headers} could each hold it. "
            f"Choose one with {option}."
        )
    return first


def _stated_column(table: DataTable, stated: int | str) -> DataColumn:
    if not re.fullmatch(r"-?[0-9]{1,9}", str(stated)):
        return table.column(str(stated))
    if not 1 <= int(stated) <= len(table.columns):
        raise InputError(f"{table.path}: has no column {stated}; count from 1. {table.describe()}")
    return table.columns[int(stated) - 1]


def _rank(column: DataColumn, role: _Role) -> int | None:
    name = key(column.name)
    has_unit = any(unit_ratio(column.unit, unit) for unit in role.units)
    if re.fullmatch(role.never, name) or not (has_unit or re.fullmatch(role.general, name)):
        return None
    if column.unit and not has_unit and is_unit(column.unit):
        return 4 if len(name) > 3 else None  # refused later for its unit, unless like "E (GPa)"
    if re.fullmatch(role.last_resort, name) or column.heading.transform:
        return 2
    if re.fullmatch(role.measured, name):
        return 0
    if has_unit:
        return 1 if len(column.header) > 1 else 3  # a lone "A" may be a name
    return 3 if column.is_numeric else None


def _density_of(one: DataColumn, other: DataColumn) -> DataColumn | None:
    """Of a current and the same current over an area, give the latter."""
    densities = [column for column in (one, other) if unit_ratio(column.unit, "A/m^2")]
    a, b = (np.nan_to_num(column.numbers(gaps=True)).clip(-1e30, 1e30) for column in (one, other))
    is_same = abs(a @ b) >= (1 - 1e-5) * np.linalg.norm(a) * np.linalg.norm(b)
    return densities[0] if len(densities) == 1 and is_same else None


def _with_volts(column: DataColumn, given: str | None) -> DataColumn:
    if column.heading.transform:
        raise column.refusal("is not the potential itself. Give that, with its sign")
    if column.unit is None and given is None:
        if (abs(column.numbers(gaps=True)) > 5).any():
            raise _no_unit(column, "potential", "mV")
        given = "V"  # no scan stays within 5 mV of its reference
    return column.resolved("V", given=given)


def _with_amperes(column: DataColumn, given: str | None, per_area: str | None) -> DataColumn:
    if factor := _LOOSE_FACTOR.search(column.name):
        column = replace(column, heading=replace(column.heading, leftover=factor[0]))
    if per_area:
        if given is None:
            raise column.refusal(
                f"{shorten(per_area)!r} speaks of an area, but the unit is {column.unit}. Say what "
                f'the numbers are, like current_unit = "{column.unit}/cm^2" (--current-unit)'
            )
        column = replace(column, heading=replace(column.heading, unit=None, leftover=None))
    if column.unit is None and given is None:
        if key(column.header) != "im":
            raise _no_unit(column, "current", "mA")
        given = "A"  # Gamry's name, whose row of units is often left behind in a copy
    return column.resolved(*_CURRENT.units, given=given)


def _per_area(column: DataColumn) -> str | None:
    """The name or the note, if any, which says that a current has been divided by an area."""
    if _PER_AREA.fullmatch(key(column.name)) or re.fullmatch("(?i)i ?/ ?[as]", column.name):
        return column.name
    notes = (note for note in column.notes if not re.search(r"\bnot\b", note, re.IGNORECASE))
    return next(filter(_DIVIDED.search, notes), None)


def _no_unit(column: DataColumn, role: str, example: str) -> InputError:
    return InputError(
        f"{column.path}: the {role} in {column.header!r} has no unit. State it in the header, or "
        f'with {role}_unit = "{example}" (--{role}-unit).'
    )
