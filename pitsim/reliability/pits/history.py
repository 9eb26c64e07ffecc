"""How pits grew: in a simulation, in a results folder, or in a measured table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

from pitsim.arrays import Array
from pitsim.cautions import Caution, read_cautions, stored_cautions
from pitsim.errors import InputError
from pitsim.files.folder import read_csv, read_summary
from pitsim.measurements.tables.pit_history import PitHistory
from pitsim.reliability.pits import between_rows, loads
from pitsim.results import columns
from pitsim.scenario.schema import Scenario

# The rows of every array of pit states. The half-width lies across a load along x, and the
# half-length along it. TENSION is the wall's tension over the peak applied tension.
DEPTH, HALF_WIDTH, SCF, RATE, TENSION, HALF_LENGTH = range(6)
# Only where the wall's strength was analysed: one over its failure pressure.
WEAKNESS = 6
SIZES = [DEPTH, HALF_WIDTH, HALF_LENGTH]
BROKEN = ("perforated", "runaway", "collapsed")
# A pit of no size is given this one, in metres, so that it has a shape and a logarithm.
_LEAST_SIZE = 1e-12


@dataclass(frozen=True)
class History:
    """`pits` has the shape (pit, quantity, time).

    Without the last two quantities, the pit is round and its SCF is that of a tension.
    `measured` says that the rates were estimated from the depths.
    """

    times: Array
    pits: Array
    status: str = "finished"
    warnings: tuple[Caution, ...] = ()
    along_y: bool = False
    measured: bool = False
    has_tension_factor: bool = True

    def __post_init__(self) -> None:
        if self.pits.shape[1] == TENSION:
            complete = np.concatenate([self.pits, self.pits[:, [SCF, HALF_WIDTH]]], axis=1)
            object.__setattr__(self, "pits", complete)

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def known_until(self) -> float:
        """The time after which nothing can be said of a part that has not yet cracked."""
        # A life of zero has failed at time zero, so a history of that time alone reaches past it.
        return np.inf if self.status in (*BROKEN, "repassivated") else max(self.end, 1e-15)

    def on(self, times: Array) -> Array:
        """The pits at other times. Past the end they only continue smoothly, for a surrogate."""
        rows = self._rows
        if len(self.times) == 1:
            return np.repeat(rows, len(times), axis=2)
        within, beyond = np.clip(times, self.times[0], self.end), np.maximum(times - self.end, 0.0)
        pits = PchipInterpolator(self.times, rows, axis=2)(within)
        pits[:, DEPTH] = _depths(self.times, rows[:, DEPTH], rows[:, RATE], within)
        pits[:, RATE] = _rates(self.times, rows[:, RATE], within)
        if self.status == "repassivated":
            pits[:, RATE, beyond > 0] = 0.0
            return pits
        growing = [row for row in range(rows.shape[1]) if row != RATE]
        last = np.log(np.maximum(rows[:, growing, -2:], _LEAST_SIZE))
        growth = np.maximum(np.diff(last), 0.0) / np.diff(self.times[-2:])
        pits[:, growing] *= 1 + np.minimum(growth * beyond, 10.0)
        return pits

    def limits(self, times: Array) -> tuple[Array, Array]:
        """The mildest and the most severe pits that the rows allow at other times."""
        central, rows = self.on(times), self._rows
        if len(self.times) == 1:
            return central, central
        within = np.clip(times, self.times[0], self.end)
        found = between_rows.limits(self.times, rows, within)
        found[:, :, SIZES] = between_rows.limits_of_size(self.times, rows[:, SIZES], within)
        if self.measured:
            errors = between_rows.slope_error(self.times, rows[:, DEPTH], rows[:, RATE])
            error = np.array([np.interp(within, self.times, each) for each in errors])
            found[:, :, RATE] = np.maximum(found[:, :, RATE] + [-error, error], 0.0)
        else:
            found[:, :, DEPTH] = between_rows.limits(
                self.times, rows[:, DEPTH], within, rows[:, RATE]
            )
        found = np.where(times > self.end, central, found)
        mild, severe = np.minimum(found[0], central), np.maximum(found[1], central)
        # A slower pit is sooner overtaken by a crack.
        mild[:, RATE], severe[:, RATE] = severe[:, RATE].copy(), mild[:, RATE].copy()
        return mild, severe

    @property
    def _rows(self) -> Array:
        rows = self.pits.copy()
        rows[:, SIZES] = np.maximum(rows[:, SIZES], _LEAST_SIZE)
        return rows

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | stored_cautions(self.warnings)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> History:
        times, pits = (np.array(stored[key], dtype=float) for key in ("times", "pits"))
        return cls(times, pits, stored["status"], tuple(read_cautions(stored)), stored["along_y"])


def _depths(times: Array, depths: Array, rates: Array, at: Array) -> Array:
    """Cubics that follow the rates, as far as they can without overshooting a row."""
    chords = np.maximum(np.diff(depths) / np.diff(times), 0.0)
    beside = np.pad(chords, ((0, 0), (1, 1)), mode="edge")
    slopes = np.clip(rates, 0.0, 3 * np.minimum(beside[:, :-1], beside[:, 1:]))
    return CubicHermiteSpline(times, depths, slopes, axis=1)(at)


def _rates(times: Array, rates: Array, at: Array) -> Array:
    """A young pit slows by decades between two rows, while the inverse of its rate rises evenly."""
    k = between_rows.interval_of(times, at)
    moving = rates > 1e-6 * rates.max(axis=1, keepdims=True, initial=1e-100)
    inverse = PchipInterpolator(times, 1 / np.where(moving, rates, 1.0), axis=1)(at)
    plain = PchipInterpolator(times, rates, axis=1)(at)
    return np.divide(1, inverse, out=plain, where=moving[:, k] & moving[:, k + 1])


def from_columns(rows: Mapping[str, Array], status: str, warnings: list[Caution]) -> History:
    """Read the columns of steps.csv, pits.csv or history.csv. A later row replaces its twin."""
    along, scf = rows[columns.WIDTH.name], rows[columns.SCF.name]
    across = rows.get(columns.WIDTH_Y.name, along)
    factor = rows.get(columns.TENSION_FACTOR.name, np.full(len(scf), np.nan))
    tension = np.where(np.isnan(factor), scf, factor)
    depth, rate = rows[columns.DEPTH.name], rows.get(columns.DEPTH_RATE.name)
    if rate is None:  # a run with no kinetics, which has time zero alone
        rate = np.zeros(len(depth))
        if rows[columns.TIME.name].any():
            raise KeyError(columns.DEPTH_RATE.name)
    states = np.array([depth, across / 2, scf, rate, tension, along / 2])
    times, step = np.unique(rows[columns.TIME.name], return_inverse=True)
    numbers, pit = np.unique(rows.get(columns.PIT.name, np.zeros(len(step))), return_inverse=True)
    pits = np.full((len(numbers), len(states), len(times)), np.nan)
    pits[pit, :, step] = states.T
    for k in range(1, len(times)):
        # A pit that has merged lives on in another; its own last state stays as it was.
        gone = np.isnan(pits[:, DEPTH, k])
        pits[gone, :, k] = pits[gone, :, k - 1]
    if not len(times) or not np.isfinite(pits).all():
        raise ValueError("its history holds values that are not numbers")
    complete = not np.isnan(factor).any()
    return History(times, pits, status, tuple(warnings), has_tension_factor=complete)


def from_run(
    tables: list[Mapping[str, Array]], summary: Mapping[str, Any], scenario: Scenario
) -> History:
    """Read a run's rows at its output times and at its steps, which may begin late or be absent."""
    tables = [table for table in tables if table]
    rows = {
        name: np.concatenate(
            [t.get(name, np.full(len(t[columns.TIME.name]), np.nan)) for t in tables]
        )
        for name in tables[-1]
    }
    history = from_columns(rows, summary["status"], read_cautions(summary))
    pits = history.pits.copy()
    pits[:, TENSION] = loads.factor_at_peak(
        scenario.load, history.times, pits[:, TENSION], pits[:, SCF]
    )
    return replace(history, pits=pits, along_y=bool(loads.part_of(scenario, {})[loads.ALONG_Y][0]))


def from_results(folder: Path, scenario: Scenario) -> History:
    """Read the history in a folder that `pitsim run` wrote."""
    outputs = "pits.csv" if (folder / "pits.csv").exists() else "history.csv"
    names = [outputs, "steps.csv"] if (folder / "steps.csv").exists() else [outputs]
    try:
        return from_run([read_csv(folder / name) for name in names], read_summary(folder), scenario)
    except (KeyError, ValueError, TypeError, IndexError):
        which = " or ".join(names)
        raise InputError(f"{folder / which}: damaged or edited. Run again to restore it.") from None


def from_table(table: PitHistory) -> History:
    """Make a history of the user's table."""
    times, depth = table.times, table.depth
    rate = np.maximum(PchipInterpolator(times, depth)(times, 1), 0.0)
    # A quantity that nothing reads is given as 1, and the model does not offer it as a response.
    # An unknown width is thus that of a long flaw.
    half_width, scf, tension = (
        np.ones(len(times)) if column is None else share * column
        for column, share in ((table.width, 0.5), (table.scf, 1), (table.tension_factor, 1))
    )
    pit = np.array([depth, half_width, scf, rate, tension, half_width])
    early = "Before the table's first row the pit is taken to be as it is in that row."
    warnings = (Caution("table_starts_late", early),) if times[0] > 0 and depth[0] > 0 else ()
    return History(times, pit[None], warnings=warnings, measured=True)
