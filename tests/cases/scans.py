"""Scans of pitted parts whose form and pits are known, in micrometres."""

import numpy as np

from pitsim.measurements.scans import HeightMap, find_pits, prepare_surface

UM = 1e-6


def pitted(random, width, pixels, is_profile):
    """x, y, and the heights of a flat with dish-shaped pits of 5 to 40 um and noise of 0.1 um."""
    line = np.linspace(-width / 2, width / 2, pixels)
    x, y = np.meshgrid(line, [0.0] if is_profile else line)
    heights = random.normal(0, 0.1, x.shape)
    places = width * np.linspace(-0.4, 0.4, 5)
    for at_x in places:
        for at_y in [0] if is_profile else places:
            reach = np.hypot(x - at_x, y - at_y) / (width * random.uniform(0.03, 0.07))
            heights -= random.uniform(5, 40) * (1 - reach**2).clip(0)
    return x, y, heights


def round_form(x, y, name, radius, angle=0.0, crest=0.0):
    """A cylinder whose axis is at `angle` to x, or a sphere; convex if `radius` is positive."""
    across = y * np.cos(angle) - x * np.sin(angle) - crest
    squared = across**2 if name == "cylinder" else (x - crest) ** 2 + y**2
    return np.sign(radius) * np.sqrt(radius**2 - squared) - radius


def as_scan(x, heights):
    pitch = UM * (x[0, 1] - x[0, 0])
    return HeightMap(UM * heights, pitch, pitch)


def compare_with_flat(seed, name, radius, width, is_profile, pixels):
    """The form that was found, and the greatest error in the depths of the flat's pits."""
    random = np.random.default_rng(seed)
    x, y, heights = pitted(random, width, pixels, is_profile)
    angle = np.pi / 2 if is_profile else random.uniform(0, np.pi)
    tilt = random.uniform(-0.03, 0.03) * x + random.uniform(-0.03, 0.03) * y
    form = round_form(x, y, name, radius, angle, random.uniform(-0.1, 0.1) * width)
    flat, curved = (prepare_surface(as_scan(x, heights + tilt + each)) for each in (0, form))
    assert flat.form.name == "plane"
    assert curved.pit_count == flat.pit_count
    numbers = [curved.labels[flat.labels == n + 1].max() - 1 for n in range(flat.pit_count)]
    errors = find_pits(curved)["depth_m"][numbers] / find_pits(flat)["depth_m"] - 1
    return curved.form.summary() | {"angle": angle}, abs(errors).max()
