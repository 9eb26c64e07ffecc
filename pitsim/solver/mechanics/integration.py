"""Strains, forces and stiffnesses at the quadrature points of the metal's cells, in NumPy.

A law with memory needs the strain as an array in any case, and changes the stiffness of only some
cells. Working on those arrays directly saves compiling a form for each law.
"""

from functools import cache

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.simplex import CELL_DEGREE, CurvedMesh, determinants, inverses, quadrature
from pitsim.physics.plasticity import COLUMNS, ROWS, WEIGHTS


class CellIntegrals:
    """Of a mesh as it lies. Values have a row for each point, cell by cell."""

    def __init__(self, mesh: CurvedMesh, axisymmetric: bool, components: list[int]) -> None:
        d = mesh.dimension
        points, weights = quadrature(d, CELL_DEGREE[d])
        jacobians = mesh.derivatives(points)
        self.positions = mesh.sample(points)
        self.weights = weights * np.abs(determinants(jacobians))
        # Cell, point, direction, node; in axisymmetry one more direction gives the hoop strain.
        self._slopes = inverses(jacobians) @ points.slopes
        if axisymmetric:
            radii = self.positions[..., 0]
            self.weights = self.weights * radii
            hoop = points.values[:, None, :] / radii[..., None, None]
            self._slopes = np.concatenate([self._slopes, hoop], axis=2)
        self._to_strain = _strain_map(d, axisymmetric)[components]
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
            strain[:, :, component, :, axis] = factor * slopes[:, :, direction]
        stress = weighted @ strain.reshape(len(cells), count, components, unknowns)
        stacked = (len(cells), count * components, unknowns)
        return cells, strain.reshape(stacked).mT @ stress.reshape(stacked)


@cache
def _strain_map(d: int, axisymmetric: bool) -> Array:
    """The share of each slope of each displacement in each of Mandel's components."""
    shares = np.zeros((6, d + axisymmetric, d))
    for component, (row, column) in enumerate(zip(ROWS, COLUMNS, strict=True)):
        if column < d:
            shares[component, row, column] = shares[component, column, row] = 1 / WEIGHTS[component]
    if axisymmetric:
        shares[2, 2, 0] = 1
    return shares
