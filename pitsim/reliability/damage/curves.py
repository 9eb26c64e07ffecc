"""Every reliability index that a damage model has in closed form, as a curve over the cycles."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import get_args

from pitsim.arrays import Array
from pitsim.reliability.damage import indices
from pitsim.reliability.damage.accumulation import RESISTANCES, Accumulation, part_of
from pitsim.reliability.damage.cycle import Cycle
from pitsim.reliability.damage.indices import Normal
from pitsim.reliability.damage.series import Copula, independent_index
from pitsim.reliability.damage.system import DamageSystem

type Curve = Callable[[float], float]  # the reliability index after a number of cycles


@dataclass(frozen=True)
class Index:
    """An index, and the same without its simplifications if it has any."""

    curve: Curve
    check: Curve | None = None


class ClosedForms:
    """The model's links with exact and with first-order moments. ValueError if it has none."""

    def __init__(self, model: Accumulation, copula: Copula) -> None:
        self.model = model
        self.cycle = _whole_cycle(model)
        exact = DamageSystem(self.cycle.moments, self._threshold_at, model.loads == "once", copula)
        first_order = replace(exact, moments=self.cycle.first_order())
        self.systems = {"exact": exact, "first-order": first_order}
        # Checks use another quadrature, so that its error shows in them too.
        self._checking = replace(exact, moments=self.cycle.rougher_moments)

    def indices(self, system: DamageSystem) -> dict[str, Index]:
        """The reliability indices that the model's inputs allow, by name."""
        several = len(self.model.link_names) > 1
        others = _of_series(system) if several else self._of_strength(system)
        return {"damage-threshold": Index(system.index, self._checking.checked_index), **others}

    def _threshold_at(self, normal: Array) -> Array:
        nominal, law = self.model.inputs.nominal(), self.model.inputs.random.get("threshold")
        threshold = law.from_normal(normal) if law else nominal["threshold"] + 0 * normal
        return self.model.sum_at(threshold, nominal)

    def _of_strength(self, system: DamageSystem) -> dict[str, Index]:
        load, strength = (_normal_input(self.model, name) for name in ("stress", "strength"))
        if load is None or strength is None:
            return {}
        afresh = "stress" in self.model.cycle.loads.random

        def largest(cycles: float) -> float:
            return indices.largest_load_index(strength, load, cycles if afresh else 1)

        def gumbel(cycles: float) -> float:
            peak = indices.largest_load(load, cycles if afresh else 1)
            return indices.interference_index(strength, peak).item()

        def degrading(cycles: float) -> float:
            return indices.degrading_strength_index(strength, load, system.damage(cycles)).item()

        def remaining(cycles: float) -> float:
            damage = self._checking.damage(cycles)
            return indices.remaining_strength_index(strength, load, damage).item()

        found = {
            "single-load": Index(lambda _: largest(1)),
            "largest-load": Index(largest),
            "largest-load-gumbel": Index(gumbel, largest),
        }
        if self.model.is_linear:
            found["degrading-strength"] = Index(degrading, remaining)
        return found


def _of_series(system: DamageSystem) -> dict[str, Index]:
    forms = get_args(Copula.__value__)
    return {f"copula-{form}": Index(replace(system, copula=form).index) for form in forms} | {
        "hot-spot": Index(lambda cycles: float(system.link_indices(cycles).min())),
        "independent-links": Index(lambda cycles: independent_index(system.link_indices(cycles))),
    }


def _whole_cycle(model: Accumulation) -> Cycle:
    """The damage of a cycle over all its random inputs."""
    space = model.inputs
    for name in set(RESISTANCES) & set(space.random):
        part_of(space, [name])
    if model.loads == "once":
        names = [name for name in space.random if name not in RESISTANCES]
        cycle = Cycle(model.cycle_damage, part_of(space, names), space)
        cycle.check()
        return cycle
    if kept := model.kept_names(space):
        raise ValueError(
            f"a part keeps {', '.join(kept)} for life while its loads change, which the closed form"
            " does not cover. Leave [method] out, and a sampling method is used"
        )
    return model.cycle


def _normal_input(model: Accumulation, name: str) -> Normal | None:
    space = model.inputs
    if space.units.get(name) != space.units.get("stress"):
        return None
    if name in space.fixed:
        return Normal(space.fixed[name], 0.0)
    law = space.random.get(name)
    return (
        Normal(law.mean, law.std) if law and law.family == "normal" and not law.truncated else None
    )
