"""The cases of a sweep, each one validated before any runs."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pitsim.errors import InputError
from pitsim.files.document import parse_value
from pitsim.files.text import shorten
from pitsim.files.units import dimensions
from pitsim.measurements.cells import spell_unit
from pitsim.measurements.tables import read_table
from pitsim.results.fingerprint import chosen_values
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


def make_cases(
    path: Path,
    overrides: Mapping[str, Any],
    designed: Sequence[Settings],
    listed: Path | str | Sequence[Mapping[str, Any]] | None,
) -> list[Case]:
    """Every listed case combined with every designed one. `listed` may be a table's path."""
    if isinstance(listed, Path | str):
        rows = list(_read_rows(Path(listed)))
    else:
        rows = [("", dict(row)) for row in ([{}] if listed is None else listed)]
    check_count(len(rows) * len(designed))
    cases: list[Case] = []
    for place, row in rows:
        for varied in designed:
            if twice := _repeated([*overrides, *row, *varied]):
                raise InputError(f"{place}{twice} is given twice. Set it or vary it, once.")
            number = len(cases) + 1
            settings = {_normal(key): value for key, value in (row | varied).items()}
            try:
                cases.append(Case(number, settings, load(path, {**overrides, **settings})))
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


def fingerprint(cases: Sequence[Case]) -> str:
    """A digest of all that decides the cases' numbers, the files that they name included."""
    digest = hashlib.sha256()
    for case in cases:
        digest.update(json.dumps(chosen_values(case.scenario), sort_keys=True).encode())
    return digest.hexdigest()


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


def _read_rows(path: Path) -> Iterator[tuple[str, Settings]]:
    table = read_table(path)
    if not table.has_header:
        raise InputError(f'{path}: needs a header of scenario keys, like "load.stress (MPa)".')
    check_count(len(table))
    columns = [column for column in table.columns if _normal(column.header) not in _REMARKS]
    headings = [_heading(column.header, column.name, column.unit) for column in columns]
    if twice := _repeated([key for key, _ in headings]):
        raise InputError(f"{path}: two columns give {twice}. Keep one.")
    texts = (
        map(str.strip, column.cells) if key == "title" else column.texts()
        for column, (key, _) in zip(columns, headings, strict=True)
    )
    rows = zip(*texts, strict=True)
    for line, cells in zip(table.lines, rows, strict=False):
        filled = ((*heading, cell) for heading, cell in zip(headings, cells, strict=True) if cell)
        yield f"{path}, line {line}: ", {key: _value(key, unit, cell) for key, unit, cell in filled}


def _heading(header: str, name: str, unit: str | None) -> tuple[str, str | None]:
    """A column's key and unit. The y of radius_y is no year."""
    if _normal(header) in (*_LABELS, "title"):
        return "title", None
    if _normal(header).endswith("_y"):
        return _normal(header), None
    if unit and _normal(name).endswith(_CASE_MATTERS):
        with suppress(ValueError):
            dimensions(unit)
            return _normal(name), unit
    return _normal(name), spell_unit(unit or "")


def _value(key: str, unit: str | None, cell: str) -> Any:
    if key == "title":
        return cell
    # Spreadsheets write TRUE and FALSE.
    value = parse_value(cell.lower() if cell.lower() in ("true", "false") else cell)
    return f"{value} {unit}" if unit and type(value) in (int, float) else value


def _repeated(keys: list[str]) -> str | None:
    normal = [_normal(key) for key in keys]
    return next((key for index, key in enumerate(normal) if key in normal[:index]), None)


def _normal(key: str) -> str:
    return re.sub(r"[\s-]+", "_", key.strip().lower())
