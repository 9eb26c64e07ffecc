"""Looks for failure where a surrogate is sure that there is none.

A surrogate that has met only one mode of failure cannot know of another.
"""

from __future__ import annotations

import numpy as np

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.reliability.outcome import reliability_index
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import BLOCK_NUMBERS, fails
from pitsim.reliability.sampling.active_learning import Learner, Verdict
from pitsim.reliability.sampling.mode_search import downhill

# A surrogate is refuted once it has missed this share of the failures.
MISSED_SHARE = 0.1
_AUDITED = 2**21
_PAIRS, _FOLLOWED = 8, 2
_STREAM = 21


def is_refuted(
    problem: Problem,
    learner: Learner,
    population: Array,
    budget: int,
    column: int,
    time: float,
    verdict: Verdict,
) -> bool:
    """Whether the model fails at `time` in a notable region that the surrogate takes for safe."""
    if problem.model.black_box:
        index = float(reliability_index(max(verdict.failed.mean(), 1 / len(population))))
        return _probes_fail(problem, learner, column, time, max(index, 0.0) + 0.7, budget)
    # A formula or a built-in model is cheap enough to be asked about the population itself.
    audited = population[: _AUDITED // problem.model.cost]
    margin = problem.uncounted().margin_at(time)
    blocks = np.array_split(audited, 1 + audited.size // BLOCK_NUMBERS)
    failed = np.concatenate([fails(margin(block)) for block in blocks])
    gap = abs(int(failed.sum()) - int(verdict.failed[: len(failed)].sum()))
    return bool(gap > max(MISSED_SHARE * failed.sum(), 3))


def refuted_warning() -> Caution:
    return Caution(
        "surrogate_refuted",
        "The model and its surrogate disagree on where failure is, so a mode of failure may be "
        'missed. Use "subset", or assess each mode in a study of its own.',
    )


def _probes_fail(
    problem: Problem, learner: Learner, column: int, time: float, reach: float, budget: int
) -> bool:
    """Try opposite points far out; from one that fails, go as near the origin as its slope says."""
    if budget - problem.calls < 2 * _PAIRS:
        return False
    margin, dimension = problem.scouting_at(time), problem.space.dimension
    far = problem.rng(_STREAM).standard_normal((min(_PAIRS, dimension), dimension))
    far = np.linalg.svd(far, full_matrices=False).Vh
    far = 1.5 * reach * np.sqrt(dimension) * np.vstack([far, -far])
    margins = margin(far)
    surprise = np.where(margins < 0, margins - np.minimum(learner.predict(column, far), 0), 0.0)
    for row in np.argsort(surprise)[:_FOLLOWED]:
        if surprise[row] >= 0 or budget - problem.calls < dimension + 2:
            break
        near = reach * downhill(margin, far[[row]])
        # A little room, since the two may well disagree on a point of the limit state itself.
        if margin(near)[0] < 0 < learner.predict(column, 1.15 * near)[0]:
            return True
    return False
