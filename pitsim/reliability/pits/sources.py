"""Where histories come from, and the part that they belong to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pitsim.arrays import Values, take
from pitsim.errors import InputError, RunError
from pitsim.files.document import read_document, validate, with_overrides
from pitsim.files.folder import read_summary
from pitsim.measurements.tables.residual_stress import residual_readings
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Context
from pitsim.reliability.pits.design import POINTS_PER_KEY, Design
from pitsim.reliability.pits.history import History, from_results
from pitsim.reliability.pits.loads import part_of, peak_loads, plain_key
from pitsim.reliability.pits.sample_histories import MOST_NODES, Tracks
from pitsim.reliability.pits.simulations import SimulatedHistory, analyse_folder, simulate_all
from pitsim.reliability.pits.surrogate import HistorySurrogate
from pitsim.reliability.samples import sample_count
from pitsim.scenario.schema import Scenario

# A history has a row for each of the solver's steps, and at least this many.
OUTPUTS = 4
# A cycle about zero is simulated under this share of its peak, which keeps the load's direction.
_LEAST_MEAN = 1e-6
_KEYS_OF_SCAN = ("geometry.pitch", "geometry.threshold", "geometry.filter_length")


@dataclass(frozen=True)
class Pits:
    """The histories that a study draws on: one for all samples, or a surrogate of many."""

    simulations: Sequence[SimulatedHistory]
    surrogate: HistorySurrogate | None = None
    _tracks: dict[int, Tracks] = field(default_factory=dict)

    @property
    def histories(self) -> list[History]:
        return [each.history for each in self.simulations if each.history]

    @property
    def end(self) -> float:
        return max(history.end for history in self.histories)

    @cached_property
    def is_uncertain(self) -> bool:
        """Whether a surrogate, or the gaps between a history's rows, leave anything open."""
        if self.surrogate:
            return True
        times = self._only(0).times
        between = (times[1:] + times[:-1]) / 2
        mild, severe = self.histories[0].limits(between)
        return len(times) >= MOST_NODES or not np.allclose(mild, severe, rtol=1e-6, atol=0)

    def tracks(self, values: Values, shift: float = 0.0) -> Tracks:
        """A positive `shift` makes the pits as much more severe as their error allows."""
        if self.surrogate:
            return self.surrogate.tracks(values, shift)
        return self._only(int(np.sign(shift))).repeated(sample_count(values))

    def _only(self, lean: int) -> Tracks:
        if lean not in self._tracks:
            (history,) = self.histories
            self._tracks[lean] = Tracks.of_one(history, lean)
        return self._tracks[lean]


def stored_run(folder: Path) -> tuple[History, Scenario]:
    """The history in a results folder, and the scenario that gave it."""
    summary = read_summary(folder)
    if summary.get("kind") != "run":
        raise InputError(f"{folder}: holds no simulation. Name a folder that `pitsim run` wrote.")
    scenario = validate(Scenario, summary.get("input"), folder / "summary.json")
    return from_results(folder, scenario), scenario


def analyse_stored(folder: Path, context: Context) -> SimulatedHistory:
    """The history in a results folder, with the strength of its wall."""
    found = analyse_folder(folder, *stored_run(folder), context)
    if found.history is None:
        raise RunError(f"{folder}: its strength could not be analysed: {found.cause}")
    return found


class Simulator:
    """Turns samples of a study's inputs into scenarios, and those into histories."""

    def __init__(
        self,
        path: Path,
        overrides: Mapping[str, Any],
        space: InputSpace,
        cyclic: bool,
        meshed: bool = False,
    ) -> None:
        self._path, self._space, self._cyclic = path, space, cyclic
        self._meshed = meshed
        self._document = read_document(path, overrides)
        self._keys = [name for name in space.units if "." in name]
        for key in (key for key in self._keys if plain_key(key).startswith(("time.", "numerics."))):
            raise ValueError(
                f'"{key}" is not a property of the part. Give times in the study\'s [time], '
                "and numerics in model.overrides"
            )
        costly = [*self._keys, "stress_ratio"] if cyclic else self._keys
        self.uncertain = [name for name in costly if name not in space.fixed]
        self.nominal = self._as_written(space.nominal())
        self.readings = residual_readings(self.nominal.load)
        geometry = self.nominal.geometry
        sized_by_file = not (geometry.width and geometry.metal_thickness)
        self.keys_that_size_the_block = [
            key for key in self.uncertain if sized_by_file and plain_key(key) in _KEYS_OF_SCAN
        ]
        if self.nominal.geometry.is_imported:  # the file may set the dimension and the block
            from pitsim.simulation.start import starting_geometry

            self.nominal = starting_geometry(self.nominal).scenario

    def learn(self, end: float, count: int | None, context: Context) -> Pits:
        """Simulate to the time `end`: once, or at a design over the uncertain keys."""
        end = max(end, context.observed_until or 0.0)
        if not self.uncertain:
            return Pits(_usable(self.simulate(self._space.nominal(), end, context), 1))
        least, first = len(self.uncertain) + 4, count
        if count and context.observed_until is not None:  # the rest go where the posterior lies
            first = min(count, max(count // 2, least))
        design = Design.covering(self._space, self.uncertain, first)
        if len(design) < least:
            raise ValueError(f"simulations must be at least {least} for these uncertain keys")
        simulations = _usable(self.simulate(self._at(design), end, context), least)
        self._plan = end, count or 2 * POINTS_PER_KEY * len(self.uncertain), context
        return self._fitted(design, simulations, end)

    def refine(self, pits: Pits, likely: Values) -> Pits | None:
        """Add a round of simulations among these samples; None once all have been spent."""
        if not pits.surrogate:
            return None
        (end, most, context), design = self._plan, pits.surrogate.design
        if (count := min(most - len(design), max(most // 6, len(self.uncertain) + 2))) <= 0:
            return None
        added = design.among(likely, count)
        simulations = [*pits.simulations, *self.simulate(self._at(added), end, context)]
        return self._fitted(design + added, simulations, end)

    def _at(self, design: Design) -> Values:
        nominal = {k: np.repeat(x, len(design)) for k, x in self._space.nominal().items()}
        return nominal | design.points

    def _fitted(self, design: Design, simulations: list[SimulatedHistory], end: float) -> Pits:
        histories = [each.history for each in simulations]
        part = {"thickness": np.ones(len(design))} | dict(part_of(self.nominal, self._at(design)))
        return Pits(simulations, HistorySurrogate(design, histories, part, end))

    def simulate(self, values: Values, end: float, context: Context) -> list[SimulatedHistory]:
        """One simulation for each sample. A sample that makes no valid scenario has failed."""
        refused, scenarios = {}, []
        for row in range(sample_count(values)):
            try:
                scenarios.append(self._to_run(take(values, slice(row, row + 1)), end))
            except InputError as error:
                refused[row] = SimulatedHistory(None, str(error).removeprefix(f"{self._path}: "))
        done = iter(simulate_all(scenarios, context, self._meshed))
        return [refused.get(row) or next(done) for row in range(sample_count(values))]

    def _as_written(self, sample: Values, changes: Mapping[str, Any] | None = None) -> Scenario:
        units = self._space.units
        given = {key: float(sample[key][0]) for key in self._keys}
        written = {key: f"{x!r} {units[key]}" if units[key] else x for key, x in given.items()}
        document = with_overrides(self._document, written | dict(changes or {}), self._path)
        return validate(Scenario, document, self._path)

    def _to_run(self, sample: Values, end: float) -> Scenario:
        time = {"end": f"{end!r} s", "output_every": f"{end / OUTPUTS or 1.0!r} s"}
        stop = {"stop_at_notch": self.nominal.time.stop_at_notch}
        changes: dict[str, Any] = {"time": time | stop}
        if self._cyclic:
            mean_share = (1 + float(sample["stress_ratio"][0])) / 2 or _LEAST_MEAN
            for key, peak in peak_loads(self._as_written(sample).load).items():
                changes[f"load.{key}"] = f"{mean_share * peak!r} Pa"
        return self._as_written(sample, changes)


def _usable(simulations: list[SimulatedHistory], least: int) -> list[SimulatedHistory]:
    causes = [each.cause for each in simulations if each.history is None]
    if len(simulations) - len(causes) < least:
        raise RunError(
            f"{len(causes)} of {len(simulations)} simulations failed, which leaves too few. "
            f"The first: {causes[0]}"
        )
    return simulations
