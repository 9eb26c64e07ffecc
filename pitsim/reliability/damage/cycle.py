"""The damage of one cycle as a random variable: a law, and the loads drawn for it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from pitsim.arrays import Array, Values, take
from pitsim.reliability.damage.moments import Moments, exact_moments, first_order_moments
from pitsim.reliability.damage.quadrature import (
    FEWER_NODES,
    MOST_NODES,
    SPARSE_DIMENSIONS,
    QuadratureRule,
    product_rule,
    sobol_rule,
)
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.samples import sample_count

# When every part needs its own moments, the first of these rules that is close enough serves.
RULES_FOR_PARTS = (64, 256, 1024, 4096, 16384)
MEAN_TOLERANCE, STD_TOLERANCE = 1e-3, 1e-2


@dataclass
class Cycle:
    """`law` over the random inputs of `loads`. Parts differ in the inputs named by `kept`."""

    law: Callable[[Values], Array]
    loads: InputSpace
    space: InputSpace
    kept: Sequence[str] = ()
    calls: int = 0
    _integrals: dict[tuple[QuadratureRule, int], Moments] = field(default_factory=dict, init=False)

    def check(self) -> None:
        """Raise ValueError unless the damage has moments."""
        if not np.isfinite(self.moments.mean).all():
            raise ValueError(
                "the damage of a cycle is not a finite number for some likely loads. Guard the"
                " law, as in max(stress, 0)^n, or give the loads a lower or upper limit"
            )
        if not (self.moments.mean > 0).any() and not self.kept:
            raise ValueError("a cycle does no damage on average. Check the law and its inputs")

    @property
    def moments(self) -> Moments:
        """The moments of one cycle's damage, for a part with the mean inputs."""
        return self._integral(self._rule, MOST_NODES)

    @property
    def rougher_moments(self) -> Moments:
        """The moments on fewer nodes, which shows the error of the quadrature."""
        return self._integral(self._rule, FEWER_NODES)

    def first_order(self) -> Moments:
        """The moments of the law's tangent at the mean inputs."""
        laws, nominal = self.loads.random, self.space.nominal()

        def damage(points: Array) -> Array:
            values = {name: np.repeat(value, len(points)) for name, value in nominal.items()}
            return self.law(values | dict(zip(laws, points.T, strict=True)))

        root = self.loads.scores(np.eye(len(laws))) * [law.std for law in laws.values()]
        return first_order_moments(damage, np.array([law.mean for law in laws.values()]), root.T)

    def damage(self, parts: Values, u: Array) -> Array:
        """(parts, points, links), under the loads at standard normal points that all share."""
        count, drawn = sample_count(parts), self.loads.values(u)
        values = {name: np.repeat(column, len(u)) for name, column in parts.items()}
        values |= {name: np.tile(drawn[name], count) for name in self.loads.random}
        self.calls += count * len(u)
        damage = self.law(values)
        return damage.reshape(count, len(u), damage.shape[-1])

    def by_blocks(self, parts: Values) -> Iterator[tuple[Values, Moments]]:
        """A few parts at a time, with their moments: one for each part, if they differ."""
        if not self.kept:
            yield parts, self.moments
            return
        dimension, nodes = self.loads.dimension, self.nodes_for_parts
        size = MOST_NODES // max(nodes, self.moments.covariance.size // 8)
        for start in range(0, max(sample_count(parts), 1), size):
            block = take(parts, slice(start, start + size))
            yield block, exact_moments(partial(self.damage, block), dimension, nodes, self._rule)

    @cached_property
    def nodes_for_parts(self) -> int:
        """The calls of the law that each part costs."""
        if not (self.kept and self.loads.random):
            return 1
        for nodes in RULES_FOR_PARTS:
            found = self._integral(self._rule, nodes)
            same_mean = np.allclose(found.mean, self.moments.mean, MEAN_TOLERANCE, atol=0)
            if same_mean and np.allclose(found.std, self.moments.std, STD_TOLERANCE, atol=0):
                return nodes
        return MOST_NODES

    @cached_property
    def _rule(self) -> QuadratureRule:
        """Gauss's rule is exact for a smooth law, but must agree with a rule that sees kinks."""
        if self.loads.dimension not in SPARSE_DIMENSIONS:
            return product_rule
        witness = self._integral(sobol_rule, FEWER_NODES)
        gap = witness.gap_to(self._integral(product_rule, MOST_NODES))
        if gap > MEAN_TOLERANCE and gap > witness.gap_to(self._integral(sobol_rule, MOST_NODES)):
            return sobol_rule
        return product_rule

    def _integral(self, rule: QuadratureRule, nodes: int) -> Moments:
        if (rule, nodes) not in self._integrals:
            nominal = self.space.nominal()
            self._integrals[rule, nodes] = exact_moments(
                lambda u: self.damage(nominal, u)[0], self.loads.dimension, nodes, rule
            )
        return self._integrals[rule, nodes]
