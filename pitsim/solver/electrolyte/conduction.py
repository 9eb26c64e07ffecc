"""Conduction and diffusion in the electrolyte, for currents that are linear on its surfaces.

Potential and ions obey the same equation. So both are held in volts, the concentration as
z F D c / kappa, and current densities as i L / kappa, with L the mesh's unit of length. Where
dissolution is the only current the two are then equal, and one field serves for both.
"""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from pitsim.arrays import Array, Indices, Mask
from pitsim.fem.domain import Domain, assemble_matrix, assemble_vector
from pitsim.fem.linear import LinearSolver
from pitsim.physics.kinetics import Reactions
from pitsim.scenario.schema import Scenario
from pitsim.solver.laws import ion_volts

POTENTIAL, IONS = 0, -1
SAME_PATTERN = PETSc.Mat.Structure.SAME_NONZERO_PATTERN
# Under a film the unknown is the current over this scale. It leaves the solution as it is, and
# makes those columns dominant, as multigrid needs.
FILM_SCALE = 1e4


@dataclass(frozen=True)
class Flux:
    """A current into the electrolyte through a surface: `value - slope * change of potential`."""

    surface: str
    value: Array
    slope: Array


class Electrolyte:
    """Fluxes are interpolated between the surface's nodes, where the kinetics are evaluated."""

    def __init__(
        self, domain: Domain, faces: dict[str, Indices], reactions: Reactions, scenario: Scenario
    ) -> None:
        self.space = space = domain.space("quadratic")
        self.floating = scenario.environment.applied_potential == "free"
        transport = scenario.transport
        self.saturation = transport.saturation * ion_volts(scenario) if transport else np.inf
        separate = transport is not None and not reactions.only_dissolves
        self.fields = [space.field() for _ in range(1 + separate)]
        self.wall_in_bulk = np.intersect1d(faces["wall"], faces["bulk"])
        self.off_lip = ~np.isin(np.unique(faces["passive"]), faces["wall"])
        self._domain, self._work, self._product = domain, space.field(), space.field()
        bulk = space.unknowns(faces["bulk"])
        self._fixed = [bulk[:0] if self.floating else bulk, bulk]

        reacting = ["wall", *(name for name in reactions.cathodes if name != "wall")]
        measured = reacting + ["bulk"] * self.floating
        self._traces = {name: space.trace(np.unique(faces[name])) for name in measured}
        self._conduction = domain.form("conduction", space)
        self._mass_forms = {n: domain.form("surface_mass", space, faces[n]) for n in reacting}
        self._area_forms = {n: domain.form("surface_area", space, faces[n]) for n in measured}

        self._laplace = domain.matrix(self._conduction)
        assemble_matrix(self._laplace, self._conduction)
        self._masses = {name: self._like_laplace() for name in reacting}
        self._term = self._like_laplace()
        self._blocks = [[self._like_laplace() for _ in self.fields] for _ in self.fields]
        self._matrix = self._blocks[0][0]
        if separate:
            self._matrix = domain.own(PETSc.Mat().createNest(self._blocks, comm=domain.comm))
        sizes = (len(self.fields) * space.owned, None)
        self._residual = domain.own(PETSc.Vec().createMPI(sizes, comm=domain.comm))
        self._change = domain.own(self._residual.duplicate())
        self._sources = np.zeros((len(self.fields), space.owned))
        self.solver = LinearSolver(
            "electrolyte", domain, self._matrix, scenario.numerics, quadratic=space, symmetric=False
        )

    def assemble(self) -> None:
        """On the mesh as it now lies."""
        assemble_matrix(self._laplace, self._conduction)
        for name, mass in self._masses.items():
            assemble_matrix(mass, self._mass_forms[name])

    def on(self, surface: str, field: int = POTENTIAL) -> Array:
        return self._traces[surface].gather(self.fields[field])

    def areas(self, surface: str) -> Array:
        """The area that belongs to each node of a surface."""
        assemble_vector(self._work, self._area_forms[surface])
        return self._traces[surface].gather(self._work)

    def nodal(self, field: int) -> Array:
        """At this rank's nodes."""
        self.fields[field].x.scatter_forward()
        values = np.empty(len(self.space.nodes))
        values[self.space.nodes] = self.fields[field].x.array
        return values

    def clear(self) -> None:
        for field in self.fields:
            field.x.array[:] = 0
        self.solver.renew()

    def level(self) -> float:
        """Take the mean over the top from a floating potential, and return it."""
        mean = float(np.average(self.on("bulk"), weights=self.areas("bulk")))
        self.fields[POTENTIAL].x.array[:] -= mean
        return mean

    def correct(self, metal: Flux, cathodes: list[Flux], film: Mask) -> Array:
        """Solve for the fields, and return the metal's current that goes with them.

        Only that current carries ions, and only where it is positive. Under the film they are
        at saturation, and the current takes their place as the unknown.
        """
        slopes = np.zeros((len(self.fields), len(film)))  # against each field's unknowns
        slopes[POTENTIAL] = metal.slope * ~film
        slopes[IONS, film] = FILM_SCALE
        wall = self._traces["wall"]
        saturated = wall.blocks[film[wall.places]]
        self.fields[IONS].x.array[saturated] = self.saturation

        self._start_system(saturated if film.any() else None)
        self._add(POTENTIAL, "wall", metal.value, slopes)
        if len(self.fields) > 1:
            dissolving = film | (metal.value >= 0)
            self._add(IONS, "wall", metal.value * dissolving, slopes * dissolving)
        for flux in cathodes:
            self._add(POTENTIAL, flux.surface, flux.value, flux.slope[None])
        changes = self._solve()

        current = metal.value.copy()
        for slope, change in zip(slopes, changes, strict=True):
            self._work.x.array[: self.space.owned] = change
            current -= slope * wall.gather(self._work)
        changes[IONS, saturated] = 0
        for field, change in zip(self.fields, changes, strict=True):
            field.x.array[: self.space.owned] += change
        return current

    def _start_system(self, saturated: Indices | None) -> None:
        """With no current through any surface."""
        for row, field in enumerate(self.fields):
            self._sources[row] = -self._times(self._laplace, field.x.petsc_vec)
            for column, block in enumerate(self._blocks[row]):
                if column == row:
                    self._laplace.copy(block, SAME_PATTERN)
                else:
                    block.zeroEntries()
        if saturated is not None:
            self._work.x.array[:] = 1
            self._work.x.array[saturated] = 0
            self._blocks[IONS][IONS].diagonalScale(R=self._work.x.petsc_vec)

    def _add(self, row: int, surface: str, value: Array, slopes: Array) -> None:
        mass = self._masses[surface]
        self._sources[row] += self._times(mass, self._spread(surface, value))
        for block, slope in zip(self._blocks[row], slopes, strict=False):
            if slope.any():
                mass.copy(self._term, SAME_PATTERN)
                self._term.diagonalScale(R=self._spread(surface, slope))
                block.axpy(1.0, self._term, SAME_PATTERN)

    def _solve(self) -> Array:
        """The change of each field's unknowns on this rank."""
        for row, blocks in enumerate(self._blocks):
            self._sources[row, self._fixed[row]] = 0
            for column, block in enumerate(blocks):
                block.zeroRowsLocal(self._fixed[row], float(column == row))
        if len(self.fields) > 1:
            self._matrix.assemble()
        self._residual.setArray(self._sources.ravel())
        self.solver.solve(self._residual, self._change)
        return self._change.array_r.reshape(self._sources.shape).copy()

    def _times(self, matrix: PETSc.Mat, vector: PETSc.Vec) -> Array:
        matrix.mult(vector, self._product.x.petsc_vec)
        return self._product.x.array[: self.space.owned]

    def _spread(self, surface: str, values: Array) -> PETSc.Vec:
        self._work.x.array[:] = 0
        return self._traces[surface].scatter(values, self._work)

    def _like_laplace(self) -> PETSc.Mat:
        matrix = self._domain.own(self._laplace.duplicate())
        matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        return matrix
