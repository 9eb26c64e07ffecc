"""A wall that recedes at a known rate, with no electrolyte."""

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.wall import Wall
from pitsim.physics.kinetics import WallConditions
from pitsim.scenario.schema import Scenario
from pitsim.scenario.values import value_at
from pitsim.solver.electrolyte.contract import Recession
from pitsim.solver.laws import mechanical_factor


class PrescribedRate:
    """The chemistry that solves nothing. With no kinetics at all, its wall stands still."""

    unknowns = 0

    def __init__(self, scenario: Scenario) -> None:
        self._rate = scenario.kinetics.rate or 0.0
        self._factor = mechanical_factor(scenario)

    def solve(
        self, wall: Wall, time: float, conditions: WallConditions, activity: Array
    ) -> Recession:
        speed = value_at(self._rate, time) * self._factor(conditions)
        return Recession(speed, concentrations={}, film=np.zeros(len(speed), dtype=bool))

    def fields(self) -> None:
        return None
