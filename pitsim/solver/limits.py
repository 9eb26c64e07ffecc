"""The conditions that end a run early."""

from dataclasses import dataclass

import numpy as np

from pitsim.geometry.wall import Wall
from pitsim.scenario.schema import Scenario
from pitsim.solver.laws import stress_sensitivity
from pitsim.solver.model import State
from pitsim.solver.repassivation import is_breaking_through

LEAST_LIGAMENT = 0.05
RUNAWAY_EXPONENT = 5.0
# A run stops at most this far past a limit.
OVERSHOOT = 1e-3


@dataclass(frozen=True)
class Limits:
    scenario: Scenario
    first_ligaments: dict[str, float]

    def margins(self, state: State) -> dict[str, float]:
        """For each status, a number of order one that falls to zero when it is reached."""
        margins = {
            status: left / self.first_ligaments[status] - LEAST_LIGAMENT
            for status, left in ligaments(state.wall).items()
        }
        if state.stresses:
            margins["collapsed"] = 1 - state.stresses.necking
        exponent = stress_sensitivity(self.scenario) * state.conditions.stress.max()
        return margins | {"runaway": float(1 - exponent / RUNAWAY_EXPONENT)}

    def is_passed(self, state: State) -> bool:
        return min(self.margins(state).values()) <= 0

    def reached(self, state: State) -> str | None:
        if not state.activity.any():
            return "repassivated"
        if is_breaking_through(state):
            return "undercut"
        return next((name for name, left in self.margins(state).items() if left <= 0), None)

    def share_to_keep(self, start: State, end: State) -> float:
        """How much of a step to take so as to end on the first limit that it passed."""
        before, share = self.margins(start), 1.0
        for name, after in self.margins(end).items():
            # The metal settles into its stored strain in a jump, which no short step can split.
            if after < -OVERSHOOT and not (name == "collapsed" and _hardly_moved(start, end)):
                share = min(share, (before[name] + OVERSHOOT / 2) / (before[name] - after))
        return share


def _hardly_moved(start: State, end: State) -> bool:
    distance = np.abs(end.wall.nodes - start.wall.nodes).max()
    return bool(distance < OVERSHOOT * start.wall.radii.min())


def ligaments(wall: Wall) -> dict[str, float]:
    """The metal left under the pits and beside them."""
    block = wall.block
    left = {"perforated": float(block.thickness + wall.nodes[:, -1].min())}
    if len(wall.lip):
        left["reached_side"] = float(block.side_gaps(wall.nodes).min())
    return left
