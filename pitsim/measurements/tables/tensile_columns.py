"""Finds the stress and the strain in a tensile test's table, and what kind they are."""

import re
from dataclasses import dataclass, replace

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.measurements.tables.cells import clean, key
from pitsim.measurements.tables.headers import unit_ratio
from pitsim.measurements.tables.table import DataColumn, DataTable
from pitsim.scenario.metal import HardeningKeys

_NAMES = {
    "stress": "stress|sigma|σ|spannung|contrainte",
    "strain": "strain|^(true|eng)?(eps|ε)|elongation|dehnung|d[eé]formation|^peeq$",
}
_OTHER_QUANTITIES = "rate|transverse|lateral|elastic|quer"
_KINDS = {"engineering": "engineering|nominal|^eng|eng$|technisch", "true": "true|wahre|cauchy"}
_PLAIN = ("", "1", "-", "strain", "fraction", "ratio", "unitless", "dimensionless")
_STRAIN_UNITS = {"%": 0.01, "percent": 0.01, "pct": 0.01, "‰": 1e-3} | dict.fromkeys(_PLAIN, 1.0)
_STRAIN_UNITS |= dict.fromkeys(("microstrain", "ustrain", "ue", "uε"), 1e-6)


@dataclass(frozen=True)
class TensileColumns:
    stress: DataColumn
    strain: DataColumn
    kind: str | None  # None if neither the headers nor the scenario say
    strain_size: float  # of a cell that holds 1

    @property
    def is_plastic(self) -> bool:
        return _is_plastic(self.strain)

    def numbers(self) -> tuple[Array, Array]:
        """Plain strain, and stress in Pa. A gap is NaN."""
        bare = replace(self.strain, heading=replace(self.strain.heading, unit=None))
        return self.strain_size * bare.numbers(gaps=True), self.stress.numbers("Pa", gaps=True)


def tensile_columns(table: DataTable, keys: HardeningKeys) -> TensileColumns:
    stress = _column(table, "stress", keys.stress_column, keys.curve_kind)
    strain = _column(table, "strain", keys.strain_column, keys.curve_kind or _kind(stress))
    kinds = {_kind(stress), _kind(strain), keys.curve_kind} - {None}
    if len(kinds) > 1:
        given = f', with curve_kind = "{keys.curve_kind}",' if keys.curve_kind else ""
        raise InputError(
            f"{table.path}: {stress.header!r} and {strain.header!r}{given} mix engineering and "
            "true values. Use one kind."
        )
    stress = stress.resolved("Pa", given=keys.stress_unit)
    return TensileColumns(stress, strain, next(iter(kinds), None), _strain_size(strain, keys))


def _column(table: DataTable, role: str, chosen: int | str | None, kind: str | None) -> DataColumn:
    if isinstance(chosen, str):
        return table.column(chosen)
    if chosen is None and not table.has_header and len(table.columns) == 2:
        chosen = 1 if role == "strain" else 2
    if chosen is not None:
        if not 1 <= chosen <= len(table.columns):
            raise InputError(f"{table.path}: has no {role}_column {chosen}. {table.describe()}")
        return table.columns[chosen - 1]
    found = [column for column in table.columns if _holds(column, role)]
    found = [column for column in found if _kind(column) == (kind or "engineering")] or found
    found = [column for column in found if _kind(column) in (kind, None)] or found
    found = [column for column in found if not _is_plastic(column)] or found
    if len(found) != 1:
        fault = "several columns could be" if found else "no column is named as"
        raise InputError(
            f"{table.path}: {fault} the {role}. {table.describe()} Name one in "
            f"metal.plasticity.{role}_column. A force or an extension must first be divided by "
            "the specimen's area or gauge length."
        )
    return found[0]


def _holds(column: DataColumn, role: str) -> bool:
    if re.search(_OTHER_QUANTITIES, key(column.name)) or unit_ratio(column.unit, "m"):
        return False
    if unit_ratio(column.unit, "Pa"):
        return role == "stress" and "modul" not in key(column.name)
    return bool(re.search(_NAMES[role], key(column.name)))


def _kind(column: DataColumn) -> str | None:
    texts = key(column.name), key(column.header)
    return next((k for k in _KINDS if any(re.search(_KINDS[k], text) for text in texts)), None)


def _is_plastic(column: DataColumn) -> bool:
    return bool(re.search("plasti|^peeq|^(eps|epsilon|ε)pl?$", key(column.header)))


def _strain_size(column: DataColumn, keys: HardeningKeys) -> float:
    in_name = re.search(r"%|percent|micro ?strain", column.name.lower())
    unit = column.unit or (in_name[0] if in_name else None)
    if unit and key(unit) in ("true", "engineering", "nominal", "eng", "plastic"):
        unit = None
    sizes = {_size_of(each, column) for each in (unit, keys.strain_unit) if each}
    if len(sizes) > 1:
        raise column.refusal(f'is in {unit}, but strain_unit is "{keys.strain_unit}". Remove that')
    return next(iter(sizes), 1.0)


def _size_of(unit: str, column: DataColumn) -> float:
    written = clean(unit).lower().replace(" ", "")
    over, _, under = written.partition("/")
    size = _STRAIN_UNITS.get(written) or (unit_ratio(over, under) if under else None)
    if not size:
        raise column.refusal(f'"{unit}" is no unit of strain. Use %, mm/mm or microstrain')
    return size
