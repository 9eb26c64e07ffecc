"""The unknowns of a part on one rank, and a direct solver for them."""

from collections.abc import Sequence

import numpy as np
from petsc4py import PETSc

from pitsim.arrays import Array, Indices
from pitsim.fem.linear import StepFailure


class Unknowns:
    """Numbers the free displacements. Those that are `tied` share one number."""

    def __init__(self, shape: tuple[int, ...], held: Sequence[Indices], tied: Indices) -> None:
        """`tied` holds nodes that move together along y."""
        numbers = np.arange(shape[0] * shape[1]).reshape(shape)
        numbers[tied, 1] = numbers.size
        for axis, nodes in enumerate(held):
            numbers[nodes, axis] = -1
        self.numbers = np.unique(numbers, return_inverse=True)[1] - 1
        self.count = int(self.numbers.max()) + 1

    def gather(self, nodal: Array) -> Array:
        """The forces on them."""
        return np.bincount(self.numbers.ravel() + 1, nodal.ravel())[1:]

    def spread(self, values: Array) -> Array:
        """The displacements of the nodes."""
        return np.append(values, 0.0)[self.numbers]


class DirectSolver:
    """Factors a symmetric matrix, which past the greatest load is no longer positive."""

    def __init__(self, unknowns: Unknowns, groups: Sequence[Indices]) -> None:
        """The matrix is a sum over the rows of nodes in `groups`."""
        count, entries = unknowns.count, []
        for nodes in groups:
            numbers = unknowns.numbers[nodes].reshape(len(nodes), -1)
            rows, columns = numbers[:, :, None], numbers[:, None]
            entries.append(
                np.where((rows >= 0) & (columns >= rows), rows * count + columns, -1).ravel()
            )
        self._kept = [np.flatnonzero(each >= 0) for each in entries]
        upper = np.concatenate([each[kept] for each, kept in zip(entries, self._kept, strict=True)])
        distinct, self._places = np.unique(upper, return_inverse=True)
        starts = np.searchsorted(distinct, np.arange(count + 1) * count)
        self._pattern = starts.astype(PETSc.IntType), (distinct % count).astype(PETSc.IntType)
        csr = (*self._pattern, np.zeros(len(distinct)))
        self._matrix = PETSc.Mat().createSBAIJ((count, count), 1, csr=csr, comm=PETSc.COMM_SELF)
        self._inverse = PETSc.PC().create(PETSc.COMM_SELF)
        self._inverse.setOperators(self._matrix)
        self._inverse.setType("cholesky")
        self._inverse.setFactorSolverType("mumps")
        self._inverse.setFactorSetUpSolverType()
        self._inverse.getFactorMatrix().setMumpsIcntl(14, 100)  # room for pivoting, in percent
        self._given, self._found = self._matrix.createVecs()

    def factor(self, matrices: Sequence[Array]) -> None:
        values = [each.ravel()[kept] for each, kept in zip(matrices, self._kept, strict=True)]
        self._matrix.setValuesCSR(*self._pattern, np.bincount(self._places, np.concatenate(values)))
        self._matrix.assemble()
        self._inverse.setUp()
        if self._inverse.getFailedReason():
            raise StepFailure("the stiffness could not be factored")

    def solve(self, forces: Array) -> Array:
        self._given.setArray(forces)
        self._inverse.apply(self._given, self._found)
        return self._found.array_r.copy()

    def close(self) -> None:
        for each in (self._inverse, self._matrix, self._given, self._found):
            each.destroy()
