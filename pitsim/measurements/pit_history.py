"""Reads a user's table of how one pit grew."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pitsim.errors import InputError
from pitsim.measurements.tables import Column, Floats, read_table

MAX_ROWS = 10_000

_SCF = ("scf", "kt", "stress concentration")


@dataclass(frozen=True)
class PitHistory:
    """The columns of a table, in SI. One that was not asked for is None."""

    times: Floats
    depth: Floats
    width: Floats | None = None
    scf: Floats | None = None
    tension_factor: Floats | None = None


def read_pit_history(path: Path, needs: set[str]) -> PitHistory:
    """Read time and depth, and whichever of "width", "scf" and "tension_factor" `needs` holds.

    A table with no tension factor gives its SCF for that.
    """
    table = read_table(path)
    if not 2 <= len(table) <= MAX_ROWS:
        raise InputError(f"{path}: a pit's history has from 2 to {MAX_ROWS:,} rows.")
    times = _times(table.column("time", "t", "age", "exposure"))
    depth = _positive(table.column("depth", "pit depth"), "m")
    width = scf = tension_factor = None
    if "width" in needs:
        width = _positive(table.column("width", "pit width", "diameter"), "m")
    if "scf" in needs:
        scf = _positive(table.column(*_SCF))
    if "tension_factor" in needs:
        tension_factor = _positive(table.find("tension factor") or table.column(*_SCF))
    return PitHistory(times, depth, width, scf, tension_factor)


def _times(column: Column) -> Floats:
    times = column.numbers("s")
    if (refused := times < 0).any():
        raise column.error(int(refused.argmax()), "must be above zero. Correct or delete it.")
    if (stalled := np.diff(times) <= 0).any():
        raise column.error(int(stalled.argmax()) + 1, "times must rise. Sort the rows.")
    return times


def _positive(column: Column, unit: str | None = None) -> Floats:
    values = column.numbers(unit)
    if (refused := values <= 0).any():
        raise column.error(int(refused.argmax()), "must be above zero. Correct or delete it.")
    return values
