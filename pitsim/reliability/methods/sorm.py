"""The second-order reliability method."""

import math
from typing import Literal

import numpy as np
from scipy import special

from pitsim.reliability.methods.form import Form
from pitsim.reliability.sampling.design_points import DesignPoint, curvatures
from pitsim.reliability.sampling.subset_levels import Score


class Sorm(Form):
    """Corrects FORM for curvature, by Hohenbichler and Rackwitz's form of Breitung's formula."""

    name: Literal["sorm"] = "sorm"  # type: ignore[assignment]

    def beyond(self, margin: Score, point: DesignPoint) -> float:
        # The formula is for the region away from the origin, which is the safe one if index < 0.
        distance = abs(point.index)
        bending = math.copysign(1.0, point.index) * curvatures(margin, point)
        hazard = math.sqrt(2 / math.pi) / special.erfcx(distance / math.sqrt(2))
        factors = 1 + hazard * bending
        far = special.ndtr(-distance) / np.sqrt(factors).prod() if (factors > 0).all() else math.inf
        return math.nan if far > 1 else float(far)


METHOD = Sorm
