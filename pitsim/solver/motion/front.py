"""Equations on the wall itself: the averaging of stress, and the velocity of its nodes."""

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from pitsim.arrays import Array, Mask
from pitsim.fem.domain import Domain, assemble_matrix, assemble_vector
from pitsim.fem.linear import LinearSolver
from pitsim.geometry.curvature import crests
from pitsim.geometry.simplex import quadrature
from pitsim.geometry.wall import Wall
from pitsim.scenario.schema import Numerics
from pitsim.solver.motion.damping import Damping

# Over this share of the pit's radius, even spacing of the nodes weighs as much as their speed.
SLIDING = 0.02
# A crest feels only this share of that pull, or its tip would lag and thin into a fin.
ON_CRESTS = 0.003
# Under a salt film the speed is averaged over this share of a facet.
RIPPLE = 0.5


class Front:
    """The velocity is the least-squares fit of V.n to the speed of dissolution.

    On a smooth wall that leaves the nodes free to slide, which keeps them evenly spaced. On a
    crest it gives the one velocity that suits both sides, so the crest stays sharp.
    """

    def __init__(self, comm: MPI.Comm, wall: Wall, numerics: Numerics) -> None:
        self._domain = domain = Domain(comm, wall, wall.block.axisymmetric)
        self._facets = domain.mesh.topology.original_cell_index
        d, everywhere = wall.block.dimension, np.arange(len(wall.nodes))
        self._scalars, vectors = domain.space("quadratic"), domain.space("quadratic", d)
        self._samples, self._constants = domain.space("samples"), domain.space("constant")
        self._scalar_trace = self._scalars.trace(everywhere)
        self._vector_trace = vectors.trace(everywhere)

        self._hydrostatic, self._length = self._samples.field(), self._constants.field()
        self._averaging = domain.form("averaging", self._scalars, averaging=self._length)
        self._source = domain.form("averaged", self._scalars, hydrostatic=self._hydrostatic)
        self._averaging_matrix = domain.matrix(self._averaging)
        self._averager = LinearSolver("wall", domain, self._averaging_matrix, numerics)
        self._scalar_load, self._averaged = self._scalars.field(), self._scalars.field()

        self._speed, self._sliding = self._scalars.field(), self._constants.field()
        self._velocity, self._change, self._load = (vectors.field() for _ in range(3))
        rims = [wall.rim.nodes[wall.rim.axes == axis] for axis in range(d)]
        values = {"speed": self._speed, "velocity": self._velocity}
        self._damping, self._damping_speed = Damping(wall), self._samples.field()
        self._lip_speed = self._scalars.field()
        values |= {"damping": self._damping_speed, "lip_speed": self._lip_speed}
        self._fit = domain.form("velocity_fit", vectors, rims[-1], **values)
        self._misfit = domain.form("velocity_misfit", vectors, rims[-1], **values)
        self._fixed = np.concatenate([vectors.unknowns(rims[axis], axis) for axis in range(d)])
        self._fit_matrix = domain.matrix(self._fit)
        self._fitter = LinearSolver("wall", domain, self._fit_matrix, numerics, symmetric=False)
        self._spacing = domain.form("spacing", vectors, sliding=self._sliding)
        self._spacing_matrix, self._pull = domain.matrix(self._spacing), vectors.field()
        self._pull.x.array[:] = (ON_CRESTS ** np.isin(vectors.numbers, crests(wall))).repeat(d)

    def average(self, wall: Wall, hydrostatic: Array, lengths: Array) -> Array:
        """Nodal values from those at the quadrature points, given a length for each pit."""
        return self._average(wall, hydrostatic, lengths[wall.pit_index])

    def without_ripples(self, wall: Wall, speed: Array, film: Mask) -> Array:
        """Under a salt film, a speed less what is too fine for the facets to resolve.

        Diffusion levels a ripple the faster the shorter it is, so the shortest would set the
        time step. Averaging twice keeps the integral and changes smooth speeds by O(h^4).
        """
        lengths = RIPPLE * wall.edge_lengths().mean(axis=1) * film[wall.cells].mean(axis=1)
        points = quadrature(wall.dimension)[0]
        smooth = self._average(wall, wall.sample(points, speed), lengths)
        return smooth + self._average(wall, wall.sample(points, speed - smooth), lengths)

    def _average(self, wall: Wall, samples: Array, lengths: Array) -> Array:
        self._place(wall)
        self._hydrostatic.x.array[self._samples.functions.dofmap.list] = samples[self._facets]
        self._length.x.array[self._constants.functions.dofmap.list] = lengths[self._facets, None]
        assemble_matrix(self._averaging_matrix, self._averaging)
        load = assemble_vector(self._scalar_load, self._source)
        self._averager.solve(load, self._averaged.x.petsc_vec)
        return self._scalar_trace.gather(self._averaged)

    def velocity(self, wall: Wall, speed: Array) -> Array:
        self._place(wall)
        self._speed.x.array[:] = speed[self._scalars.numbers]
        self._lip_speed.x.array[:] = self._damping.lip_speeds(wall, speed)[self._scalars.numbers]
        sliding = self._by_facet(wall, SLIDING * wall.radii)
        self._sliding.x.array[self._constants.functions.dofmap.list] = sliding
        assemble_matrix(self._fit_matrix, self._fit)
        assemble_matrix(self._spacing_matrix, self._spacing)
        self._spacing_matrix.diagonalScale(L=self._pull.x.petsc_vec)
        self._fit_matrix.axpy(1.0, self._spacing_matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        self._fit_matrix.zeroRowsColumnsLocal(self._fixed)
        self._fitter.renew()
        self._velocity.x.array[:] = self._damping_speed.x.array[:] = 0
        damping = self._damping.speeds(wall, self._correct())[self._facets]
        self._damping_speed.x.array[self._samples.functions.dofmap.list] = damping
        # The second pass also takes back what the spacing term cost the normal speed in the first.
        return self._correct() * ~wall.held

    def _correct(self) -> Array:
        load = assemble_vector(self._load, self._misfit, self._fixed)
        self._fitter.solve(load, self._change.x.petsc_vec)
        self._change.x.scatter_forward()
        self._velocity.x.array[:] += self._change.x.array
        return self._vector_trace.gather(self._velocity)

    def _place(self, wall: Wall) -> None:
        self._domain.local.nodes[:] = wall.nodes[self._domain.numbers]

    def _by_facet(self, wall: Wall, by_pit: Array) -> Array:
        return by_pit[wall.pit_index[self._facets], None]
