"""Turn a scan into a flat passive surface with smooth pits in it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from pitsim.arrays import Array, Mask
from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.files.quantity_text import format_quantity
from pitsim.measurements.scans.filtering import WIDTH_PER_CUTOFF, fill_gaps, filter_wall
from pitsim.measurements.scans.form import SurfaceForm, fit_form
from pitsim.measurements.scans.heightmap import (
    HeightMap,
    Plane,
    centred,
    pixel_noise,
    sample_pixels,
)

MAX_PITS = 100_000
_THRESHOLD, _LIP = 5, 3  # in standard deviations of the passive surface
_LEAST_SCATTER = 0.002  # of the greatest depth, for maps without noise
_FEWEST_PIXELS = 3  # past the threshold; fewer are a spike
_SHORTEST_FILTER, _WIDEST_RIM = 5, 40  # pixels
# A ripple raises the stress by about twice its slope, so this leaves 1% of noise in the SCF.
_SLOPE_NOISE = 0.005
_MOST_EXCESS = 0.03  # of a depth along z over the depth square to the surface

type Labels = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Surface:
    """A prepared scan. Arrays are `[y, x]` like the scan's, and lengths are in metres."""

    scan: HeightMap
    form: SurfaceForm  # the passive surface; `form.depths(scan)` is the scan levelled and no more
    depths: Array  # positive in pits, exactly 0 outside them
    labels: Labels  # 0 outside pits; they count from 1, the deepest
    threshold: float
    filter_length: float
    warnings: tuple[Caution, ...]

    @property
    def plane(self) -> Plane:
        """The plane that touches the form at the scan's centre."""
        return self.form.plane

    @property
    def roughness(self) -> float:
        """The standard deviation of the passive surface."""
        return self.form.roughness

    @property
    def pit_count(self) -> int:
        """The number of pits; those that touch are one."""
        return int(self.labels.max())


def prepare_surface(
    scan: HeightMap,
    *,
    form: SurfaceForm | None = None,
    threshold: float | None = None,
    filter_length: float | None = None,
) -> Surface:
    """Remove a scan's form, fill its gaps, find its pits and filter their walls.

    A pit is a hollow deeper than `threshold`, followed up to the passive surface. Waves of
    `filter_length` on its wall are halved, and shorter ones removed. Both default to what the
    scan's own noise calls for, and `form` to the one that it follows.
    """
    for name, length in (("threshold", threshold), ("filter length", filter_length)):
        if length is not None and not 0 < length < np.inf:
            raise InputError(f"{scan.source}: the {name} must be a positive length.")
    form = form or fit_form(scan)
    depths = form.depths(scan)
    filled = np.isnan(depths)
    sample = sample_pixels(depths)
    deepest = np.sort(depths.ravel()[sample])[-_FEWEST_PIXELS]
    scatter = max(form.roughness, _LEAST_SCATTER * deepest, 1e-12)
    threshold = threshold or float(_THRESHOLD * scatter)
    noise = pixel_noise(depths, sample)
    fill_gaps(depths)
    lip = min(_LIP * scatter, threshold)
    labels = _label(scan, depths, filled, threshold, lip)
    labels = ndimage.label(_follow_walls(depths, labels, lip))[0]
    notes = [*scan.warnings, *_gap_warnings(scan, filled, labels)]
    if filter_length is None:
        filter_length = _choose_filter(scan, depths, labels, noise)
    if _slope_noise(scan, noise, filter_length) > 2 * _SLOPE_NOISE and labels.any():
        notes.append(
            Caution(
                "noisy_wall",
                f"{scan.source}: a filter of {format_quantity(filter_length, 'm', 3)} leaves noise "
                f"of about {2 * _slope_noise(scan, noise, filter_length):.0%} in stresses on the "
                "wall.",
            )
        )
    _filter_pits(scan, depths, labels, filled, filter_length)
    labels = _rank_by_depth(depths, labels)
    notes += _pit_warnings(scan, labels, threshold) + _slope_warnings(scan, form, labels)
    notes += _form_warnings(scan, form, labels)
    return Surface(scan, form, depths, labels, threshold, filter_length, tuple(notes))


def _label(scan: HeightMap, depths: Array, filled: Mask, threshold: float, lip: float) -> Labels:
    hollow = depths > lip
    if filled.any():  # a filled pixel beside a steep wall would else always join the pit
        known = ndimage.uniform_filter((~filled).view(np.uint8) * 9, 3)
        inside = ndimage.uniform_filter((hollow & ~filled).view(np.uint8) * 9, 3)
        hollow &= ~filled | (2 * inside >= known)
    labels, count = ndimage.label(hollow)
    past = np.bincount(labels[(depths > threshold) & ~filled], minlength=count + 1)
    is_pit = past >= _FEWEST_PIXELS
    is_pit[0] = False
    if is_pit.sum() > MAX_PITS:
        raise InputError(f"{scan.source}: has over {MAX_PITS:,} pits. Raise the threshold.")
    return (is_pit * np.cumsum(is_pit)).astype(np.int32)[labels]


def _follow_walls(depths: Array, labels: Labels, lip: float) -> Mask:
    """Continue each wall from the depth `lip` up to the plane, and give the pixels of all walls.

    On a rough surface the measured wall may never get there, and a cut would leave a false step.
    So it is followed while it rises at least at the slope that it has at `lip`.
    """
    walls = labels > 0
    for number, tight in enumerate(ndimage.find_objects(labels), 1):
        box = tuple(slice(max(s.start - _WIDEST_RIM, 0), s.stop + _WIDEST_RIM) for s in tight)
        wall, local = labels[box] == number, depths[box]
        rise = max(_rise_at_edge(local, wall), lip / _WIDEST_RIM)
        for ring in range(1, int(lip / rise)):
            rim = ndimage.binary_dilation(wall) & ~walls[box] & (local > 0)
            local[rim] = np.minimum(local[rim], lip - (ring - 0.5) * rise)
            wall |= rim
            walls[box] |= rim
    return walls


def _rise_at_edge(depths: Array, wall: Mask) -> float:
    """The typical change of depth from a wall's last pixels to the next ones."""
    steps = []
    for values, inside in ((depths, wall), (depths.T, wall.T)):
        edge = inside[1:] != inside[:-1]
        steps.extend(abs(values[1:][edge] - values[:-1][edge]))
    return float(np.median(steps)) if steps else np.inf


def _slope_noise(scan: HeightMap, noise: float, filter_length: float) -> float:
    """The standard deviation of slope that white noise keeps after the filter."""
    width = WIDTH_PER_CUTOFF * filter_length
    if scan.is_profile:
        return float(noise * np.sqrt(55 / 64 / np.sqrt(np.pi) * scan.pitch_x / width**3))
    return float(noise * np.sqrt(9 / 16 / np.pi * scan.pitch_x * scan.pitch_y) / width**2)


def _choose_filter(scan: HeightMap, depths: Array, labels: Labels, noise: float) -> float:
    """The shortest filter that quiets the noise, but no longer than half the deepest pit."""
    shortest = _SHORTEST_FILTER * max(scan.pitch_x, scan.pitch_y)
    if not labels.any():
        return shortest
    excess = _slope_noise(scan, noise, shortest) / _SLOPE_NOISE
    needed = shortest * excess ** (1 / 1.5 if scan.is_profile else 1 / 2)
    pixels = np.count_nonzero(labels == _deepest(depths, labels).argmax() + 1)
    area = pixels * scan.pitch_x * scan.pitch_y
    across = pixels * scan.pitch_x if scan.is_profile else np.sqrt(4 * area / np.pi)
    return float(max(shortest, min(needed, across / 2)))


def _filter_pits(
    scan: HeightMap, depths: Array, labels: Labels, filled: Mask, filter_length: float
) -> None:
    """Filter each wall in place, and flatten all that lies outside them."""
    width = WIDTH_PER_CUTOFF * filter_length
    widths = width / scan.pitch_y, width / scan.pitch_x
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        wall = labels[box] == number
        # A spike on the wall would else stand as a pillar.
        specks = wall | ndimage.binary_closing(wall, np.ones((min(len(wall), 3), 3)))
        specks &= ndimage.binary_fill_holes(wall) & (labels[box] == 0)
        wall |= specks
        depths[box][wall] = filter_wall(depths[box], wall, filled[box] | specks, widths)
        labels[box][specks] = number
    labels[depths <= 0] = 0
    depths[labels == 0] = 0


def _deepest(depths: Array, labels: Labels) -> Array:
    boxes = enumerate(ndimage.find_objects(labels), 1)
    return np.array([depths[b].max(where=labels[b] == n, initial=0) if b else 0 for n, b in boxes])


def _rank_by_depth(depths: Array, labels: Labels) -> Labels:
    ranks = np.argsort(np.argsort(-_deepest(depths, labels), kind="stable")) + 1
    return np.append(0, ranks).astype(np.int32)[labels]


def _gap_warnings(scan: HeightMap, filled: Mask, labels: Labels) -> list[Caution]:
    notes = []
    if filled.any() and ndimage.minimum_filter(filled, _SHORTEST_FILTER).any():
        notes.append(
            Caution(
                "bridged_gaps",
                f"{scan.source}: gaps of {_SHORTEST_FILTER} pixels across or more were bridged. "
                "A pit, or the bottom of one, may be missing there.",
            )
        )
    if labels.any() and (share := filled[labels > 0].mean()) > 0.2:
        notes.append(
            Caution(
                "filled_walls",
                f"{scan.source}: {share:.0%} of its pits' walls were not measured but filled.",
            )
        )
    return notes


def _pit_warnings(scan: HeightMap, labels: Labels, threshold: float) -> list[Caution]:
    if not labels.any():
        return [
            Caution(
                "no_pits",
                f"{scan.source}: no pit is deeper than the threshold of "
                f"{format_quantity(threshold, 'm', 3)}. Lower it to count shallower hollows.",
            )
        ]
    if cut := len(pits_on_edge(labels)):
        return [
            Caution(
                "pits_on_edge",
                f"{scan.source}: its edge cuts {cut} of the pits, which may be larger than seen.",
            )
        ]
    return []


def _form_warnings(scan: HeightMap, form: SurfaceForm, labels: Labels) -> list[Caution]:
    if form.name == "plane":
        return []
    if not labels.any() and form.summary()["radius_m"] < 0:
        return [
            Caution(
                "hollow_form",
                f"{scan.source}: its hollow shape was taken as the part's form. If it is a pit, "
                'scan more of the surface around it, or set form = "plane".',
            )
        ]
    boxes = filter(None, ndimage.find_objects(labels))
    if any(labels[box].size > (0.5 if scan.is_profile else 0.4) * labels.size for box in boxes):
        return [
            Caution(
                "uncertain_form",
                f"{scan.source}: one pit spans most of it, so the curved form under that pit, and "
                "its depth, are uncertain. Scan more of the surface around it.",
            )
        ]
    return []


def _slope_warnings(scan: HeightMap, form: SurfaceForm, labels: Labels) -> list[Caution]:
    x, y = centred(scan)
    boxes = filter(None, ndimage.find_objects(labels))
    places = np.reshape([(x[columns].mean(), y[rows].mean()) for rows, columns in boxes], (-1, 2))
    slopes = form.slopes(*places.T)
    excess = np.hypot(1, slopes) - 1
    if not (count := np.count_nonzero(excess > _MOST_EXCESS)):
        return []
    return [
        Caution(
            "sloping_surface",
            f"{scan.source}: {count} of its pits lie where the surface slopes by up to "
            f"{np.degrees(np.arctan(slopes.max())):.0f}°. Seen from above, they read up to "
            f"{excess.max():.0%} too deep and too narrow. Turn the part to face the instrument "
            "there.",
        )
    ]


def pits_on_edge(labels: Labels) -> Labels:
    """The numbers of the pits that reach the edge of the scan."""
    edges = [labels[:, 0], labels[:, -1], *([labels[0], labels[-1]] if len(labels) > 1 else [])]
    return np.setdiff1d(np.concatenate(edges), [0])
