"""The first coarse level of multigrid: linear functions on the same cells as the quadratic ones.

It has a seventh of the unknowns, and algebraic multigrid does far better on it than on the
quadratic matrix itself.
"""

from itertools import combinations

import numpy as np
from petsc4py import PETSc

from pitsim.arrays import Array
from pitsim.fem.domain import Domain, Space
from pitsim.geometry.simplex import edges_of


def rigid_modes(points: Array) -> Array:
    """Translations and rotations: mode, point, component."""
    d = points.shape[1]
    modes = np.zeros((d * (d + 1) // 2, *points.shape))
    for axis in range(d):
        modes[axis, :, axis] = 1
    for mode, (a, b) in enumerate(combinations(range(d), 2), start=d):
        modes[mode, :, a], modes[mode, :, b] = -points[:, b], points[:, a]
    return modes


class LinearLevel:
    def __init__(self, domain: Domain, space: Space, pc: PETSc.PC) -> None:
        self._linear, self._components = domain.space("linear"), space.components
        self._interpolation = domain.own(_interpolation(space, self._linear))
        self._positions = domain.local.nodes[self._linear.nodes[: self._linear.owned]]
        self.unknowns = self._interpolation.getSize()[1]
        self._matrix = domain.own(PETSc.Mat())
        pc.setType("mg")
        pc.setMGLevels(2)
        pc.setMGInterpolation(1, self._interpolation)

    def update(self, pc: PETSc.PC, fine: PETSc.Mat, symmetric: bool) -> None:
        """Project the present matrix, which PETSc can do only in its plain format."""
        plain = fine.convert("aij", PETSc.Mat())
        coarse = plain.ptap(self._interpolation)
        plain.destroy()
        if self._matrix:
            coarse.copy(self._matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        else:
            coarse.copy(self._matrix)
            self._matrix.setOption(PETSc.Mat.Option.SPD, symmetric)
            self._add_rigid_modes()
            pc.getMGCoarseSolve().setOperators(self._matrix)
        coarse.destroy()

    def _add_rigid_modes(self) -> None:
        if self._components == 1:
            return
        vectors: list[PETSc.Vec] = []
        for mode in rigid_modes(self._positions):
            vector = self._matrix.createVecRight()
            vector.array[:] = mode.ravel()
            for earlier in vectors:
                vector.axpy(-vector.dot(earlier), earlier)
            vector.normalize()
            vectors.append(vector)
        modes = PETSc.NullSpace().create(vectors=vectors, comm=self._linear.comm)
        self._matrix.setNearNullSpace(modes)
        for used in (modes, *vectors):
            used.destroy()


def _interpolation(quadratic: Space, linear: Space) -> PETSc.Mat:
    """A vertex keeps its value, and a mid-edge node takes the mean of its ends."""
    dofs, size = linear.functions.dofmap, quadratic.components
    vertices = dofs.list.shape[1]
    parents = np.vstack([np.arange(vertices).repeat(2).reshape(-1, 2), edges_of(vertices - 1)])
    ends = np.empty((len(quadratic.nodes), 2), dtype=np.int32)
    ends[quadratic.functions.dofmap.list] = dofs.list[:, parents]
    ends = dofs.index_map.local_to_global(ends[: quadratic.owned].ravel()).reshape(-1, 1, 2)
    columns = np.sort(size * ends + np.arange(size)[:, None]).reshape(-1, 2)
    kept = np.column_stack([np.ones(len(columns), bool), columns[:, 0] != columns[:, 1]])
    counts = kept.sum(axis=1)
    starts = np.concatenate([[0], np.cumsum(counts)]).astype(PETSc.IntType)
    csr = starts, columns[kept].astype(PETSc.IntType), np.repeat(1 / counts, counts)
    shape = (len(columns), None), (size * linear.owned, None)
    return PETSc.Mat().createAIJ(shape, bsize=size, csr=csr, comm=quadratic.comm)
