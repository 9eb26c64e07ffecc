"""Belief and plausibility too small for plain sampling, by subset simulation.

With the box drawn by its mass from further normal numbers, the plausibility is the ordinary
probability that the least response in the box is below the threshold; the belief likewise.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from pitsim.arrays import Array
from pitsim.reliability.evidence.boxes import Boxes, boxes_at
from pitsim.reliability.evidence.extremes import find_extremes, locate
from pitsim.reliability.evidence.propagation import Propagation, random_values
from pitsim.reliability.evidence.search_plan import Plan
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.outcome import Estimate
from pitsim.reliability.sampling.missed_modes import overlooked, sample_modes
from pitsim.reliability.sampling.subset_levels import SMALLEST_PROBABILITY, Descent, descend

RUNS, MOST_RUNS = 20, 100
SAMPLES = 2000
FEWER_RUNS, FEWER_SAMPLES = 8, 1000  # when each sample is costly
_USUAL_LEVELS = 10
_CALLS_FOR_SEARCH = 1_000_000


def descents(
    propagation: Propagation,
    sense: int,
    threshold: float,
    reach: float = 1.0,
    enough: Callable[[list[Descent]], bool] = bool,
) -> list[Descent]:
    """Independent runs on the least (sense +1) or greatest (-1) response.

    Unless the response is costly, more are added until they are `enough`.
    """
    runs: list[Descent] = []
    while not _finished(propagation, runs, enough):
        assert propagation.plan is not None
        run = _run(propagation, propagation.plan, sense, threshold, reach)
        if isinstance(run, Plan):
            propagation.plan, runs = run, []
        else:
            runs.append(run)
    return runs


def probability_below(runs: list[Descent], threshold: float) -> Estimate:
    """A bound if the runs saw no failure, or put it below the least probability worth stating."""
    probability, error = mean_and_error([run.probability_below(threshold) for run in runs])
    if probability == 0:
        return Estimate.at_most(max(SMALLEST_PROBABILITY, *(run.resolution for run in runs)))
    found = Estimate.from_error(probability, error, float(special.stdtrit(len(runs) - 1, 0.975)))
    if found.upper < SMALLEST_PROBABILITY:
        return replace(Estimate.at_most(SMALLEST_PROBABILITY), converged=True)
    return found


def hidden_modes(
    propagation: Propagation, sense: int, threshold: float, found: Estimate
) -> Estimate | None:
    """The probability below a threshold, if the runs that `found` it missed a mode of failure."""
    plan, space, rng = propagation.plan, propagation.space, propagation.rng
    assert plan is not None
    # The belief is not the cautious end, and a surrogate knows of no mode that it has not met.
    if sense < 0 or propagation.surrogate:
        return None

    def margin(u: Array) -> Array:
        return _extreme(propagation, plan, sense, u) - threshold

    dimension = space.dimension + len(space.evidence)
    modes = overlooked(propagation.far_out(margin), dimension, found, rng)
    return None if modes is None else sample_modes(margin, modes, rng).estimate


def is_costly(propagation: Propagation) -> bool:
    """Whether runs of the usual size would take more calls than are allowed."""
    assert propagation.plan is not None
    calls = RUNS * SAMPLES * _USUAL_LEVELS * propagation.plan.calls_per_cell
    return calls > propagation.allowance.calls


def is_affordable(propagation: Propagation) -> bool:
    """Chains take many short steps, and a search at each is too much for a costly model."""
    assert propagation.plan is not None
    return not propagation.plan.effort or propagation.allowance.calls >= _CALLS_FOR_SEARCH


def mean_and_error(of_each_run: list[float]) -> tuple[float, float]:
    figures = np.array(of_each_run)
    if (figures == figures[0]).all():
        return float(figures[0]), 0.0
    if not np.isfinite(figures).all():
        return float(figures.min()), np.inf
    return float(figures.mean()), float(figures.std(ddof=1) / np.sqrt(len(figures)))


def _finished(
    propagation: Propagation, runs: list[Descent], enough: Callable[[list[Descent]], bool]
) -> bool:
    if is_costly(propagation):
        return len(runs) >= FEWER_RUNS
    return len(runs) >= MOST_RUNS or (len(runs) >= RUNS and enough(runs))


def _boxes(space: InputSpace, u: Array) -> Boxes:
    random = random_values(space, u[:, : space.dimension])
    return boxes_at(space.evidence, random, special.ndtr(u[:, space.dimension :].T))


def _extreme(propagation: Propagation, plan: Plan, sense: int, u: Array) -> Array:
    cells = _boxes(propagation.space, u).cells(np.s_[:, :])
    values = locate(propagation.response, cells, plan, sense, propagation.rng)[0]
    return np.where(np.isnan(values), -sense * np.inf, values)


def _run(
    propagation: Propagation, plan: Plan, sense: int, threshold: float, reach: float
) -> Descent | Plan:
    space, response, rng = propagation.space, propagation.response, propagation.rng
    score = partial(_extreme, propagation, plan, sense)
    samples = FEWER_SAMPLES if is_costly(propagation) else SAMPLES
    shape = samples, space.dimension + len(space.evidence)
    run = descend(score, shape, threshold, rng, reach, min(reach, SMALLEST_PROBABILITY))
    # The trends were read among common samples, and have yet to be tested this far out.
    tested = find_extremes(response, _boxes(space, run.points[-1]), plan, rng)
    return tested if isinstance(tested, Plan) else run
