"""How well points of the standard normal space agree with a study's observations."""

from __future__ import annotations

import numpy as np
from scipy import special

from pitsim.arrays import Array, Values
from pitsim.reliability.observations import Observed, Sighting
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import BLOCK_NUMBERS, sample_count


class Likelihood:
    """Readings with an error give residuals. Sharp bounds and survival give a violation."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.observations = seen = problem.study.observations
        self.dimension = problem.space.dimension
        self.soft = [each for each in seen.sightings if each.std]
        self.sharp = [each for each in seen.sightings if not each.std]
        self.has_bounds = bool(self.sharp) or seen.survived is not None
        self._scales: Array | None = None

    def residuals(self, u: Array) -> Array:
        """A column for each reading, whose square is -2 ln of its likelihood."""
        if not self.soft:
            return np.zeros((len(u), 0))
        found = self.predicted(self.soft, self.problem.space.values(u))
        lower, upper, std = np.array([(s.lower, s.upper, s.std) for s in self.soft]).T
        with np.errstate(all="ignore"):
            low, high = (lower - found) / std, (upper - found) / std
            if (bound := lower < upper).any():
                low[:, bound] = np.sqrt(-2 * _log_between(low[:, bound], high[:, bound]))
        return np.clip(low, -1e100, 1e100)

    def log_fit(self, u: Array) -> Array:
        """The log-likelihood of the readings with an error; NaN where the model has no answer."""
        rows = max(BLOCK_NUMBERS // max(len(self.soft), 1), 256)
        blocks = (self.residuals(u[k : k + rows]) for k in range(0, max(len(u), 1), rows))
        return np.concatenate([-0.5 * np.einsum("ij,ij->i", r, r) for r in blocks])

    def violation(self, u: Array) -> Array:
        """Above zero where a sharp bound is broken; NaN where the model has no answer."""
        if not self.has_bounds:
            return np.zeros(len(u))
        values, columns = self.problem.space.values(u), []
        if self.sharp:
            found = self.predicted(self.sharp, values)
            lower, upper = np.array([(s.lower, s.upper) for s in self.sharp]).T
            with np.errstate(invalid="ignore"):
                columns.append(np.fmax(lower - found, found - upper))
        if (time := self.observations.survived) is not None:
            columns.append(-self.problem.limit_state(values, np.array([time])))
        excess = np.hstack(columns)
        if self._scales is None:  # so that no bound outweighs another by its unit
            self._scales = np.nan_to_num(np.abs(excess), posinf=0.0).mean(axis=0) + 1e-300
        with np.errstate(over="ignore"):
            return (excess / self._scales).max(axis=1)

    def log_posterior(self, u: Array) -> Array:
        """Up to a constant; NaN where the model has no answer."""
        violation = self.violation(u)
        density = log_prior(u) + self.log_fit(u)
        return np.where(violation > 0, -np.inf, np.where(np.isnan(violation), np.nan, density))

    def predicted(self, sightings: list[Sighting], values: Values) -> Array:
        """What the model gives for each reading, with a row for each sample."""
        found = np.empty((sample_count(values), len(sightings)))
        for name, quantity in self.observations.quantities.items():
            if own := [k for k, each in enumerate(sightings) if each.of == name]:
                times, which = np.unique([sightings[k].time for k in own], return_inverse=True)
                found[:, own] = course_of(quantity, self.problem, values, times)[:, which]
        return found


def course_of(quantity: Observed, problem: Problem, values: Values, times: Array) -> Array:
    """An observed quantity, with a row for each sample and a column for each time."""
    known = {"t": times} | {name: column[:, None] for name, column in values.items()}
    known |= {name: problem.response(name, values, times) for name in quantity.responses}
    return np.broadcast_to(quantity.formula(known), (sample_count(values), len(times)))


def log_prior(u: Array) -> Array:
    return -0.5 * np.einsum("ij,ij->i", u, u)


def _log_between(low: Array, high: Array) -> Array:
    """ln(Phi(high) - Phi(low)), taken in the lower tail, where it keeps its digits."""
    flip = low > -high
    near = special.log_ndtr(np.where(flip, -low, high))
    far = special.log_ndtr(np.where(flip, -high, low))
    return near + np.log1p(-np.exp(far - near))
