"""Miner's sum over cycles of random range, each judged by the life of a crack under it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from pitsim.arrays import Array, Values
from pitsim.fracture import centre_crack as crack
from pitsim.fracture.fatigue_laws import LAWS, law_name
from pitsim.reliability.damage.accumulation import THRESHOLD, Accumulation
from pitsim.reliability.fatigue.inputs import PARAMETERS, check_inputs, constants_of
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Parameter
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem
from pitsim.scenario.values import Duration

LOADS = ["stress_range", "stress_ratio"]


class FatigueDamage(Accumulation):
    """A cycle's damage is one over the cycles that the crack would last at that load.

    For Paris's law and a given final size this is exact, in any order of the cycles.
    """

    name: Literal["fatigue-damage"] = "fatigue-damage"
    law: str = Field("paris", description=f"One of {', '.join(LAWS)}.")
    geometry: crack.GeometryFactor = Field("wide-plate", description="The geometry factor.")
    cycle_time: Duration = Field(description="The time from one cycle to the next.")

    @field_validator("law")
    @classmethod
    def _known_law(cls, name: str) -> str:
        return law_name(name)

    @property
    def cost(self) -> int:
        return 10 * super().cost

    def parameters(self) -> Mapping[str, Parameter]:
        return {name: PARAMETERS[name] for name in (*LOADS, "initial_size")} | {
            "threshold": THRESHOLD
        }

    def optional_parameters(self) -> Mapping[str, Parameter]:
        others = (*self.parameters(), "service_cycles")
        return {name: each for name, each in PARAMETERS.items() if name not in others}

    def check(self, space: InputSpace) -> None:
        check_inputs([self.law], self.geometry, space)
        super().check(space)

    def load_names(self, space: InputSpace) -> list[str]:
        return LOADS

    def seconds_per_cycle(self) -> float:
        return self.cycle_time

    def cycle_damage(self, values: Values) -> Array:
        cycles = crack.life(LAWS[self.law], self.geometry, constants_of(self.law, values))
        unloaded = (values["stress_range"] <= 0) | (values["stress_ratio"] >= 1)
        return np.where(unloaded, 0.0, 1 / np.maximum(cycles, 1))[:, None]

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        super().annotate(problem, outcome)
        if self.cycle.loads.random:
            outcome.warnings += crack.miner_warnings([LAWS[self.law]])


MODEL = FatigueDamage
