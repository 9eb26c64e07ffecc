"""The stress intensity of a surface flaw of depth d and half-length c, for a unit stress."""

import numpy as np
from scipy import special

from pitsim.arrays import Array

FREE_SURFACE = 1.12


def xie(depth: Array, half_length: Array, scf: Array) -> Array:
    """Treats the pit as a crack and applies its stress concentration too, which is cautious."""
    aspect = np.minimum(depth, half_length) / np.maximum(depth, half_length)
    return FREE_SURFACE * scf * np.sqrt(np.pi * depth) / special.ellipe(1 - aspect**2)


def newman_raju(
    depth: Array, half_length: Array, thickness: Array, half_width: Array
) -> tuple[Array, Array]:
    """K at the deepest point and at the surface of a semi-elliptical crack, in tension."""
    shallow = depth <= half_length
    r = np.where(shallow, depth / half_length, half_length / depth)
    u = np.minimum(depth / thickness, 1.0)
    root, fourth, square = np.sqrt(r), (r * r) ** 2, u * u
    m1 = np.where(shallow, 1.13 - 0.09 * r, root * (1 + 0.04 * r))
    m2 = np.where(shallow, -0.54 + 0.89 / (0.2 + r), 0.2 * fourth)
    m3 = np.where(shallow, 0.5 - 1 / (0.65 + r) + 14 * (1 - r) ** 24, -0.11 * fourth)
    # Kept short of a right angle, where the crack has cut the whole width.
    angle = np.pi / 2 * np.minimum(half_length / half_width * np.sqrt(u), 1 - 1e-9)
    ellipse = np.sqrt(np.pi * depth / ((1 + 1.464 * r**1.65) * np.cos(angle)))
    common = ellipse * (m1 + square * (m2 + square * m3))
    deepest = np.where(shallow, 1.0, root)
    surface = np.where(shallow, root * (1.1 + 0.35 * square), 1.1 + 0.35 * r * square)
    return common * deepest, common * surface
