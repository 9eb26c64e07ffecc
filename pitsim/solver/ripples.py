"""How fast stress and strain make a ripple of the wall grow.

The fastest ripple has a wavenumber of one over the averaging length. Its rate is the wall's speed
over that length, times the sensitivity of the speed to the logarithm of the stress.
"""

import numpy as np

from pitsim.arrays import Array
from pitsim.solver.laws import stress_sensitivity
from pitsim.solver.model import State
from pitsim.solver.problem import GrowthProblem

# By Neuber's rule, the strain at a notch that flows goes as about this power of its elastic stress.
NEUBER_POWER = 2
# The most that the strain term may grow a ripple in one step, in factors of e. Such ripples start
# too small for the step's error estimate to see.
GROWTH_PER_STEP = {"draft": 1.0, "standard": 0.2, "fine": 0.14}


def ripple_rates(problem: GrowthProblem, state: State) -> Array:
    """For each pit, in factors of e each second."""
    by_stress = stress_sensitivity(problem.scenario) * state.conditions.stress
    return _rates(problem, state, by_stress + _by_strain(problem, state))


def longest_for_ripples(problem: GrowthProblem, state: State) -> float:
    """The longest step that follows the ripples of the strain term."""
    rate = _rates(problem, state, _by_strain(problem, state)).max()
    return GROWTH_PER_STEP[problem.scenario.numerics.accuracy] / rate if rate > 0 else np.inf


def _by_strain(problem: GrowthProblem, state: State) -> Array:
    exponent, strain = problem.scenario.kinetics.strain_exponent, state.conditions.plastic_strain
    # Averaging spreads a trace of strain over the whole wall.
    return NEUBER_POWER * exponent * (strain > 0.1 * strain.max())


def _rates(problem: GrowthProblem, state: State, sensitivity: Array) -> Array:
    wall, rates = state.wall, np.zeros(len(state.wall.pit_numbers))
    np.maximum.at(rates, wall.node_pits, state.speed * sensitivity * ~state.recession.film)
    return rates / problem.averaging_lengths(wall)
