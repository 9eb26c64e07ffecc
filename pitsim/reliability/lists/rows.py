"""The rows of a user's list: what each sets in the study, and what it carries along."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.files.document import with_overrides
from pitsim.files.text import nearest, shorten
from pitsim.files.units import split_quantity, to_si
from pitsim.measurements.tables.cells import key, split_header
from pitsim.measurements.tables.headers import Header
from pitsim.measurements.tables.table import DataColumn, DataTable, read_table
from pitsim.reliability.schema import StudyFile
from pitsim.sweep.cases import cell_texts, cell_value, repeated, value_at, with_unit
from pitsim.sweep.design import Settings, check_count

type Listed = Path | str | Sequence[Mapping[str, Any]]

_SECTIONS = set(StudyFile.model_fields) - {"cases", "title"}
_KEY = re.compile(r"""(\w+)(?:\.(?:\w+|"[^"]+"))+""")
# Inspection tools state a depth as a share of the wall.
_OF_WALL = re.compile(r"inputs\.depth(\.(?!cov|shape|log_std)\w+)?")
_EXAMPLE = (
    'Head a column like "inputs.depth.mean (mm)", or name it in the study: [cases] with '
    'depth.mean = "Peak depth"'
)


@dataclass(frozen=True)
class ListRow:
    """`cells` are its own columns, as the user wrote them."""

    settings: Settings = field(default_factory=dict)
    cells: dict[str, Any] = field(default_factory=dict)
    place: str = ""
    blank: tuple[str, ...] = ()  # the keys that it leaves as the study has them


@dataclass(frozen=True)
class ListRows:
    rows: list[ListRow]
    carried: list[str] = field(default_factory=list)  # the columns that set nothing
    readings: list[str] = field(default_factory=list)
    warnings: list[Caution] = field(default_factory=list)


def rows_of(document: Mapping[str, Any], listed: Listed | None, varied: list[Settings]) -> ListRows:
    """Every listed row combined with every varied setting."""
    mapping = dict(_mapping(document.get("cases") or {}))
    if isinstance(listed, Path | str):
        found = _from_table(read_table(listed, is_name=lambda x: _is_name(x, mapping)), mapping)
    else:
        found = ListRows([ListRow()]) if listed is None else _from_records(listed, mapping)
    check_count(len(found.rows) * len(varied))
    keys = list(dict.fromkeys(name for row in found.rows for name in row.settings))
    if listed is not None and not keys:
        raise InputError(
            f"{listed if found.readings else 'cases'}: no row sets an input. {_EXAMPLE}."
        )
    if twice := repeated([*keys, *varied[0]]):
        raise InputError(f"{twice} is given twice. List it or vary it, once.")
    if not keys and not varied[0]:
        raise InputError(
            'Nothing to vary. Give --vary "inputs.pressure=60 bar,70 bar", or a table with --cases.'
        )
    rows = [
        replace(row, settings=row.settings | each, cells=row.cells | each)
        for row in found.rows
        for each in varied
    ]
    warnings = _doubts(document, [*keys, *varied[0]], found.carried, rows[0].settings)
    return replace(found, rows=rows, warnings=list(warnings))


def in_lengths(document: Mapping[str, Any], settings: Settings) -> Settings:
    """The settings, with a depth in per cent turned into that share of the row's own wall."""
    shares = {k: x for k, x in settings.items() if _OF_WALL.fullmatch(k) and str(x).endswith("%")}
    if not shares:
        return settings
    wall = value_at(with_overrides(document, settings, "cases"), "inputs.thickness")
    try:
        metres = to_si(wall.get("mean") if isinstance(wall, dict) else wall, "m")
        lengths = {
            k: f"{float(split_quantity(x)[0]) / 100 * metres!r} m" for k, x in shares.items()
        }
    except ValueError:
        return settings  # the study then says what is wrong with them
    return settings | lengths


def _mapping(table: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    """The [cases] table: the key that each named column sets. An input needs no `inputs.`."""
    if isinstance(table, Mapping):
        for name, value in table.items():
            yield from _mapping(value, f"{prefix}.{name}" if prefix else str(name))
    elif isinstance(table, str) and prefix:
        yield (prefix if prefix.split(".")[0] in _SECTIONS else f"inputs.{prefix}"), table
    else:
        raise InputError(f'cases.{prefix}: must name a column, like depth.mean = "Peak depth".')


def _key_in(header: str) -> str | None:
    match = _KEY.match(header.strip())
    return match[0] if match and match[1].lower() in _SECTIONS else None


def _is_name(cell: str, mapping: Mapping[str, str]) -> bool:
    named = {key(split_header(name)[0]) for name in mapping.values()}
    return bool(_key_in(cell)) or key(split_header(cell)[0]) in named


def _from_records(records: Sequence[Mapping[str, Any]], mapping: Mapping[str, str]) -> ListRows:
    names = list(dict.fromkeys(name for record in records for name in record))
    for name in (name for name in mapping.values() if name not in names):
        raise InputError(f'cases: no row has "{shorten(name)}", which [cases] names. Add it.')
    keys = {name: name for name in names if _key_in(name)} | dict(mapping)
    rows = [
        ListRow({k: each[name] for k, name in keys.items() if name in each}, dict(each), f"row {n}")
        for n, each in enumerate(records, 1)
    ]
    return ListRows(rows, [name for name in names if name not in keys.values()])


def _from_table(table: DataTable, mapping: Mapping[str, str]) -> ListRows:
    keyed = [(name, _mapped(table, header)) for name, header in mapping.items()]
    taken = [column.header for _, column in keyed]
    keyed += [_own_key(c) for c in table.columns if _key_in(c.header) and c.header not in taken]
    if not keyed:
        raise InputError(
            f"{table.path}: no column matches an input of the study. {table.describe()} {_EXAMPLE}."
        )
    if twice := repeated([name for name, _ in keyed]):
        raise InputError(f"{table.path}: two columns give {twice}. Keep one.")
    texts = {name: cell_texts(column) for name, column in keyed}
    used = {column.header for _, column in keyed}
    own: dict[str, Sequence[str]] = {}
    carried = []
    for column in table.columns:
        heading = _distinct(column, own)
        own[heading] = column.texts() if column.header in used else column.cells
        carried += [heading] * (column.header not in used)
    rows = []
    for k, line in enumerate(table.lines):
        settings = {
            name: cell_value(c.unit, texts[name][k]) for name, c in keyed if texts[name][k].strip()
        }
        cells = {heading: column[k] for heading, column in own.items()}
        blank = tuple(name for name in texts if name not in settings)
        rows.append(ListRow(settings, cells, f"{table.path}, line {line}", blank))
    return ListRows(rows, carried, [table.reading(dict(keyed), others="Carried along")])


def _mapped(table: DataTable, header: str) -> DataColumn:
    """A unit in the mapping stands in where the table has none."""
    name, unit = split_header(header)
    if table.find(header) or not unit:
        column = table.named(header, None)
    else:
        column = table.named(name, None).resolved(given=unit)
    return with_unit(column, column.heading)


def _own_key(column: DataColumn) -> tuple[str, DataColumn]:
    """The whole of a key is its name, though its end may look like a unit, as in inputs.x_m."""
    name = _key_in(column.header) or ""
    if not re.match(r"\s*(?:[(\[/]|in |$)", column.header.strip().removeprefix(name)):
        raise column.refusal('must be a key and its unit, like "inputs.depth.mean (mm)"')
    is_cut = column.header.strip() == name and key(column.name) != key(name)
    heading = Header(column.header, name) if is_cut else column.heading
    return name, with_unit(column, heading)


def _distinct(column: DataColumn, taken: Mapping[str, Any]) -> str:
    """A heading that keeps a unit from the row below it, and is no other column's."""
    below = column.unit and not split_header(column.header)[1] and column.unit not in column.header
    heading = f"{column.header} ({column.unit})" if below else column.header
    while heading in taken:
        heading += " (again)"
    return heading


def _doubts(
    document: Mapping[str, Any], keys: list[str], carried: list[str], first: Settings
) -> Iterator[Caution]:
    inputs = document.get("inputs")
    inputs = inputs if isinstance(inputs, Mapping) else {}
    for name, value in inputs.items():
        whole = f"inputs.{name}"
        is_random = isinstance(value, Mapping) and "distribution" in value
        if is_random and whole in keys and not isinstance(first.get(whole), Mapping):
            yield Caution(
                "distribution_replaced",
                f"{whole} is set to a plain value, which drops its uncertainty. To keep that, set "
                f"{whole}.mean.",
            )
        if any(each == whole or each.startswith(f"{whole}.") for each in keys):
            continue
        for heading in carried:
            if key(split_header(heading)[0].split(".")[0]) == key(name):
                yield Caution(
                    "column_not_used",
                    f"The column {heading!r} sets nothing, so every row has the study's own "
                    f"{name}. To use it, name it in [cases].",
                )
    for heading in (each for each in carried if _KEY.match(each)):
        if guess := nearest(heading.split(".")[0], _SECTIONS):
            yield Caution(
                "column_not_used", f'The column {heading!r} sets nothing. Did you mean "{guess}"?'
            )
