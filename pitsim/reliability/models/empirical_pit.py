"""A measured pit that grows at a given rate, with no simulation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field, PrivateAttr

from pitsim.arrays import Array, Values
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Parameter, life_margin
from pitsim.reliability.pits.courses import YEAR, FormulaPit, GrownPits, depth_by_law, length_by_law
from pitsim.reliability.pits.failure import MESHED
from pitsim.reliability.pits.model import PitModel

_GROWTH = {
    "depth": Parameter("m", None, "At time zero.", minimum=0),
    "rate": Parameter("m/s", "0 mm/year", "Of the depth; its mean over the first year.", minimum=0),
    "growth_exponent": Parameter(
        "", 1.0, "The gain in depth goes as this power of time.", positive=True
    ),
    "length_rate": Parameter("m/s", "0 mm/year", "Of the length.", minimum=0),
}
_SHAPE = {
    "length": Parameter("m", None, "The whole extent across the load; along a pipe.", minimum=0),
    "scf": Parameter("", None, 'The stress concentration, for criterion = "xie".', positive=True),
}


class EmpiricalPit(PitModel):
    """A measured pit that grows as a power of time, until it leaks, bursts or cracks."""

    name: Literal["empirical-pit"] = "empirical-pit"
    criterion: Literal["xie", "newman-raju"] = Field(
        "newman-raju", description="The stress intensity."
    )
    # A pit that stays as it is fails at once or never, so a search must follow its margin.
    _is_still: bool = PrivateAttr(False)

    @property
    def has_life(self) -> bool:
        return not self._is_still

    @property
    def cost(self) -> int:
        return 100 if self._reads_k else 1

    @property
    def _reads_k(self) -> bool:
        return "stress_intensity" in self._responses

    def parameters(self) -> Mapping[str, Parameter]:
        return {**_GROWTH, **super().parameters()}

    def optional_parameters(self) -> Mapping[str, Parameter]:
        return {**_SHAPE, **super().optional_parameters()}

    def check(self, space: InputSpace) -> None:
        if self.burst == MESHED:
            raise ValueError('burst = "meshed" needs a simulated-pit. Choose a code such as "dnv"')
        given, x = space.units, space.nominal()
        length = {"length": "m"} if "length" in given else {}
        self._responses = {"depth": "m"} | length | self._check_limits(space)
        if not length and (self._reads_k or "burst" in self.modes or x["length_rate"][0]):
            raise ValueError('a crack, a burst or a length_rate needs the input "length". Add it')
        reads_scf = (self._reads_k and self.criterion == "xie") or "scf_limit" in given
        if reads_scf != ("scf" in given):
            fix = "Add it to [inputs]" if reads_scf else "Remove it, or choose that criterion"
            raise ValueError(f'the input "scf" goes with criterion = "xie" or scf_limit. {fix}')
        self._check_part(space)
        self._check_depth(x["depth"][0], x, "inputs.depth")
        grows = any(space.fixed.get(name) != 0 for name in ("rate", "length_rate"))
        self._is_still = bool(space.dimension) and not (grows or self._reads_k or reads_scf)

    def default_times(self) -> Array | None:
        return np.array([YEAR]) if self._is_still else None

    def growth(self, x: Values, shift: float = 0.0) -> GrownPits:
        never = np.full(len(x["depth"]), np.inf)
        return GrownPits([FormulaPit.of(x)], never, never)

    def life(self, values: Values) -> Array:
        return self.follow(values).least

    def limit_state(self, values: Values, times: Array) -> Array:
        if self._reads_k or "scf_limit" in values:
            lives = self.follow(values)
            # Lives with no end are all alike, which would leave a search no slope.
            gap = np.where(np.isinf(lives.least), lives.gap, 0.0)
            return life_margin(lives.least, times) + gap[:, None]
        # A loss of metal only grows, so its margin at an instant is the least so far.
        x = self.inputs_of_part(values)
        state = FormulaPit.of(x).at(np.atleast_2d(times))
        return -self.rules.pit_overload(state, {name: each[:, None] for name, each in x.items()})

    def response(self, name: str, values: Values, times: Array) -> Array:
        """The depth and length are those of the inputs as sampled, until a crack passes them."""
        if name not in ("depth", "length"):
            return self._response(name, values, times)
        law = depth_by_law if name == "depth" else length_by_law
        pit = law({key: each[:, None] for key, each in values.items()}, times)
        if "transition_time" not in self._responses:
            return pit
        crack = self._response("depth" if name == "depth" else "width", values, times)
        cracked = self.follow(values).transition[:, None] <= times
        return np.where(cracked, np.maximum(crack, pit), pit)


MODEL = EmpiricalPit
