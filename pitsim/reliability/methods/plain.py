"""The answer of a study with no random input."""

import math
from typing import Literal

from pitsim.errors import InputError
from pitsim.reliability.methods.base import Method
from pitsim.reliability.outcome import Estimate, Life, Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import fails


class Plain(Method):
    """Gives the life itself. A study over time that has no random input takes it unasked."""

    name: Literal["plain"] = "plain"

    needs_random_input = False

    def run(self, problem: Problem) -> Outcome:
        if problem.space.dimension or not problem.over_time:
            raise InputError(
                f'{problem.study.source}: method.name: "plain" is for a study over time with no '
                "random input. Leave [method] out."
            )
        time, last = _life(problem), float(problem.times[-1])
        failed = (problem.times > time) | (not time > 0)
        life = Life(last, relation="more than") if math.isinf(time) else Life(time)
        return Outcome([Estimate.exact(each) for each in failed], life)


def _life(problem: Problem) -> float:
    values = problem.space.nominal()
    if problem.model.has_life:
        return float(problem.life(values)[0])
    failed = fails(problem.limit_state(values))[0]
    if not failed.any():
        return math.inf
    return float(problem.first_failure(values, problem.times[[failed.argmax()]])[0])


METHOD = Plain
