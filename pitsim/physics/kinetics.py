"""Kinetic laws: current densities in A/m^2 from the conditions on the wall.

The laws work on NumPy arrays, so that a user's own law or a measured curve compiles nothing.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pitsim.arrays import Array

# Only Newton's first guesses come near this exponent, and the cap keeps them finite.
LARGEST_EXPONENT = 300


@dataclass(frozen=True)
class WallConditions:
    """All that a kinetic law may depend on, in SI units. The arrays broadcast together."""

    potential: Array  # of the electrode: the metal's, less the electrolyte's beside it
    stress: Array  # hydrostatic, averaged along the wall, and positive in tension
    plastic_strain: Array  # equivalent, and averaged in the same way
    concentrations: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def unloaded(cls, count: int = 1) -> "WallConditions":
        return cls(np.zeros(count), np.zeros(count), np.zeros(count))

    def at(self, potential: Array) -> "WallConditions":
        return replace(self, potential=potential)

    def mean(self) -> "WallConditions":
        """One set of conditions that stands for the whole wall."""
        own = (self.potential, self.stress, self.plastic_strain)
        potential, stress, strain = (values.mean(keepdims=True) for values in own)
        means = {name: values.mean(keepdims=True) for name, values in self.concentrations.items()}
        return WallConditions(potential, stress, strain, means)


type Law = Callable[[WallConditions], Array]
type CurrentOfPotential = Callable[[Array], Array]
# The public form of a law: from the potential and the stress, as two flat arrays.
type UsersLaw = Callable[..., Array]


@dataclass(frozen=True)
class Reactions:
    """What happens on the metal's surface. Anodic currents are positive."""

    metal: Law  # only where it is positive does it remove metal
    reversible: bool = False  # whether that law may also be negative
    cathode: CurrentOfPotential | None = None
    cathodes: tuple[str, ...] = ()  # the surfaces that it runs on

    @property
    def only_dissolves(self) -> bool:
        return not (self.reversible or self.cathodes)


def stress_assisted(
    forward: CurrentOfPotential,
    backward: CurrentOfPotential | None,
    per_pascal: float,
    of_strain: Callable[[Array], Array] | None = None,
) -> Law:
    """Tension speeds dissolution by exp(Vm p / R T), and leaves the reverse reaction alone."""

    def law(conditions: WallConditions) -> Array:
        current = forward(conditions.potential) * capped_exp(per_pascal * conditions.stress)
        if of_strain:
            current = current * of_strain(conditions.plastic_strain)
        return current + backward(conditions.potential) if backward else current

    return law


def strain_assisted(exponent: float, scale: float) -> Callable[[Array], Array]:
    """Gutman's factor on dissolution, from the equivalent plastic strain."""
    return lambda strain: (1 + strain / scale) ** exponent


def takes_plastic_strain(law: UsersLaw) -> bool:
    try:
        return "plastic_strain" in inspect.signature(law).parameters
    except (TypeError, ValueError):  # compiled functions need not have a signature
        return False


def call_users_law(law: UsersLaw) -> Law:
    """With flat arrays of its own, and with the plastic strain if it has an argument so named.

    What it returns is flat too, and may be a single value.
    """
    wants_strain = takes_plastic_strain(law)

    def call(conditions: WallConditions) -> Array:
        potential, stress, strain = np.broadcast_arrays(
            conditions.potential, conditions.stress, conditions.plastic_strain
        )
        named = {"plastic_strain": strain.flatten()} if wants_strain else {}
        return np.ravel(law(potential.flatten(), stress.flatten(), **named)).astype(float)

    return call


def exponential(current: float, potential: float, per_volt: float) -> CurrentOfPotential:
    """A Tafel line through this current at this potential."""
    return lambda at: current * capped_exp(per_volt * (at - potential))


def supply_limited(unlimited: CurrentOfPotential, limit: float) -> CurrentOfPotential:
    """A cathodic current, whose size the supply of its reactant limits."""

    def curve(potential: Array) -> Array:
        current = unlimited(potential)
        return -current / (1 + current / limit)

    return curve


def capped_exp(exponent: Array) -> Array:
    return np.exp(np.minimum(exponent, LARGEST_EXPONENT))
