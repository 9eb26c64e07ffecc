"""Reads a user's table of how one pit grew."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pitsim.arrays import Array
from pitsim.errors import InputError
from pitsim.measurements.tables.table import DataColumn, DataTable, read_table

MAX_ROWS = 10_000

_TIME = ("time", "t", "age", "exposure", "duration", "period", "immersion")
_EXPOSURES = ("exposure", "exposed", "immersion", "test", "corrosion", "service")
_TIME_WORDS = (*_EXPOSURES, "elapsed", "total", "cumulative", "time", "in", "of")
_TIME_UNITS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years")
_GREATEST = ("max", "maximum", "maximal", "deepest", "greatest", "peak")
_PIT_WORDS = ("pit", "pitting", "of", "the", "measured", "corrosion", "defect", "mouth")
_SIZE_WORDS = (*_PIT_WORDS, *_GREATEST, "mean", "average", "avg")
_SCF = ("scf", "kt", "stress concentration")
_SCF_WORDS = ("factor", "elastic", "kt", "scf", *_GREATEST)


@dataclass(frozen=True)
class PitHistory:
    """The columns of a table, in SI. One that was not asked for is None."""

    times: Array
    depth: Array
    width: Array | None = None
    scf: Array | None = None
    tension_factor: Array | None = None
    readings: tuple[str, ...] = ()  # how the table was read


def read_pit_history(path: Path, needs: set[str]) -> PitHistory:
    """Read time and depth, and whichever of "width", "scf" and "tension_factor" `needs` holds.

    A table with no tension factor gives its SCF for that. The first rows may have no pit yet: the
    history then starts at the last of them, with a depth of zero.
    """
    table = read_table(path)
    if not 2 <= len(table) <= MAX_ROWS:
        raise InputError(f"{path}: a pit's history has from 2 to {MAX_ROWS:,} rows.")
    columns = {"time": time_column(table), "depth": _size_column(table, "depth", "penetration")}
    if "width" in needs:
        columns["width"] = _size_column(table, "width", "diameter")
    if "scf" in needs:
        columns["scf"] = table.column(*_SCF, beside=_SCF_WORDS)
    if "tension_factor" in needs:
        own = table.find("tension factor")
        columns["tension_factor"] = own or table.column(*_SCF, beside=_SCF_WORDS)
    times, pitted = _times(columns["time"]), columns["depth"].numbers("m") != 0
    if not pitted.any():
        raise columns["depth"].refusal("holds no depth above zero. Fill it in")
    empty = int(pitted.argmax())
    start = max(empty - 1, 0)
    values = {
        name: _positive(column, empty if name in ("depth", "width") else None)[start:]
        for name, column in columns.items()
        if name != "time"
    }
    roles = {name.replace("_", " "): column for name, column in columns.items()}
    reading = table.reading(roles, {"before the pit starts": start})
    return PitHistory(times[start:], **values, readings=(reading,))


def time_column(table: DataTable) -> DataColumn:
    column = table.find(*_TIME, beside=_TIME_WORDS)
    if column is None:
        for unit in _TIME_UNITS:  # a header like "Days"
            if (bare := table.find(unit, unit[:-1], beside=_TIME_WORDS)) and not bare.unit:
                return replace(bare, heading=replace(bare.heading, unit=unit)).resolved("s")
    return (column or table.column(*_TIME)).resolved("s")


def _size_column(table: DataTable, *names: str) -> DataColumn:
    """Of a greatest and a mean size it is the greatest that decides a life."""
    column = table.find(*names, beside=_PIT_WORDS)
    column = column or table.find(*names, beside=(*_PIT_WORDS, *_GREATEST))
    return (column or table.column(*names, beside=_SIZE_WORDS)).resolved("m")


def _times(column: DataColumn) -> Array:
    times = column.numbers("s")
    if (refused := times < 0).any():
        raise column.error(int(refused.argmax()), "must be zero or more. Correct or delete it.")
    if (stalled := np.diff(times) <= 0).any():
        raise column.error(int(stalled.argmax()) + 1, "times must rise. Sort the rows.")
    return times


def _positive(column: DataColumn, empty: int | None) -> Array:
    """A length, which may be zero in the first `empty` rows; with None, a plain number."""
    values = column.numbers(None if empty is None else "m")
    refused = np.where(np.arange(len(values)) < (empty or 0), values < 0, values <= 0)
    if refused.any():
        raise column.error(int(refused.argmax()), "must be above zero. Correct or delete it.")
    return values
