"""The cases of a sweep, each one validated before any runs."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pitsim.errors import InputError
from pitsim.files.document import parse_value
from pitsim.files.text import shorten
from pitsim.files.units import dimensions
from pitsim.measurements.tables.cells import spell_unit
from pitsim.measurements.tables.headers import Header
from pitsim.measurements.tables.notes import with_notes
from pitsim.measurements.tables.residual_stress import residual_readings
from pitsim.measurements.tables.table import DataColumn, read_table
from pitsim.scenario.schema import Scenario, load
from pitsim.sweep.design import Settings, check_count

_LABELS = ("case", "label", "name")
_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks")
# In these keys' units S is the siemens and M the molar; in others, seconds and metres in capitals.
_CASE_MATTERS = ("conductivity", "saturation", "concentration")


@dataclass(frozen=True)
class Case:
    """A scenario, and the settings that made it from the sweep's own."""

    number: int
    settings: Settings
    scenario: Scenario
    readings: tuple[str, ...] = ()  # how the table that lists it, and its own tables, were read


def make_cases(
    path: Path,
    overrides: Mapping[str, Any],
    designed: Sequence[Settings],
    listed: Path | str | Sequence[Mapping[str, Any]] | None,
) -> list[Case]:
    """Every listed case combined with every designed one. `listed` may be a table's path."""
    readings: tuple[str, ...] = ()
    if isinstance(listed, Path | str):
        rows, readings = _read_rows(Path(listed))
    else:
        rows = [("", dict(row)) for row in ([{}] if listed is None else listed)]
    check_count(len(rows) * len(designed))
    cases: list[Case] = []
    for place, row in rows:
        for varied in designed:
            if twice := repeated([*overrides, *row, *varied]):
                raise InputError(f"{place}{twice} is given twice. Set it or vary it, once.")
            number = len(cases) + 1
            settings = {_normal(key): value for key, value in (row | varied).items()}
            try:
                scenario = load(path, {**overrides, **settings})
                read = (*readings, *residual_readings(scenario.load))
                cases.append(Case(number, settings, scenario, read))
            except InputError as error:
                shown = ", ".join(f"{key}={value}" for key, value in settings.items())
                raise InputError(
                    f"{error}\nThat is in {place}case {number} ({shorten(shown, 200)}). "
                    "No case was run."
                ) from None
    if not any(case.settings for case in cases):
        raise InputError(
            'Nothing to vary. Give --vary "load.stress=0 MPa,50 MPa", or a table with --cases.'
        )
    return cases


def value_at(document: Any, key: str) -> Any:
    """What a dumped scenario holds under a dotted key, or None."""
    for part in key.split("."):
        if isinstance(document, list) and part.isdecimal() and int(part) < len(document):
            document = document[int(part)]
        elif isinstance(document, dict):
            document = document.get(part)
        else:
            return None
    return document


def _read_rows(path: Path) -> tuple[list[tuple[str, Settings]], tuple[str, ...]]:
    """Each row's place and settings, and how the table was read."""
    table = read_table(path, is_name=_is_key)
    if not table.has_header:
        raise InputError(f'{path}: needs a header of scenario keys, like "load.stress (MPa)".')
    check_count(len(table))
    columns = [_keyed(c) for c in table.columns if _normal(c.header) not in _REMARKS]
    if twice := repeated([column.name for column in columns]):
        raise InputError(f"{path}: two columns give {twice}. Keep one.")
    cells = [cell_texts(column) for column in columns]
    rows = [
        (
            f"{path}, line {line}: ",
            {c.name: _value(c.name, c.unit, x) for c, x in zip(columns, row, strict=True) if x},
        )
        for line, row in zip(table.lines, zip(*cells, strict=True), strict=False)
    ]
    return rows, (table.reading({column.name: column for column in columns}),)


def _is_key(cell: str) -> bool:
    """Whether a cell is a key with its section, like load.stress, and perhaps a unit."""
    match = re.fullmatch(r"(\w+)(?:\.\w+)+(?: ?[(\[/].*)?", cell.strip())
    return bool(match and match[1].lower() in Scenario.model_fields)


def _keyed(column: DataColumn) -> DataColumn:
    """The column with a scenario's key for its name. The y of radius_y is no year."""
    header, heading = _normal(column.header), column.heading
    if header in (*_LABELS, "title"):
        return replace(column, heading=Header(column.header, "title"))
    if header.endswith("_y"):
        heading = Header(column.header, header)
    return with_unit(column, heading)


def with_unit(column: DataColumn, heading: Header) -> DataColumn:
    """The column under a heading, with its unit from the notes and spelt as a document does."""
    try:
        heading = with_notes(heading, column.notes)
    except ValueError as error:
        raise column.refusal(error) from None
    unit = spell_unit(heading.unit or "")
    if heading.unit and _normal(heading.quantity).endswith(_CASE_MATTERS):
        with suppress(ValueError):
            dimensions(heading.unit)
            unit = heading.unit
    return replace(column, heading=replace(heading, quantity=_normal(heading.quantity), unit=unit))


def cell_texts(column: DataColumn) -> list[str]:
    """The cells with plain numbers, and the header's scale applied."""
    if column.name == "title":
        return [cell.strip() for cell in column.cells]
    if column.heading.is_plain:
        return column.texts()
    unscaled = replace(column, heading=replace(column.heading, unit=None))
    return ["" if math.isnan(x) else f"{x:.15g}" for x in unscaled.numbers(gaps=True)]


def _value(key: str, unit: str | None, cell: str) -> Any:
    return cell if key == "title" else cell_value(unit, cell)


def cell_value(unit: str | None, cell: str) -> Any:
    """A cell as the value of a key."""
    # Spreadsheets write TRUE and FALSE.
    value = parse_value(cell.lower() if cell.lower() in ("true", "false") else cell)
    return f"{value} {unit}" if unit and type(value) in (int, float) else value


def repeated(keys: list[str]) -> str | None:
    """A key that is given twice, in any spelling."""
    normal = [_normal(key) for key in keys]
    return next((key for index, key in enumerate(normal) if key in normal[:index]), None)


def _normal(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip().lower())
