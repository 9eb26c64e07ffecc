"""How far an evolved probability can be trusted."""

import math
from dataclasses import replace

from scipy.special import stdtrit

from pitsim.arrays import Array
from pitsim.reliability.outcome import Estimate

# The second point set comes in this many independent parts, so that it shows its own scatter.
PARTS = 8
STUDENT_95 = float(stdtrit(PARTS - 1, 0.975))
FEWEST_FAILED_PATHS = 10


def estimate(evolved: float, failed: int, points: int, second_set: Array) -> Estimate:
    """The evolved probability with its error.

    `failed` of the `points` paths lie below zero, and `second_set` holds that share for each part
    of the second set. The error joins the choice of points with the smearing of the scheme.
    """
    counted, second = failed / points, float(second_set.mean())
    if failed == 0:
        both_sets = Estimate.from_count(round(second * points), 2 * points)
        return Estimate.at_most(max(both_sets.upper, Estimate.from_count(0, points).upper))
    probability = min(max(evolved, 0.0), 1.0)  # Lax-Wendroff's ripples can overshoot
    scatter = float(second_set.std(ddof=1)) / math.sqrt(PARTS)
    # Sets that happen to agree still resolve nothing finer than the weight of one point.
    sampling = max(scatter, abs(counted - second) / math.sqrt(2), 0.5 / points)
    error = math.hypot(sampling, evolved - counted)
    found = Estimate.from_error(probability, error, STUDENT_95)
    if failed >= FEWEST_FAILED_PATHS:
        return found
    by_count = Estimate.from_count(failed, points)
    return replace(
        found,
        lower=min(found.lower, by_count.lower),
        upper=max(found.upper, by_count.upper),
        standard_error=max(error, by_count.standard_error),
        converged=False,
    )
