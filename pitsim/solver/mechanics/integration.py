"""Strains, forces and stiffnesses at the quadrature points of the metal's cells, in NumPy.

A law with memory needs the strain as an array in any case, and changes the stiffness of only some
cells. Working on those arrays directly saves compiling a form for each law.
"""

import numpy as np
from petsc4py import PETSc

from pitsim.arrays import Array, Indices
from pitsim.geometry.block import Block
from pitsim.geometry.simplex import (
    CELL_DEGREE,
    CurvedMesh,
    Points,
    determinants,
    inverses,
    quadrature,
)
from pitsim.physics.plasticity import COLUMNS, ROWS, WEIGHTS

# The matrices of this many points are made at a time, which bounds the memory.
BATCH = 4096


class CellIntegrals:
    """Of a mesh as it lies. Values have a row for each point, cell by cell."""

    def __init__(self, mesh: CurvedMesh, block: Block, components: list[int]) -> None:
        points, weights = quadrature(mesh.dimension, CELL_DEGREE[mesh.dimension])
        self.positions = mesh.sample(points)
        self._slopes, volumes = shape_slopes(mesh, block, points)
        self.weights = weights * volumes
        self._to_strain = strain_map(block)[components]
        cells, count, directions, nodes = self._slopes.shape
        self._stacked = self._slopes.reshape(cells, count * directions, nodes)

    def strains(self, displacements: Array) -> Array:
        """From the displacements of each cell's nodes."""
        to_strain = self._to_strain.reshape(len(self._to_strain), -1)
        return (self._stacked @ displacements).reshape(-1, to_strain.shape[1]) @ to_strain.T

    def forces(self, stresses: Array) -> Array:
        """On each cell's nodes: cell, node, axis."""
        to_strain = self._to_strain.reshape(len(self._to_strain), -1)
        fluxes = (stresses * self.weights.reshape(-1, 1)) @ to_strain
        return self._stacked.mT @ fluxes.reshape(*self._stacked.shape[:2], self.positions.shape[2])

    def areas(self) -> Array:
        """For each cell's nodes, the force that a unit of stress can put on it."""
        weights = self.weights.repeat(self._slopes.shape[2], axis=1)
        return (weights[:, None] @ np.abs(self._stacked))[:, 0]

    def stiffnesses(self, points: Indices, tangents: Array) -> tuple[Indices, Array]:
        """The cells that hold these points, and their matrices if no other point had stiffness."""
        count, (components, _, d) = self.weights.shape[1], self._to_strain.shape
        cells, place = np.unique(points // count, return_inverse=True)
        weighted = np.zeros((len(cells), count, components, components))
        weighted[place, points % count] = tangents * self.weights.ravel()[points, None, None]
        slopes = self._slopes[cells]
        unknowns = slopes.shape[3] * d
        strain = np.zeros((len(cells), count, components, slopes.shape[3], d))
        for component, direction, axis in np.argwhere(self._to_strain):
            factor = self._to_strain[component, direction, axis]
            strain[:, :, component, :, axis] += factor * slopes[:, :, direction]
        stress = weighted @ strain.reshape(len(cells), count, components, unknowns)
        stacked = (len(cells), count * components, unknowns)
        return cells, strain.reshape(stacked).mT @ stress.reshape(stacked)


def shape_slopes(mesh: CurvedMesh, block: Block, points: Points) -> tuple[Array, Array]:
    """Of each shape function: cell, point, direction, node. And the volume that a point stands for.

    Round an axis, one more direction holds the function itself over the radius.
    """
    jacobians, positions = mesh.derivatives(points), mesh.sample(points)
    slopes, volumes = inverses(jacobians) @ points.slopes, np.abs(determinants(jacobians))
    if block.axisymmetric:
        girth = positions[..., 0]
        turning = 1 / girth
    elif block.curvature:
        girth = block.stretch(positions)
        turning = block.curvature / girth
        slopes[:, :, 0] /= girth[..., None]
    else:
        return slopes, volumes
    values = points.values[:, None, :] * turning[..., None, None]
    return np.concatenate([slopes, values], axis=2), volumes * girth


def gradient_map(block: Block) -> Array:
    """The share of each of those slopes of each displacement in each entry of the gradient."""
    d = block.dimension
    shares = np.zeros((3, 3, d + (block.axisymmetric or block.curvature != 0), d))
    for component, direction in np.ndindex(d, d):
        shares[component, direction, direction, component] = 1
    if block.axisymmetric:
        shares[2, 2, -1, 0] = 1
    elif block.curvature:
        shares[0, 0, -1, 2], shares[2, 0, -1, 0] = 1, -1
    return shares


def strain_map(block: Block) -> Array:
    """The same for each of Mandel's components of the strain."""
    gradient = gradient_map(block)
    return (gradient[ROWS, COLUMNS] + gradient[COLUMNS, ROWS]) / 2 * WEIGHTS[:, None, None]


def add_stiffness(
    matrix: PETSc.Mat, blocks: Indices, integrals: CellIntegrals, points: Indices, tangents: Array
) -> None:
    """That of these points. `blocks` holds each cell's blocks of unknowns on this rank."""
    for first in range(0, len(points), BATCH):
        batch = slice(first, first + BATCH)
        cells, values = integrals.stiffnesses(points[batch], tangents[batch])
        rows = blocks[cells]
        matrix.setValuesBlockedLocalRCV(rows, rows, values.reshape(len(cells), -1), True)
    matrix.assemble()
