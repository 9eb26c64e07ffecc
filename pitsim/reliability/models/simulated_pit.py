"""A pit whose growth is simulated or measured, and the crack that it may become."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, field_validator, model_validator

from pitsim.arrays import Array, Values, take
from pitsim.cautions import Caution
from pitsim.citations import XIE
from pitsim.errors import InputError
from pitsim.files.document import RelativePath
from pitsim.fracture.criteria import STEADY
from pitsim.fracture.fatigue_laws import LAWS, with_one_walker_name
from pitsim.measurements.tables.pit_history import PitHistory, read_pit_history
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Context, Model, Parameter, life_margin
from pitsim.reliability.outcome import Z95, Outcome
from pitsim.reliability.pits import failure, loads
from pitsim.reliability.pits import omissions as cautions
from pitsim.reliability.pits.failure import Lives, Rules
from pitsim.reliability.pits.history import History, from_table
from pitsim.reliability.pits.history_error import review
from pitsim.reliability.pits.history_tables import store_histories, store_simulations, store_table
from pitsim.reliability.pits.parameters import LIMITS, PART, crack_parameters
from pitsim.reliability.pits.simulations import SimulatedHistory
from pitsim.reliability.pits.sources import Pits, Simulator, stored_run
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import sample_count
from pitsim.reliability.schema import DEFAULT_STEPS
from pitsim.scenario.schema import Scenario

_BLOCK = 4096
_LIMIT_OF = {"fracture": "fracture_toughness", "depth": "depth_limit", "scf": "scf_limit"}


class SimulatedPit(Model):
    """Depth, width and SCF over time drive the transition to a crack, its growth and failure."""

    name: Literal["simulated-pit"] = "simulated-pit"
    scenario: RelativePath | None = Field(None, description="A scenario to simulate.")
    results: RelativePath | None = Field(None, description="Or the folder of a finished run.")
    table: RelativePath | None = Field(None, description="Or a table: time, depth, width, SCF.")
    overrides: dict[str, Any] = Field({}, description="Changes to the scenario, by dotted key.")
    fails_by: Literal["fracture", "depth", "scf", "crack"] = Field(
        "fracture", description='The limit that must be given; "crack" is a crack\'s start.'
    )
    criterion: Literal["xie", "newman-raju"] = Field("xie", description="The stress intensity.")
    crack_law: str = Field(STEADY, description="Or a fatigue law, which makes the load cyclic.")
    simulations: int | None = Field(
        None, ge=5, le=2000, description="By default 12 for each uncertain key of the scenario."
    )
    _pits: Pits = PrivateAttr()
    _simulator: Simulator | None = PrivateAttr(None)
    _scenario: Scenario | None = PrivateAttr(None)
    _table: PitHistory | None = PrivateAttr(None)
    _responses: dict[str, str] = PrivateAttr(default_factory=dict)
    # Which end of the history's own uncertainty to take: +1 the earliest failure, -1 the latest.
    _lean: int = PrivateAttr(0)

    citations = (XIE,)
    noise = 2e-3

    @field_validator("crack_law")
    @classmethod
    def _known_law(cls, law: str) -> str:
        if law.lower() not in (STEADY, *LAWS):
            raise ValueError(f"unknown law. The choices are {', '.join([STEADY, *LAWS])}")
        return law.lower()

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if [self.scenario, self.results, self.table].count(None) != 2:
            raise ValueError('give one of scenario = "pit.toml", results = "DIR" or table = "FILE"')
        if (self.overrides or self.simulations) and not self.scenario:
            raise ValueError("overrides and simulations need a scenario. Remove them")
        return self

    @property
    def has_life(self) -> bool:
        return True

    @property
    def cost(self) -> int:
        return 100

    @property
    def rules(self) -> Rules:
        return Rules(self.criterion, self.crack_law, ends_at_crack=self.fails_by == "crack")

    def optional_parameters(self) -> Mapping[str, Parameter]:
        return PART | LIMITS | crack_parameters(self.crack_law)

    def other_parameter(self, name: str) -> Parameter | None:
        return Parameter(unit=None) if "." in name else self.optional_parameters().get(name)

    def check(self, space: InputSpace) -> None:
        """Read the scenario or history too, so that a mistake in it is found before any work."""
        cracks = self._check_limits(space)
        reads_k = cracks or "fracture_toughness" in space.units
        needs = {"width"} if reads_k else set()
        needs |= {"scf"} if "scf_limit" in space.units else set()
        needs |= {"tension_factor"} if reads_k and self.criterion == "xie" else set()
        self._responses = {"depth": "m", "width": "m", "scf": ""}
        self._read_source(space, needs)
        for name in ("stress", "thickness") if reads_k else ():
            if name not in space.units and name not in self._part(space.nominal()):
                raise ValueError(f'a crack needs the input "{name}". Add it to [inputs]')
        if reads_k:
            self._responses["stress_intensity"] = "Pa*m^0.5"
        if cracks:
            self._responses["transition_time"] = "s"

    def default_times(self) -> Array:
        end = self._simulator.nominal.time.end if self._simulator else self._pits.end
        return np.unique(end * (np.arange(1, DEFAULT_STEPS + 1) / DEFAULT_STEPS))

    def prepare(self, space: InputSpace, times: Array | None, context: Context) -> Model:
        if self._simulator is None:
            return self
        prepared = self.model_copy()
        end = float((self.default_times() if times is None else times)[-1])
        prepared._pits = self._simulator.learn(end, self.simulations, context)
        return prepared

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

    def follow(self, values: Values, shift: float = 0.0) -> Lives:
        """The lives, with histories moved by `shift` times their error."""
        with np.errstate(all="ignore"):
            blocks = [
                failure.lives(self.rules, self._pits.tracks(x, shift), x)
                for x in self._blocks(values)
            ]
        return Lives(*(np.concatenate([getattr(b, f.name) for b in blocks]) for f in fields(Lives)))

    def responses(self) -> Mapping[str, str]:
        return self._responses

    def response(self, name: str, values: Values, times: Array) -> Array:
        if name == "transition_time":
            return self.follow(values, self._lean * Z95).transition[:, None]
        blocks, shift = self._blocks(values), self._lean * Z95
        return np.concatenate(
            [
                failure.response(name, self.rules, self._pits.tracks(x, shift), x, times)
                for x in blocks
            ]
        )

    def inputs_of_part(self, values: Values) -> Values:
        """The values, with the stress and the plate's size where the study leaves them out."""
        count = sample_count(values)
        plain = {name: np.broadcast_to(float(x), count) for name, x in loads.PLAIN_PART.items()}
        return {**plain, **self._part(values), **values}

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        outcome.summary |= {"criteria": self._describe(), "responses": list(self._responses)}
        if self._scenario and "stress_intensity" in self._responses:
            nominal = problem.space.nominal()
            outcome.summary["criteria"] += cautions.loads_in_k(self._scenario.load, nominal)
        outcome.summary["model_calls"] = 0
        outcome.answer.append(outcome.summary["criteria"])
        outcome.warnings += self._load_warnings(problem.space)
        store_histories(outcome, self._pits)
        if self._table:
            store_table(outcome, self._table)
        if self._simulator:
            outcome.readings += self._simulator.readings
            store_simulations(outcome, self._pits, problem.space.units)
        review(problem, outcome, self._pits, self.follow)
        chosen = "criterion" in self.model_fields_set
        cautions.warn_of_omissions(
            problem, outcome, self.rules, self._pits, self.inputs_of_part, chosen
        )

    def _blocks(self, values: Values) -> Iterator[Values]:
        for first in range(0, sample_count(values), _BLOCK):
            yield self.inputs_of_part(take(values, slice(first, first + _BLOCK)))

    def _check_limits(self, space: InputSpace) -> bool:
        """Whether a crack is modelled, which needs all of its law's inputs."""
        law = [name for name in crack_parameters(self.crack_law) if name != "walker_gamma"]
        given = with_one_walker_name(space.units)
        cracks = self.fails_by in ("fracture", "crack") or self.crack_law != STEADY
        cracks = cracks or any(name in space.units for name in law)
        needed = [*(law if cracks else ()), _LIMIT_OF.get(self.fails_by)]
        if missing := [name for name in needed if name and name not in given]:
            raise ValueError(
                f'fails_by = "{self.fails_by}"{" with a crack" if cracks else ""} needs '
                f"{', '.join(missing)}. Add that to [inputs]"
            )
        if not -np.inf < space.nominal().get("stress_ratio", [0.0])[0] < 1:
            raise ValueError("stress_ratio is the least stress over the peak, and must be below 1")
        return cracks

    def _read_source(self, space: InputSpace, needs: set[str]) -> None:
        keys = [name for name in space.units if "." in name]
        if self.scenario:
            if "stress" in space.units:
                raise ValueError(
                    'the stress is a key of the scenario. Name the input "load.stress"'
                )
            cyclic = self.crack_law != STEADY
            self._simulator = Simulator(self.scenario, self.overrides, space, cyclic)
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

    def _describe(self) -> str:
        if "transition_time" not in self._responses:
            return f"Criteria: fails by {self.fails_by}; no crack is modelled"
        return (
            f"Criteria: fails by {self.fails_by}; {self.criterion} stress intensity, Kondo's rule, "
            f"{self.crack_law} crack growth"
        )


def _read_table(path: Path, needs: set[str]) -> PitHistory:
    """An SCF that stands in for the tension factor is offered as a response too."""
    if "tension_factor" in needs:
        with suppress(InputError):
            return read_pit_history(path, needs | {"scf"})
    return read_pit_history(path, needs)


MODEL = SimulatedPit
