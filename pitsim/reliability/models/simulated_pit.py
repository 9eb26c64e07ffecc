"""A pit whose growth is simulated or measured, and the crack that it may become."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from pitsim.arrays import Array, Values
from pitsim.cautions import Caution
from pitsim.citations import XIE
from pitsim.errors import InputError
from pitsim.files.document import RelativePath
from pitsim.fracture.burst_codes import BURST_CODES
from pitsim.fracture.criteria import STEADY
from pitsim.measurements.tables.pit_history import PitHistory, read_pit_history
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Context, Model, Parameter, life_margin
from pitsim.reliability.outcome import Z95, Outcome
from pitsim.reliability.pits import loads, meshed_burst
from pitsim.reliability.pits import omissions as cautions
from pitsim.reliability.pits.courses import GrownPits
from pitsim.reliability.pits.failure import MESHED
from pitsim.reliability.pits.history import BROKEN, DEPTH, History, from_table
from pitsim.reliability.pits.history_error import review
from pitsim.reliability.pits.history_tables import store_histories, store_simulations, store_table
from pitsim.reliability.pits.model import PitModel
from pitsim.reliability.pits.simulations import SimulatedHistory
from pitsim.reliability.pits.sources import Pits, Simulator, analyse_stored, stored_run
from pitsim.reliability.problem import Problem
from pitsim.reliability.schema import DEFAULT_STEPS
from pitsim.scenario.schema import Scenario

_MODE_OF_STATUS = {"perforated": "leak", "collapsed": "collapse"}


class SimulatedPit(PitModel):
    """Depth, width and SCF over time drive the transition to a crack, its growth and failure."""

    name: Literal["simulated-pit"] = "simulated-pit"
    scenario: RelativePath | None = Field(None, description="A scenario to simulate.")
    results: RelativePath | None = Field(None, description="Or the folder of a finished run.")
    table: RelativePath | None = Field(None, description="Or a table: time, depth, width, SCF.")
    overrides: dict[str, Any] = Field({}, description="Changes to the scenario, by dotted key.")
    simulations: int | None = Field(
        None,
        ge=5,
        le=2000,
        description="By default 12 for each uncertain key; up to 24 with observations.",
    )
    _pits: Pits = PrivateAttr()
    _simulator: Simulator | None = PrivateAttr(None)
    _scenario: Scenario | None = PrivateAttr(None)
    _table: PitHistory | None = PrivateAttr(None)
    # Which end of the history's own uncertainty to take: +1 the earliest failure, -1 the latest.
    _lean: int = PrivateAttr(0)

    citations = (XIE,)
    noise = 2e-3

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.scenario, self.results, self.table].count(None) != 2:
            raise ValueError('give one of scenario = "pit.toml", results = "DIR" or table = "FILE"')
        if (self.overrides or self.simulations) and not self.scenario:
            raise ValueError("overrides and simulations need a scenario. Remove them")
        return self

    @property
    def cost(self) -> int:
        return 100

    def other_parameter(self, name: str) -> Parameter | None:
        return Parameter(unit=None) if "." in name else self.optional_parameters().get(name)

    def check(self, space: InputSpace) -> None:
        """Read the scenario or history too, so that a mistake in it is found before any work."""
        of_crack = self._check_limits(space)
        needs = {"width"} if of_crack or self.rules.burst_code in BURST_CODES else set()
        needs |= {"scf"} if "scf_limit" in space.units else set()
        needs |= {"tension_factor"} if of_crack and self.criterion == "xie" else set()
        self._responses = {"depth": "m", "width": "m", "scf": ""}
        self._read_source(space, needs)
        self._responses |= of_crack
        if self.burst == MESHED:
            meshed_burst.check_scenario(self._scenario, space.units)
        self._check_part(space)
        if not self._simulator:
            depth = self._pits.histories[0].pits[:, DEPTH, 0].max()
            self._check_depth(depth, space.nominal(), "the history's first depth")

    def default_times(self) -> Array:
        end = self._simulator.nominal.time.end if self._simulator else self._pits.end
        return np.unique(end * (np.arange(1, DEFAULT_STEPS + 1) / DEFAULT_STEPS))

    def prepare(self, space: InputSpace, times: Array | None, context: Context) -> Model:
        prepared = self.model_copy()
        if self.results and self.burst == MESHED:
            prepared._pits = Pits([analyse_stored(self.results, context)])
        if self._simulator is None:
            return prepared
        end = float((self.default_times() if times is None else times)[-1])
        prepared._pits = self._simulator.learn(end, self.simulations, context)
        return prepared

    def refined(self, likely: Values) -> Model | None:
        if not self._simulator or not (pits := self._simulator.refine(self._pits, likely)):
            return None
        refined = self.model_copy()
        refined._pits = pits
        return refined

    def life(self, values: Values) -> Array:
        """Seconds to failure, or to the end of a history that stops before the limit."""
        lives = self.follow(values, self._lean * Z95)
        return lives.most if self._lean < 0 else lives.least

    def rivals(self) -> Mapping[str, Model]:
        """Bounds must also span the histories' error, and what follows the end of a history."""
        earliest, latest = self.model_copy(), self.model_copy()
        earliest._lean, latest._lean = 1, -1
        return {"earliest": earliest, "latest": latest}

    def limit_state(self, values: Values, times: Array) -> Array:
        # Lives cut off by the end of a history are all alike, which would leave FORM no slope.
        lives = self.follow(values)
        margin = life_margin(lives.least, times)
        uncracked = (lives.least < lives.most)[:, None] & (margin >= 0)
        return margin + np.where(uncracked, lives.gap[:, None], 0.0)

    def growth(self, x: Values, shift: float = 0.0) -> GrownPits:
        return GrownPits.of(self._pits.tracks(x, shift))

    def response(self, name: str, values: Values, times: Array) -> Array:
        return self._response(name, values, times, self._lean * Z95)

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        outcome.summary["model_calls"] = 0
        if self._scenario and "burst" in self.modes:
            own_pressure = "pressure" in problem.space.units
            outcome.warnings += cautions.burst_warnings(self._scenario, own_pressure)
        outcome.warnings += self._load_warnings(problem.space)
        store_histories(outcome, self._pits)
        if self._table:
            store_table(outcome, self._table)
        if self._simulator:
            outcome.readings += self._simulator.readings
            store_simulations(outcome, self._pits, problem.space.units)
        review(problem, outcome, self._pits, self.follow)
        super().annotate(problem, outcome)

    def _breakdown(self) -> str:
        ends = sorted({run.status for run in self._pits.histories} & set(BROKEN))
        return " or ".join(_MODE_OF_STATUS.get(end, end) for end in ends) or "breakdown"

    def _read_source(self, space: InputSpace, needs: set[str]) -> None:
        keys = [name for name in space.units if "." in name]
        if self.scenario:
            if "stress" in space.units:
                raise ValueError(
                    'the stress is a key of the scenario. Name the input "load.stress"'
                )
            cyclic = self.crack_law != STEADY
            self._simulator = Simulator(
                self.scenario, self.overrides, space, cyclic, self.burst == MESHED
            )
            self._scenario = self._simulator.nominal
        elif keys:
            raise ValueError(f'"{keys[0]}" is a key of a scenario, and needs model.scenario')
        elif self.results:
            history, self._scenario = stored_run(self.results)
            self._use(history)
        elif self.table:
            table = self._table = _read_table(self.table, needs)
            self._use(from_table(table))
            held = {"depth": table.depth, "width": table.width, "scf": table.scf}
            self._responses = {k: u for k, u in self._responses.items() if held[k] is not None}

    def _use(self, history: History) -> None:
        self._pits = Pits([SimulatedHistory(history)])

    def _part(self, values: Values) -> Values:
        """What the scenario says of the load and the plate."""
        part = dict(loads.part_of(self._scenario, values)) if self._scenario else {}
        if self.results and self.crack_law != STEADY:
            # The run's own stress was the mean of the cycle, and the crack needs its peak.
            del part["stress"]
            part.pop("pressure", None)
        return part

    def _load_warnings(self, space: InputSpace) -> list[Caution]:
        if self._scenario is None or "stress_intensity" not in self._responses:
            return []
        x = self.inputs_of_part(space.nominal())
        has_factor = all(history.has_tension_factor for history in self._pits.histories)
        warnings = cautions.load_warnings(self._scenario.load, x, self.rules, has_factor)
        keys = self._simulator.keys_that_size_the_block if self._simulator else []
        if keys and not {"thickness", "half_width"} <= space.units.keys():
            warnings.append(cautions.block_from_file(keys))
        return warnings

    def _describe(self, space: InputSpace) -> str:
        criteria = super()._describe(space)
        if self._scenario and "stress_intensity" in self._responses:
            return criteria + cautions.loads_in_k(self._scenario.load, space.nominal())
        return criteria


def _read_table(path: Path, needs: set[str]) -> PitHistory:
    """An SCF that stands in for the tension factor is offered as a response too."""
    if "tension_factor" in needs:
        with suppress(InputError):
            return read_pit_history(path, needs | {"scf"})
    return read_pit_history(path, needs)


MODEL = SimulatedPit
