"""Reactions as Newton's method sees them: straight lines through points on their curves."""

from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array
from pitsim.fem.linear import StepFailure
from pitsim.physics.kinetics import CurrentOfPotential, WallConditions

# Longer steps than this, in volts, are shortened, lest they overshoot on an exponential.
TRUSTED = 0.02
NUDGE = 1e-7
# A first guess is sought among the potentials this far from the metal's.
SEARCH = np.arange(-4, 4, TRUSTED / 4)
# As a share of the current per volt. On plateaus alone a floating potential would have no
# equation. The slope only steers the iteration, so the floor does not change its result.
LEAST_SLOPE = 1e-3


@dataclass
class Tangent:
    """Of one reaction, at each node of its surface.

    The points of contact trail the electrode potential, in steps that the curve can be trusted
    over. They meet it as the iteration converges.
    """

    points: Array

    def line(self, curve: CurrentOfPotential, potential: Array) -> tuple[Array, Array]:
        """The current on the tangent at these potentials, and its slope."""
        value, nudged = curve(np.stack([self.points, self.points + NUDGE]))
        slope = np.maximum((nudged - value) / NUDGE, LEAST_SLOPE * np.abs(value))
        return value + slope * (potential - self.points), slope

    def follow(self, potential: Array) -> float:
        """Move the points towards these potentials, and return how far they were from them."""
        step = potential - self.points
        gap = float(np.abs(step).max())
        if not np.isfinite(gap):
            raise StepFailure("the potential is not finite")
        size = np.maximum(np.abs(step) / TRUSTED, 1)
        self.points = self.points + step * (1 + np.log(size)) / size
        return gap


def check_finite(current: Array, conditions: WallConditions) -> None:
    if not np.isfinite(current).all():
        bad = tuple(np.argwhere(~np.isfinite(current))[0])
        raise StepFailure(
            f"the kinetic law gave {current[bad]} at a potential of "
            f"{conditions.potential[bad]:.4g} V and a stress of "
            f"{conditions.stress[bad[-1]] / 1e6:.4g} MPa"
        )


def before_root(trials: Array, values: Array) -> float:
    """The last trial before a rising function turns positive."""
    usable = np.flatnonzero(np.isfinite(values))
    if not len(usable):
        raise StepFailure("the kinetic law gave no finite current at any potential")
    positive = np.flatnonzero(values[usable] > 0)
    return float(trials[usable[max(positive[0] - 1, 0) if len(positive) else -1]])
