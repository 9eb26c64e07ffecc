"""What every model of a pit shares: how it fails, and what a study says of that."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any, Literal, Self, get_args

import numpy as np
from pydantic import Field, PrivateAttr, field_validator, model_validator

from pitsim.arrays import Array, Values, take
from pitsim.files.quantity_text import format_quantity
from pitsim.fracture.burst_codes import BURST_CODES
from pitsim.fracture.criteria import STEADY
from pitsim.fracture.fatigue_laws import LAWS, with_one_walker_name
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Model, Parameter
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.pits import failure, loads, modes
from pitsim.reliability.pits.courses import GrownPits
from pitsim.reliability.pits.failure import Lives, Rules
from pitsim.reliability.pits.omissions import warn_of_omissions
from pitsim.reliability.pits.parameters import LIMITS, OF_MODE, PART, PIPE, crack_parameters
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import sample_count

Mode = Literal["fracture", "depth", "scf", "crack", "leak", "burst"]

_BLOCK = 4096
_LIMIT_OF = {"fracture": "fracture_toughness", "depth": "depth_limit", "scf": "scf_limit"}


class PitModel(Model):
    """A subclass says how the pit grows, with `growth`."""

    fails_by: Mode | list[Mode] = Field(
        "fracture", description='One mode, or a list of them; "crack" is a crack\'s start.'
    )
    burst: Literal["b31g", "modified-b31g", "dnv", "pcorrc", "meshed"] | None = Field(
        None, description='By default "modified-b31g". "meshed" analyses a simulated pipe.'
    )
    criterion: Literal["xie", "newman-raju"] = Field("xie", description="The stress intensity.")
    crack_law: str = Field(STEADY, description="Or a fatigue law, which makes the load cyclic.")
    _responses: dict[str, str] = PrivateAttr(default_factory=dict)

    @field_validator("fails_by", mode="before")
    @classmethod
    def _known_modes(cls, written: Any) -> Any:
        several = isinstance(written, list | tuple)
        names = [str(name).strip().lower() for name in (written if several else [written])]
        if not names or not set(names) <= set(get_args(Mode)):
            choices = ", ".join(f'"{name}"' for name in get_args(Mode))
            raise ValueError(f'must be one of {choices}, or a list such as ["leak", "burst"]')
        return list(dict.fromkeys(names)) if several else names[0]

    @field_validator("burst", mode="before")
    @classmethod
    def _plain_spelling(cls, code: Any) -> Any:
        return "-".join(code.lower().replace("_", " ").split()) if isinstance(code, str) else code

    @field_validator("crack_law")
    @classmethod
    def _known_law(cls, law: str) -> str:
        if law.lower() not in (STEADY, *LAWS):
            raise ValueError(f"unknown law. The choices are {', '.join([STEADY, *LAWS])}")
        return law.lower()

    @model_validator(mode="after")
    def _burst_is_on(self) -> Self:
        if self.burst and "burst" not in self.modes:
            raise ValueError('burst is given, but fails_by lacks "burst". Add it there')
        return self

    @property
    def modes(self) -> list[Mode]:
        return [self.fails_by] if isinstance(self.fails_by, str) else self.fails_by

    @property
    def has_life(self) -> bool:
        return True

    @property
    def rules(self) -> Rules:
        code = (self.burst or "modified-b31g") if "burst" in self.modes else None
        return Rules(self.criterion, self.crack_law, "crack" in self.modes, code)

    def parameters(self) -> Mapping[str, Parameter]:
        return {k: each for mode in self.modes for k, each in OF_MODE.get(mode, {}).items()}

    def optional_parameters(self) -> Mapping[str, Parameter]:
        of_modes = OF_MODE["leak"] | OF_MODE["burst"]
        return PART | PIPE | LIMITS | of_modes | crack_parameters(self.crack_law)

    def responses(self) -> Mapping[str, str]:
        return self._responses

    def growth(self, x: Values, shift: float = 0.0) -> GrownPits:
        """The pits of samples that hold their part, made more severe by `shift` errors."""
        raise NotImplementedError

    def follow(self, values: Values, shift: float = 0.0) -> Lives:
        """The lives, with histories moved by `shift` times their error."""
        with np.errstate(all="ignore"):
            rules = self.rules
            blocks = [failure.lives(rules, self.growth(x, shift), x) for x in self._blocks(values)]
        return Lives(*(np.concatenate([getattr(b, f.name) for b in blocks]) for f in fields(Lives)))

    def inputs_of_part(self, values: Values) -> Values:
        """The values, with the stress and the part's size where the study leaves them out."""
        count = sample_count(values)
        plain = {name: np.broadcast_to(float(x), count) for name, x in loads.PLAIN_PART.items()}
        x = {**plain, **self._part(values), **values}
        if "stress" not in values and "pressure" in values and "diameter" in x:
            x["stress"] = np.fmax(x.get("stress", 0.0), loads.hoop_stress(x))
        return x

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        criteria = self._describe(problem.space)
        outcome.summary |= {"criteria": criteria, "responses": list(self._responses)}
        outcome.answer.insert(0, criteria)
        if len(self.modes) > 1 or self.modes[0] in OF_MODE or not problem.space.dimension:
            modes.review(problem, outcome, self, self._breakdown())
        outcome.readings += self._unused_strengths(problem.space)
        chosen, bursts = "criterion" in self.model_fields_set, "burst" in self.modes
        warn_of_omissions(
            problem, outcome, self.rules, self.growth, self.inputs_of_part, chosen, bursts
        )

    def _part(self, values: Values) -> Values:
        """What is known of the load and the part without the study's saying so."""
        return {}

    def _breakdown(self) -> str:
        """The mode's name where a history ends because the part broke."""
        return "breakdown"

    def _response(self, name: str, values: Values, times: Array, shift: float = 0.0) -> Array:
        if name == "transition_time":
            return self.follow(values, shift).transition[:, None]
        rules, blocks = self.rules, self._blocks(values)
        return np.concatenate(
            [failure.response(name, rules, self.growth(x, shift), x, times) for x in blocks]
        )

    def _blocks(self, values: Values) -> Iterator[Values]:
        for first in range(0, sample_count(values), _BLOCK):
            yield self.inputs_of_part(take(values, slice(first, first + _BLOCK)))

    def _check_limits(self, space: InputSpace) -> dict[str, str]:
        """The responses that a crack adds. It needs all of its law's inputs."""
        law = [name for name in crack_parameters(self.crack_law) if name != "walker_gamma"]
        given = with_one_walker_name(space.units)
        cracks = bool({"fracture", "crack"} & set(self.modes)) or self.crack_law != STEADY
        cracks = cracks or any(name in space.units for name in law)
        needed = [*(law if cracks else ()), *map(_LIMIT_OF.get, self.modes)]
        if missing := [name for name in needed if name and name not in given]:
            other = "" if "fails_by" in self.model_fields_set else ", or choose another fails_by"
            raise ValueError(
                f"fails_by = {json.dumps(self.fails_by)}{' with a crack' if cracks else ''} needs "
                f"{', '.join(missing)}. Add that to [inputs]{other}"
            )
        if not -np.inf < space.nominal().get("stress_ratio", [0.0])[0] < 1:
            raise ValueError("stress_ratio is the least stress over the peak, and must be below 1")
        for mode, own in OF_MODE.items():
            for name in (name for name in own if name in given and mode not in self.modes):
                raise ValueError(f'{name} is given, but fails_by lacks "{mode}". Add it there')
        reads_k = cracks or "fracture_toughness" in given
        added = {"stress_intensity": "Pa*m^0.5"} if reads_k else {}
        return added | ({"transition_time": "s"} if cracks else {})

    def _check_part(self, space: InputSpace) -> None:
        """Whether the part is known as well as each mode needs, and can exist."""
        nominal, code = space.nominal(), self.rules.burst_code
        with np.errstate(all="ignore"):
            x = {name: float(column[0]) for name, column in self.inputs_of_part(nominal).items()}
        strength = [BURST_CODES[code].strength] if code in BURST_CODES else []
        needs = {
            "a burst": ["thickness", "diameter", "pressure", *strength] * ("burst" in self.modes),
            "a pressure": ["diameter", "thickness"] * ("pressure" in x),
            "a leak": ["thickness"] * ("leak" in self.modes),
            "a crack": ["stress", "thickness"] * ("stress_intensity" in self._responses),
            "a diameter": ["pressure"] * ("diameter" in nominal),
        }
        for what, names in needs.items():
            for name in (name for name in names if not np.isfinite(x.get(name, np.inf))):
                raise ValueError(f'{what} needs the input "{name}". Add it to [inputs]')
        if "diameter" in x and x["thickness"] >= x["diameter"] / 2:
            wall, diameter = (format_quantity(x[name], "m") for name in ("thickness", "diameter"))
            raise ValueError(f"a thickness of {wall} leaves no bore in a diameter of {diameter}")
        if x.get("leak_fraction", 0.0) > 1:
            raise ValueError("leak_fraction is a share of the wall, such as 0.8. Make it at most 1")
        if x.get("tensile_strength", np.inf) < x.get("yield_strength", 0.0):
            raise ValueError("tensile_strength is below yield_strength. Check both, and units")

    def _check_depth(self, depth: float, x: Values, place: str) -> None:
        if "thickness" in x and depth > x["thickness"][0]:
            pit, wall = (format_quantity(float(size), "m") for size in (depth, x["thickness"][0]))
            raise ValueError(
                f"the pit is deeper than its wall: {place} is {pit}, and inputs.thickness is "
                f"{wall}. Check both, and their units"
            )

    def _unused_strengths(self, space: InputSpace) -> list[str]:
        code = BURST_CODES.get(self.rules.burst_code or "")
        # With no burst, the yield strength tells whether collapse may come first.
        used = code.strength if code else "yield_strength"
        given = (name for name in ("yield_strength", "tensile_strength") if name in space.units)
        user = code.title if code else "A study with no burst"
        return [f"{user} does not use {name}." for name in given if name != used]

    def _describe(self, space: InputSpace) -> str:
        code = BURST_CODES.get(self.rules.burst_code or "")
        burst = f"burst ({code.title if code else 'of the meshed wall'})"
        ways = " or ".join(burst if mode == "burst" else mode for mode in self.modes)
        if "transition_time" not in self._responses:
            return f"Criteria: fails by {ways}; no crack is modelled"
        return (
            f"Criteria: fails by {ways}; {self.criterion} stress intensity, Kondo's rule, "
            f"{self.crack_law} crack growth"
        )
