"""Reads an input that is known by evidence: intervals, specimens or several sources."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from pitsim.files.text import nearest
from pitsim.reliability.inputs.evidence import Evidence, combine
from pitsim.reliability.inputs.evidence_from_specimens import from_specimens

type Convert = Callable[[Any], float]

KEYS = ("evidence", "interval", "specimens", "sources")
MAX_ENTRIES = 10_000  # focal elements of an input or a source, or specimens
MAX_SOURCES = 100
_COMPANIONS = {"specimens": ("edges", "bins"), "evidence": ("edges", "counts")}


def parse_evidence(table: Mapping[str, Any], convert: Convert) -> Evidence:
    """Read an input's table; `convert` turns a value as written into SI."""
    table = {str(key).lower(): value for key, value in table.items()}
    form = next(key for key in KEYS if key in table)
    allowed = [form, *_COMPANIONS.get(form, ())]
    for key in sorted(table.keys() - set(allowed)):
        guess = nearest(key, allowed)
        fix = f'did you mean "{guess}"?' if guess else "remove one of them"
        raise ValueError(f'"{key}" does not go with "{form}"; {fix}')
    written = _list(table[form], form)
    match form:
        case "interval":
            if len(written) != 2:
                raise ValueError("an interval is [lower, upper]")
            return _rows([[*written, 1]], convert)
        case "specimens":
            return from_specimens([convert(value) for value in written], _edges(table, convert))
        case "sources":
            return combine(_sources(written, convert))
    return replace(_rows(written, convert), histogram=_histogram(table, convert))


def _list(value: Any, what: str) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise ValueError(f"{what} must be a list in square brackets")
    if len(value) > MAX_ENTRIES:
        raise ValueError(f"{what} has more than the limit of {MAX_ENTRIES:,} entries; give fewer")
    return list(value)


def _rows(rows: list[Any], convert: Convert) -> Evidence:
    converted = []
    for number, row in enumerate(rows, start=1):
        if not isinstance(row, list | tuple) or len(row) != 3 or type(row[2]) not in (int, float):
            raise ValueError(
                f"row {number} must be [lower, upper, mass] with a plain number as its mass, "
                "as in [[1, 2, 0.4], [2, 3, 0.6]]"
            )
        try:
            converted.append([convert(row[0]), convert(row[1]), float(row[2])])
        except (ValueError, OverflowError) as error:
            raise ValueError(f"row {number}: {error}") from None
    return Evidence.from_rows(converted)


def _sources(written: list[Any], convert: Convert) -> list[Evidence]:
    if len(written) < 2:
        raise ValueError('give two or more sources, or write a single one as "evidence"')
    if len(written) > MAX_SOURCES:
        raise ValueError(f"there are more than the limit of {MAX_SOURCES} sources; give fewer")
    sources = []
    for number, rows in enumerate(written, start=1):
        try:
            sources.append(_rows(_list(rows, "it"), convert))
        except ValueError as error:
            raise ValueError(f"source {number}: {error}") from None
    return sources


def _edges(table: Mapping[str, Any], convert: Convert) -> list[float] | int | None:
    if "edges" in table and "bins" in table:
        raise ValueError('give "edges" or "bins", not both')
    if "edges" in table:
        return [convert(edge) for edge in _list(table["edges"], "edges")]
    if type(table.get("bins", 1)) is not int:
        raise ValueError("bins must be a whole number")
    return table.get("bins")


def _histogram(table: Mapping[str, Any], convert: Convert) -> Evidence | None:
    """The histogram that some focal elements were made from, for Monte Carlo to sample."""
    if not table.keys() & {"edges", "counts"}:
        return None
    edges = [convert(edge) for edge in _list(table.get("edges"), "edges")]
    counts = _list(table.get("counts"), "counts")
    whole = all(type(count) is int and count >= 0 for count in counts)
    if not whole or not any(counts) or len(edges) != len(counts) + 1 or edges != sorted(edges):
        raise ValueError("give edges in rising order, and a whole count for each bin between them")
    bins = zip(edges, edges[1:], counts, strict=False)
    return Evidence.from_rows([[a, b, count / sum(counts)] for a, b, count in bins if count])
