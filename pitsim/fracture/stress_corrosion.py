"""Stress corrosion cracking: da/dt = C ((K - K_ISCC) / 1 MPa m^0.5)^m above the threshold."""

import numpy as np
from scipy import special

from pitsim.arrays import Array

REFERENCE_INTENSITY = 1e6


def growth_rate(intensity: Array, threshold: Array, coefficient: Array, exponent: Array) -> Array:
    """Metres per second."""
    excess = np.maximum(intensity - threshold, 0.0) / REFERENCE_INTENSITY
    return coefficient * excess**exponent


def growth_time(
    start: Array, end: Array, threshold: Array, load: Array, coefficient: Array, exponent: Array
) -> Array:
    """Seconds for K = load sqrt(pi a) to rise from `start` to `end`, exactly."""
    first = (start - threshold) / REFERENCE_INTENSITY
    span = np.log((end - threshold) / (start - threshold))
    # exprel keeps its digits where the exponent passes through 1 or 2.
    integral = (span * first ** (1 - exponent)) * (
        first * special.exprel((2 - exponent) * span)
        + threshold / REFERENCE_INTENSITY * special.exprel((1 - exponent) * span)
    )
    return 2 * integral / (np.pi * coefficient * (load / REFERENCE_INTENSITY) ** 2)
