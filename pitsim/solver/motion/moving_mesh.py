"""A volume mesh that follows the wall."""

import numpy as np
from mpi4py import MPI

from pitsim.arrays import Array
from pitsim.fem.domain import Domain, assemble_matrix
from pitsim.fem.linear import LinearSolver, StepFailure
from pitsim.geometry.quality import cell_quality
from pitsim.geometry.simplex import edges_of
from pitsim.geometry.wall import Wall
from pitsim.meshing.regions import Region, curved_cells
from pitsim.scenario.schema import Numerics

# A cell better than this at the start has room to lose the difference before it counts as worn.
GOOD_QUALITY = 0.5


class MovingMesh:
    """Node positions are a function of the wall alone, so no error piles up between remeshes.

    Most of the motion is a stretch of each pit's neighbourhood, which is applied directly. The
    remainder is spread from the boundary by a Laplace equation on the mesh as it was made.
    """

    def __init__(self, comm: MPI.Comm, region: Region, wall: Wall, numerics: Numerics) -> None:
        self.domain = domain = Domain(comm, region, wall.block.axisymmetric)
        self.faces = region.faces
        self.wear = 0.0
        self._space = space = domain.space("linear")
        self._origin = domain.local.nodes[space.nodes]
        self._wall: Wall | None = wall
        self._stretch = _Stretch(wall, self._origin)
        self._wall_vertices = np.flatnonzero(space.numbers < len(wall.nodes))
        self._wall_nodes = np.flatnonzero(domain.numbers < len(wall.nodes))
        self._curved = curved_cells(domain.numbers[domain.local.cells], len(wall.nodes))
        self._first_quality = np.minimum(cell_quality(domain.local, self._curved), GOOD_QUALITY)
        cells, d = domain.local.cells, domain.dimension
        self._middles, first = np.unique(cells[:, d + 1 :], return_index=True)
        self._ends = cells[:, edges_of(d)].reshape(-1, 2)[first].T

        form = domain.form("extension", space)
        self._laplace = domain.matrix(form)
        assemble_matrix(self._laplace, form)
        self._held = [np.isin(space.numbers, numbers) for numbers in region.held]
        self._fixed = [space.unknowns(numbers) for numbers in region.held]
        self._solvers = []
        for fixed in self._fixed:
            matrix = domain.own(self._laplace.copy())
            matrix.zeroRowsColumnsLocal(fixed)
            self._solvers.append(LinearSolver("motion", domain, matrix, numerics, tolerance=1e-10))
        self._given, self._load, self._spread = space.field(), space.field(), space.field()

    def follow(self, wall: Wall) -> None:
        """Move to a wall with the same facets, and check the Jacobian in every cell."""
        if wall is self._wall:
            return
        self._wall = None  # until the move is complete and sound
        local, numbers = self.domain.local, self.domain.numbers
        boundary = self._origin.copy()
        boundary[self._wall_vertices] = wall.nodes[self._space.numbers[self._wall_vertices]]
        vertices = self._stretch(wall)
        for axis, held in enumerate(self._held):
            vertices[:, axis] += self._extend(axis, (boundary - vertices)[:, axis] * held)
            vertices[held, axis] = boundary[held, axis]
        local.nodes[self._space.nodes] = vertices
        local.nodes[self._middles] = (local.nodes[self._ends[0]] + local.nodes[self._ends[1]]) / 2
        local.nodes[self._wall_nodes] = wall.nodes[numbers[self._wall_nodes]]
        kept = np.nan_to_num(cell_quality(local, self._curved) / self._first_quality)
        self.wear = 1 - self.domain.comm.allreduce(float(kept.min(initial=1)), MPI.MIN)
        if self.wear >= 1:
            raise StepFailure("a cell of the mesh folded")
        self._wall = wall

    def _extend(self, axis: int, boundary: Array) -> Array:
        self._given.x.array[:] = -boundary
        self._laplace.mult(self._given.x.petsc_vec, self._load.x.petsc_vec)
        self._load.x.array[self._fixed[axis]] = 0
        self._solvers[axis].solve(self._load.x.petsc_vec, self._spread.x.petsc_vec)
        self._spread.x.scatter_forward()
        return self._spread.x.array


class _Stretch:
    """Scales the points near each pit as its bounding box scales, fading out with distance."""

    def __init__(self, wall: Wall, points: Array) -> None:
        self._points = points
        self._centres, self._extents = _boxes(wall)
        inner = self._extents.max(axis=1)
        self._pit = _nearest(self._centres, points)
        outer = np.maximum(self._room(wall, inner), 1.001 * inner)
        distance = np.linalg.norm(points - self._centres[self._pit], axis=1)
        share = np.log(outer[self._pit] / (distance + 1e-300)) / np.log(outer / inner)[self._pit]
        # A lid's hole stays as it is, and a pit with no room has nothing to stretch into.
        free = (outer > 2 * inner) & (wall.block.hole_radius is None)
        self._weight = (share.clip(0, 1) * free[self._pit])[:, None]

    def __call__(self, wall: Wall) -> Array:
        centres, extents = _boxes(wall)
        factors = (extents / self._extents)[self._pit] ** self._weight
        shift = (centres - self._centres)[self._pit] * self._weight
        return self._points + shift + (factors - 1) * (self._points - self._centres[self._pit])

    def _room(self, wall: Wall, inner: Array) -> Array:
        block = wall.block
        to_side = block.side_gaps(self._centres)
        apart = np.linalg.norm(self._centres[:, None] - self._centres, axis=2)
        np.fill_diagonal(apart, np.inf)
        to_others = np.minimum(apart / 2, apart - inner).min(axis=1)
        return np.minimum(
            np.minimum(to_side, to_others), min(block.thickness, block.height or np.inf)
        )


def _boxes(wall: Wall) -> tuple[Array, Array]:
    """The centre of each pit's mouth, and its half-widths and depth."""
    shape = (len(wall.pit_numbers), wall.block.dimension)
    low, high = np.full(shape, np.inf), np.full(shape, -np.inf)
    np.minimum.at(low, wall.node_pits, wall.nodes)
    np.maximum.at(high, wall.node_pits, wall.nodes)
    centres = (low + high) / 2
    centres[:, [*wall.block.mirrors, -1]] = 0
    return centres, np.maximum(high - centres, centres - low)


def _nearest(centres: Array, points: Array) -> np.ndarray:
    if len(centres) == 1:
        return np.zeros(len(points), dtype=int)
    from scipy.spatial import KDTree

    return KDTree(centres).query(points)[1]
