"""Yielding of the metal that a flaw leaves of a section."""

import numpy as np

from pitsim.arrays import Array


def yielding_half_length(width: Array, stress: Array, strength: Array) -> Array:
    """The half length of a centre crack at which the rest of the plate's width yields."""
    return width / 2 * (1 - stress / strength)


def share_left(depth: Array, half_length: Array, thickness: Array, half_width: Array) -> Array:
    """The share of the section around a surface flaw that still bears load; never quite zero."""
    # The flaw weakens a strip that reaches one thickness beyond it, or to the plate's edge.
    strip = np.minimum(half_length + thickness, np.maximum(half_width, half_length))
    return np.maximum(1 - depth / thickness * half_length / strip, 1e-9)
