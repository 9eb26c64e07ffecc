"""When a pit becomes a crack, and when the part fails."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array, Values, take
from pitsim.fracture import intensity
from pitsim.fracture.criteria import CrackCriteria
from pitsim.fracture.surface_crack import CrackPath, grow
from pitsim.reliability.pits.history import DEPTH, HALF_LENGTH, HALF_WIDTH, RATE, SCF, TENSION
from pitsim.reliability.pits.loads import ALONG_Y, CROSS_SHARE, with_residual
from pitsim.reliability.pits.sample_histories import Tracks, first_time, state_at


@dataclass(frozen=True)
class Rules(CrackCriteria):
    """The criteria of a crack, applied to a pit as well, with the rule for when it cracks."""

    ends_at_crack: bool = False

    def with_shape(self, state: Array, x: Values) -> Values:
        """The inputs with the factor that Xie's criterion takes from the pit's own shape."""
        if self.criterion != "xie":
            return x
        k = intensity.xie(state[DEPTH], state[HALF_WIDTH], state[TENSION])
        return {**x, "shape": k / np.sqrt(state[DEPTH])}

    def pit_intensity(self, state: Array, x: Values) -> Array:
        shaped = self.with_shape(state, x)
        return self.intensities(state[DEPTH], state[HALF_WIDTH], shaped).max(axis=0)

    def pit_overload(self, state: Array, x: Values) -> Array:
        shaped = self.with_shape(state, x) if "fracture_toughness" in x else x
        return self.overload(state[DEPTH], state[HALF_WIDTH], shaped)

    def takeover(self, state: Array, x: Values) -> Array:
        """Kondo's rule: at least zero where K passes the threshold and a crack outruns the pit."""
        k = self.pit_intensity(state, x)
        speed = np.minimum(self.speed(k, x), 1e100)
        return np.minimum(_lead(k, self.threshold(x)), _lead(speed, np.maximum(state[RATE], 0.0)))


@dataclass(frozen=True)
class Fate:
    """What happens to one pit in each sample, were its history known for long enough.

    `event` is when it cracks or meets a limit, and `gap` how far from that a pit that does
    neither stays. `path` holds the cracks of the samples numbered `cracked`.
    """

    life: Array
    event: Array
    transition: Array
    gap: Array
    cracked: Array
    path: CrackPath | None = None
    crack_inputs: Values | None = None


def has_crack(x: Values) -> bool:
    return "threshold" in x or "threshold_range" in x


def fate(rules: Rules, times: Array, pit: Array, x: Values) -> Fate:
    """Follow one pit, of shape (quantity, sample, time), to its end."""
    limit, nearest = first_time(times, pit, rules.pit_overload, x)
    transition, notched = np.full((2, len(limit)), np.inf)
    if "scf_limit" in x:
        notched, sharpest = first_time(times, pit, lambda s, x: s[SCF] - x["scf_limit"], x)
        nearest = np.maximum(nearest, sharpest / x["scf_limit"])
    if has_crack(x):
        transition, closest = first_time(times, pit, rules.takeover, x)
        nearest = np.maximum(nearest, closest)
    event, gap = np.minimum.reduce([limit, notched, transition]), np.maximum(-nearest, 0.0)
    cracked = np.flatnonzero((transition < limit) & (not rules.ends_at_crack))
    if not len(cracked):
        return Fate(event, event, transition, gap, cracked)
    state = state_at(times, pit[:, cracked], transition[cracked])
    inputs = rules.with_shape(state, take(x, cracked))
    path = grow(rules, state[DEPTH], state[HALF_WIDTH], inputs)
    life = event.copy()
    life[cracked] = np.minimum(transition[cracked] + path.time[-1], notched[cracked])
    return Fate(life, event, transition, gap, cracked, path, inputs)


@dataclass(frozen=True)
class Lives:
    """The samples' lives, which lie between `least` and `most` where a history ends too soon."""

    least: Array
    most: Array
    transition: Array
    gap: Array
    beyond_fit: Array


def _flaws(rules: Rules, tracks: Tracks, x: Values) -> Iterator[tuple[Array, Values]]:
    """Each pit, with its half-width across each sample's greatest tension.

    Newman and Raju's K depends much on that width, so a long pit can crack first across the
    lesser of two tensions. It is then followed that way too.
    """
    along_y, x = x[ALONG_Y] > 0, with_residual(x)
    for pit in tracks.pits:
        yield _turned(pit, along_y), x
        if rules.criterion == "newman-raju" and x[CROSS_SHARE].any():
            turned = along_y != (x[CROSS_SHARE] > 0)
            share = np.where(x[CROSS_SHARE] > 0, x[CROSS_SHARE], 1.0)
            yield _turned(pit, turned), {**x, "stress": x["stress"] * share}


def _turned(pit: Array, samples: Array) -> Array:
    if not samples.any():
        return pit
    turned = pit.copy()
    turned[HALF_WIDTH, samples] = pit[HALF_LENGTH, samples]
    return turned


def lives(rules: Rules, tracks: Tracks, x: Values) -> Lives:
    """The part fails with the first of its pits."""
    fates = [fate(rules, tracks.times, *flaw) for flaw in _flaws(rules, tracks, x)]
    known = tracks.known_until
    least, most = tracks.broken_at, tracks.broken_at
    beyond_fit = np.zeros(len(known), dtype=bool)
    for each in fates:
        unknown = (each.event > known) | (known == 0) & (each.event > 0)
        # A hair's breadth keeps the order of such samples, which subset simulation climbs.
        least = np.minimum(least, np.where(unknown, known * (1 + 1e-9 * (1 + each.gap)), each.life))
        most = np.minimum(most, np.where(unknown, np.inf, each.life))
        if each.path and rules.criterion == "newman-raju":
            beyond_fit[each.cracked] |= _beyond_fit(each.path, x["half_width"][each.cracked])
    transition = np.minimum.reduce([each.transition for each in fates])
    return Lives(least, most, transition, np.minimum.reduce([f.gap for f in fates]), beyond_fit)


def response(name: str, rules: Rules, tracks: Tracks, x: Values, times: Array) -> Array:
    """The largest depth, width, SCF or K of any pit or its crack; NaN past a history's end."""
    columns = []
    flaws = _flaws(rules, tracks, x)
    if name == "width":  # across the greatest tension alone
        flaws = _flaws(rules, tracks, {**x, CROSS_SHARE: np.zeros_like(x[CROSS_SHARE])})
    for pit, own in flaws:
        ended = fate(rules, tracks.times, pit, own) if has_crack(own) else None
        columns.append([_response_at(name, rules, tracks, pit, ended, own, t) for t in times])
    return np.max(columns, axis=0).T


def _response_at(
    name: str, rules: Rules, tracks: Tracks, pit: Array, ended: Fate | None, x: Values, time: float
) -> Array:
    state = state_at(tracks.times, pit, np.minimum(time, tracks.broken_at))
    state[:, time > tracks.known_until] = np.nan
    sizes = {"depth": state[DEPTH], "width": 2 * state[HALF_WIDTH], "scf": state[SCF]}
    values = rules.pit_intensity(state, x) if name == "stress_intensity" else sizes[name]
    if ended is None or ended.path is None or ended.crack_inputs is None or name == "scf":
        return values
    start = ended.transition[ended.cracked]
    depth, half_length = ended.path.at(time - start)
    k = rules.intensities(depth, half_length, ended.crack_inputs).max(axis=0)
    crack = {"depth": depth, "width": 2 * half_length, "stress_intensity": k}[name]
    started = start <= np.minimum(time, tracks.known_until[ended.cracked])
    values[ended.cracked[started]] = crack[started]
    return values


def _lead(first: Array, second: Array) -> Array:
    """The lead of `first` over `second`, from -1 to 1, and below zero unless it is ahead."""
    return (first - second - 1e-290) / (first + np.abs(second) + 1e-290)


def _beyond_fit(path: CrackPath, half_width: Array) -> Array:
    outside = (path.depth > 2 * path.half_length) | (path.half_length > 0.5 * half_width)
    return outside.any(axis=0)
