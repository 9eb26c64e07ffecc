"""Monte Carlo that draws the loads of every cycle of every part, assuming nothing of their sum."""

from __future__ import annotations

from typing import Literal

import numpy as np
from pydantic import Field

from pitsim.arrays import Array, Values
from pitsim.errors import RunError
from pitsim.reliability.damage.accumulation import Accumulation, damage_model
from pitsim.reliability.methods.base import Method
from pitsim.reliability.outcome import Estimate, Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import sample_count
from pitsim.reliability.study import blame

MOST_CYCLES = 2 * 10**9
_AT_ONCE = 2**16


class CycleByCycle(Method):
    """For damage models with short lives, or with rare cycles that do most of the damage."""

    name: Literal["cycle-by-cycle"] = "cycle-by-cycle"
    samples: int = Field(100_000, ge=100, le=10**8, description="The number of parts.")

    needs_random_input = False

    def run(self, problem: Problem) -> Outcome:
        with blame(problem.study.source, "method"):
            model = damage_model(problem.model)
            cycles = np.floor(problem.times / model.seconds_per_cycle() + 1e-9)
            if self.samples * cycles[-1] > MOST_CYCLES:
                raise ValueError(
                    f"{self.samples} parts of {cycles[-1]:.4g} cycles pass the limit of"
                    f" {MOST_CYCLES:,} cycles in all. Use fewer samples, or another method"
                )
        rng, failures = problem.rng(1), np.zeros(len(cycles), dtype=int)
        for start in range(0, self.samples, _AT_ONCE):
            shape = min(_AT_ONCE, self.samples - start), problem.space.dimension
            parts = problem.space.values(rng.standard_normal(shape))
            failures += _count_failures(model, parts, cycles.astype(int), rng)
        problem.calls += self.samples * int(cycles[-1])
        estimates = [Estimate.from_count(int(count), self.samples) for count in failures]
        return Outcome(estimates, summary={"cycles_simulated": int(cycles[-1])})


def _count_failures(
    model: Accumulation, parts: Values, cycles: Array, rng: np.random.Generator
) -> Array:
    count, loads = sample_count(parts), model.cycle.loads
    left, failures, done = model.critical_sums(parts), [], 0
    for end in cycles:
        while done < end:
            run = min(end - done, _AT_ONCE // count)
            drawn = loads.values(rng.standard_normal((count * run, loads.dimension)))
            values = {name: np.repeat(x, run) if run > 1 else x for name, x in parts.items()}
            damage = model.cycle_damage(values | {name: drawn[name] for name in loads.random})
            left -= damage.reshape(count, run, -1).sum(axis=1)
            done += run
        if np.isnan(left).any():
            raise RunError("The damage of some cycles is not a number. Check the law's range.")
        failures.append((left <= 0).any(axis=1).sum())
    return np.array(failures)


METHOD = CycleByCycle
