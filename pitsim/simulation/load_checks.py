"""Notices when bending or residual stress makes a run's numbers mean less than they seem to."""

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.simplex import lattice
from pitsim.geometry.wall import Wall
from pitsim.physics.far_field import FarField, Loading
from pitsim.physics.residual import Residual
from pitsim.physics.stress import von_mises
from pitsim.solver.model import State
from pitsim.solver.problem import GrowthProblem

# The loads cancel if less than this share of the bending is left at the pitted face.
LEAST_LEFT = 0.1
# The most that the residual stress may change across a facet, over the greatest stress.
MAX_CHANGE = 0.5
# Nor within this share of the pit's radius: however short the facets, the stress then reads low.
THINNEST_SKIN = 0.01
# Residual stress that adds less than this share of the yield strength to a section is no matter.
LEAST_HELD = 0.05


def load_margins(problem: GrowthProblem, state: State) -> dict[str, float]:
    """By the warning's code, numbers of order one that are below zero when it is due."""
    far_field, margins = problem.far_field, {}
    loading, residual = far_field.at(state.time), far_field.residual
    if loading.bending:
        left = max(abs(loading.at_face), abs(loading.along_y))
        margins["loads_cancel"] = min(left / abs(loading.bending) / LEAST_LEFT - 1, 1.0)
    if residual:
        change = _change_across_facets(far_field, state.wall)
        if not state.wall.block.axisymmetric:  # which stays accurate in any layer
            skin = THINNEST_SKIN * state.wall.radii.max() / problem.scenario.numerics.refinement
            change = max(change, _change_within(far_field, residual, state.wall, skin))
        margins["thin_layer"] = 1 - change / MAX_CHANGE
    if residual and problem.hardening:
        strength = problem.hardening.yield_strength
        within = residual.at(residual.corners(far_field.thickness))
        margins["residual_yields"] = 1 + 1e-9 - _greatest_mises(within) / strength
        loads = [loading, far_field.preload] if far_field.preload else [loading]
        margins["residual_held"] = min(
            _held_margin(far_field, residual, each, strength) for each in loads
        )
    return margins


def _change_across_facets(far_field: FarField, wall: Wall) -> float:
    locked = far_field.locked_in(wall.sample(lattice(wall.dimension, 4)))
    return float(np.ptp(locked, axis=1).max()) / far_field.greatest


def _change_within(far_field: FarField, residual: Residual, wall: Wall, skin: float) -> float:
    corners = residual.corners(-wall.nodes[:, -1].min())
    changes = [residual.at(corners + step) - residual.at(corners) for step in (-skin, skin)]
    return float(np.abs(changes).max()) / far_field.greatest


def _held_margin(far_field: FarField, residual: Residual, loading: Loading, flow: float) -> float:
    faces = np.array([[0, 0, 0], [0, 0, -far_field.thickness]])
    applied = far_field.stress(loading, faces)
    total = _greatest_mises(applied + residual.unbalanced(far_field.thickness)) / flow
    return max(1 - total, LEAST_HELD - (total - _greatest_mises(applied) / flow))


def _greatest_mises(normal: Array) -> float:
    return float(von_mises(normal[..., None] * np.eye(3)).max())
