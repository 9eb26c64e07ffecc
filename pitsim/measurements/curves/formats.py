"""Potentiostats' files, each reduced to a table and the electrode area that it states."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path

from pitsim.errors import InputError
from pitsim.files.text import opened, shorten
from pitsim.files.units import to_si
from pitsim.measurements.tables.cells import clean, spell_unit
from pitsim.measurements.tables.delimited_text import MAX_TABLE_BYTES, Line, numbered_lines
from pitsim.measurements.tables.table import DataTable, read_table
from pitsim.measurements.tables.workbooks import is_workbook

_AREA = re.compile(
    r"(?<![a-z])area(?: of (?:the )?\w+(?: electrode)?| is| was)?"
    r"(?: ?[(\[/](?P<unit>[^\s)\]:=]{1,9})[)\]]?|[ _](?:in )?(?P<suffix>[cmu]?m\^?2))?[ :=]+"
    r"(?P<number>[\d.]\d*(?:[., ]\d+)?(?:e[-+]?\d+)?) ?(?P<after>(?:sq\.? ?)?[^\s,;)]{0,9})",
    re.IGNORECASE,
)
_OTHER_AREA = re.compile(
    r"\b(?:counter|auxiliary|reference|CE|peak|specific|BET|pit|crevice|section(?:al)?)\b",
    re.IGNORECASE,
)
# What the programs write when nobody has entered an area, in m^2.
_USUAL_PRESET, _BIOLOGIC_PRESET = 1e-4, 1e-7
# Files that only their own programs open: how each starts or ends, what it is, and the cure.
_CLOSED = (
    (b"BIO-LOGIC MODULAR", ".mpr", "BioLogic's binary format", "text (.mpt) from EC-Lab"),
    (None, ".nox", "a project of Autolab's NOVA", "ASCII from NOVA"),
    (None, ".pssession", "a session of PalmSens's PSTrace", "CSV from PSTrace"),
    (None, ".idf", "IviumSoft's own format", "text from IviumSoft"),
)


@dataclass(frozen=True)
class Export:
    """What a potentiostat's file holds."""

    table: DataTable
    area: float | None = None
    area_may_be_preset: bool = False
    experiment: str | None = None
    area_is_applied: bool = False  # the program has divided its currents by `area`
    unread_area: str | None = None  # a note that speaks of an area but gives none that is usable


def read_export(path: Path) -> Export:
    """Read a potentiostat's text file or any table, told apart by their content."""
    if is_workbook(path):
        return _with_area(read_table(path))
    lines = _text_lines(path)
    opening = "\n".join(text.strip() for _, text in lines[:8]).upper()
    readers = (
        (r"^(EXPLAIN$|TAG\t)", _read_gamry),
        (r"-LAB ASCII FILE", _read_biologic),
        (r"^<APPLICATION>|^VERSASTUDIO FILE", _read_versastudio),
        (r'^"?CORRW ASCII', _read_corrware),
        (r"^INSTRUMENT MODEL:\s*CHI", _read_ch_instruments),
    )
    for pattern, reader in readers:
        if re.search(pattern, opening, re.MULTILINE):
            return reader(path, lines)
    return _with_area(read_table(path, lines))


def _text_lines(path: Path) -> list[Line]:
    """The file's lines, or a refusal that names its format if that is not text."""
    start = b""
    if os.path.isfile(path):  # noqa: PTH113  (as in is_workbook; a pipe can be read only once)
        with opened(path, MAX_TABLE_BYTES) as file:
            start = file.read(100_000)
    for mark, ending, name, cure in _CLOSED:
        if start and (start.startswith(mark) if mark else path.suffix.lower() == ending):
            raise InputError(f"{path}: is {name}. Export the scan as {cure}.")
    try:
        return numbered_lines(path)
    except InputError:
        if b"\0" not in start:
            raise
        if b"<Application>" in start[:100] and b"DataFormat=ASCII" not in start:
            raise _binary_versastudio(path) from None
        if program := {".bin": "CH Instruments' program", ".mpr": "EC-Lab"}.get(
            path.suffix.lower()
        ):
            raise InputError(
                f"{path}: is a binary file. Export it as text from {program}."
            ) from None
        raise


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
    notes = ["Area: " + "".join(entries["AREA"][1][1:2])] if "AREA" in entries else []
    return _from_program(_whole_table(path, rows), notes, experiment)


def _read_biologic(path: Path, lines: list[Line]) -> Export:
    names = (i for i, (_, text) in enumerate(lines) if re.search(r"\S/(s|V|mA|Hz)>?\t", text))
    start = next(names, None)
    if start is None:
        raise InputError(f"{path}: is an EC-Lab export without a table. Export the scan again.")
    settings = [text.strip() for _, text in lines[2:start] if text.strip()]
    table = _whole_table(path, [line for line in lines[start:] if line[1].strip()])
    export = replace(_with_area(table, settings), experiment=_first(settings))
    return replace(export, area=None) if export.area == _BIOLOGIC_PRESET else export


def _read_versastudio(path: Path, lines: list[Line]) -> Export:
    """All steps of an experiment share one table, in which impedance has a frequency."""
    names: Line | None = None
    rows, settings, is_inside = [], [], False
    for number, text in lines:
        if text.startswith("Definition="):
            names = names or (number, re.sub(r"^Definition=|, *0[\s,]*$", "", text))
            is_inside = True
        elif is_inside and text.strip() and not text.startswith("<"):
            rows.append((number, text))
        elif text.strip():
            settings.append(text.strip())
            is_inside = False
    if names is None or not rows:
        if "DataFormat=Binary" in settings:
            raise _binary_versastudio(path)
        raise InputError(f"{path}: is a VersaStudio file without data. Give a scan's file.")
    cut = int(is_inside)  # the table's closing tag is missing, so its last row may be cut short
    direct = _without_impedance(names[1], rows[: len(rows) - cut])
    table = read_table(path, [names, *direct])
    dropped = {"of impedance": len(rows) - cut - len(direct), "cut short": cut}
    steps = [text[5:] for text in settings if text.startswith("Name=")]
    steps = [step for step in steps if step not in ("VersaStudio", "Common")]
    return _from_program(replace(table, dropped=dropped), settings, _first([", ".join(steps)]))


def _without_impedance(names: str, rows: list[Line]) -> list[Line]:
    """The rows with no frequency; if all have one they stay, to be refused as a spectrum."""
    at = next((i for i, name in enumerate(names.split(",")) if "Frequency" in name), None)
    if at is None:
        return rows
    return [row for row in rows if not "".join(row[1].split(",")[at : at + 1]).strip(" 0.")] or rows


def _binary_versastudio(path: Path) -> InputError:
    return InputError(
        f'{path}: VersaStudio saved its data in binary. Turn off "Save New Data to Binary File" '
        "there, or copy the potential and the current from its data view into a table."
    )


def _read_corrware(path: Path, lines: list[Line]) -> Export:
    """CorrWare and CorrTest store densities, over the area in the file's settings."""
    start = _find_line(lines, r'[\s"]*E ?\(V(olts)?\)')
    if start is None:
        raise InputError(f"{path}: is a CorrWare file without a table. Save the scan again.")
    names = lines[start][0], re.sub(r"(?<=\))\s+", "\t", lines[start][1].strip())
    rows = [
        (number, "\t".join(text.split()))
        for number, text in lines[start + 1 :]
        if text.strip() and "end comments" not in text.lower()
    ]
    settings = [text.strip() for _, text in lines[1:start]]
    kinds = [
        text for text in settings if re.match("ID_|(Potenti|Galvan|Cyclic|Open Circuit$)", text)
    ]
    table = _whole_table(path, [names, *rows], may_be_cut=bool(lines[-1][1]))
    return replace(_from_program(table, settings, _first(kinds)), area_is_applied=True)


def _read_ch_instruments(path: Path, lines: list[Line]) -> Export:
    """The settings and the peaks that stand above the table may be longer than it."""
    start = _find_line(lines, r'"?(Potential/m?V|Time/s|Freq/Hz)')
    if start is None:
        return _with_area(read_table(path, lines))
    body = (line for line in lines[start + 1 :] if not re.match(r"Segment \d|Potential/", line[1]))
    settings = [text.strip() for _, text in lines[1:start]]
    export = _with_area(read_table(path, [lines[start], *body]), settings)
    return replace(export, experiment=_first(settings))


def _find_line(lines: list[Line], pattern: str) -> int | None:
    return next((i for i, (_, text) in enumerate(lines) if re.match(pattern, text, re.I)), None)


def _first(texts: list[str]) -> str | None:
    return shorten(texts[0]) if texts else None


def _whole_table(path: Path, rows: list[Line], may_be_cut: bool = True) -> DataTable:
    """Drop a last row that was cut short, since its last number may have lost its exponent."""
    is_short = len(rows) > 2 and len(rows[-1][1].rstrip()) < 0.9 * len(rows[-2][1].rstrip())
    if may_be_cut and is_short:
        return replace(read_table(path, rows[:-1]), dropped={"cut short": 1})
    return read_table(path, rows)


def _from_program(table: DataTable, settings: list[str], experiment: str | None) -> Export:
    """Take the export of a program that gives the area in cm², and 1 cm² if none was entered."""
    export = _with_area(table, settings, "cm^2")
    return replace(export, area_may_be_preset=export.area == _USUAL_PRESET, experiment=experiment)


def _with_area(table: DataTable, settings: Iterable[str] = (), unit: str = "") -> Export:
    """The table with the first electrode area that the settings or its own notes state."""
    unread = None
    for note in (clean(note[:300]) for note in [*settings, *table.preamble]):
        match = _AREA.search(note)
        if match is None or _OTHER_AREA.search(note[max(match.start() - 25, 0) : match.end()]):
            continue
        stated = match["unit"] or match["suffix"] or match["after"].rstrip(".") or unit
        stated = re.sub(r"(?i)^sq\.? ?(\w+)", r"\1^2", stated)
        if area := _area(table.notation.with_point(match["number"]), stated):
            return Export(table, area)
        unread = unread or shorten(note)
    return Export(table, unread_area=unread)


def _area(number: str, unit: str) -> float | None:
    try:
        area = to_si(f"{number} {spell_unit(unit)}", "m^2")
    except ValueError:
        return None
    return area if 1e-18 <= area <= 1e3 else None
