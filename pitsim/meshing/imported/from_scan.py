"""The starting shape in a measured profile or height map."""

from functools import partial
from itertools import count
from typing import Any

import numpy as np
from scipy import ndimage

from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.files.quantity_text import format_quantity
from pitsim.measurements import scans
from pitsim.measurements.scans.filtering import WIDTH_PER_CUTOFF
from pitsim.meshing.imported.facets import Facets
from pitsim.meshing.imported.outline import Outline
from pitsim.meshing.imported.rebuilding import rebuild
from pitsim.meshing.imported.scanned_wall import closed_depths, map_wall, profile_wall
from pitsim.meshing.imported.smoothing import smoothed
from pitsim.scenario.geometry import MAX_PITS, Geometry

# The pixels are filtered in plan, and the wall once more along itself at the same length. The two
# passes together halve a wave that is this many times as long.
TWO_PASSES = 1.248
FEWEST_PIXELS = 3  # across a pit
SHOWN_PIXELS = {1: 2000, 2: 160}  # along each side of the scan that the summary keeps


def scan_outline(geometry: Geometry) -> Outline:
    assert geometry.scan is not None
    scan = scans.read_height_map(
        geometry.scan,
        unit=geometry.unit,
        lateral_unit=geometry.lateral_unit,
        pitch=geometry.pitch,
        missing_value=geometry.missing_value,
    )
    length = geometry.filter_length and geometry.filter_length / TWO_PASSES
    form = scans.fit_form(scan, geometry.form or "auto")
    prepare = partial(scans.prepare_surface, scan, form=form, threshold=geometry.threshold)
    surface = prepare(filter_length=length)
    threshold = format_quantity(surface.threshold, "m", 3)
    if surface.pit_count > MAX_PITS:
        raise InputError(
            f"{scan.source}: has {surface.pit_count:,} pits, and the limit is {MAX_PITS:,}. Raise "
            f"geometry.threshold from {threshold}, or crop the scan."
        )
    # A study filters in one pass, which may rank two pits of like depth the other way.
    listed = prepare(filter_length=geometry.filter_length) if length else surface
    boxes = enumerate(ndimage.find_objects(surface.labels), start=1)
    found = {label: _pit_walls(surface, label, box) for label, box in boxes if box}
    if not any(found.values()):
        raise InputError(
            f"{scan.source}: has no pit deeper than {threshold} and {FEWEST_PIXELS} pixels wide. "
            "Lower geometry.threshold, and check that heights are positive upward."
        )
    walls, table = _numbered(found, surface, listed), scans.find_pits(listed)
    return Outline(
        [rebuild(smoothed(wall, surface.filter_length)) for wall in walls.values()],
        warnings=_warnings(surface, list(found.values()).count([])),
        facts=_facts(surface) | {"pit_numbers": list(walls), "pits": _places(table)},
        readings=[*scan.readings, scans.form_reading(geometry.scan.name, form)],
    )


def _numbered(
    found: dict[int, list[Facets]], surface: scans.Surface, listed: scans.Surface
) -> dict[int, Facets]:
    """The walls in the order of their numbers in a study. A pit's lesser parts get new ones."""
    numbered: dict[int, Facets] = {}
    spare = count(listed.pit_count)
    boxes = ndimage.find_objects(surface.labels)
    for label, walls in found.items():
        box = boxes[label - 1]
        number = int(np.bincount(listed.labels[box][surface.labels[box] == label]).argmax()) - 1
        for wall in sorted(walls, key=lambda each: each.points[:, -1].min()):
            numbered[next(spare) if number < 0 or number in numbered else number] = wall
    return dict(sorted(numbered.items()))


def _places(pits: dict[str, np.ndarray]) -> list[dict[str, float]]:
    names = [name for name in ("pit", "x_m", "y_m", "depth_m") if name in pits]
    return [{name: pits[name][row].item() for name in names} for row in range(len(pits["pit"]))]


def _pit_walls(surface: scans.Surface, label: int, box: tuple[slice, slice]) -> list[Facets]:
    """Make a pit's wall: none if it is too narrow to mesh, and several if it is so at a neck."""
    scan, pitches = surface.scan, np.array([surface.scan.pitch_y, surface.scan.pitch_x])
    depths = np.where(surface.labels[box] == label, surface.depths[box], 0.0)
    first = int(scan.is_profile)
    if min(depths.shape[first:]) < FEWEST_PIXELS:
        return []
    cut = [(s.start == 0, s.stop == n) for s, n in zip(box, scan.heights.shape, strict=True)]
    depths, added = closed_depths(depths, cut[first:], pitches)
    if scan.is_profile:
        wall: Facets | None = profile_wall(depths[0])
    else:
        wall = map_wall(depths, WIDTH_PER_CUTOFF * surface.filter_length / pitches.mean())
    if wall is None:
        return []
    corner = np.array([s.start for s in box]) - added - (np.array(scan.heights.shape) - 1) / 2
    plan = (wall.points[:, :-1] + corner[first:][::-1]) * pitches[first:][::-1]
    return Facets(np.column_stack([plan, wall.points[:, -1]]), wall.corners).facing_metal().split()


def _warnings(surface: scans.Surface, dropped: int) -> list[Caution]:
    source, warnings = surface.scan.source, list(surface.warnings)
    if scans.find_pits(surface)["cut_by_edge"].any():
        warnings.append(
            Caution(
                "closed_beyond_edge",
                f"{source}: pits that its edge cuts were closed beyond it with a made-up, rounded "
                "wall. Their size and SCF are only a guide.",
            )
        )
    if dropped:
        warnings.append(
            Caution(
                "narrow_pits_dropped",
                f"{source}: {dropped} of its pits are under {FEWEST_PIXELS} pixels wide and were "
                "left out. They may be spikes; if not, scan at a finer pitch.",
            )
        )
    return warnings


def _facts(surface: scans.Surface) -> dict[str, Any]:
    """Describe the surface, with enough of the levelled scan for the report to draw it."""
    scan = surface.scan
    most = SHOWN_PIXELS[1 if scan.is_profile else 2]
    rows, columns = (slice(None, None, (n - 1) // most + 1) for n in scan.heights.shape)
    depths = surface.form.depths(scan)[rows, columns]
    step = np.nanmax(np.abs(depths), initial=1e-12) / 999
    return {
        "origin_m": [scan.x.mean(), scan.y.mean()][: 1 if scan.is_profile else 2],
        "filter_length_m": TWO_PASSES * surface.filter_length,
        "threshold_m": surface.threshold,
        "roughness_m": surface.roughness,
        "tilt_rad": surface.plane.tilt,
        "form": surface.form.summary(),
        "scan": {
            "x_m": (scan.x - scan.x.mean())[columns][[0, -1]].tolist(),
            "y_m": (scan.y - scan.y.mean())[rows][[0, -1]].tolist(),
            "depth_step_m": float(step),
            "rows": [" ".join(f"{steps:.0f}" for steps in row) for row in depths / step],
        },
    }
