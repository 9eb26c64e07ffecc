"""Wall whose solution has become too dilute stops dissolving, for good."""

from dataclasses import dataclass, replace

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.simplex import centre_point
from pitsim.scenario.schema import Transport
from pitsim.solver.carried import Activity
from pitsim.solver.electrolyte.contract import METAL_IONS
from pitsim.solver.model import State
from pitsim.solver.stepping import Evaluate

# Wall is wholly passive at this share of the critical concentration.
PASSIVE_BELOW = 0.9
# In activity: what a node may have left to lose when a step starts, and when it ends.
SETTLED, MAX_LAG = 2e-3, 0.05
MAX_ROUNDS = 200
# The least upward part of the normal of a facet that counts as a roof.
ROOF = 0.7


@dataclass(frozen=True)
class Repassivation:
    """Activity is constant over a step, and is decided from the last accepted one."""

    transport: Transport | None

    def settle(self, evaluate: Evaluate, state: State) -> State:
        """Less activity gives fewer ions, and so less activity. Follow that to its end.

        Diffusion is quasi-steady, so this takes no time. One round to a step would spread it
        over a time that depends on the step.
        """
        for _ in range(MAX_ROUNDS):
            allowed = self._allowed(state).clip(0, state.activity)
            dying = (allowed == 0) & (state.activity > 0)
            if (state.activity - allowed).max() <= SETTLED and not dying.any():
                break
            state = evaluate(
                state.time, state.wall, replace(state.carried, activity=Activity(allowed))
            )
        return state

    def share_to_keep(self, start: State, end: State) -> float:
        """How much of a step to take, so that no wall stays active for long past its time."""
        before, after = (state.activity - self._allowed(state) for state in (start, end))
        late = np.minimum(after, end.activity) > MAX_LAG
        late &= before < MAX_LAG / 2  # else it is still settling, which no shorter step mends
        return float(((MAX_LAG / 2 - before[late]) / (after - before)[late]).min(initial=1))

    def _allowed(self, state: State) -> Array:
        """The ramp of activity against concentration, continued beyond 0 and 1."""
        transport = self.transport
        if not (transport and transport.repassivate):
            return state.activity
        assert transport.critical_concentration
        share = state.recession.concentrations[METAL_IONS] / transport.critical_concentration
        return (share - PASSIVE_BELOW) / (1 - PASSIVE_BELOW)


def is_breaking_through(state: State) -> bool:
    """Whether wall that undercuts a passive rim is within half a facet of the surface again.

    A real pit opens a new hole there and so builds a lacy cover. This wall cannot.
    """
    wall = state.wall
    if not (state.activity[wall.lip] == 0).any():
        return False
    centre = centre_point(wall.dimension)
    roof = wall.normals(centre)[:, 0, -1] > ROOF
    thin = -wall.sample(centre)[:, 0, -1] < wall.edge_lengths().mean(axis=1) / 2
    return bool((roof & thin & (state.activity[wall.cells].max(axis=1) > 0.5)).any())
