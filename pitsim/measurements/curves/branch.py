"""Take one sweep from a polarization scan, with anodic current positive."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.measurements.curves.columns import Readings, find_readings
from pitsim.measurements.curves.formats import Export, read_export
from pitsim.measurements.curves.signs import find_cusp, is_cathodic, sign_convention, zero_current
from pitsim.measurements.curves.sweeps import split_sweeps, without_jitter
from pitsim.scenario.curve import MeasuredCurve

FEWEST_POINTS = 8
_NARROWEST_SWEEP = 0.03  # V
_MANY_SIGN_CHANGES = 4  # an active, a cathodic and a passive range make three
_NARROW_BAND = 0.01  # V; noise that flips the sign only within it does not move the zero


@dataclass(frozen=True, eq=False)
class PolarizationCurve:
    """One sweep in order of rising potential (V), with anodic current positive.

    `current` is in A/m^2 if `is_density`; if no area is known it is in A.
    """

    options: MeasuredCurve
    potential: Array
    current: Array
    is_density: bool
    electrode_area: float | None
    corrosion_potential: float | None  # where the current changes sign, if it does
    unused: tuple[Array, Array]  # the potential and current of the file's other points
    whole: tuple[Array, Array]  # the sweep, before the options narrow its range
    headers: tuple[str, str]
    reference_electrode: str | None
    warnings: tuple[Caution, ...]
    readings: tuple[str, ...]  # how the file was read


def read_curve(options: MeasuredCurve) -> PolarizationCurve:
    """Read a potentiostat's file and pick the branch that the options ask for."""
    path, export = options.file, read_export(options.file)
    found = f"Its experiment is {export.experiment!r}. " if export.experiment else ""
    found += export.table.describe()
    readings = find_readings(export.table, options, found)
    area, divisor, notes = _electrode_area(options, export, readings)
    potential, current, places = _usable(options, readings, notes)
    current = current / divisor
    sweep = _choose_sweep(options, potential, current, found)
    measured, potential = potential, without_jitter(potential, current, sweep, places)
    jitter = float(np.std(measured[sweep] - potential[sweep]))
    sweep = sweep[np.argsort(potential[sweep], kind="stable")]
    recorded = current[sweep]
    if np.ptp(np.sign(recorded)):
        current = current * sign_convention(recorded)
    else:
        current = _restore_sign(options, potential, current, sweep, notes)
    zero = zero_current(potential[sweep], current[sweep])
    notes += _sign_warnings(path, potential, current, sweep, zero)
    whole, sweep = sweep, _within_range(options, potential, sweep)
    gaps = int(np.isnan(readings.potential + readings.current).sum())
    left_out = {
        "with a gap": gaps,
        "with no current": len(export.table) - gaps - len(potential),
        f"not in the {options.branch} sweep": len(potential) - len(whole),
        "outside the range": len(whole) - len(sweep),
    }
    is_flipped = bool((current[whole] == -recorded).all())
    remarks = _remarks(options, readings, potential[sweep], area, jitter, is_flipped)
    return PolarizationCurve(
        options=options,
        potential=potential[sweep],
        current=current[sweep],
        is_density=readings.is_density or area is not None,
        electrode_area=area,
        corrosion_potential=zero,
        unused=(np.delete(potential, sweep), np.delete(current, sweep)),
        whole=(potential[whole], current[whole]),
        headers=readings.headers,
        reference_electrode=options.reference_electrode
        or (None if options.potential_offset else readings.reference_electrode),
        warnings=tuple(notes),
        readings=(export.table.reading(readings.columns, left_out), remarks),
    )


def _remarks(
    options: MeasuredCurve,
    readings: Readings,
    potential: Array,
    area: float | None,
    jitter: float,
    flipped: bool,
) -> str:
    """The sweep's range, and what was done to the file's numbers."""
    parts = [f"The sweep covers {potential[0]:.3f} to {potential[-1]:.3f} V"]
    if options.potential_offset:
        parts.append(f"with {options.potential_offset:g} V added")
    if jitter:
        parts.append(f"taken from its trend under {1e3 * jitter:.2g} mV of jitter")
    if area:
        source = "as given" if options.electrode_area else "from the file"
        parts.append(f"on an area of {1e4 * area:.4g} cm² ({source})")
    if flipped:
        parts.append("and the file counts anodic current as negative")
    needless = [f" The file states its unit, so {key} was not needed." for key in readings.needless]
    return f"{', '.join(parts)}.{''.join(needless)}"


def _sign_warnings(
    path: Path, potential: Array, current: Array, sweep: Indices, zero: float | None
) -> Iterator[Caution]:
    in_time = np.sort(sweep)
    changes = potential[in_time[1:]][np.diff(np.sign(current[in_time])) != 0]
    if len(changes) >= _MANY_SIGN_CHANGES and np.ptp(changes) > _NARROW_BAND:
        yield _many_sign_changes(path, changes)
    elif zero is not None and np.sum(current[sweep][potential[sweep] > zero + 0.03] < 0) > 2:
        yield Caution(
            "cathodic_again", f"{path}: the current turns cathodic again above {zero:.3f} V."
        )


def _many_sign_changes(path: Path, changes: Array) -> Caution:
    return Caution(
        "many_sign_changes",
        f"{path}: the current changes sign {len(changes)} times between {changes.min():.3f} and "
        f"{changes.max():.3f} V, so the corrosion potential and current are uncertain. Look for "
        "noise or too coarse a current range, or choose a part with lowest_potential and "
        "highest_potential.",
    )


def _electrode_area(
    options: MeasuredCurve, export: Export, readings: Readings
) -> tuple[float | None, float, list[Caution]]:
    """The area, what the file's currents are to be divided by, and warnings."""
    path, given, applied = options.file, options.electrode_area, 1.0
    notes = []
    if readings.is_density and not (export.area_is_applied and export.area):
        unused = Caution(
            "unused_area", f"{path}: holds current densities, so electrode_area is not used."
        )
        return None, 1.0, [unused] if given else []
    if readings.is_density and export.area:
        applied = export.area
        if given and not np.isclose(given / applied, 1):
            notes.append(_rescaled(path, applied, given))
    if given is None and export.area_may_be_preset:
        notes.append(
            Caution(
                "preset_area",
                f"{path}: its electrode area of 1 cm² may be the program's preset. "
                "Confirm it with electrode_area (--electrode-area).",
            )
        )
    if given is None and export.unread_area:
        notes.append(_unread_area(path, export.unread_area))
    area = given or export.area
    return area, (area or 1.0) / applied, notes


def _rescaled(path: Path, applied: float, given: float) -> Caution:
    return Caution(
        "rescaled_densities",
        f"{path}: its densities are over {1e4 * applied:.4g} cm², and were converted to the "
        f"given {1e4 * given:.4g} cm². Leave out electrode_area to take them as they are.",
    )


def _unread_area(path: Path, note: str) -> Caution:
    return Caution(
        "unread_area",
        f"{path}: {note!r} gives no area with a unit, so it is not used. "
        "Give electrode_area (--electrode-area).",
    )


def _usable(
    options: MeasuredCurve, readings: Readings, notes: list[Caution]
) -> tuple[Array, Array, Indices]:
    """The potentials and currents that are there, and their rows."""
    potential, current = readings.potential, readings.current
    if (abs(potential) > 50).any() or (abs(current) > 1e15).any():
        raise InputError(
            f"{options.file}: {' or '.join(map(repr, readings.headers))} holds values far beyond "
            "any polarization scan. Check their units."
        )
    complete = ~np.isnan(potential + current)
    # A row with neither belongs to a longer curve beside this one.
    if halves := np.sum(np.isnan(potential) != np.isnan(current)):
        notes.append(
            Caution("rows_with_gaps", f"{options.file}: {halves} rows with a gap were left out.")
        )
    keep = complete & (abs(current) > 1e-30)  # zeros are rests at open circuit
    return potential[keep] + options.potential_offset, current[keep], np.flatnonzero(keep)


def _choose_sweep(options: MeasuredCurve, potential: Array, current: Array, found: str) -> Indices:
    sweeps = [
        sweep
        for sweep in (split_sweeps(potential, current) if len(potential) >= FEWEST_POINTS else [])
        if len(np.unique(potential[sweep])) >= FEWEST_POINTS
        and np.ptp(potential[sweep]) >= _NARROWEST_SWEEP
        and np.ptp(current[sweep]) > 0.2 * abs(current[sweep]).max()
    ]
    if sum(map(len, sweeps)) <= len(potential) / 10:
        span = f", at {potential.min():.4g} to {potential.max():.4g} V" if len(potential) else ""
        raise InputError(
            f"{options.file}: is not a polarization scan. It has {len(potential)} points with a "
            f"current{span}. {found} Give a steady sweep of potential, over {FEWEST_POINTS} points "
            f"and {1e3 * _NARROWEST_SWEEP:.0f} mV at least, along which the current changes."
        )
    spans = np.array([np.ptp(potential[sweep]) for sweep in sweeps])
    rising = np.array([potential[sweep[-1]] > potential[sweep[0]] for sweep in sweeps])
    is_long = spans >= spans.max() / 2
    chosen = int(np.argmax(is_long.astype(int) + (is_long & rising)))
    if options.branch == "reverse":
        returns = [i for i in range(chosen + 1, len(sweeps)) if rising[i] != rising[chosen]]
        returns = returns or [i for i in range(len(sweeps)) if not rising[i]]
        if not returns:
            raise InputError(f'{options.file}: has no reverse sweep. Use branch = "forward".')
        chosen = returns[0]
    return sweeps[chosen]


def _restore_sign(
    options: MeasuredCurve, potential: Array, current: Array, sweep: Indices, notes: list[Caution]
) -> Array:
    """Sign a current that never changes sign: it is a magnitude, or all anodic or cathodic."""
    size = abs(current)
    cusp = find_cusp(potential[sweep], size[sweep])
    if cusp is not None:
        notes.append(
            Caution(
                "unsigned_currents",
                f"{options.file}: its currents have no sign, so those below the dip at {cusp:.3f} "
                "V were taken as cathodic.",
            )
        )
        return np.where(potential < cusp, -size, size)
    return -size if is_cathodic(size[sweep]) else size


def _within_range(options: MeasuredCurve, potential: Array, sweep: Indices) -> Indices:
    low, high = options.lowest_potential, options.highest_potential
    limited = potential[sweep] >= (-np.inf if low is None else low)
    limited &= potential[sweep] <= (np.inf if high is None else high)
    if np.count_nonzero(limited) < FEWEST_POINTS:
        raise InputError(
            f"{options.file}: its sweep runs from {potential[sweep[0]]:.4g} to "
            f"{potential[sweep[-1]]:.4g} V, and under {FEWEST_POINTS} points lie between "
            "lowest_potential and highest_potential. Widen them."
        )
    return sweep[limited]
