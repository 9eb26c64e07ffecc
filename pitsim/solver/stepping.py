"""One step of Bogacki and Shampine's third-order Runge-Kutta pair (1989)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.simplex import node_points
from pitsim.geometry.wall import Wall
from pitsim.scenario.schema import Numerics
from pitsim.solver.carried import Carried
from pitsim.solver.model import State

# Each stage's share of the step, and the weights of the stages before it. The last is the result,
# and is the first stage of the next step.
STAGES = ((1 / 2, (1 / 2,)), (3 / 4, (0, 3 / 4)), (1, (2 / 9, 1 / 3, 4 / 9)))
ERROR_WEIGHTS = (-5 / 72, 1 / 12, 1 / 9, -1 / 8)
TOLERANCES = {"draft": 8e-3, "standard": 3e-3, "fine": 6e-4}
# A step aims at this share of the length that would just meet the tolerance.
SAFETY = 0.9
# From one attempt to the next, the length changes by no more than these factors.
MOST_SHRINKING, MOST_GROWTH, GROWTH_AFTER_FAILURE = 0.2, 3.0, 1.2

type Evaluate = Callable[[float, Wall, Carried], State]


@dataclass(frozen=True)
class Step:
    state: State
    duration: float
    dissolved: float  # the volume that the charge passed accounts for
    error: float  # relative, in the wall's position or in the stress that follows from it


@dataclass(frozen=True)
class StepControl:
    """Chooses the length of each step from the error of the last."""

    tolerance: float

    @classmethod
    def of(cls, numerics: Numerics) -> "StepControl":
        return cls(TOLERANCES[numerics.accuracy] / numerics.refinement**2)

    def accepts(self, step: Step) -> bool:
        return step.error <= self.tolerance

    def following(self, step: Step, planned: float, after_failure: bool) -> float:
        """The length of the step after an accepted one."""
        ideal = self._gain(step) * step.duration
        if step.duration < planned / 2:  # cut short to end on time, which says little of the next
            ideal = max(ideal, planned)
        return min(ideal, (GROWTH_AFTER_FAILURE if after_failure else MOST_GROWTH) * planned)

    def retry(self, step: Step, share: float) -> float:
        """The length to try in place of a rejected step, of which `share` is wanted at most."""
        return step.duration * min(share, max(self._gain(step), MOST_SHRINKING))

    def _gain(self, step: Step) -> float:
        return SAFETY * (self.tolerance / (step.error + 1e-300)) ** (1 / 3)


def take_step(evaluate: Evaluate, start: State, end_time: float) -> Step:
    duration, stages = end_time - start.time, [start]
    for share, weights in STAGES:
        velocity = sum(w * stage.velocity for w, stage in zip(weights, stages, strict=True))
        wall = start.wall.moved(start.wall.nodes + duration * velocity)
        time = end_time if share == 1 else start.time + share * duration
        stages.append(evaluate(time, wall, start.carried))
    rate = sum(w * stage.dissolving for w, stage in zip(weights, stages, strict=False))
    drift = np.tensordot(ERROR_WEIGHTS, [stage.velocity for stage in stages], axes=1)
    error = _relative(stages[-1], duration * drift)
    if start.currents is None:
        # The wall follows a prescribed rate exactly in a step of any length, but not the volume.
        missed = duration * np.dot(ERROR_WEIGHTS, [stage.dissolving for stage in stages])
        error = max(error, float(abs(missed) / stages[-1].wall.volumes.sum()))
    return Step(stages[-1], duration, duration * rate, error)


def _relative(state: State, error: Array) -> float:
    """Sliding along the wall is no error. Where facets are small, so is the error allowed."""
    wall = state.wall
    across = (wall.normals(node_points(wall.dimension)) * error[wall.cells]).sum(axis=2)
    lengths = wall.edge_lengths().mean(axis=1)
    errors = np.abs(across).max(axis=1) / np.sqrt(wall.radii[wall.pit_index] * lengths)
    # A ripple changes the stress by twice its slope.
    if state.stresses is not None and state.stresses.principal.any():
        stress = np.abs(state.stresses.principal).max(axis=(1, 2))
        errors = np.maximum(
            errors, 2 * np.ptp(across, axis=1) / lengths * (stress / stress.max()) ** 2
        )
    return float(errors.max())
