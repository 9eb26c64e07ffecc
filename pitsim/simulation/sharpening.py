"""Follows how sharp each pit's root has become, since a root that sharpens magnifies errors."""

from typing import TypedDict

import numpy as np

from pitsim.arrays import Array
from pitsim.solver.model import State
from pitsim.solver.problem import GrowthProblem
from pitsim.solver.ripples import ripple_rates

# Under a steady growth the root gets blunter in step with the pit. It has sharpened when its
# radius has fallen to the first share of its greatest, or its radius over the pit's to the second.
# The second is by dimension, since in 3D the SCF is promised to 3% and not to 1%.
LEAST_RADIUS, LEAST_RELATIVE_RADIUS = 0.85, {2: 0.5, 3: 0.45}
# A shallow pit sharpens by its shape alone, with no loss of accuracy. So stress must also have had
# the time to make the fastest ripple grow by this many factors of e.
LEAST_RIPPLE_GROWTH = 2.0


class Root(TypedDict):
    """Of one pit, at the last step."""

    radius: float
    pit_radius: float
    radius_share: float  # of its greatest so far
    relative_share: float  # the same for the radius over the pit's
    ripple_rate: float  # in factors of e each second
    ripple_growth: float


def follow_roots(
    problem: GrowthProblem,
    state: State,
    radii: Array,
    before: dict[str, Root],
    duration: float,
    merged: set[int],
) -> dict[str, Root]:
    """By the pit's number. Those in `merged` took in another pit during this step."""
    wall, roots = state.wall, {}
    rates = ripple_rates(problem, state)
    for number, radius, pit_radius, rate in zip(
        wall.pit_numbers.tolist(), radii.tolist(), wall.radii.tolist(), rates.tolist(), strict=True
    ):
        root = Root(
            radius=radius,
            pit_radius=pit_radius,
            radius_share=1.0,
            relative_share=1.0,
            ripple_rate=rate,
            # A checkpoint of 0.1.0 does not say how far ripples had grown.
            ripple_growth=LEAST_RIPPLE_GROWTH if state.time else 0.0,
        )
        if last := before.get(str(number)):
            _continue(root, last, duration, comparable=number not in merged)
        roots[str(number)] = root
    return roots


def sharpening_margin(roots: dict[str, Root], dimension: int) -> float:
    """Below zero once any root has sharpened."""

    def margin(root: Root) -> float:
        blunt = min(
            root["radius_share"] / LEAST_RADIUS,
            root["relative_share"] / LEAST_RELATIVE_RADIUS[dimension],
        )
        return max(blunt - 1, 1 - root["ripple_growth"] / LEAST_RIPPLE_GROWTH)

    return min(map(margin, roots.values()))


def _continue(root: Root, last: Root, duration: float, comparable: bool) -> None:
    mean_rate = (root["ripple_rate"] + last["ripple_rate"]) / 2
    root["ripple_growth"] = last["ripple_growth"] + mean_rate * duration
    blunting, growth = root["radius"] / last["radius"], root["pit_radius"] / last["pit_radius"]
    if not (comparable and np.isfinite(blunting)):  # a flat wall has no radius
        blunting = growth = 1.0
    root["radius_share"] = min(last["radius_share"] * blunting, 1.0)
    root["relative_share"] = min(last["relative_share"] * blunting / growth, 1.0)
