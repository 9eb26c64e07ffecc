"""The forces inside a part that deforms far, and their slopes."""

from dataclasses import dataclass, replace

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.block import Block
from pitsim.geometry.simplex import CELL_DEGREE, CurvedMesh, determinants, quadrature
from pitsim.physics.finite_strain import PrincipalState, Stretch
from pitsim.physics.plasticity import VonMises
from pitsim.solver.mechanics.integration import gradient_map, shape_slopes

# The matrices of this many cells are made at a time, which bounds the memory.
BATCH = 1024


class InsideOut(Exception):
    """A trial displacement has turned a cell inside out."""


@dataclass(frozen=True, eq=False)
class Memory:
    """Of each point: the inverse of its plastic deformation, and its equivalent plastic strain."""

    unloading: Array
    equivalent: Array

    def after(self, state: PrincipalState) -> "Memory":
        undoing, gained = state.plastic_gain()
        return Memory(self.unloading @ undoing, self.equivalent + gained)


class Body:
    """A mesh in its true shape, in the total Lagrangian form. Stresses are over the modulus.

    Plastic flow keeps volume, which would lock quadratic cells if each point had to. So a cell has
    one dilatation, the mean of its points' (Nagtegaal, Parks and Rice, 1974).
    """

    def __init__(self, mesh: CurvedMesh, block: Block, law: VonMises) -> None:
        self.mesh, self.law, d = mesh, law, mesh.dimension
        self.points, weights = quadrature(d, CELL_DEGREE[d])
        in_space = replace(block, curvature=0.0)
        self._slopes, volumes = shape_slopes(mesh, in_space, self.points)
        self.weights = weights * volumes
        self._map = gradient_map(in_space)

    def gradients(self, displacement: Array) -> Array:
        """Of a nodal displacement, at each point."""
        slopes = self._slopes @ displacement[self.mesh.cells][:, None]
        to_gradient = self._map.reshape(9, -1)
        return (slopes.reshape(-1, to_gradient.shape[1]) @ to_gradient.T).reshape(-1, 3, 3)

    def respond(self, displacement: Array, memory: Memory) -> PrincipalState:
        elastic = (np.eye(3) + self.gradients(displacement)) @ memory.unloading
        volumes = determinants(elastic).reshape(self.weights.shape)
        if not volumes.min() > 0:
            raise InsideOut
        means = np.average(np.log(volumes), axis=1, weights=self.weights)
        stretch = Stretch.of(elastic, self.mesh.dimension)
        return PrincipalState.of(
            self.law, stretch, means.repeat(self.weights.shape[1]), memory.equivalent
        )

    def forces(self, state: PrincipalState, memory: Memory, principal: Array) -> Array:
        """On the nodes, from nominal stresses with these values in the state's principal axes."""
        directions = memory.unloading @ state.stretch.right
        return self.nodal_forces(state.stretch.left * principal[:, None] @ directions.mT)

    def nodal_forces(self, stresses: Array) -> Array:
        """From a nominal stress tensor at each point."""
        cells, count, directions, nodes = self._slopes.shape
        fluxes = (stresses.reshape(-1, 9) * self.weights.reshape(-1, 1)) @ self._map.reshape(9, -1)
        stacked = self._slopes.reshape(cells, count * directions, nodes)
        by_cell = stacked.mT @ fluxes.reshape(cells, count * directions, -1)
        columns = by_cell.reshape(cells * nodes, -1).T
        return np.column_stack([np.bincount(self.mesh.cells.ravel(), each) for each in columns])

    def stiffnesses(self, state: PrincipalState, memory: Memory) -> Array:
        """Each cell's matrix, over its nodes and then the axes."""
        shape, unknowns = self.weights.shape, self.mesh.cells.shape[1] * self.mesh.dimension
        tangent = state.tangent().reshape(*shape, 9, 9) * self.weights[..., None, None]
        left = state.stretch.left.reshape(*shape, 3, 3)
        right = (memory.unloading @ state.stretch.right).reshape(*shape, 3, 3)
        swelling = self.weights[..., None] / state.stretch.values.reshape(*shape, 3)
        bulk = state.bulk_modulus() / self.weights.sum(axis=1)
        matrices = np.empty((shape[0], unknowns, unknowns))
        for first in range(0, shape[0], BATCH):
            cells = slice(first, first + BATCH)
            rates = self._principal_rates(self._slopes[cells], left[cells], right[cells])
            stacked = (len(rates), -1, unknowns)
            matrices[cells] = rates.reshape(stacked).mT @ (tangent[cells] @ rates).reshape(stacked)
            volume = np.einsum("cqa,cqau->cu", swelling[cells], rates[:, :, ::4])
            matrices[cells] += (bulk[cells, None] * volume)[:, :, None] * volume[:, None]
        return matrices

    def _principal_rates(self, slopes: Array, left: Array, right: Array) -> Array:
        """What each unknown adds to the nine entries of the elastic gradient, in principal axes."""
        d = self.mesh.dimension
        along = right[..., :d, :].mT @ slopes[:, :, :d]
        rates = left.mT[:, :, :, None, None, :d] * along[:, :, None, :, :, None]
        if slopes.shape[2] > d:  # the hoop stretch
            rates[:, :, 2, 2, :, 0] = slopes[:, :, d] * right[..., 2, 2, None]
        return rates.reshape(*slopes.shape[:2], 9, -1)
