"""Global minimisation over the unit cube, for many problems at once.

SciPy's differential evolution solves one problem a call, and there may be a million here. So the
problems form the last axis of every array, and each step is one call of the model.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from pitsim.arrays import Array

# Points (axes, points, problems or 1) to values (points, problems).
type Objective = Callable[[Array], Array]

MUTATION, CROSSOVER = 0.8, 0.9
MAX_CORNER_AXES = 10


@dataclass(frozen=True)
class Effort:
    """How hard to look: a scan, differential evolution from its best points, then a polish."""

    scan_per_axis: int
    members_per_axis: int
    generations: int
    polish_steps: int

    def scan_size(self, axes: int) -> int:
        return self.scan_per_axis * axes + 2 ** min(axes, MAX_CORNER_AXES)

    def calls(self, axes: int) -> int:
        steps = self.members_per_axis * self.generations + 2 * self.polish_steps
        return self.scan_size(axes) + axes * steps


EFFORTS = (
    Effort(4, 0, 0, 8),
    Effort(24, 0, 0, 14),
    Effort(128, 8, 20, 24),
    Effort(1024, 15, 100, 40),
)


def minimise(
    objective: Objective, axes: int, effort: Effort, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The least value of each problem, and where it is (axes, problems)."""
    scan = _scan(axes, effort.scan_per_axis * axes, rng)[:, :, None]
    values = objective(scan)
    points = np.broadcast_to(scan, (axes, *values.shape))
    if effort.generations:
        elite = np.argsort(values, axis=0)[: effort.members_per_axis * axes]
        points = np.take_along_axis(points, elite[None], axis=1)
        values = np.take_along_axis(values, elite, axis=0)
        for _ in range(effort.generations):
            points, values = _evolve(objective, points, values, rng)
    step = 0.5 * (effort.scan_per_axis * axes) ** (-1 / axes)
    return _polish(objective, *best(points, values), step, effort.polish_steps)


def corners(axes: int) -> Array:
    """The corners of the unit cube, as (axes, corners)."""
    return np.array(list(product((0.0, 1.0), repeat=axes))).T


def best(points: Array, values: Array) -> tuple[Array, Array]:
    index, problem = values.argmin(axis=0), np.arange(values.shape[1])
    return values[index, problem], points[:, index, problem]


def _scan(axes: int, count: int, rng: np.random.Generator) -> Array:
    from scipy.stats import qmc

    inside = qmc.Halton(axes, rng=rng).random(count).T
    if axes <= MAX_CORNER_AXES:
        return np.hstack([corners(axes), inside])
    return np.hstack([rng.integers(0, 2, (axes, 2**MAX_CORNER_AXES)), inside])


def _evolve(
    objective: Objective, points: Array, values: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """One generation of current-to-best/1/bin, clipped to the cube."""
    axes, members, _ = points.shape
    offsets = rng.permuted(np.tile(np.arange(1, members), (members, 1)), axis=1)[:, :2]
    first, second = (np.arange(members) + offsets.T) % members
    leader = best(points, values)[1][:, None]
    mutant = points + MUTATION * (leader - points + points[:, first] - points[:, second])
    crossed = rng.random((axes, members)) < CROSSOVER
    crossed[rng.integers(axes, size=members), np.arange(members)] = True
    trial = np.where(crossed[:, :, None], mutant.clip(0, 1), points)
    trial_values = objective(trial)
    better = trial_values < values
    return np.where(better, trial, points), np.where(better, trial_values, values)


def _polish(
    objective: Objective, value: Array, point: Array, first_step: float, steps: int
) -> tuple[Array, Array]:
    """Compass search: try a step each way along each axis, and shorten it when none helps."""
    axes = len(point)
    moves = np.hstack([np.eye(axes), -np.eye(axes)])[:, :, None]
    step = np.full(value.shape, first_step)
    for _ in range(steps):
        trial = (point[:, None] + moves * step).clip(0, 1)
        trial_value, trial_point = best(trial, objective(trial))
        better = trial_value < value
        value, point = np.where(better, trial_value, value), np.where(better, trial_point, point)
        step = np.where(better, step, step / 3)
    return value, point
