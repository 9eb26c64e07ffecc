"""What every model offers. A model is also the table of its own options."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.files.document import Table
from pitsim.reliability.inputs.parameter import Parameter

if TYPE_CHECKING:
    from pitsim.reliability.first_passage import Landmark
    from pitsim.reliability.inputs.space import InputSpace
    from pitsim.reliability.outcome import Outcome
    from pitsim.reliability.problem import Problem

__all__ = ["Context", "Model", "NoModel", "Parameter"]


@dataclass(frozen=True)
class Context:
    """What a model with a costly set-up may use."""

    seed: int
    workers: int | None = None
    cache: Path | None = None
    target_probability: float = 0.01
    # The time of the last observation; None in a study that has none.
    observed_until: float | None = None


class Model(Table):
    """Responses as functions of the inputs, for many samples at once.

    Every input arrives as an array with one SI value per sample. A subclass gives either
    `limit_state`, or `life` with `has_life`. NaN marks a sample that has no answer.
    """

    name: str

    citations: ClassVar[tuple[str, ...]] = ()
    default_method: ClassVar[str] = "auto"
    default_target: ClassVar[float] = 0.99
    # The response that is the model's life, where that is not counted in seconds.
    life_response: ClassVar[str | None] = None
    # Changes in a response below this share of it may be the model's own numerical error.
    noise: ClassVar[float] = 0.0
    # Whether it is the user's own code, of which each call may take any time.
    black_box: ClassVar[bool] = False

    @property
    def over_time(self) -> bool:
        """Whether the limit state depends on time."""
        return True

    @property
    def has_life(self) -> bool:
        """Whether `life` gives the time of failure directly."""
        return False

    @property
    def cost(self) -> int:
        """Roughly how many samples of a plain formula take as long as one of this model."""
        return 1

    def parameters(self) -> Mapping[str, Parameter]:
        """The inputs that the model reads, with their units and defaults."""
        return {}

    def optional_parameters(self) -> Mapping[str, Parameter]:
        """The inputs that the model reads only if the study gives them."""
        return {}

    def other_parameter(self, name: str) -> Parameter | None:
        """An input that a study may give although `parameters` does not list it."""
        return self.optional_parameters().get(name)

    def missing_for_failure(self, space: InputSpace) -> str | None:
        """What the study must add before the model has a limit state; None if it has one."""
        return None

    def rivals(self) -> Mapping[str, Model]:
        """Forms of the model of which any may hold. An input `label.name` belongs to one alone."""
        return {}

    def usual_method(self, space: InputSpace) -> str:
        """The method for these inputs when the study names none."""
        return self.default_method

    def default_times(self) -> Array | None:
        """The times to report when the study names none."""
        return None

    def check(self, space: InputSpace) -> None:
        """Raise ValueError if the inputs make no sense together."""

    def prepare(self, space: InputSpace, times: Array | None, context: Context) -> Model:
        """Do any costly set-up, and return the model to evaluate."""
        return self

    def refined(self, likely: Values) -> Model | None:
        """A model that is truer among these samples; None if it is exact, or can do no more."""
        return None

    def sampled_space(self, space: InputSpace) -> InputSpace:
        """The inputs that methods vary, if the model integrates over some of them itself."""
        return space

    def life(self, values: Values) -> Array:
        """Seconds to failure of each sample; infinite if it never fails."""
        raise NotImplementedError

    def limit_state(self, values: Values, times: Array) -> Array:
        """One row per sample and one column per time; failure is below zero.

        It is the margin at each instant, and may recover. Unless the model has a life, `times`
        may also have a row for each sample.
        """
        return life_margin(self.life(values), times)

    def landmarks(self, end: float) -> list[Landmark]:
        """Times of each sample, up to about `end`, at which its margin may turn."""
        return []

    def responses(self) -> Mapping[str, str]:
        """The SI unit of each quantity that `response` gives."""
        return {}

    def varies(self, response: str) -> bool:
        """Whether a response depends on time."""
        return self.over_time and response not in ("life", "transition_time")

    def response(self, name: str, values: Values, times: Array) -> Array:
        """A named quantity, with one row per sample and one column per time."""
        raise NotImplementedError

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        """Add the model's own findings to what the method found."""


class NoModel(Model):
    """Stands in when a study has margins between its inputs and nothing else."""

    name: str = "none"

    @property
    def over_time(self) -> bool:
        return False

    def other_parameter(self, name: str) -> Parameter:
        return Parameter(unit=None)

    def missing_for_failure(self, space: InputSpace) -> str:
        return "a [model]"


def life_margin(life: Array, times: Array) -> Array:
    """ln(life / t): smooth where a margin on crack size is not, and of the same sign.

    It is kept finite for optimisers and surrogates. A life of zero has failed at time zero.
    """
    log_life = np.log(np.clip(life, 1e-30, 1e30))
    return log_life[:, None] - np.log(np.maximum(times, 1e-20))
