"""What all damage models share: a sum over cycles that fails on reaching a threshold."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr
from scipy.linalg import block_diag

from pitsim.arrays import Array, Values
from pitsim.distributions import Distribution
from pitsim.reliability.damage.cycle import Cycle
from pitsim.reliability.damage.moments import Moments, cycles_to_reach, summed
from pitsim.reliability.damage.series import correlation_of, square_root
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.models.base import Context, Model, Parameter
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import sample_count

# These describe the part's resistance, and take no part in the damage of a cycle.
RESISTANCES = ("threshold", "strength")
THRESHOLD = Parameter("", 1.0, "The damage at which a link fails.", positive=True)
STANDARD_NORMAL = Distribution("normal", "norm", {"loc": 0.0, "scale": 1.0})
# Beyond this skewness a few cycles do most of the damage, and three moments miss the tail.
MOST_SKEWNESS = 0.5
MOST_LINKS = 50
# Life goes as one over the mean damage. These shares of error in it bring a warning, and worse.
NOTABLE_ERROR, UNUSABLE_ERROR = 0.005, 0.05


class Accumulation(Model):
    """A subclass gives the damage of one cycle at each link, and how long a cycle lasts.

    Loads drawn for each cycle cannot be inputs of a limit state. The model integrates over them,
    and offers methods one standard normal input for each link: the quantile of the summed damage.
    """

    loads: Literal["each-cycle", "once"] = Field(
        "each-cycle", description="Whether loads are drawn afresh, or once for each part."
    )
    thresholds: Literal["shared", "separate"] = Field(
        "shared", description="Whether the links of a part have one threshold, or each its own."
    )

    citations = (
        "Zhang, X. (2025). Reliability analysis of high-temperature structure based on"
        " damage-threshold interference principle. Journal of Mechanical Strength 47(9), 90-101.",
    )

    _space: InputSpace = PrivateAttr()
    _cycle: Cycle = PrivateAttr()

    @property
    def link_names(self) -> list[str]:
        return ["damage"]

    @property
    def is_linear(self) -> bool:
        """Whether the damage that meets the threshold is the sum itself."""
        return True

    def cycle_damage(self, values: Values) -> Array:
        """What one cycle adds to the sum: a row for each sample and a column for each link."""
        raise NotImplementedError

    def load_names(self, space: InputSpace) -> list[str]:
        """The inputs that can change from cycle to cycle."""
        raise NotImplementedError

    def seconds_per_cycle(self) -> float:
        raise NotImplementedError

    def sum_at(self, damage: Array, values: Values) -> Array:
        """The sum over cycles at which this damage is reached."""
        return damage

    def damage_at(self, total: Array, values: Values) -> Array:
        """The inverse of `sum_at`."""
        return total

    def full_space(self, space: InputSpace) -> InputSpace:
        """The study's inputs, with any that the model adds to describe a cycle."""
        return space

    @property
    def has_life(self) -> bool:
        return True

    @property
    def cost(self) -> int:
        return self._cycle.nodes_for_parts

    @property
    def inputs(self) -> InputSpace:
        return self._space

    @property
    def cycle(self) -> Cycle:
        """The damage of a cycle, over the loads that are drawn for it."""
        return self._cycle

    def responses(self) -> Mapping[str, str]:
        return {"damage": ""}

    def kept_names(self, space: InputSpace) -> list[str]:
        """The uncertain inputs of the damage that a part keeps for life."""
        others = (*RESISTANCES, *self._drawn_names(space))
        return [name for name in (*space.random, *space.evidence) if name not in others]

    def usual_method(self, space: InputSpace) -> str:
        threshold = space.random.get("threshold", STANDARD_NORMAL)
        normal = threshold.family == "normal" and not threshold.truncated and self.is_linear
        closed_form = normal and not self.kept_names(self.full_space(space))
        return "damage-threshold" if closed_form else "auto"

    def check(self, space: InputSpace) -> None:
        self.sampled_space(space)

    def sampled_space(self, space: InputSpace) -> InputSpace:
        space = self.full_space(space)
        drawn = self._drawn_names(space)
        kept = part_of(space, [name for name in space.random if name not in drawn])
        added = dict.fromkeys(self._scatter_names() if drawn else [], STANDARD_NORMAL)
        if self.thresholds == "separate" and "threshold" in space.random:
            part_of(space, ["threshold"])
            added |= dict.fromkeys(self._threshold_names()[1:], space.random["threshold"])
        return with_inputs(kept, added)

    def prepare(self, space: InputSpace, times: Array | None, context: Context) -> Self:
        prepared = self.model_copy()
        space = prepared._space = self.full_space(space)
        loads = part_of(space, self._drawn_names(space))
        prepared._cycle = Cycle(prepared.cycle_damage, loads, space, self.kept_names(space))
        prepared._cycle.check()
        return prepared

    def critical_sums(self, values: Values) -> Array:
        """The sum at which each link of each sample fails."""
        thresholds = [values.get(name, values["threshold"]) for name in self._threshold_names()]
        return np.column_stack([self.sum_at(each, values) for each in thresholds])

    def life(self, values: Values) -> Array:
        lives = []
        for parts, moments, quantile in self._sums(values):
            level = self.critical_sums(parts)
            lives.append(np.where(level > 0, cycles_to_reach(level, moments, quantile), 0.0))
        return np.concatenate(lives).min(axis=1) * self.seconds_per_cycle()

    def response(self, name: str, values: Values, times: Array) -> Array:
        """The damage of the most damaged link."""
        cycles, damages = times / self.seconds_per_cycle(), []
        for parts, moments, quantile in self._sums(values):
            worst = (summed(moments, count, quantile).max(axis=1) for count in cycles)
            damages.append(np.column_stack([self.damage_at(each, parts) for each in worst]))
        return np.concatenate(damages)

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        period = self.seconds_per_cycle()
        outcome.columns["cycles"] = problem.times / period
        outcome.summary["cycle_time_s"] = period
        if outcome.life and outcome.life.relation == "equal to":
            outcome.summary["life_cycles"] = outcome.life.time / period
            outcome.answer.insert(0, f"Life in cycles: {outcome.life.time / period:.6g}")
        if kept := self.kept_names(problem.study.space):
            outcome.answer.append(f"Drawn once for each part: {', '.join(kept)}")
        if drawn := self._drawn_names(problem.study.space):
            outcome.answer.append(f"Drawn for each cycle: {', '.join(drawn)}")
        if drawn and "cycles_simulated" not in outcome.summary:
            self._warn_of_few_cycles(problem.times[-1] / period, outcome)
            error = self._cycle.moments.gap_to(self._cycle.rougher_moments)
            warn_of_error(
                "law_hard_to_average", error, "The law is hard to average over the loads", outcome
            )

    def _warn_of_few_cycles(self, last: float, outcome: Outcome) -> None:
        cycles = min(last, outcome.summary.get("life_cycles", last))
        skewness = np.abs(self._cycle.moments.skewness).max() / max(cycles, 1) ** 0.5
        if skewness > MOST_SKEWNESS:
            outcome.estimates = [replace(each, converged=False) for each in outcome.estimates]
            outcome.summary["converged"] = False
            outcome.warn(
                "few_cycles",
                f"A few cycles do most of the damage (the sum of {cycles:.4g} has a skewness of"
                f' {skewness:.2g}), so its moments miss the tail. Use the method "cycle-by-cycle".',
            )

    def _sums(self, values: Values) -> Iterator[tuple[Values, Moments, Array]]:
        """Blocks of parts, with the moments of a cycle and the normal score of each link's sum."""
        for parts, moments in self._cycle.by_blocks(values):
            if self._cycle.loads.random:
                independent = np.column_stack([parts[name] for name in self._scatter_names()])
                root = square_root(correlation_of(moments.covariance))
                yield parts, moments, (root @ independent[..., None])[..., 0]
            else:
                yield parts, moments, np.zeros((sample_count(parts), len(self.link_names)))

    def _drawn_names(self, space: InputSpace) -> list[str]:
        loads = self.load_names(space) if self.loads == "each-cycle" else []
        return [name for name in space.random if name in loads]

    def _scatter_names(self) -> list[str]:
        if len(self.link_names) == 1:
            return ["scatter of the cycles"]
        return [f"scatter of the cycles at {link}" for link in self.link_names]

    def _threshold_names(self) -> list[str]:
        return ["threshold", *(f"threshold at {link}" for link in self.link_names[1:])]


def warn_of_error(code: str, error: float, cause: str, outcome: Outcome, cure: str = "") -> None:
    """Say how far a relative error in the damage of a cycle may move the life."""
    if error > NOTABLE_ERROR:
        effect = f"the damage, and so the life, may be off by {error:.1%}"
        outcome.warn(code, f"{cause}: {effect}. {cure}".strip())
    if error > UNUSABLE_ERROR:
        outcome.summary["converged"] = False


def damage_model(model: Model) -> Accumulation:
    """The model, if it is one of damage; the methods for those suit no other."""
    if not isinstance(model, Accumulation):
        raise ValueError(
            'this method is for damage models, such as "creep-damage". Leave [method] out'
        )
    return model


def part_of(space: InputSpace, names: list[str]) -> InputSpace:
    """The space with only these random inputs, which must be independent of the others."""
    random = {name: law for name, law in space.random.items() if name in names}
    if space.cholesky is None:
        return replace(space, random=random)
    inside = np.isin(list(space.random), names)
    linked = np.argwhere((space.cholesky @ space.cholesky.T)[np.ix_(inside, ~inside)] != 0)
    if len(linked):
        all_names = np.array(list(space.random))
        raise ValueError(
            f"{all_names[inside][linked[0, 0]]} and {all_names[~inside][linked[0, 1]]} are drawn"
            " apart here, so they cannot be correlated. Remove that pair, or use"
            ' loads = "once", a shared threshold and a sampling method'
        )
    return replace(space, random=random, cholesky=space.cholesky[np.ix_(inside, inside)])


def with_inputs(space: InputSpace, added: Mapping[str, Distribution]) -> InputSpace:
    """The space with more random inputs, independent and without units."""
    cholesky = None if space.cholesky is None else block_diag(space.cholesky, np.eye(len(added)))
    units = space.units | dict.fromkeys(added, "")
    return replace(space, random=space.random | dict(added), units=units, cholesky=cholesky)
