"""The default method: Monte Carlo, and subset simulation where failure is too rare for it."""

from dataclasses import replace
from typing import Literal

from pydantic import Field

from pitsim.reliability.methods.base import Method
from pitsim.reliability.methods.monte_carlo import FIRST_SAMPLES, refine
from pitsim.reliability.methods.subset import EARLIER_ERROR, Subset
from pitsim.reliability.outcome import Estimate, Life, Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.sampling.subset_levels import SMALLEST_PROBABILITY
from pitsim.reliability.sampling.tally import Tally

# Past this many samples, subset simulation reaches the same error with fewer calls.
MOST_PLAIN_SAMPLES = 4_000_000
# Once the answer itself is known, the start of the curve is followed only this far down.
EARLIER_FLOOR = 2e-6
# A life whose interval is wider than this is searched for at further times.
VAGUE_RATIO = 1.05


class Automatic(Method):
    """Chooses between two sampling methods, neither of which assumes a shape of limit state."""

    name: Literal["auto"] = "auto"
    relative_error: float = Field(
        0.02, ge=1e-3, le=1, description="The coefficient of variation to aim for."
    )
    max_calls: int = Field(
        3 * 10**7, ge=1, le=10**9, description="No further run starts after this many calls."
    )

    def run(self, problem: Problem) -> Outcome:
        tally = Tally(problem)
        tally.extend_to(min(FIRST_SAMPLES, self.max_calls))
        most = min(MOST_PLAIN_SAMPLES, self.max_calls)
        rare = tally.needed_for(self.relative_error) > most
        if not rare:
            refine(tally, self.relative_error, most)
        outcome = tally.outcome()
        outcome.summary["method"] = "monte-carlo"
        wanted = [EARLIER_ERROR] * (len(problem.times) - 1) + [1.25 * self.relative_error]
        loose = [k for k, each in enumerate(outcome.estimates) if each.relative_error > wanted[k]]
        # The far tail at early times is not the answer, so only a cheap model is followed there.
        cheap = problem.model.cost == 1
        vague_life = problem.over_time and not problem.model.has_life and _vague(outcome.life)
        worthwhile = rare or len(wanted) - 1 in loose or (cheap and (loose or vague_life))
        if worthwhile and problem.calls < self.max_calls:
            self._reach_the_tail(problem, outcome, loose, rare)
        return outcome

    def _reach_the_tail(
        self, problem: Problem, outcome: Outcome, loose: list[int], rare: bool
    ) -> None:
        last = len(problem.times) - 1
        error = self.relative_error if rare or last in loose else EARLIER_ERROR
        floor = SMALLEST_PROBABILITY if rare else EARLIER_FLOOR
        subset = Subset(relative_error=error, max_calls=self.max_calls, smallest_probability=floor)
        by_life = problem.over_time and problem.model.has_life
        if by_life:
            tail = subset.whole_curve(problem)
            found = {k: replace(tail, estimates=[tail.estimates[k]]) for k in loose}
            if rare:
                outcome.life, outcome.importance = tail.life, tail.importance
        else:
            found = _time_by_time(subset, problem, loose)
        for k, each in found.items():
            outcome.estimates[k] = _better(outcome.estimates[k], each.estimates[0])
            outcome.warnings += each.warnings
        if last in found and not by_life and not (outcome.life and outcome.life.is_known):
            outcome.importance = found[last].importance
        if problem.over_time and not by_life and (rare or _vague(outcome.life)):
            subset.add_life(problem, outcome)
        outcome.summary["method"] = "monte-carlo and subset"


def _vague(life: Life | None) -> bool:
    """Whether the life is too early for Monte Carlo's samples, or has a wide interval."""
    if life is None or life.relation != "equal to":
        return life is None or life.relation == "less than"
    return life.lower is None or life.upper is None or life.upper > VAGUE_RATIO * life.lower


def _time_by_time(subset: Subset, problem: Problem, indices: list[int]) -> dict[int, Outcome]:
    """Backwards in time, until failure is out of reach; earlier times keep their bounds."""
    outcomes = {}
    for k in reversed(indices):
        outcomes[k] = subset.at_time(problem, k)
        if outcomes[k].estimates[0].is_upper_bound or problem.calls >= subset.max_calls:
            break
    return outcomes


def _better(plain: Estimate, subset: Estimate) -> Estimate:
    """Failures that were seen outrank a descent that went the other way and missed them."""
    if subset.is_upper_bound:
        return subset if plain.is_upper_bound and subset.upper < plain.upper else plain
    # The factor keeps a lucky handful of failures from displacing the sharper estimate.
    return plain if plain.lower > 2 * subset.upper else subset


METHOD = Automatic
