"""How the flow stress of a metal rises with its equivalent plastic strain."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pitsim.arrays import Array

# A metal that does not harden has no equilibrium past its limit load, and a solver could not tell
# that from a fault. So the slope is at least this share of the yield stress: 0.1% more stress at 1%
# of strain.
LEAST_SLOPE = 0.1
# Such a metal would neck at no strain at all. It has reached its limit load by this one.
LEAST_NECKING_STRAIN = 0.01
PROOF_STRAIN, LEAST_STRAIN_AT_YIELD = 0.002, 0.005

type FlowCurve = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True)
class Hardening:
    """`curve` gives the flow stress in Pa and its slope, from the plastic strain."""

    curve: FlowCurve
    yield_strength: float  # as an engineer quotes it, which may be above the first yield
    last_strain: float = np.inf  # of a measured curve

    def flow(self, strain: Array) -> tuple[Array, Array]:
        stress, slope = self.curve(strain)
        least_slope = LEAST_SLOPE * self.first_yield
        least = self.first_yield + least_slope * strain
        return np.maximum(stress, least), np.where(stress < least, least_slope, slope)

    def sampled_strains(self, last: float, count: int = 80) -> Array:
        """From zero, and closest where the curve bends most: straight lines between them do."""
        knee = PROOF_STRAIN / 4
        return np.geomspace(knee, knee + last, count) - knee

    @cached_property
    def first_yield(self) -> float:
        return float(self.curve(np.zeros(1))[0][0])

    @cached_property
    def necking_strain(self) -> float:
        """Where the slope falls to the flow stress (Considère), or the measured curve ends."""
        if np.isfinite(self.last_strain):  # it ends at its greatest load, which is the same thing
            return self.last_strain
        strains = np.geomspace(LEAST_NECKING_STRAIN, 2, 4000)
        stress, slope = self.curve(strains)
        return float(strains[(slope > stress).sum().clip(max=len(strains) - 1)])


def power_law(strength: float, modulus: float, exponent: float) -> Hardening:
    """Y (1 + E e / Y)^N."""

    def curve(strain: Array) -> tuple[Array, Array]:
        base = 1 + modulus * strain / strength
        stress = strength * base**exponent
        return stress, exponent * modulus / strength * stress / base

    return Hardening(curve, strength)


def linear(strength: float, slope: float) -> Hardening:
    """Y + H e."""
    return Hardening(lambda e: (strength + slope * e, np.full_like(e, slope)), strength)


def hollomon(strength: float, tensile_strength: float, modulus: float) -> Hardening:
    """K (total strain)^n, through the yield strength, and necking at the tensile strength."""
    exponent = hollomon_exponent(strength, tensile_strength, modulus)
    factor = tensile_strength * (np.e / exponent) ** exponent
    first = (factor / modulus) ** (1 / (1 - exponent))  # the strain where it crosses Hooke's line

    def curve(strain: Array) -> tuple[Array, Array]:
        total = first + strain / (1 - exponent)  # too high, from where Newton's method descends
        for _ in range(4):
            elastic = factor / modulus * total**exponent
            total = total - (total - elastic - strain) / (1 - exponent * elastic / total)
        stress = factor * total**exponent
        tangent = exponent * stress / total
        return stress, tangent / (1 - tangent / modulus)

    return Hardening(curve, strength)


def hollomon_exponent(strength: float, tensile_strength: float, modulus: float) -> float:
    from scipy.optimize import brentq

    at_yield = max(LEAST_STRAIN_AT_YIELD, strength / modulus + PROOF_STRAIN)

    def misfit(n: float) -> float:
        return tensile_strength * (np.e * at_yield / n) ** n - strength * (1 + at_yield)

    return float(brentq(misfit, at_yield, 1.0))


def tabulated(strains: Array, stresses: Array, strength: float) -> Hardening:
    """Through points of plastic strain and true stress, of which the first is the first yield."""
    from scipy.interpolate import PchipInterpolator

    spline = PchipInterpolator(strains, stresses)

    def curve(strain: Array) -> tuple[Array, Array]:
        # Past the greatest load it goes on as the power law that necks there.
        last = strains[-1]
        within, beyond = np.minimum(strain, last), np.maximum(strain, last)
        stress = spline(within) * (beyond / last) ** last
        return stress, np.where(strain > last, last * stress / beyond, spline(within, 1))

    return Hardening(curve, strength, last_strain=float(strains[-1]))
