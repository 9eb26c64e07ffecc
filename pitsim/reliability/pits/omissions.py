"""What a study of a pit says of its load, and of what its criteria leave out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple, replace
from functools import partial

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.cautions import Caution
from pitsim.fracture.criteria import STEADY
from pitsim.fracture.net_section import share_left
from pitsim.reliability import omissions
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.pits import loads
from pitsim.reliability.pits.courses import GrownPits
from pitsim.reliability.pits.failure import Rules, has_crack, lives
from pitsim.reliability.problem import Problem
from pitsim.scenario.schema import RESIDUAL_KEYS, Load, Scenario
from pitsim.scenario.values import row_times

# K / (S sqrt(pi a)) at the surface of a semicircular crack.
_ROUND_SHAPE = 0.73


class _Collapsing(Rules):
    """The part also fails when the metal around the flaw yields."""

    def overload(self, depth: Array, half_length: Array, x: Values) -> Array:
        # A wall with no stress given is judged as if it bore all that it may.
        stress = np.maximum(np.abs(x.get("stress", omissions.LOW_STRENGTH)), x[loads.COMPRESSION])
        left = share_left(depth, half_length, x["thickness"], x["half_width"])
        strength = x.get("yield_strength", omissions.collapse_stress(stress))
        yielding = np.log(np.maximum(stress / left / strength, 1e-30))
        if "yield_strength" not in x:  # the strength is a guess, too rough for a shallow flaw
            yielding = np.minimum(yielding, np.log(np.maximum(2 * depth / x["thickness"], 1e-30)))
        return np.maximum(super().overload(depth, half_length, x), yielding)


class _ShortCracks(Rules):
    """K is that of a crack made longer by El Haddad's length."""

    def intensities(self, depth: Array, half_length: Array, x: Values) -> Array:
        added = omissions.added_length(depth, x["threshold_range"], _ROUND_SHAPE)
        return super().intensities(depth, half_length, x) * np.sqrt(1 + added / depth)


def warn_of_omissions(
    problem: Problem,
    outcome: Outcome,
    rules: Rules,
    growth: Callable[[Values], GrownPits],
    with_part: Callable[[Values], Values],
    chose_criterion: bool,
    bursts: bool,
) -> None:
    """Warn of each omission that may decide the answer.

    `with_part` adds the load and the part's size to a sample of the inputs.
    """

    def life(own: Rules, values: Values, tensile_only: bool = False) -> Array:
        x = with_part(values)
        closed = {"stress_ratio": np.maximum(x["stress_ratio"], 0.0)} if tensile_only else {}
        return lives(own, growth(x), {**x, **closed}).least

    def with_fading_notch(values: Values) -> Array:
        """The lives if the notch fades, which it does only for a pit that has become a crack."""
        x = with_part(values)
        usual, other = lives(rules, growth(x), x), replace(rules, criterion="newman-raju")
        return np.where(usual.transition < usual.least, life(other, values), usual.least)

    stand_ins: dict[str, omissions.LifeOf] = {}
    if not bursts:
        stand_ins["collapse"] = partial(life, _Collapsing(*astuple(rules)))
    if rules.law != STEADY:
        stand_ins["short-crack"] = partial(life, _ShortCracks(*astuple(rules)))
        stand_ins["compression"] = partial(life, rules, tensile_only=True)
    if not chose_criterion and not rules.ends_at_crack and has_crack(problem.space.nominal()):
        stand_ins["fading-notch"] = with_fading_notch
    horizon = omissions.horizon_of(problem, outcome)
    warnings = {
        "collapse": omissions.collapse_warning(
            'For a pipe, add "burst" to fails_by. For another part, find the depth that a code '
            "such as BS 7910 allows, and give it as depth_limit"
        ),
        "short-crack": omissions.short_crack_warning(),
        "compression": omissions.compression_warning(),
        "fading-notch": _fading_notch(),
    }
    names = omissions.deciding(problem, horizon, partial(life, rules), stand_ins)
    omissions.record(outcome, names, warnings)


def load_warnings(load: Load, x: Values, rules: Rules, has_tension_factor: bool) -> list[Caution]:
    """Warnings on the load of a study that reads K. `x` is its nominal sample, with the part."""
    warnings = [_peak_of_table()] if loads.varies(load) else []
    if loads.has_mixed_sign(load):
        if rules.law != STEADY and x["stress_ratio"][0] < 0:
            warnings.append(_reversed_compression())
        if rules.criterion == "xie" and not has_tension_factor:
            warnings.append(_scf_for_tension())
    if loads.with_residual(x)["stress"][0] <= 0 < x[loads.COMPRESSION][0]:
        warnings.append(_compression_alone())
    if loads.peak_loads(load)["bending"] < 0:
        warnings.append(_rising_with_depth())
    if rules.criterion == "xie" and loads.bending_shifts(load):
        warnings.append(_shifting_bending())
    locked = [f"load.{key}" for key in RESIDUAL_KEYS if key in loads.acting_keys(load, x)]
    if locked and not loads.residual_enters(load, x):
        warnings.append(_residual_left_out(locked))
    return warnings


def loads_in_k(load: Load, x: Values) -> str:
    """How bending and residual stress enter K, as the end of a sentence."""
    if loads.residual_enters(load, x):
        return "; K includes the residual stress"
    acting = loads.acting_keys(load, x)
    bending = "; K takes bending at the pitted face" * ("bending" in acting)
    return bending + "; K leaves out the residual stress" * (not acting.isdisjoint(RESIDUAL_KEYS))


def block_from_file(keys: list[str]) -> Caution:
    return Caution(
        "block_size_at_mean",
        f"The block's size comes from the scenario's file, and K takes it at the mean of "
        f"{', '.join(keys)}. Give the part's own thickness and half_width as inputs.",
    )


def burst_warnings(scenario: Scenario, has_own_pressure: bool) -> list[Caution]:
    """Warnings on what a burst takes from a scenario."""
    trench = Caution(
        "trench_has_no_length",
        "A 2D pit is a trench with no end, and burst takes its width as its length. If the real "
        "loss is longer along the pipe, the life is too long: simulate it in 3D.",
    )
    peak = Caution(
        "peak_pressure_used",
        "The pressure varies over time, and burst uses its peak at all times, which is cautious. "
        "To assess another, give it as the input pressure.",
    )
    varies = len(row_times(scenario.load.pressure)) > 1 and not has_own_pressure
    return [trench] * (scenario.geometry.dimension == 2) + [peak] * varies


def _peak_of_table() -> Caution:
    return Caution(
        "peak_load_used",
        "The load varies over time. Stress intensities use its peak at all times, which is "
        "cautious and counts no fatigue. For a load that repeats, choose a fatigue crack_law.",
    )


def _scf_for_tension() -> Caution:
    return Caution(
        "no_tension_factor",
        "The load pulls one way and pushes the other, and these results have no tension_factor. "
        "K uses the SCF in its place, which leaves out the tension that the compression puts on "
        "the wall, so K may be far too low. Run the scenario again.",
    )


def _reversed_compression() -> Caution:
    return Caution(
        "reversed_load_ignored",
        "The load pulls one way and pushes the other, and the cycle reverses it. K follows only "
        "the direction that pulls at the peak. Assess the reversed load as a study of its own.",
    )


def _compression_alone() -> Caution:
    return Caution(
        "no_tension",
        "The load has no tension, so K is zero and no crack starts. Compression can still put "
        "part of a pit's wall in tension, where a crack may start: see max_principal_stress_Pa in "
        "the history of a run.",
    )


def _rising_with_depth() -> Caution:
    return Caution(
        "bending_rises_with_depth",
        "load.bending is negative, so the stress rises with depth. K takes it at the pitted face, "
        "and is too low for a deep flaw. To bound the life, assess again with the stress at the "
        "flaw's greatest depth as load.stress, and no bending.",
    )


def _shifting_bending() -> Caution:
    return Caution(
        "bending_share_varies",
        "The share of bending in the load changes over time. K takes each time's tension factor "
        "with the peak stress, though the factor holds for that time's share alone. Assess again "
        "with the peak's stress and bending as single values.",
    )


def _residual_left_out(keys: list[str]) -> Caution:
    return Caution(
        "residual_not_in_k",
        f"K leaves out {' and '.join(keys)}, which here acts on the pit's growth alone. If it is "
        "tensile the life is too long, perhaps by far. K takes a residual stress only as a single "
        "value beside load.stress: assess again in that form, with the profile's greatest tension.",
    )


def _fading_notch() -> Caution:
    return Caution(
        "fading_notch",
        'The default criterion, "xie", keeps the pit\'s stress concentration however far the crack '
        "grows, though a real crack soon leaves it behind, and it ignores the back face. That "
        'decides the life here. Compare with criterion = "newman-raju", and name your choice.',
    )
