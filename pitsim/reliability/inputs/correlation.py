"""Correlation between random inputs, through a Gaussian copula (Nataf's model)."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field
from scipy import optimize

from pitsim.arrays import Array
from pitsim.distributions import Distribution, normal_quadrature
from pitsim.files.document import Table


class Correlation(Table):
    """The [correlation] table."""

    pairs: list[tuple[str, str, float]] = Field(
        default=[], description='Rows such as ["x1", "x2", 0.5]; other pairs are independent.'
    )
    kind: Literal["pearson", "spearman", "copula"] = Field(
        default="pearson",
        description="Of the inputs themselves, of their ranks, or of their normal scores.",
    )

    def factor(self, random: Mapping[str, Distribution]) -> Array | None:
        """The Cholesky factor of the copula's matrix, or None for independent inputs."""
        if not self.pairs:
            return None
        names = list(random)
        matrix = np.eye(len(names))
        seen: set[frozenset[str]] = set()
        for first, second, value in self.pairs:
            _check_pair(first, second, value, names, seen)
            i, j = names.index(first), names.index(second)
            try:
                matrix[i, j] = matrix[j, i] = self._copula(value, random[first], random[second])
            except ValueError as error:
                raise ValueError(f"{first} and {second}: {error}") from None
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise ValueError(
                "these correlations contradict each other (their matrix is not positive "
                "definite); weaken them, or add the pairs that they imply"
            ) from None

    def _copula(self, value: float, first: Distribution, second: Distribution) -> float:
        if self.kind == "spearman":
            return 2 * math.sin(math.pi * value / 6)
        if self.kind == "copula" or value == 0:
            return value
        lowest, highest = (_pearson(end, first, second) for end in (-1.0, 1.0))
        if not lowest < value < highest:
            raise ValueError(
                f"their distributions allow a correlation only between {lowest:.3f} and "
                f"{highest:.3f}"
            )
        return optimize.brentq(lambda rho: _pearson(rho, first, second) - value, -1.0, 1.0)


def _check_pair(
    first: str, second: str, value: float, names: list[str], seen: set[frozenset[str]]
) -> None:
    for name in (first, second):
        if name not in names:
            raise ValueError(f"{name!r} is not a random input; choose from {', '.join(names)}")
    if first == second:
        raise ValueError(f"{first!r} is paired with itself; name two different inputs")
    if frozenset((first, second)) in seen:
        raise ValueError(f"{first} and {second} are paired twice; keep one row")
    if not -1 < value < 1:
        raise ValueError(f"{first} and {second}: a correlation lies strictly between -1 and 1")
    seen.add(frozenset((first, second)))


def _pearson(rho: float, first: Distribution, second: Distribution) -> float:
    """The correlation of two inputs whose normal scores have correlation `rho`."""
    nodes, weights = normal_quadrature(32)
    partner = rho * nodes[:, None] + math.sqrt(1 - rho**2) * nodes
    x = (first.from_normal(nodes) - first.mean) / first.std
    y = (second.from_normal(partner) - second.mean) / second.std
    return float((weights * x) @ y @ weights)
