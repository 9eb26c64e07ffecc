"""The stress in an elastic metal."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np
from dolfinx import fem

from pitsim.arrays import Array, Indices
from pitsim.fem.domain import Domain, assemble_matrix
from pitsim.fem.linear import LinearSolver, uses_multigrid
from pitsim.fem.multigrid import rigid_modes
from pitsim.geometry.block import Block
from pitsim.geometry.recovery import Recovery
from pitsim.geometry.simplex import CurvedMesh, node_points, quadrature
from pitsim.geometry.wall import Wall
from pitsim.meshing.regions import Region
from pitsim.physics.far_field import Loading
from pitsim.scenario.schema import Numerics
from pitsim.solver.carried import Carried
from pitsim.solver.mechanics.contract import MetalFields, WallStresses
from pitsim.solver.mechanics.free_surface import releasing_forces, wall_strains
from pitsim.solver.mechanics.integration import CellIntegrals, add_stiffness
from pitsim.solver.problem import GrowthProblem

DIRECT_LIMIT_OF_PIPES = 300_000


def supports(metal: Region, wall: Wall) -> list[Indices]:
    """For each axis, the nodes held along it: the mirror planes, and as few corners as stop the
    remaining rigid motions. The load is in balance, so the corners carry no force."""
    d, mirror = metal.dimension, metal.faces["mirror"]
    held: list[list[int]] = [[] for _ in range(d)]
    for axis in wall.block.mirrors:
        held[axis] = list(np.unique(mirror[(metal.nodes[mirror, axis] == 0).all(axis=1)]))
    if wall.block.curvature:  # the cut opposite the pits is held as a plane of symmetry too
        cut = np.flatnonzero(np.isclose(np.abs(metal.nodes[:, 0]), wall.block.half_width, 1e-12))
        held[0] += list(cut)
    scaled = metal.nodes / np.abs(metal.nodes).max(axis=0)
    modes = rigid_modes(scaled)
    stopped = np.vstack([modes[:, held[axis], axis].T for axis in range(d)])
    stopped = np.linalg.qr(stopped, mode="r") if len(stopped) else stopped
    for signs in product((1, -1), repeat=d - 1):
        corner = int((scaled @ [*signs, -1]).argmax())
        for axis in reversed(range(d)):
            more = np.vstack([stopped, modes[:, corner, axis]])
            if _rank(more) > _rank(stopped):
                stopped = more
                held[axis].append(corner)
    return [np.array(nodes, dtype=int) for nodes in held]


def _rank(rows: Array) -> int:
    return int(np.linalg.matrix_rank(rows, tol=1e-6)) if len(rows) else 0


def _for_part(numerics: Numerics, block: Block, unknowns: int) -> Numerics:
    """A pipe's wall bends, which multigrid's linear cells cannot follow; and it factors cheaply."""
    if (
        block.curvature
        and numerics.linear_solver == "automatic"
        and unknowns < DIRECT_LIMIT_OF_PIPES
    ):
        return numerics.model_copy(update={"linear_solver": "direct"})
    return numerics


@dataclass(eq=False)
class _Case:
    """The last solve under one kind of load, from which the next starts."""

    disturbance: fem.Function
    wall: Wall | None = None
    load: tuple[Loading, float] | None = None
    stresses: Array = field(default_factory=lambda: np.zeros(0))


class Elasticity:
    """The mechanics of a metal with no memory.

    It solves for the pits' disturbance of the far field, with a Young's modulus and a nominal
    stress of one. So a load that only rises or falls is solved once for each wall. Residual
    stress does not rise with the load, so the two together are a case of their own.
    """

    needs_every_stage = False

    def __init__(
        self, problem: GrowthProblem, domain: Domain, wall: Wall, held: list[Indices]
    ) -> None:
        self._domain, self._far_field = domain, problem.far_field
        self._hooke, self._block = problem.far_field.hooke, wall.block
        self._modulus = problem.scenario.metal.youngs_modulus
        self.space = space = domain.space("quadratic", domain.dimension)
        self.numerics = numerics = _for_part(problem.scenario.numerics, wall.block, space.size)
        lame = fem.Constant(domain.mesh, np.array(self._hooke.lame))
        self._stiffness = domain.form("stiffness", space, lame=lame)
        self.fixed = np.concatenate([space.unknowns(n, axis) for axis, n in enumerate(held)])
        # Blocks of a node's unknowns assemble and multiply faster, but few solvers take them.
        blocked = (
            uses_multigrid(numerics, space.size, domain.dimension) and not numerics.petsc_options
        )
        self.matrix = domain.matrix(self._stiffness, "baij" if blocked else None)
        self._load, self._applied = space.field(), _Case(space.field())
        self._total = _Case(space.field()) if self._far_field.residual else self._applied
        self.on_wall = space.trace(np.arange(len(wall.nodes)))
        self.recovery = Recovery(wall)
        self.solver = LinearSolver("elasticity", domain, self.matrix, numerics, quadratic=space)
        self._assembled: Wall | None = None
        self.assemble(wall)

    def assemble(self, wall: Wall) -> None:
        if wall is not self._assembled:
            self._assembled = None
            if wall.block.curvature:
                self._assemble_curved()
            else:
                assemble_matrix(self.matrix, self._stiffness, self.fixed)
            self._assembled = wall

    def _assemble_curved(self) -> None:
        """The strains of an unrolled pipe have more terms than the compiled form."""
        integrals = CellIntegrals(self._domain.local, self._block, list(range(6)))
        points = np.arange(integrals.weights.size)
        tangents = np.broadcast_to(self._hooke.stiffness(), (len(points), 6, 6))
        self.matrix.zeroEntries()
        add_stiffness(self.matrix, self.space.functions.dofmap.list, integrals, points, tangents)
        self.matrix.zeroRowsColumnsLocal(self.fixed)

    def solve(self, wall: Wall, loading: Loading, carried: Carried) -> WallStresses:
        size, pattern, locked = self._scaled(loading, with_residual=True)
        return WallStresses(size * self._solve(wall, pattern, locked).stresses)

    def history(self, carried: Carried) -> Carried:
        return carried

    def stresses(self, wall: Wall, loading: Loading) -> Array:
        """The two principal stresses of the applied loads alone, as in `WallStresses`."""
        return loading.nominal * self._solve(wall, loading.pattern()).stresses

    def fields(self, wall: Wall, loading: Loading, with_residual: bool = True) -> MetalFields:
        local, space = self._domain.local, self.space
        size, pattern, locked = self._scaled(loading, with_residual)
        disturbance = self._solve(wall, pattern, locked).disturbance
        disturbance.x.scatter_forward()
        displacement = self._far_field.displacement(pattern, local.nodes)
        displacement[space.nodes] += disturbance.x.array.reshape(-1, space.components)
        stress = space.nodal_means(self._cell_stresses(local, displacement))
        stress += locked * self._far_field.locked_in(local.nodes)[..., None] * np.eye(3)
        return MetalFields(displacement * size / self._modulus, stress * size)

    def _scaled(self, loading: Loading, with_residual: bool) -> tuple[float, Loading, float]:
        """A stress to scale by, the loads over it, and the factor on the residual stress."""
        residual = self._far_field.residual
        if not (residual and with_residual):
            return loading.nominal, loading.pattern(), 0.0
        size = max(residual.greatest, loading.greatest)
        return size, loading.over(size), 1 / size

    def _solve(self, wall: Wall, pattern: Loading, locked: float = 0.0) -> _Case:
        case = self._total if locked else self._applied
        if case.wall is wall and case.load == (pattern, locked):
            return case
        case.wall = None
        self.assemble(wall)
        positions = wall.sample(quadrature(wall.dimension)[0])
        far = self._far_field.stress(pattern, positions)
        far = far + locked * self._far_field.locked_in(positions)
        self._load.x.array[:] = 0
        load = self.on_wall.scatter(releasing_forces(wall, far), self._load)
        self._load.x.array[self.fixed] = 0
        self.solver.solve(load, case.disturbance.x.petsc_vec, warm=True)
        disturbance = self.on_wall.gather(case.disturbance)
        strains = wall_strains(wall, disturbance, self._hooke.remote_strain(far))
        case.stresses = self.recovery(self._hooke.wall_stresses(strains))
        case.wall, case.load = wall, (pattern, locked)
        return case

    def _cell_stresses(self, local: CurvedMesh, displacement: Array) -> Array:
        points = node_points(local.dimension)
        slopes = local.derivatives(points, displacement)
        gradient = np.linalg.solve(local.derivatives(points), slopes)
        if self._block.curvature:
            positions = local.nodes[local.cells]
            gradient[..., 0, :] += (
                self._block.curvature * displacement[local.cells, ::-1] * [1, 0, -1]
            )
            gradient[..., 0, :] /= self._block.stretch(positions)[..., None]
        hoop = None
        if self._hooke.model == "axisymmetric":
            radius, radial = local.nodes[local.cells, 0], displacement[local.cells, 0]
            hoop = np.divide(radial, radius, out=gradient[..., 0, 0].copy(), where=radius > 0)
        return self._hooke.stress(gradient, hoop)
