"""All the inputs of a study, and the map to them from standard normal space."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from pitsim.arrays import Array
from pitsim.distributions import Distribution
from pitsim.reliability.inputs.evidence import Evidence


@dataclass(frozen=True)
class InputSpace:
    """Inputs by kind, in SI. Column j of a standard normal point is the j-th random input."""

    random: dict[str, Distribution] = field(default_factory=dict)
    fixed: dict[str, float] = field(default_factory=dict)
    evidence: dict[str, Evidence] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    cholesky: Array | None = None

    @property
    def dimension(self) -> int:
        return len(self.random)

    def scores(self, u: Array) -> Array:
        """The inputs' own normal scores, which are correlated as the inputs are."""
        return u if self.cholesky is None else u @ self.cholesky.T

    def values(self, u: Array) -> dict[str, Array]:
        """Every input at independent standard normal points, one point per row.

        Evidence is put at the middle of its range, for the caller to replace.
        """
        scores = self.scores(u)
        middles = {name: sum(self.hull(name)) / 2 for name in self.evidence}
        steady = {**self.fixed, **middles}
        values = {name: np.broadcast_to(value, len(u)) for name, value in steady.items()}
        for column, (name, distribution) in enumerate(self.random.items()):
            values[name] = distribution.from_normal(scores[:, column])
        return values

    def from_uniform(self, points: Array) -> dict[str, Array]:
        """Every input at points of the open unit cube."""
        return self.values(special.ndtri(points))

    def nominal(self) -> dict[str, Array]:
        """One sample, with each random input at its mean."""
        means = {name: np.array([law.mean]) for name, law in self.random.items()}
        return self.values(np.zeros((1, self.dimension))) | means

    def hull(self, name: str) -> tuple[float, float]:
        """The smallest interval that holds all the evidence on an input."""
        return self.evidence[name].hull
