"""The stress on the wall of a metal that yields, from the strain along it."""

from dataclasses import replace

import numpy as np

from pitsim.arrays import Array
from pitsim.fem.linear import StepFailure
from pitsim.geometry.recovery import Recovery
from pitsim.geometry.simplex import linear_to_nodes, quadrature
from pitsim.geometry.wall import Wall
from pitsim.physics.plasticity import VonMises, from_mandel, to_mandel
from pitsim.physics.stress import principal_values, wall_von_mises
from pitsim.solver.mechanics.free_surface import wall_axes, wall_strains
from pitsim.solver.plastic_history import EQUIVALENT, PlasticHistory

# Takes the two normal components and the shear in the wall to Mandel's form.
MANDEL = np.array([1, 1, np.sqrt(2)])


class PlasticWall:
    """The wall's quadrature points have a history of their own, and no stress across the wall.

    Inside, tensors are in each point's own axes: two along the wall, and its normal.
    """

    def __init__(
        self, wall: Wall, law: VonMises, recovery: Recovery, before: PlasticHistory | None
    ) -> None:
        self.wall, self._recover = wall, recovery
        self._law = replace(
            law, state="uniaxial" if law.state == "plane stress" else "plane stress"
        )
        along = wall_axes(wall).reshape(-1, 2, 3)
        self._axes = np.concatenate([along, np.cross(along[:, :1], along[:, 1:])], axis=1)
        self.gained = np.zeros((len(along), EQUIVALENT + 1))
        self._first, self._stress = self.gained.copy(), np.zeros((len(along), 3))
        if before:
            remembered = before.at(wall.sample(quadrature(wall.dimension)[0]))
            self._first = _turned(remembered.reshape(len(along), -1), self._axes)

    def strain_to(self, disturbance: Array, far_strain: Array) -> None:
        law, plastic = self._law, self._first + self.gained
        count = len(law.components)
        total = wall_strains(self.wall, disturbance, far_strain).reshape(-1, 3) * MANDEL
        try:
            response = law.respond(total[:, :count] - plastic[:, law.components], plastic[:, -1])
        except ArithmeticError as error:
            raise StepFailure(str(error)) from error
        self.gained[response.flowing] += law.plastic_gain(response)
        self._stress[:, :count] = response.stress

    def recovered(self) -> tuple[Array, Array]:
        """The two principal stresses and the equivalent plastic strain, smoothed over facets."""
        one, other = self._stress[:, 0], self._stress[:, 1]
        if self.wall.dimension == 2:
            one, other = principal_values(self._stress / MANDEL)
        values = np.column_stack([one, other, (self._first + self.gained)[:, EQUIVALENT]])
        smooth = self._recover(values.reshape(len(self.wall.cells), -1, 3))
        principal, strain = smooth[..., :2], smooth[..., 2].clip(min=0)
        # The fit overshoots where the stress jumps, as it does across a plastic hinge.
        most = self._law.hardening.flow(strain.max(keepdims=True).ravel())[0] / self._law.modulus
        return principal * (most / np.maximum(wall_von_mises(principal), most))[..., None], strain

    def gained_at_nodes(self) -> Array:
        """In the model's axes."""
        wall, gained = self.wall, _turned(self.gained, self._axes.mT)
        by_facet = linear_to_nodes(wall.dimension) @ gained.reshape(
            len(wall.cells), -1, EQUIVALENT + 1
        )
        totals = np.zeros((len(wall.nodes), EQUIVALENT + 1))
        np.add.at(totals, wall.cells, by_facet)
        return totals / np.bincount(wall.cells.ravel())[:, None]


def _turned(history: Array, axes: Array) -> Array:
    tensors = axes @ from_mandel(history[:, :EQUIVALENT]) @ axes.mT
    return np.column_stack([to_mandel(tensors), history[:, EQUIVALENT]])
