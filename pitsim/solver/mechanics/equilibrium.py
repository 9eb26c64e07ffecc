"""Newton's method for the balance of forces in a metal that yields."""

from dataclasses import dataclass

import numpy as np
from dolfinx import la
from mpi4py import MPI
from petsc4py import PETSc

from pitsim.arrays import Array
from pitsim.fem.domain import Domain
from pitsim.fem.linear import LinearSolver, StepFailure
from pitsim.fem.parallel import together
from pitsim.physics.plasticity import StressResponse, VonMises
from pitsim.solver.mechanics.elasticity import Elasticity
from pitsim.solver.mechanics.integration import CellIntegrals, add_stiffness

# The largest unbalanced force on a node, as a stress over the yield stress.
TOLERANCES = {"draft": 1e-3, "standard": 3e-4, "fine": 3e-5}
MAX_ITERATIONS = 40
# No linear solve is looser than this. Nearer the answer they tighten, which keeps Newton's order.
LOOSEST = 0.03
# A step is shortened until the energy's slope along it is below this share of that at its start.
OVERSHOOT, MAX_SHORTENINGS = 0.5, 6


@dataclass(frozen=True, eq=False)
class Increment:
    """One load on one mesh, with the metal's history before it. Stresses are over the modulus."""

    integrals: CellIntegrals
    areas: Array  # of the nodes that this rank owns
    far_stress: Array  # at each point
    first_strain: Array  # the far field's strain, less the plastic strain so far
    equivalent: Array  # plastic strain so far
    wall_forces: Array  # on the nodes that this rank owns


@dataclass(frozen=True, eq=False)
class Iterate:
    """A disturbance of the far field's displacement, at this rank's unknowns, and its effects."""

    disturbance: Array
    response: StressResponse
    unbalanced: Array
    error: float


class Equilibrium:
    """The tangent is the elastic stiffness, corrected in the cells that flow."""

    def __init__(self, domain: Domain, elasticity: Elasticity, law: VonMises) -> None:
        self._comm, self._elasticity, self._law = domain.comm, elasticity, law
        numerics = elasticity.numerics
        self._space = space = elasticity.space
        self._blocks = space.functions.dofmap.list
        self._forces, self._change = space.field(), space.field()
        self._matrix = domain.own(elasticity.matrix.duplicate())
        self.solver = LinearSolver("elasticity", domain, self._matrix, numerics, quadratic=space)
        self.tolerance = TOLERANCES[numerics.accuracy] / numerics.refinement**2
        self._yield_strain = law.hardening.first_yield / law.modulus
        self.errors: list[float] = []  # of each iterate of the last solve
        self.iterations = 0

    def on_nodes(self, by_cell: Array) -> Array:
        """Sums values at each cell's nodes, with a column for each axis, into the owned nodes."""
        totals = self._forces.x.array.reshape(-1, self._space.components)
        for axis in range(totals.shape[1]):
            totals[:, axis] = np.bincount(
                self._blocks.ravel(), by_cell[..., axis].ravel(), len(totals)
            )
        self._forces.x.scatter_reverse(la.InsertMode.add)
        return totals[: self._space.owned].copy()

    def solve(self, increment: Increment, guess: Array, elastic_first: bool) -> Iterate:
        """With `elastic_first`, the first iteration lets no point flow. That suits a new load."""
        if elastic_first:
            guess = guess + self._elastic_change(increment, guess)
        iterate = self._at(increment, guess)
        self.errors = [iterate.error]
        while not iterate.error < self.tolerance:
            if len(self.errors) > MAX_ITERATIONS or not np.isfinite(iterate.error):
                raise StepFailure("Newton's method for the plastic strain did not converge")
            self._assemble(increment, iterate.response)
            enough = 0.2 * self.tolerance / iterate.error
            tolerance = max(min(LOOSEST, iterate.error), min(enough, LOOSEST))
            change = self._correction(self.solver, iterate.unbalanced, tolerance)
            iterate = self._along(increment, iterate, change)
            self.errors.append(iterate.error)
            self.iterations += 1
        return iterate

    def _at(self, increment: Increment, disturbance: Array) -> Iterate:
        strain = self._strain(increment, disturbance)
        try:
            response = together(self._comm, lambda: self._law.respond(strain, increment.equivalent))
        except ArithmeticError as error:
            raise StepFailure(str(error)) from error
        unbalanced = self._unbalanced(increment, response.stress)
        stresses = np.nan_to_num(np.abs(unbalanced) / increment.areas, nan=np.inf)
        worst = self._comm.allreduce(float(stresses.max(initial=0)), MPI.MAX)
        return Iterate(disturbance, response, unbalanced, worst / self._yield_strain)

    def _strain(self, increment: Increment, disturbance: Array) -> Array:
        return increment.first_strain + increment.integrals.strains(disturbance[self._blocks])

    def _unbalanced(self, increment: Increment, stress: Array) -> Array:
        internal = self.on_nodes(increment.integrals.forces(stress - increment.far_stress))
        unbalanced = increment.wall_forces - internal
        unbalanced.ravel()[self._elasticity.fixed] = 0
        return unbalanced

    def _elastic_change(self, increment: Increment, guess: Array) -> Array:
        stress = self._strain(increment, guess) @ self._law.stiffness
        unbalanced = self._unbalanced(increment, stress)
        return self._correction(self._elasticity.solver, unbalanced, 0.1 * self.tolerance)

    def _correction(self, solver: LinearSolver, unbalanced: Array, tolerance: float) -> Array:
        self._forces.x.array[: unbalanced.size] = unbalanced.ravel()
        solver.solve(self._forces.x.petsc_vec, self._change.x.petsc_vec, tolerance=tolerance)
        self._change.x.scatter_forward()
        return self._change.x.array.reshape(-1, self._space.components).copy()

    def _along(self, increment: Increment, start: Iterate, change: Array) -> Iterate:
        """The energy is convex, so a step that ends climbing it steeply has gone too far."""

        def descent(iterate: Iterate) -> float:
            owned = change[: self._space.owned]
            return self._comm.allreduce(float(np.vdot(iterate.unbalanced, owned)))

        first, share = descent(start), 1.0
        for _ in range(MAX_SHORTENINGS):
            iterate = self._at(increment, start.disturbance + share * change)
            if (last := descent(iterate)) >= -OVERSHOOT * first:
                break
            share *= max(first / (first - last), 0.2)
        return iterate

    def _assemble(self, increment: Increment, response: StressResponse) -> None:
        matrix = self._matrix
        self._elasticity.matrix.copy(matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        lost = self._law.tangent(response) - self._law.stiffness
        add_stiffness(matrix, self._blocks, increment.integrals, response.flowing, lost)
        matrix.zeroRowsColumnsLocal(self._elasticity.fixed)
