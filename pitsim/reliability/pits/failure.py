"""When a pit becomes a crack, and when the part fails."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from pitsim.arrays import Array, Values, take
from pitsim.fracture import intensity
from pitsim.fracture.burst_codes import BURST_CODES, CorrodedPipe
from pitsim.fracture.criteria import CrackCriteria
from pitsim.fracture.surface_crack import CrackPath, grow
from pitsim.reliability.pits.courses import GrownPits, PitCourse
from pitsim.reliability.pits.history import (
    DEPTH,
    HALF_LENGTH,
    HALF_WIDTH,
    RATE,
    SCF,
    TENSION,
    WEAKNESS,
)
from pitsim.reliability.pits.loads import ALONG_Y, CROSS_SHARE, HOOP_ALONG_Y, with_residual

# What may end a life. Of those that a part meets at the same moment, the earlier here is named.
MODES = ("burst", "fracture", "leak", "depth", "scf", "crack", "breakdown", "unknown", "none")
MESHED = "meshed"
# Beside a flaw's inputs.
_WEAKNESS = "one over the failure pressure of the meshed wall"
_ROUND_PIPE = "1 if the flaw's half-length runs round the pipe"
_OTHER_HALF = "the pit's half-width the other way"
# A code's pressure may drop in a step, so the mode is read just after the failure.
_JUST_AFTER = 1 + 1e-6


@dataclass(frozen=True)
class Rules(CrackCriteria):
    """The criteria of a crack, applied to a pit as well, with the rule for when it cracks."""

    ends_at_crack: bool = False
    burst_code: str | None = None

    def usage(self, depth: Array, half_length: Array, x: Values) -> dict[str, Array]:
        """How far a loss of metal has come towards each of its limits, which it meets at 1."""
        wall = np.maximum(x["thickness"], 0.0)
        used = {"leak": depth / (wall * np.clip(x.get("leak_fraction", 1.0), 0.0, 1.0))}
        if "depth_limit" in x:
            used["depth"] = depth / np.maximum(x["depth_limit"], 0.0)
        if self.burst_code == MESHED:
            used["burst"] = x["pressure"] * x[_WEAKNESS] / np.maximum(x["model_error"], 1e-30)
        elif self.burst_code:
            if _OTHER_HALF in x:
                half_length = np.where(x[_ROUND_PIPE], x[_OTHER_HALF], half_length)
            strengths = (x.get(name, np.nan) for name in ("yield_strength", "tensile_strength"))
            pipe = CorrodedPipe(x["diameter"], wall, depth, 2 * half_length, *strengths)
            holds = x["model_error"] * BURST_CODES[self.burst_code].pressure(pipe)
            used["burst"] = x["pressure"] / np.maximum(holds, 1e-30)
        return used

    def overload(self, depth: Array, half_length: Array, x: Values) -> Array:
        if not self.burst_code and "leak_fraction" not in x:
            return super().overload(depth, half_length, x)
        loss = self._loss(depth, half_length, x)
        if "fracture_toughness" not in x:
            return loss
        return np.maximum(super().overload(depth, half_length, x), loss)

    def mode(self, depth: Array, half_length: Array, x: Values) -> Array:
        """The number in MODES of the limit that a failed flaw has met."""
        used = self.usage(depth, half_length, x)
        if "fracture_toughness" in x:
            k = self.intensities(depth, half_length, x).max(axis=0)
            used["fracture"] = k / np.maximum(x["fracture_toughness"], 0.0)
        numbers = np.array(sorted(map(MODES.index, used)))
        return numbers[np.argmax([np.minimum(used[MODES[k]], 1.0) for k in numbers], axis=0)]

    def _loss(self, depth: Array, half_length: Array, x: Values) -> Array:
        worst = reduce(np.maximum, self.usage(depth, half_length, x).values())
        return np.log(np.clip(worst, 1e-30, 1e30))

    def with_shape(self, state: Array, x: Values) -> Values:
        """The inputs with what Xie's criterion and a burst take from the pit's own shape."""
        if self.burst_code == MESHED:
            x = {**x, _WEAKNESS: state[WEAKNESS]}
        if _ROUND_PIPE in x:
            x = {**x, _OTHER_HALF: state[HALF_LENGTH]}
        if self.criterion != "xie" or not (has_crack(x) or "fracture_toughness" in x):
            return x
        k = intensity.xie(state[DEPTH], state[HALF_WIDTH], state[TENSION])
        return {**x, "shape": k / np.sqrt(state[DEPTH])}

    def pit_intensity(self, state: Array, x: Values) -> Array:
        shaped = self.with_shape(state, x)
        return self.intensities(state[DEPTH], state[HALF_WIDTH], shaped).max(axis=0)

    def pit_overload(self, state: Array, x: Values) -> Array:
        return self.overload(state[DEPTH], state[HALF_WIDTH], self.with_shape(state, x))

    def pit_loss(self, state: Array, x: Values) -> Array:
        """At least zero where the pit leaks or bursts, whatever its crack does."""
        return self._loss(state[DEPTH], state[HALF_WIDTH], self.with_shape(state, x))

    def takeover(self, state: Array, x: Values) -> Array:
        """Kondo's rule: at least zero where K passes the threshold and a crack outruns the pit."""
        k = self.pit_intensity(state, x)
        speed = np.minimum(self.speed(k, x), 1e100)
        return np.minimum(_lead(k, self.threshold(x)), _lead(speed, np.maximum(state[RATE], 0.0)))


@dataclass(frozen=True)
class Fate:
    """What happens to one pit in each sample, were its history known for long enough.

    `event` is when it cracks or meets a limit, and `gap` how far from that a pit that does
    neither stays. `mode` numbers what ends its life, and `depth` is its depth then. `path` holds
    the cracks of the samples numbered `cracked`.
    """

    life: Array
    event: Array
    transition: Array
    gap: Array
    mode: Array
    depth: Array
    cracked: Array
    path: CrackPath | None = None
    crack_inputs: Values | None = None


def has_crack(x: Values) -> bool:
    return "threshold" in x or "threshold_range" in x


def fate(rules: Rules, pit: PitCourse, x: Values) -> Fate:
    """Follow one pit to its end."""
    limit, nearest = pit.first(rules.pit_overload, x, rising="fracture_toughness" not in x)
    transition, notched = np.full((2, len(limit)), np.inf)
    if "scf_limit" in x:
        notched, sharpest = pit.first(lambda s, x: s[SCF] - x["scf_limit"], x)
        nearest = np.maximum(nearest, sharpest / x["scf_limit"])
    if has_crack(x):
        transition, closest = pit.first(rules.takeover, x)
        nearest = np.maximum(nearest, closest)
    event, gap = np.minimum.reduce([limit, notched, transition]), np.maximum(-nearest, 0.0)
    mode, depth = _pit_mode(rules, pit, event, x)
    mode[(transition < limit) & (transition <= notched)] = MODES.index("crack")
    mode[notched < np.minimum(limit, transition)] = MODES.index("scf")
    cracked = np.flatnonzero((transition < limit) & (not rules.ends_at_crack))
    if not len(cracked):
        return Fate(event, event, transition, gap, mode, depth, cracked)
    pit, x, start = pit.some(cracked), take(x, cracked), transition[cracked]
    state = pit.at(start)
    inputs = rules.with_shape(state, x)
    path = grow(rules, state[DEPTH], state[HALF_WIDTH], inputs)
    broken = rules.mode(_JUST_AFTER * path.depth[-1], _JUST_AFTER * path.half_length[-1], inputs)
    ends = [
        (start + path.time[-1], broken),
        (notched[cracked], np.full(len(cracked), MODES.index("scf"))),
    ]
    if rules.burst_code or "leak_fraction" in x:  # the pit goes on growing beside its crack
        lost = pit.first(rules.pit_loss, x, rising=True)[0]
        whole = {name: column for name, column in x.items() if name != "fracture_toughness"}
        ends.append((lost, _pit_mode(rules, pit, lost, whole)[0]))
    life = event.copy()
    life[cracked], mode[cracked] = _earliest(*zip(*ends, strict=True))
    depth[cracked] = path.at(np.nan_to_num(life[cracked] - start))[0]
    return Fate(life, event, transition, gap, mode, depth, cracked, path, inputs)


def _pit_mode(rules: Rules, pit: PitCourse, when: Array, x: Values) -> tuple[Array, Array]:
    """The limit that a pit has met at a time, and its depth then."""
    state = pit.at(np.nan_to_num(when * _JUST_AFTER, posinf=0.0))
    return rules.mode(state[DEPTH], state[HALF_WIDTH], rules.with_shape(state, x)), state[DEPTH]


def _earliest(times: Sequence[Array], *others: Sequence[Array]) -> list[Array]:
    """The least of several times in each sample, and what goes with it. NaN comes first."""
    first = np.argmin(times, axis=0)[None]
    return [np.take_along_axis(np.array(each), first, 0)[0] for each in (times, *others)]


@dataclass(frozen=True)
class Lives:
    """The samples' lives, which lie between `least` and `most` where a history ends too soon."""

    least: Array
    most: Array
    transition: Array
    gap: Array
    beyond_fit: Array
    mode: Array
    depth: Array


def _flaws(rules: Rules, growth: GrownPits, x: Values) -> Iterator[tuple[PitCourse, Values]]:
    """Each pit, with its half-width across each sample's greatest tension.

    Newman and Raju's K depends much on that width, so a long pit can crack first across the
    lesser of two tensions. It is then followed that way too.
    """

    def flaw(pit: PitCourse, turned: Array, own: Values) -> tuple[PitCourse, Values]:
        round_pipe = turned != (x[HOOP_ALONG_Y] > 0)
        marks = {_ROUND_PIPE: round_pipe} if rules.burst_code and round_pipe.any() else {}
        return pit.turned(turned), {**own, **marks}

    along_y, x = x[ALONG_Y] > 0, with_residual(x)
    for pit in growth.pits:
        yield flaw(pit, along_y, x)
        if rules.criterion == "newman-raju" and x[CROSS_SHARE].any():
            share = np.where(x[CROSS_SHARE] > 0, x[CROSS_SHARE], 1.0)
            yield flaw(pit, along_y != (x[CROSS_SHARE] > 0), {**x, "stress": x["stress"] * share})


def lives(rules: Rules, growth: GrownPits, x: Values) -> Lives:
    """The part fails with the first of its pits."""
    fates = [fate(rules, *flaw) for flaw in _flaws(rules, growth, x)]
    known, most = growth.known_until, growth.broken_at
    ends = [(most, np.full(len(known), MODES.index("breakdown")), np.zeros(len(known)))]
    beyond_fit = np.zeros(len(known), dtype=bool)
    for each in fates:
        unknown = (each.event > known) | (known == 0) & (each.event > 0)
        # A hair's breadth keeps the order of such samples, which subset simulation climbs.
        life = np.where(unknown, known * (1 + 1e-9 * (1 + each.gap)), each.life)
        ends.append((life, np.where(unknown, MODES.index("unknown"), each.mode), each.depth))
        most = np.minimum(most, np.where(unknown, np.inf, each.life))
        if each.path and rules.criterion == "newman-raju":
            beyond_fit[each.cracked] |= _beyond_fit(each.path, x["half_width"][each.cracked])
    transition = np.minimum.reduce([each.transition for each in fates])
    least, mode, depth = _earliest(*zip(*ends, strict=True))
    mode[~np.isfinite(least)] = MODES.index("none")
    gap = np.minimum.reduce([each.gap for each in fates])
    return Lives(least, most, transition, gap, beyond_fit, mode, depth)


def response(name: str, rules: Rules, growth: GrownPits, x: Values, times: Array) -> Array:
    """The largest depth, width, SCF or K of any pit or its crack; NaN past a history's end."""
    columns = []
    flaws = _flaws(rules, growth, x)
    if name == "width":  # across the greatest tension alone
        flaws = _flaws(rules, growth, {**x, CROSS_SHARE: np.zeros_like(x[CROSS_SHARE])})
    for pit, own in flaws:
        ended = fate(rules, pit, own) if has_crack(own) else None
        columns.append([_response_at(name, rules, growth, pit, ended, own, t) for t in times])
    return np.max(columns, axis=0).T


def _response_at(
    name: str,
    rules: Rules,
    growth: GrownPits,
    pit: PitCourse,
    ended: Fate | None,
    x: Values,
    time: float,
) -> Array:
    state = pit.at(np.minimum(time, growth.broken_at))
    state[:, time > growth.known_until] = np.nan
    sizes = {"depth": state[DEPTH], "width": 2 * state[HALF_WIDTH], "scf": state[SCF]}
    values = rules.pit_intensity(state, x) if name == "stress_intensity" else sizes[name]
    if ended is None or ended.path is None or ended.crack_inputs is None or name == "scf":
        return values
    start = ended.transition[ended.cracked]
    depth, half_length = ended.path.at(time - start)
    k = rules.intensities(depth, half_length, ended.crack_inputs).max(axis=0)
    crack = {"depth": depth, "width": 2 * half_length, "stress_intensity": k}[name]
    started = start <= np.minimum(time, growth.known_until[ended.cracked])
    values[ended.cracked[started]] = crack[started]
    return values


def _lead(first: Array, second: Array) -> Array:
    """The lead of `first` over `second`, from -1 to 1, and below zero unless it is ahead."""
    return (first - second - 1e-290) / (first + np.abs(second) + 1e-290)


def _beyond_fit(path: CrackPath, half_width: Array) -> Array:
    outside = (path.depth > 2 * path.half_length) | (path.half_length > 0.5 * half_width)
    return outside.any(axis=0)
