"""A Kriging surrogate for bounds, learnt where it decides the answer.

One surrogate spans the random and the evidence inputs together, so every call of the model
serves every box, and both of its extremes.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from scipy import special

from pitsim.arrays import Array, Values
from pitsim.errors import RunError
from pitsim.reliability.evidence.boxes import Boxes, Response, all_boxes, boxes_at, count_boxes
from pitsim.reliability.evidence.curves import StepDistribution
from pitsim.reliability.evidence.extremes import LEAST_PROBES, locate, make_plan
from pitsim.reliability.evidence.propagation import random_values
from pitsim.reliability.evidence.search import EFFORTS
from pitsim.reliability.evidence.search_plan import Allowance
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.kriging import Kriging

POOL = 10_000
TAIL_WIDENING = 2.0
# The band of two standard deviations either way must be narrower than these.
QUANTILE_TOLERANCE = 0.01  # of the width of the response's central 95%
PROBABILITY_TOLERANCE = 0.1  # of the probability
NEGLIGIBLE_PROBABILITY = 1e-7
POINTS_PER_ROUND = 4
PREDICTIONS = 10_000_000  # fewer than calls of a formula, which is cheaper


@dataclass(frozen=True)
class Goal:
    """What must come out right: quantiles at `levels`, and the mass below `thresholds`."""

    levels: Sequence[float] = ()
    thresholds: Sequence[float] = ()
    logarithmic: bool = False


@dataclass(frozen=True)
class Doubt:
    """How unsure the surrogate is of one figure, and the point that would help most."""

    half_width: float
    excess: float  # the band over its tolerance
    point: int


@dataclass
class Surrogate:
    """Stands in for a response once `learn` has run."""

    response: Response
    space: InputSpace
    goal: Goal
    rng: Generator
    calls: int = 0
    converged: bool = False
    # Half widths of the band: on any quantile (of the logarithm, if so learnt), and on the mass
    # below each threshold.
    quantile_error: float = 0.0
    probability_error: Array = field(default_factory=lambda: np.zeros(0))
    noise: float = 0.0  # wiggles smaller than this are the surrogate's own

    def __post_init__(self) -> None:
        self._pool, self._weight = _pool(self.space, self.rng)
        ranges = {name: each.hull for name, each in self.space.evidence.items()}
        ranges |= {name: tuple(np.quantile(x, [0.1, 0.9])) for name, x in self._pool.random.items()}
        lower, upper = np.array(list(ranges.values())).T
        self._names = list(ranges)
        self._centre = (lower + upper) / 2
        self._scale = np.where(upper > lower, upper - lower, 4) / 4

    def __call__(self, values: Values) -> Array:
        mean = self._mean(values)
        return np.exp(mean) if self.goal.logarithmic else mean

    def allowance(self, shares: int) -> Allowance:
        if self.goal.logarithmic:
            return Allowance(PREDICTIONS // shares, relative_noise=self.noise)
        return Allowance(PREDICTIONS // shares, noise=self.noise)

    def learn(self, max_calls: int) -> None:
        """Add points until the band is narrow, and fresh points have confirmed it twice running."""
        x = self._coordinates(_first_design(self.space, max_calls, self.rng))
        y, start, calm_rounds = self._evaluate(x), None, 0
        while True:
            self._kriging: Kriging = Kriging.fit(x, y, start)
            # A fresh start now and then keeps the lengths out of a poor local optimum.
            start = self._kriging.log_theta if self.rng.random() < 0.75 else None
            points, mean, deviation, doubts = self._survey(y)
            calm_rounds = calm_rounds + 1 if all(each.excess <= 1 for each in doubts) else 0
            self.converged = calm_rounds >= 3
            if self.converged or self.calls >= max_calls:
                return
            worst = sorted(doubts, key=lambda each: -each.excess)[: POINTS_PER_ROUND - 1]
            # The least known point of all guards against a feature that no point has met yet.
            chosen = [*(each.point for each in worst), int(deviation.argmax())]
            new = np.sort(np.array(chosen)[np.unique(points[chosen], axis=0, return_index=True)[1]])
            new = new[: max_calls - self.calls]
            found = self._evaluate(points[new])
            if np.any(abs(found - mean[new]) > 4 * deviation[new] + 10 * self.noise):
                calm_rounds = 0
            x, y = np.vstack([x, points[new]]), np.append(y, found)

    def _coordinates(self, values: Values) -> Array:
        return (
            np.column_stack([values[name] for name in self._names]) - self._centre
        ) / self._scale

    def _mean(self, values: Values) -> Array:
        return self._kriging.mean(self._coordinates(values))

    def _evaluate(self, x: Array) -> Array:
        values = dict(zip(self._names, (x * self._scale + self._centre).T, strict=True))
        for name, each in self.space.evidence.items():
            values[name] = values[name].clip(*each.hull)
        self.calls += len(x)
        y = self._learnt(self.response(values))
        if not np.isfinite(y).all():
            row = int(np.isfinite(y).argmin())
            where = ", ".join(f"{name} = {column[row]:.6g}" for name, column in values.items())
            raise RunError(
                f"The surrogate cannot learn a model that has no finite answer at {where}. "
                "Mend the model there, or set method.surrogate = false."
            )
        return y

    def _learnt(self, values: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(values) if self.goal.logarithmic else values

    def _survey(self, y: Array) -> tuple[Array, Array, Array, list[Doubt]]:
        """Predict at each cell's two extremes and some points inside, and weigh the doubts."""
        self.noise = 1e-3 * float(y.std())
        effort = EFFORTS[2 if self._pool.count <= 100 else 0]
        plan = make_plan(self._mean, self._pool, Allowance(noise=self.noise), self.rng, effort)
        cells = self._pool.cells(np.s_[:, :])
        positions = [locate(self._mean, cells, plan, sense, self.rng)[1] for sense in (1, -1)]
        positions.append(
            self.rng.random((len(plan.trend), -(-LEAST_PROBES // cells.count), cells.count))
        )
        points = np.vstack([self._coordinates(cells.at(position)) for position in positions])
        mean, deviation = self._kriging.predict(points)
        tables = mean.reshape(-1, cells.count), deviation.reshape(-1, cells.count)
        low, high = (_Band(*tables, self._weight, sense) for sense in (1, -1))
        spread = high.curve.quantile(0.975) - low.curve.quantile(0.025)
        tolerance = QUANTILE_TOLERANCE * (min(spread, 2.0) if self.goal.logarithmic else spread)
        quantiles = [b.of_quantile(p, tolerance) for p in self.goal.levels for b in (low, high)]
        masses = list(self._mass_doubts(low, high))
        self.quantile_error = max((each.half_width for each in quantiles), default=0.0)
        self.probability_error = np.reshape([each.half_width for each in masses], (-1, 2)).T
        return points, mean, deviation, quantiles + masses

    def _mass_doubts(self, low: _Band, high: _Band) -> Iterator[Doubt]:
        for threshold in self._learnt(np.array(self.goal.thresholds)):
            plausibility, belief = (band.curve.probability(threshold) for band in (low, high))
            for band, mass in ((high, max(belief, plausibility / 10)), (low, plausibility)):
                yield band.of_mass(threshold, PROBABILITY_TOLERANCE * mass + NEGLIGIBLE_PROBABILITY)


class _Band:
    """The curve of the least (sense +1) or greatest (-1) response, within two deviations."""

    def __init__(self, mean: Array, deviation: Array, weight: Array, sense: int) -> None:
        self.mean, self.deviation, self.weight, self.sense = mean, deviation, weight, sense
        below, self.extreme, above = (
            sense * (sense * (mean + k * deviation)).min(axis=0) for k in (-2, 0, 2)
        )
        self.left, self.curve, self.right = (
            StepDistribution.of(each[:, None], weight) for each in (below, self.extreme, above)
        )

    def of_quantile(self, level: float, tolerance: float) -> Doubt:
        width = self.right.quantile(level) - self.left.quantile(level)
        point = self._most_telling(self.curve.quantile(level))
        return Doubt(width / 2, width / (tolerance or 1.0), point)

    def of_mass(self, threshold: float, tolerance: float) -> Doubt:
        width = self.left.probability(threshold) - self.right.probability(threshold)
        return Doubt(width / 2, width / tolerance, self._most_telling(threshold))

    def _most_telling(self, value: float) -> int:
        """Xie's rule: the chance of being on the wrong side, times density, times deviation."""
        deviation = np.maximum(self.deviation, 1e-300)
        with np.errstate(over="ignore"):
            wrong = special.log_ndtr(-np.minimum(abs(self.mean - value) / deviation, 1e6))
        # Where a cell's extreme is already past the value, its other points decide nothing.
        settled = (self.sense * (self.extreme - value) < 0) & (self.mean != self.extreme)
        return int(
            np.where(settled, -np.inf, wrong + np.log(deviation) + np.log(self.weight)).argmax()
        )


def _pool(space: InputSpace, rng: Generator) -> tuple[Boxes, Array]:
    """Cells to learn on, with their weights. Half are drawn wide, so as to reach rare failures."""
    if not space.random and count_boxes(space.evidence) <= POOL:
        boxes = all_boxes(space.evidence, {})
        return boxes, boxes.weight
    u = rng.standard_normal((POOL, space.dimension))
    u[::2] *= TAIL_WIDENING
    wide_over_true = (u**2).sum(axis=1) * (1 - TAIL_WIDENING**-2) / 2
    weight = special.expit(space.dimension * np.log(TAIL_WIDENING) - wide_over_true)
    # Farther out than any answer reaches, a model may well make no sense.
    kept = np.argsort(weight)[np.cumsum(np.sort(weight)) > NEGLIGIBLE_PROBABILITY * POOL / 20]
    picks = rng.random((len(space.evidence), len(kept)))
    return boxes_at(space.evidence, random_values(space, u[kept]), picks), weight[kept]


def _first_design(space: InputSpace, max_calls: int, rng: Generator) -> Values:
    """A Latin hypercube, wider than the random inputs and within the focal elements."""
    from scipy.stats import qmc

    dimension = space.dimension + len(space.evidence)
    count = min(max(12, 4 * dimension), max_calls)
    design = qmc.LatinHypercube(dimension, rng=rng).random(count)
    values = random_values(space, 1.5 * special.ndtri(0.01 + 0.98 * design[:, : space.dimension]))
    for (name, each), column in zip(
        space.evidence.items(), design.T[space.dimension :], strict=True
    ):
        share, element = np.modf(column * len(each))
        chosen = each.lower.argsort()[element.astype(int)]
        values[name] = each.lower[chosen] + share * (each.upper - each.lower)[chosen]
    return values
