"""Evidence theory: bounds on failure and life, and confidence factors for margins."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from pydantic import Field

from pitsim.citations import LI, XIE
from pitsim.reliability.evidence.analysis import Analysis
from pitsim.reliability.evidence.outcome import gather
from pitsim.reliability.evidence.propagation import most_samples
from pitsim.reliability.evidence.search import MAX_CORNER_AXES
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.methods.base import Method, limit_for_inputs
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.study import blame


class EvidenceMethod(Method):
    """Propagates weighted intervals, alone or with random inputs, into belief and plausibility."""

    name: Literal["evidence"] = "evidence"
    samples: int | None = Field(
        None,
        ge=1000,
        le=10**7,
        description="Of the random inputs. By default, as many as the answer needs.",
    )
    surrogate: bool = Field(False, description="Learn a costly model by Kriging, in few calls.")
    max_calls: int = Field(
        300, ge=12, le=1000, description="The most calls of the model for each surrogate."
    )
    monotone: bool = Field(
        False, description="Vouch that extremes lie at the corners of boxes; nothing is checked."
    )

    citations = (XIE, LI)
    takes_evidence = True
    needs_random_input = False

    @property
    def frugal(self) -> bool:
        return self.surrogate

    def run(self, problem: Problem) -> Outcome:
        with blame(problem.study.source):
            self._check_size(problem.space)
        rivals = problem.model.rivals()
        if not rivals:
            return gather(problem, [Analysis(problem, self).run()])
        analyses = []
        for label, model in rivals.items():
            foreign = tuple(f"{other}." for other in rivals if other != label)
            own = {k: e for k, e in problem.space.evidence.items() if not k.startswith(foreign)}
            alone = replace(problem, model=model, space=replace(problem.space, evidence=own))
            analyses.append(Analysis(alone, self, label).run())
            problem.calls, problem.undefined = alone.calls, alone.undefined
        return gather(problem, analyses)

    def _check_size(self, space: InputSpace) -> None:
        limit_for_inputs("samples", self.samples or 0, most_samples(space))
        if self.monotone and len(space.evidence) > MAX_CORNER_AXES:
            raise ValueError(
                f"method.monotone: tries every corner, so it takes at most {MAX_CORNER_AXES} inputs"
                " with evidence. Leave it out: the trends are then found in far fewer calls"
            )


METHOD = EvidenceMethod
