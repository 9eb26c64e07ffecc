"""How pits grew: in a simulation, in a results folder, or in a measured table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

from pitsim.errors import InputError
from pitsim.files.folder import read_csv, read_summary
from pitsim.measurements.pit_history import read_pit_history
from pitsim.reliability.arrays import Array

# The rows of every array of pit states.
DEPTH, HALF_WIDTH, SCF, RATE = range(4)
BROKEN = ("perforated", "runaway")


@dataclass(frozen=True)
class History:
    """`pits` has the shape (pit, quantity, time): depth, half-width, SCF and depth rate."""

    times: Array
    pits: Array
    status: str = "finished"
    warnings: tuple[str, ...] = ()

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def known_until(self) -> float:
        """After this time nothing can be said of a part that has not yet cracked."""
        return np.inf if self.status in (*BROKEN, "repassivated") else self.end

    def on(self, times: Array) -> Array:
        """The pits at other times. Past the end they only continue smoothly, for a surrogate."""
        if len(self.times) == 1:
            return np.repeat(self.pits, len(times), axis=2)
        within, beyond = np.clip(times, self.times[0], self.end), np.maximum(times - self.end, 0.0)
        pits = PchipInterpolator(self.times, self.pits, axis=2)(within)
        depth = CubicHermiteSpline(self.times, self.pits[:, DEPTH], self.pits[:, RATE], axis=1)
        # The rate sharpens the depth, unless a jump in it would make the spline overshoot.
        sharp = depth(within)
        pits[:, DEPTH] = np.where(np.abs(sharp / pits[:, DEPTH] - 1) < 0.02, sharp, pits[:, DEPTH])
        if self.status == "repassivated":
            pits[:, RATE, beyond > 0] = 0.0
            return pits
        last = self.pits[:, :RATE, -2:]
        growth = np.maximum(np.log(last[..., 1:] / last[..., :1]), 0.0) / np.diff(self.times[-2:])
        pits[:, :RATE] *= 1 + np.minimum(growth * beyond, 10.0)
        return pits

    def as_json(self) -> dict[str, Any]:
        return {
            "times": self.times,
            "pits": self.pits,
            "status": self.status,
            "warnings": self.warnings,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> History:
        times, pits = (np.array(stored[key], dtype=float) for key in ("times", "pits"))
        return cls(times, pits, stored["status"], tuple(stored["warnings"]))


def from_columns(
    rows: Mapping[str, Array], status: str, warnings: list[str], along_y: bool = False
) -> History:
    """From the columns of pits.csv or history.csv. The half-width is that across the load."""
    width = "width_y_m" if "width_y_m" in rows and not along_y else "width_m"
    states = np.array([rows["depth_m"], rows[width] / 2, rows["scf"], rows["depth_rate_m_s"]])
    times, step = np.unique(rows["time_s"], return_inverse=True)
    numbers, pit = np.unique(rows.get("pit", np.zeros(len(step))), return_inverse=True)
    pits = np.full((len(numbers), len(states), len(times)), np.nan)
    pits[pit, :, step] = states.T
    for k in range(1, len(times)):
        # A pit that has merged lives on in another; its own last state stays as it was.
        gone = np.isnan(pits[:, DEPTH, k])
        pits[gone, :, k] = pits[gone, :, k - 1]
    if not np.isfinite(pits).all():
        raise ValueError("its history holds values that are not numbers")
    return History(times, pits, status, tuple(warnings))


def from_results(folder: Path, along_y: bool) -> History:
    """From the folder that `pitsim run` wrote."""
    summary = read_summary(folder)
    table = folder / ("pits.csv" if (folder / "pits.csv").exists() else "history.csv")
    try:
        return from_columns(read_csv(table), summary["status"], summary["warnings"], along_y)
    except (KeyError, ValueError, TypeError, IndexError):
        raise InputError(f"{table}: damaged or edited. Run again to restore it.") from None


def from_table(path: Path, needs: set[str]) -> History:
    """From the user's table of time and depth, with "width" and "scf" if `needs` holds them."""
    table = read_pit_history(path, needs)
    times, depth = table.times, table.depth
    width, scf = (np.nan if each is None else each for each in (table.width, table.scf))
    rate = np.maximum(PchipInterpolator(times, depth)(times, 1), 0.0)
    # A quantity that nothing reads is given as 1, and the model does not offer it as a response.
    pit = np.nan_to_num(np.broadcast_arrays(depth, width / 2, scf, rate), nan=1.0)
    early = "Before the table's first row the pit is taken to be as it is in that row."
    return History(times, pit[None], warnings=(early,) if times[0] > 0 else ())
