"""Potentiostats' files, each reduced to a table and the electrode area that it states."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from pitsim.errors import InputError
from pitsim.files.text import shorten
from pitsim.files.units import to_si
from pitsim.measurements.cells import clean
from pitsim.measurements.rows import Line, numbered_lines
from pitsim.measurements.tables import DataTable, read_table
from pitsim.measurements.workbooks import is_workbook

_AREA = re.compile(
    r"(?:(?:electrode|sample|surface|exposed|working) )*area ?(?:\((.{1,9})\))?[ :=]+(\S.{0,30})",
    re.IGNORECASE,
)
# What the programs write when nobody has entered an area, in m^2.
_GAMRY_PRESET, _BIOLOGIC_PRESET = 1e-4, 1e-7


@dataclass(frozen=True)
class Export:
    """What a potentiostat's file holds."""

    table: DataTable
    area: float | None = None
    area_may_be_preset: bool = False
    experiment: str | None = None


def read_export(path: Path) -> Export:
    """Read a Gamry file, a BioLogic text export or any table, told apart by their content."""
    if path.suffix.lower() == ".mpr":
        raise InputError(f"{path}: is BioLogic's binary format. Export it as text (.mpt).")
    lines = None if is_workbook(path) else numbered_lines(path)
    opening = "\n".join(text.strip() for _, text in (lines or [])[:5]).upper()
    if lines and re.search(r"^(EXPLAIN$|TAG\t)", opening, re.MULTILINE):
        return _read_gamry(path, lines)
    if lines and "-LAB ASCII FILE" in opening:
        return _read_biologic(path, lines)
    table = read_table(path, lines)
    return Export(table, _stated_area(table.preamble, table))


def _read_gamry(path: Path, lines: list[Line]) -> Export:
    entries = {
        cells[0]: (index, cells[1:])
        for index, (_, text) in enumerate(lines)
        if text[:1].isalpha() and len(cells := text.rstrip().split("\t")) > 1
    }
    experiment = shorten(entries["TAG"][1][0]) if "TAG" in entries else None
    rows: list[Line] = []
    # The announced number of rows is wrong when a scan was stopped early, so it is not used.
    for name, (index, _) in entries.items():
        if re.fullmatch(r"CURVE\d*", name):
            block = takewhile(lambda line: not line[1][:1].isalpha(), lines[index + 1 :])
            rows += [line for line in block if line[1].strip()][2 if rows else 0 :]
    if len(rows) < 3:
        tables = [shorten(name) for name, (_, cells) in entries.items() if cells[0] == "TABLE"]
        raise InputError(
            f"{path}: is not a polarization scan. It is a Gamry {experiment} file with the tables "
            f"{', '.join(tables[:9]) or '(none)'}, and no rows in a CURVE. Give a scan's file."
        )
    table = read_table(path, _whole(rows))
    area = _area("".join(entries["AREA"][1][1:2]) + " cm^2", table) if "AREA" in entries else None
    return Export(table, area, area == _GAMRY_PRESET, experiment)


def _read_biologic(path: Path, lines: list[Line]) -> Export:
    names = (i for i, (_, text) in enumerate(lines) if re.search(r"\S/(s|V|mA|Hz)>?\t", text))
    start = next(names, None)
    if start is None:
        raise InputError(f"{path}: is an EC-Lab export without a table. Export the scan again.")
    settings = [text.strip() for _, text in lines[2:start] if text.strip()]
    table = read_table(path, _whole([line for line in lines[start:] if line[1].strip()]))
    area = _stated_area(settings, table)
    experiment = shorten(settings[0]) if settings else None
    return Export(table, None if area == _BIOLOGIC_PRESET else area, experiment=experiment)


def _whole(rows: list[Line]) -> list[Line]:
    """Drop a last row that was cut short, since its last number may have lost its exponent."""
    is_cut = len(rows) > 2 and len(rows[-1][1].rstrip()) < 0.9 * len(rows[-2][1].rstrip())
    return rows[:-1] if is_cut else rows


def _stated_area(notes: Iterable[str], table: DataTable) -> float | None:
    for match in filter(None, (_AREA.fullmatch(clean(note)) for note in notes)):
        return _area(f"{match[2]} {match[1] or ''}", table)
    return None


def _area(text: str, table: DataTable) -> float | None:
    with suppress(ValueError):
        area = to_si(table.notation.with_point(text), "m^2")
        return area if 1e-18 <= area <= 1e3 else None
    return None
