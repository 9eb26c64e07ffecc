"""Where to simulate: a few points that cover the uncertain keys of a scenario."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.stats import qmc

from pitsim.arrays import Array, Values
from pitsim.reliability.inputs.space import InputSpace

POINTS_PER_KEY = 12
# The outermost simulations lie this many standard deviations out.
REACH = 3.5


@dataclass(frozen=True)
class Design:
    """The value of each key in each simulation."""

    points: dict[str, Array]

    @classmethod
    def covering(cls, space: InputSpace, keys: list[str], count: int | None) -> Design:
        """A Latin hypercube that depends on these keys alone, so that it can be cached."""
        keys = sorted(keys)
        count = count or POINTS_PER_KEY * len(keys)
        cube = qmc.LatinHypercube(len(keys), scramble=False, optimization="random-cd", rng=0)
        strata = dict(zip(keys, cube.random(count).T, strict=True))
        points = _random_points(space, {k: v for k, v in strata.items() if k in space.random})
        for key in (key for key in keys if key in space.evidence):
            points[key] = np.interp(strata[key], (0.5 / count, 1 - 0.5 / count), space.hull(key))
        return cls({key: points[key] for key in keys})

    def among(self, likely: Values, count: int) -> Design:
        """More points: those likely samples that are farthest from every point so far."""
        x = self.coordinates(likely)
        sizes, axes = np.linalg.eigh(np.atleast_2d(np.cov(x.T)))
        # Points far closer together than the others would show the surrogate only its own noise.
        whiten, centre = axes / np.sqrt(np.maximum(sizes, 1e-4)), x.mean(axis=0)
        x, known = (x - centre) @ whiten, (self.coordinates(self.points) - centre) @ whiten
        radii = np.linalg.norm(x, axis=1)
        gaps = np.linalg.norm(x[:, None] - known, axis=2).min(axis=1)
        gaps[radii > np.quantile(radii, 0.8)] = 0.0
        chosen = []
        for _ in range(count):
            chosen.append(gaps.argmax())
            gaps = np.minimum(gaps, np.linalg.norm(x - x[chosen[-1]], axis=1))
        return Design({key: likely[key][chosen] for key in self.points})

    def __add__(self, other: Design) -> Design:
        return Design({key: np.append(x, other.points[key]) for key, x in self.points.items()})

    def __len__(self) -> int:
        return len(next(iter(self.points.values())))

    def coordinates(self, values: Values) -> Array:
        """Rows of order one. Positive keys go by their logarithm, which straightens power laws."""
        columns = []
        for key, known in self.points.items():
            given = values[key]
            if known.min() > 0.02 * np.median(known) > 0:
                known, given = np.log(known), np.log(np.maximum(given, known.min() / 4))
            columns.append((given - known.mean()) / (known.std() or 1.0))
        return np.column_stack(columns)

    def outside(self, values: Values) -> Array:
        """Which samples lie beyond every simulation in some key."""
        beyond = [(values[k] < x.min()) | (values[k] > x.max()) for k, x in self.points.items()]
        return np.any(beyond, axis=0)


def _random_points(space: InputSpace, strata: dict[str, Array]) -> dict[str, Array]:
    if not strata:
        return {}
    scores = special.ndtri(np.array(list(strata.values())))
    scores *= REACH / scores.max()
    if space.cholesky is not None:
        rows = space.cholesky[[list(space.random).index(key) for key in strata]]
        scores = np.linalg.cholesky(np.round(rows @ rows.T, 12)) @ scores
    return {key: space.random[key].from_normal(z) for key, z in zip(strata, scores, strict=True)}
