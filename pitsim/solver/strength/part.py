"""A pitted plate or pipe with its supports and loads, in its true shape."""

from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.geometry.simplex import CurvedMesh, area_vectors, quadrature
from pitsim.geometry.wall import Wall
from pitsim.meshing.regions import Region
from pitsim.physics.far_field import FarField, Loading
from pitsim.physics.finite_strain import PrincipalState
from pitsim.physics.pipe_field import PipeField, end_cap_share
from pitsim.physics.plasticity import VonMises
from pitsim.solver.mechanics.elasticity import supports
from pitsim.solver.strength.body import Body, Memory
from pitsim.solver.strength.pressure import Bore
from pitsim.solver.strength.system import DirectSolver, Unknowns


@dataclass(frozen=True, eq=False)
class Balance:
    """A displacement under a multiple of the loads, and the forces on the unknowns."""

    displacement: Array
    factor: float
    state: PrincipalState
    loads: Array  # for a factor of one
    unbalanced: Array


class LoadedPart:
    """`pattern` is the loading that a factor of one stands for, over Young's modulus."""

    def __init__(
        self, metal: Region, wall: Wall, law: VonMises, far_field: FarField, pattern: Loading
    ) -> None:
        self._metal, self._block = metal, wall.block
        self.body = Body(CurvedMesh(self._in_space(metal.nodes), metal.cells), wall.block, law)
        self._bore, self._pressure, tied = None, 0.0, np.zeros(0, dtype=int)
        held, groups = supports(metal, wall), [metal.cells]
        if isinstance(far_field, PipeField):
            self._pressure = far_field.pressure(pattern)
            self._bore = Bore(self.body.mesh.nodes, self._inner_face(far_field.inside))
            held, tied = self._pipe_supports()
            groups.append(self._bore.facets)
            caps = self._pressure * end_cap_share(far_field.outer_radius, far_field.thickness)
            dead = np.broadcast_to([0, pattern.along_y - caps, 0], metal.nodes.shape)
        else:
            dead = far_field.stress(pattern, metal.nodes)
        self.unknowns = Unknowns(metal.nodes.shape, held, tied)
        self.solver = DirectSolver(self.unknowns, groups)
        self._dead_loads = self._end_forces(dead)
        self.first_memory = self._locked_in(far_field)

    def balance(self, displacement: Array, factor: float, memory: Memory) -> Balance:
        state, loads = self.body.respond(displacement, memory), self._dead_loads
        if self._bore:
            loads = loads + self._pressure * self._bore.forces(self.body.mesh.nodes + displacement)
        internal = self.body.forces(state, memory, state.nominal)
        gather = self.unknowns.gather
        return Balance(
            displacement, factor, state, gather(loads), gather(factor * loads - internal)
        )

    def linearize(self, at: Balance, memory: Memory) -> None:
        matrices = [self.body.stiffnesses(at.state, memory)]
        if self._bore:
            slopes = self._bore.slopes(self.body.mesh.nodes + at.displacement)
            matrices.append(-at.factor * self._pressure * slopes)
        self.solver.factor(matrices)

    def _in_space(self, positions: Array) -> Array:
        """A pipe has the y axis for its own."""
        if not self._block.curvature:
            return positions
        return self._block.rolled(positions) + np.array([0, 0, 1 / self._block.curvature])

    def _on_plane(self, axis: int, level: float) -> Indices:
        """The facets of the metal's outer faces there."""
        facets = np.vstack([self._metal.faces["other"], self._metal.faces["mirror"]])
        return facets[np.isclose(self._metal.nodes[facets, axis], level, 1e-12, 0).all(axis=1)]

    def _inner_face(self, is_pitted: bool) -> Indices:
        faces = self._metal.faces
        if is_pitted:
            return np.vstack([faces["passive"], faces["wall"]])
        return self._on_plane(2, -self._block.thickness)

    def _pipe_supports(self) -> tuple[list[Indices], Indices]:
        """The cuts lie in a plane of symmetry. One end is held, and the other stays square."""
        cuts, (first, last) = (
            [np.unique(self._on_plane(axis, level)) for level in self._block.bounds(axis)]
            for axis in (0, 1)
        )
        return [np.concatenate(cuts), first, np.intersect1d(cuts[1], first)[:1]], last

    def _end_forces(self, stress: Array) -> Array:
        """Of nodal normal stresses, on the faces that the loads pull at."""
        forces = np.zeros_like(self._metal.nodes)
        for axis in range(self._block.vertical):
            for sign, level in zip((-1, 1), self._block.bounds(axis), strict=True):
                face = CurvedMesh(self.body.mesh.nodes, self._on_plane(axis, level))
                points, weights = quadrature(self._block.vertical)
                areas = weights * np.linalg.norm(area_vectors(face.derivatives(points)), axis=2)
                if self._block.axisymmetric:
                    areas *= face.sample(points)[..., 0]
                pulls = sign * areas * face.sample(points, stress[:, axis])
                np.add.at(forces[:, axis], face.cells, pulls @ points.values)
        return forces

    def _locked_in(self, far_field: FarField) -> Memory:
        """Residual stress as a first elastic stretch.

        Nothing outside holds it, so the section balances it. A force that did would stay as a dead
        load when the metal flows, and shift a strength that residual stress does not change.
        """
        unrolled = self._metal.sample(self.body.points).reshape(-1, self._block.dimension)
        strain = (
            far_field.hooke.remote_strain(far_field.locked_in(unrolled)) / self.body.law.modulus
        )
        axes = self._axes(unrolled)
        return Memory(axes * np.exp(strain)[:, None] @ axes.mT, np.zeros(len(axes)))

    def _axes(self, unrolled: Array) -> Array:
        """The block's axes at these places, as the columns of a rotation."""
        angle = self._block.curvature * unrolled[:, 0]
        axes = np.tile(np.eye(3), (len(angle), 1, 1))
        axes[:, 0, 0] = axes[:, 2, 2] = np.cos(angle)
        axes[:, 0, 2], axes[:, 2, 0] = np.sin(angle), -np.sin(angle)
        return axes
