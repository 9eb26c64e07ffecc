"""Where histories come from, and the part that they belong to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pitsim.errors import InputError, RunError
from pitsim.files.document import read_document, validate, with_overrides
from pitsim.files.folder import read_summary
from pitsim.reliability.adapter.design import Design
from pitsim.reliability.adapter.history import History, from_results
from pitsim.reliability.adapter.simulations import (
    Simulation,
    peak_stresses,
    pulls_along_y,
    simulate_all,
)
from pitsim.reliability.adapter.surrogate import HistorySurrogate
from pitsim.reliability.adapter.tracks import Tracks, grid
from pitsim.reliability.arrays import Values, sample_count, take
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Context
from pitsim.scenario.schema import Scenario

# A history has a row for each of the solver's steps, and at least this many.
OUTPUTS = 4
_MOST_ROWS_KEPT = 200


@dataclass(frozen=True)
class Pits:
    """The histories that a study draws on: one for all samples, or a surrogate of many."""

    simulations: Sequence[Simulation]
    surrogate: HistorySurrogate | None = None

    @property
    def histories(self) -> list[History]:
        return [each.history for each in self.simulations if each.history]

    @property
    def end(self) -> float:
        return max(history.end for history in self.histories)

    def tracks(self, values: Values, shift: float = 0.0) -> Tracks:
        if self.surrogate:
            return self.surrogate.tracks(values, shift)
        return self._only.repeated(sample_count(values))

    @cached_property
    def _only(self) -> Tracks:
        (history,) = self.histories
        rows = history.times[:: 1 + len(history.times) // _MOST_ROWS_KEPT]
        return Tracks.of([history], np.union1d(grid([history], history.end), rows))


def part_of(scenario: Scenario) -> dict[str, float]:
    """The remote stress and the size of the plate, as far as a scenario gives them."""
    geometry = scenario.geometry
    part = {"stress": max(peak_stresses(scenario))}
    if geometry.metal_thickness and geometry.width:
        part |= {"thickness": geometry.metal_thickness, "half_width": geometry.width / 2}
    return part


def stored_run(folder: Path) -> tuple[History, Scenario]:
    """The history in a results folder, and the scenario that gave it."""
    summary = read_summary(folder)
    if summary.get("kind") != "run":
        raise InputError(f"{folder}: holds no simulation. Name a folder that `pitsim run` wrote.")
    scenario = validate(Scenario, summary.get("input"), folder / "summary.json")
    return from_results(folder, pulls_along_y(scenario)), scenario


class Simulator:
    """Turns samples of a study's inputs into scenarios, and those into histories."""

    def __init__(
        self, path: Path, overrides: Mapping[str, Any], space: InputSpace, cyclic: bool
    ) -> None:
        self._path, self._space, self._cyclic = path, space, cyclic
        self._document = read_document(path, overrides)
        self._keys = [name for name in space.units if "." in name]
        for key in (key for key in self._keys if key.startswith(("time.", "numerics."))):
            raise ValueError(
                f'"{key}" is not a property of the part. Give times in the study\'s [time], '
                "and numerics in model.overrides"
            )
        costly = [*self._keys, "stress_ratio"] if cyclic else self._keys
        self.uncertain = [name for name in costly if name not in space.fixed]
        self.nominal = self._as_written(space.nominal())
        if self.nominal.geometry.is_imported:  # the file may set the dimension and the block
            from pitsim.geometry.start import starting_geometry

            self.nominal = starting_geometry(self.nominal).scenario

    def part(self, values: Values) -> Values:
        """The remote stress and the size of the plate, for each sample."""
        count, (along_x, along_y) = sample_count(values), peak_stresses(self.nominal)
        part = {name: np.full(count, value) for name, value in part_of(self.nominal).items()}
        part["stress"] = np.maximum(
            values.get("load.stress", np.full(count, along_x)),
            values.get("load.transverse_stress", along_y),
        )
        if "geometry.metal_thickness" in values:
            part["thickness"] = values["geometry.metal_thickness"]
        if "geometry.width" in values:
            part["half_width"] = values["geometry.width"] / 2
        return part

    def learn(self, end: float, count: int | None, context: Context) -> Pits:
        """Simulate to the time `end`: once, or at a design over the uncertain keys."""
        if not self.uncertain:
            return Pits(_usable(self.simulate(self._space.nominal(), end, context), 1))
        design = Design.covering(self._space, self.uncertain, count)
        if len(design) < (least := len(self.uncertain) + 4):
            raise ValueError(f"simulations must be at least {least} for these uncertain keys")
        values = {k: np.repeat(x, len(design)) for k, x in self._space.nominal().items()}
        values |= design.points
        simulations = _usable(self.simulate(values, end, context), least)
        histories = [each.history for each in simulations]
        part = {"thickness": np.ones(len(design))} | dict(self.part(values))
        return Pits(simulations, HistorySurrogate(design, histories, part, end))

    def simulate(self, values: Values, end: float, context: Context) -> list[Simulation]:
        """One simulation for each sample. A sample that makes no valid scenario has failed."""
        refused, scenarios = {}, []
        for row in range(sample_count(values)):
            try:
                scenarios.append(self._to_run(take(values, slice(row, row + 1)), end))
            except InputError as error:
                refused[row] = Simulation(None, str(error).removeprefix(f"{self._path}: "))
        done = iter(simulate_all(scenarios, context))
        return [refused.get(row) or next(done) for row in range(sample_count(values))]

    def _as_written(self, sample: Values, changes: Mapping[str, Any] | None = None) -> Scenario:
        units = self._space.units
        given = {key: float(sample[key][0]) for key in self._keys}
        written = {key: f"{x!r} {units[key]}" if units[key] else x for key, x in given.items()}
        document = with_overrides(self._document, written | dict(changes or {}), self._path)
        return validate(Scenario, document, self._path)

    def _to_run(self, sample: Values, end: float) -> Scenario:
        time = {"end": f"{end!r} s", "output_every": f"{end / OUTPUTS or 1.0!r} s"}
        changes: dict[str, Any] = {"time": time | {"every_step": True}}
        if self._cyclic:
            mean_share = (1 + float(sample["stress_ratio"][0])) / 2
            along_x, along_y = peak_stresses(self._as_written(sample))
            changes["load.stress"] = f"{mean_share * along_x!r} Pa"
            changes["load.transverse_stress"] = f"{mean_share * along_y!r} Pa"
        return self._as_written(sample, changes)


def _usable(simulations: list[Simulation], least: int) -> list[Simulation]:
    causes = [each.cause for each in simulations if each.history is None]
    if len(simulations) - len(causes) < least:
        raise RunError(
            f"{len(causes)} of {len(simulations)} simulations failed, which leaves too few. "
            f"The first: {causes[0]}"
        )
    return simulations
