"""What the crack models leave out, and whether that may decide a study's answer.

Each omission has a rough stand-in, which is no model and enters no result. A study follows a
sample with and without it, and warns if the lives that count are changed.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.cautions import Caution
from pitsim.fracture.short_cracks import intrinsic_length
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem

type LifeOf = Callable[[Values], Array]

# Few structural metals yield below this stress, or have a fatigue limit below it as a range.
LOW_STRENGTH = 150e6
# A part is commonly designed to two thirds of its yield strength.
DESIGN_MARGIN = 1.5
# El Haddad's length seldom passes this, in metres. A crack ten times that length is a long one.
LONGEST_INTRINSIC = 0.25e-3
# An omission may decide when it changes a life by this share, for this share of those that count.
CHANGE, SHARE = 0.1, 0.2
_SAMPLES = 2000
# A life at a target rests on about this many of the earliest failures.
_EARLIEST = 40
# If fewer than those fail in time, the inputs are spread this many times wider.
_WIDER = 2.0
_STREAM = 11


def deciding(
    problem: Problem, horizon: float, life: LifeOf, stand_ins: Mapping[str, LifeOf]
) -> list[str]:
    """The names of the stand-ins that change the failures which come before `horizon`."""
    if not stand_ins:
        return []
    with np.errstate(all="ignore"):
        for spread in (1.0, _WIDER):
            values = _draw(problem, spread)
            usual = life(values)
            if (usual < horizon).sum() >= _EARLIEST:
                break
        return [name for name, other in stand_ins.items() if _differ(usual, other(values), horizon)]


def horizon_of(problem: Problem, outcome: Outcome) -> float:
    """The latest time of which a study speaks."""
    quoted = [outcome.life.time] if outcome.life else []
    quoted += [outcome.summary.get("life_bounds", {}).get("design_life", 0.0)]
    return max([float(problem.times[-1]), *filter(np.isfinite, quoted)])


def record(outcome: Outcome, names: list[str], warnings: Mapping[str, Caution]) -> None:
    """Store the names of the omissions that may decide the answer, and warn of each."""
    outcome.summary["omissions"] = names
    outcome.warnings += [warnings[name] for name in names]


def collapse_stress(stress: Array) -> Array:
    """The stress at which a net section may yield, when the metal's strength is not known."""
    return np.maximum(LOW_STRENGTH, DESIGN_MARGIN * stress)


def added_length(size: Array, threshold_range: Array | float, shape: float) -> Array:
    """El Haddad's a0 for a metal with a low fatigue limit; zero for a long crack."""
    length = np.minimum(intrinsic_length(threshold_range, LOW_STRENGTH, shape), LONGEST_INTRINSIC)
    return np.where(size < 10 * length, length, 0.0)


def collapse_warning(cure: str) -> Caution:
    return Caution(
        "collapse_not_checked",
        "Plastic collapse (in a pipe or vessel, burst) was not checked, and it may come first: "
        "the stress on what is left of the section can pass the yield strength before the part "
        f"fails as modelled, so the life may be too long. {cure}.",
    )


def short_crack_warning() -> Caution:
    return Caution(
        "short_crack",
        "The flaw is a short crack, which can grow below the long-crack threshold and faster than "
        "the law says. That is not modelled, so the life may be too long. Check the stress range "
        "against the fatigue limit by El Haddad's rule, and lower threshold_range or use growth "
        "data from short cracks.",
    )


def compression_warning() -> Caution:
    return Caution(
        "closure_not_modelled",
        "The cycle goes into compression (stress_ratio is below zero), and crack closure is not "
        "modelled: the compression counts towards the range of K, so the life may be far too "
        "short. Unless the law's constants were measured at this ratio, give the tensile part of "
        "the cycle alone, with stress_ratio = 0.",
    )


def _draw(problem: Problem, spread: float) -> Values:
    rng, space = problem.rng(_STREAM), problem.space
    values = space.values(spread * rng.standard_normal((_SAMPLES, space.dimension)))
    return values | {name: rng.uniform(*space.hull(name), _SAMPLES) for name in space.evidence}


def _differ(usual: Array, other: Array, horizon: float) -> bool:
    """Whether lives differ among all that fail in time, or among the earliest of them."""
    sooner, later = np.minimum(usual, other), np.maximum(usual, other)
    failing = np.argsort(sooner)[: np.count_nonzero(sooner < horizon)]
    changed = (later > (1 + CHANGE) * sooner)[failing]
    return len(changed) > 0 and bool(max(changed.mean(), changed[:_EARLIEST].mean()) > SHARE)
