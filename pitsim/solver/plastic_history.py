"""The plastic strain that the metal remembers."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.location import CellFinder
from pitsim.geometry.simplex import CurvedMesh
from pitsim.physics.far_field import Loading

# A row of history holds the six components of the plastic strain, and then the equivalent strain.
EQUIVALENT = 6


@dataclass(frozen=True, eq=False)
class PlasticHistory:
    """A field on a copy of the mesh as it lay when the metal last flowed. Every rank has it all.

    The copy stays where it is, as the metal does, and later meshes read it at their own points.
    So mesh motion, remeshing and merging leave it as it is, and cannot smear it.
    """

    mesh: CurvedMesh
    strain: Array  # a row for each node
    loading: Loading  # the last that the metal carried

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "PlasticHistory | None":
        if "plastic_strain" not in arrays:
            return None
        mesh = CurvedMesh(arrays["plastic_nodes"], arrays["plastic_cells"])
        return cls(mesh, arrays["plastic_strain"], Loading(*arrays["plastic_load_Pa"].tolist()))

    def arrays(self) -> dict[str, Array]:
        return {
            "plastic_nodes": self.mesh.nodes,
            "plastic_cells": self.mesh.cells,
            "plastic_strain": self.strain,
            "plastic_load_Pa": np.array(astuple(self.loading)),
        }

    def resampled(self, change: object) -> Self:
        return self

    def at(self, points: Array) -> Array:
        """The rows of history at these places."""
        flat = points.reshape(-1, points.shape[-1])
        found = np.zeros((len(flat), EQUIVALENT + 1))
        low, high = self._bounds
        near = np.flatnonzero(((flat >= low) & (flat <= high)).all(axis=1))
        if len(near):
            found[near] = self._finder.sample(self.strain, flat[near])
            found[:, EQUIVALENT] = found[:, EQUIVALENT].clip(min=0)
        return found.reshape(*points.shape[:-1], EQUIVALENT + 1)

    def __getstate__(self) -> dict[str, Any]:
        """Another rank makes its own search structures."""
        return {"mesh": self.mesh, "strain": self.strain, "loading": self.loading}

    @cached_property
    def _finder(self) -> CellFinder:
        return CellFinder(self.mesh)

    @cached_property
    def _bounds(self) -> tuple[Array, Array]:
        """Of the cells that have any strain."""
        cells = self.mesh.cells[self.strain.any(axis=1)[self.mesh.cells].any(axis=1)]
        nodes, rounding = self.mesh.nodes[cells.ravel()], 1e-9
        low, high = nodes.min(axis=0, initial=np.inf), nodes.max(axis=0, initial=-np.inf)
        return low - rounding, high + rounding
