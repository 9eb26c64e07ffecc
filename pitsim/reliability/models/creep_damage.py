"""Creep damage under blocks of stress, in the linear form or Kachanov and Rabotnov's."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from pitsim.arrays import Array, Values
from pitsim.reliability.damage.accumulation import THRESHOLD, Accumulation
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Parameter
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem


def _normal(mean: str | float) -> dict[str, object]:
    return {"distribution": "normal", "mean": mean, "cov": 0.05}


# The defaults describe the alloy GH4169 (Zhang, 2025).
PARAMETERS = {
    "stress": Parameter("Pa", _normal("300 MPa"), "Nominal, during a block.", positive=True),
    "block_length": Parameter("s", _normal("600 s"), "The length of one cycle.", positive=True),
    "threshold": replace(THRESHOLD, default=_normal(0.7)),
    "coefficient": Parameter(
        "1/s", "1.8e-37 1/s", "The rate of damage at the reference stress.", positive=True
    ),
    "exponent": Parameter("", 10.94, "Of the stress.", positive=True),
    "reference_stress": Parameter("Pa", "1 MPa", "The law's unit of stress.", positive=True),
}


class CreepDamage(Accumulation):
    """Linear: dD/dt = a S^n. Kachanov: dD/dt = a (S / (1 - D))^n, on the area that is left.

    Kachanov's law adds up too, as the fraction of life used: 1 - (1 - D)^(n + 1).
    """

    name: Literal["creep-damage"] = "creep-damage"
    form: Literal["linear", "kachanov"] = Field("linear", description="The law of damage.")

    @property
    def is_linear(self) -> bool:
        return self.form == "linear"

    def parameters(self) -> Mapping[str, Parameter]:
        return PARAMETERS

    def optional_parameters(self) -> Mapping[str, Parameter]:
        return {"strength": Parameter("Pa", None, "For the indices of strength.", positive=True)}

    def load_names(self, space: InputSpace) -> list[str]:
        return ["stress", "block_length"]

    def seconds_per_cycle(self) -> float:
        return float(self.inputs.nominal()["block_length"][0])

    def check(self, space: InputSpace) -> None:
        if "block_length" in space.evidence:
            raise ValueError("block_length sets the clock, so give it a value or a distribution")
        super().check(space)

    def cycle_damage(self, values: Values) -> Array:
        return (values["block_length"].clip(0) * self._rate(values))[:, None]

    def sum_at(self, damage: Array, values: Values) -> Array:
        return damage if self.is_linear else 1 - (1 - damage.clip(0, 1)) ** (values["exponent"] + 1)

    def damage_at(self, total: Array, values: Values) -> Array:
        if self.is_linear:
            return total
        return 1 - (1 - total.clip(0, 1)) ** (1 / (values["exponent"] + 1))

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        super().annotate(problem, outcome)
        outcome.summary["rupture_time_s"] = float(1 / self._rate(self.inputs.nominal())[0])

    def _rate(self, values: Values) -> Array:
        """One over the time to rupture at a steady stress."""
        stress = np.maximum(values["stress"], 0) / values["reference_stress"]
        rate = values["coefficient"] * stress ** values["exponent"]
        return rate if self.is_linear else (values["exponent"] + 1) * rate


MODEL = CreepDamage
