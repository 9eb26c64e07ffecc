"""Find the potential and the current among a table's columns, and bring them to SI."""

import re
from dataclasses import dataclass, replace

import numpy as np

from pitsim.errors import InputError
from pitsim.measurements.cells import (
    clean,
    is_unit,
    key,
    split_header,
    split_number,
    unit_conversion,
)
from pitsim.measurements.tables import Column, DataTable, Floats
from pitsim.scenario.curve import MeasuredCurve

_VERSUS = re.compile(r"[\s_(\[]*(?<![a-z])vs(?![a-z])\.?[\s_]*([^()\[\]]*)", re.IGNORECASE)
_UNIT = re.compile(r"[(\[/,_ ]([pnum]?[AV](?:[/ _*.]?[cm]?m\^?-?2)?)(?![^\W_])", re.IGNORECASE)
_LOGARITHM = re.compile(r"(log(?:10)?|lg|ln)(?![a-hk-z])[\s_]*", re.IGNORECASE)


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
    measured="vf|ewe|we1potential",
    general="[euv]|.*(potential|volt).*",
    last_resort=".*(applied|control|setpoint).*",
    never="ece|eweece|vu|sig|ach|.*(range|analog|ocp|opencircuit).*",
)
_CURRENT = _Role(
    name="current",
    units=("A", "A/m^2"),
    measured="im|we1current",
    general="(abs)?[ij]|.*current.*",
    last_resort="(log|lg|ln|abs).*|.*control.*",
    never=".*range.*",
)


@dataclass(frozen=True, eq=False)
class Readings:
    """A file's potentials and currents in its own order and sign; NaN where one is missing."""

    potential: Floats
    current: Floats
    is_density: bool
    headers: tuple[str, str]
    reference_electrode: str | None


def find_readings(table: DataTable, options: MeasuredCurve, found: str) -> Readings:
    """Pick and convert the two columns; `found` describes the file for a refusal."""
    if any(_is_in(column.unit, "Hz") for column in table.columns if _varies(column)):
        raise InputError(
            f"{table.path}: is an impedance spectrum, not a polarization scan. {found} "
            "Give a sweep of potential."
        )
    potential = _choose(table, _POTENTIAL, options.potential_column, found)
    current = _choose(table, _CURRENT, options.current_column, found)
    if potential.header == current.header:
        raise InputError(f"{table.path}: {current.header!r} cannot be potential and current both.")
    versus = (_VERSUS.search(text or "") for text in _texts_of(table, potential.header))
    reference = next((match[1].strip(" .") for match in versus if match), "")
    return Readings(
        _volts(potential, options.potential_unit),
        *_amperes(current, options.current_unit),
        (potential.header, current.header),
        reference if key(reference) not in ("", "ref") else None,
    )


def _varies(column: Column) -> bool:
    return len(set(column.cells)) > 1


def _texts_of(table: DataTable, header: str) -> list[str | None]:
    return [header, *(column.unit for column in table.columns if column.header == header)]


def _is_in(unit: str | None, target: str) -> bool:
    try:
        return bool(unit and unit_conversion(unit, target))
    except ValueError:
        return False


def _tidy(column: Column) -> Column:
    """Read the unit from headers like "E (V vs. SCE)", "E vs SCE / mV" and "log(|I|/mA)"."""
    name, unit = column.name, column.unit
    header = clean(column.header)
    if _VERSUS.search(header) or _LOGARITHM.match(header):
        pieces = _UNIT.findall(header)
        if pieces:
            unit = pieces[-1].replace("_", "/")
        name = split_header(_VERSUS.sub("", header).strip(" )]") or header)[0]
    elif unit is None and is_unit(header) and len(header) > 1:
        unit = header
    if unit is None and column.cells and (parts := split_number(column.cells[0])):
        unit = parts[1] or None
    unit = _VERSUS.sub("", unit) if unit else None
    return replace(column, name=name, unit="A" if unit == "a" else unit)


def _choose(table: DataTable, role: _Role, stated: int | str | None, found: str) -> Column:
    option = f"{role.name}_column (--{role.name}-column)"
    if stated is not None:
        return _tidy(_stated_column(table, stated))
    ranked: dict[int, list[Column]] = {}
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
    if others:
        headers = " and ".join(repr(column.header) for column in [first, *others][:6])
        raise InputError(
            f"{table.path}: the {role.name} is ambiguous: {headers} could each hold it. "
            f"Choose one with {option}."
        )
    return first


def _stated_column(table: DataTable, stated: int | str) -> Column:
    if not re.fullmatch(r"-?[0-9]{1,9}", str(stated)):
        return table.column(str(stated))
    if not 1 <= int(stated) <= len(table.columns):
        raise InputError(f"{table.path}: has no column {stated}; count from 1. {table.describe()}")
    return table.columns[int(stated) - 1]


def _rank(column: Column, role: _Role) -> int | None:
    name = key(column.name)
    has_unit = any(_is_in(column.unit, unit) for unit in role.units)
    if re.fullmatch(role.never, name) or not (has_unit or re.fullmatch(role.general, name)):
        return None
    if column.unit and not has_unit and is_unit(column.unit):
        return None  # like "E (GPa)"
    if re.fullmatch(role.measured, name):
        return 0
    if re.fullmatch(role.last_resort, name):
        return 2
    if has_unit:
        return 1
    return 3 if column.is_numeric else None


def _density_of(one: Column, other: Column) -> Column | None:
    """Of a current and the same current over an area, give the latter."""
    densities = [column for column in (one, other) if _is_in(column.unit, "A/m^2")]
    a, b = (np.nan_to_num(column.numbers(gaps=True)).clip(-1e30, 1e30) for column in (one, other))
    is_same = abs(a @ b) >= (1 - 1e-5) * np.linalg.norm(a) * np.linalg.norm(b)
    return densities[0] if len(densities) == 1 and is_same else None


def _volts(column: Column, assume: str | None) -> Floats:
    if column.unit is None and assume is None:
        if (abs(column.numbers(gaps=True)) > 5).any():
            raise _no_unit(column, "potential", "mV")
        assume = "V"  # no scan stays within 5 mV of its reference
    return column.numbers("V", assume=assume, gaps=True)


def _amperes(column: Column, assume: str | None) -> tuple[Floats, bool]:
    unit = column.unit or assume
    if unit is None:
        raise _no_unit(column, "current", "mA")
    target = "A/m^2" if _is_in(unit, "A/m^2") else "A"
    logarithm = _LOGARITHM.match(clean(column.header))
    if logarithm is None or not _is_in(unit, target):
        return column.numbers(target, assume=unit, gaps=True), target != "A"
    base = np.e if logarithm[1].lower() == "ln" else 10.0
    size = base ** column.numbers(gaps=True).clip(-50, 50)
    return unit_conversion(unit, target)[0] * size, target != "A"


def _no_unit(column: Column, role: str, example: str) -> InputError:
    return InputError(
        f"{column.path}: the {role} in {column.header!r} has no unit. State it in the header, or "
        f'with {role}_unit = "{example}" (--{role}-unit).'
    )
