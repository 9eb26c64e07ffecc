"""Damage against its threshold in closed form, beside the indices of stress against strength."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from pitsim.arrays import Array
from pitsim.reliability.damage.accumulation import Accumulation, damage_model
from pitsim.reliability.damage.curves import ClosedForms, Curve
from pitsim.reliability.damage.series import Copula, correlation_of
from pitsim.reliability.damage.system import DamageSystem, cycles_at_index
from pitsim.reliability.methods.base import Method
from pitsim.reliability.outcome import HALF_WIDTH, Z95, Estimate, Life, Outcome, reliability_index
from pitsim.reliability.problem import Problem
from pitsim.reliability.study import blame

# The share by which first order may overstate the life before it is said, for each choice.
NOTABLE_LIFE = {"first-order": 0.01, "exact": 0.05}
NOTABLE_PROBABILITY = 0.1
UNUSABLE_LIFE = 0.05


class DamageThreshold(Method):
    """For damage models. The damage after many cycles and its threshold are taken as normal."""

    name: Literal["damage-threshold"] = "damage-threshold"
    index: Literal[
        "damage-threshold",
        "single-load",
        "largest-load",
        "largest-load-gumbel",
        "degrading-strength",
    ] = Field("damage-threshold", description="Which index gives the answer; all are stored.")
    moments: Literal["exact", "first-order"] = Field(
        "exact", description="Of the damage of one cycle: by quadrature, or from its tangent."
    )
    correlate: Literal["margins", "damages"] = Field(
        "margins", description="What the copula of several links takes its correlations from."
    )

    needs_random_input = False

    def run(self, problem: Problem) -> Outcome:
        with blame(problem.study.source, "method"):
            model = damage_model(problem.model)
            forms = ClosedForms(model, self._copula(model))
            system = forms.systems[self.moments]
            indices = forms.indices(system)
            if self.index not in indices:
                raise ValueError(
                    f'the index "{self.index}" needs one link, the inputs stress and strength in'
                    " one unit, each normal or fixed, and for a degrading strength the linear form."
                    " Give those, or leave index out"
                )
        cycles = problem.times / model.seconds_per_cycle()
        target = float(reliability_index(problem.target_probability))
        curves = {name: _along(index.curve, cycles) for name, index in indices.items()}
        lives = {name: cycles_at_index(index.curve, target) for name, index in indices.items()}

        check = indices[self.index].check or indices[self.index].curve
        checked = _along(check, cycles)
        life, checked_life = lives[self.index], cycles_at_index(check, target)
        sampling = [system.series(n, system.link_indices(n))[1] for n in cycles]
        outcome = Outcome(
            list(map(_estimate, curves[self.index], checked, sampling)),
            _life(life, checked_life, model.seconds_per_cycle(), problem.times),
            columns={"reliability_index": curves[self.index]},
            tables={"indices": {"time_s": problem.times, "cycles": cycles, **curves}},
            summary={
                "interval": "range of the approximation",
                "index": self.index,
                "life_cycles_by_index": lives,
            },
        )
        _describe_links(model, system, cycles[-1], outcome)
        if self.index in ("damage-threshold", "degrading-strength"):
            self._compare_moments(forms.systems, target, outcome)
        life_ratio = checked_life / life if 0 < life < math.inf else 1.0
        _warn_of_approximation(float(ndtr(-checked[-1])), life_ratio, outcome)
        problem.calls += forms.cycle.calls
        return outcome

    def _copula(self, model: Accumulation) -> Copula:
        if self.correlate == "damages":
            return "damage"
        return "shared-threshold" if model.thresholds == "shared" else "separate-thresholds"

    def _compare_moments(
        self, systems: dict[str, DamageSystem], target: float, outcome: Outcome
    ) -> None:
        exact, first = (cycles_at_index(systems[k].index, target) for k in ("exact", "first-order"))
        outcome.summary["life_cycles_by_moments"] = {"exact": exact, "first-order": first}
        if not (0 < exact < math.inf and first > (1 + NOTABLE_LIFE[self.moments]) * exact):
            return
        by = f"by {first / exact - 1:.0%}" if first < math.inf else "without limit"
        outcome.warn(
            "first_order_moments",
            f"First-order moments would overstate the life {by}; these results use exact ones."
            if self.moments == "exact"
            else f'First-order moments overstate the life {by}. Use moments = "exact".',
        )


def _along(curve: Curve, cycles: Array) -> Array:
    return np.array([curve(float(n)) for n in cycles])


def _estimate(index: float, checked_index: float, relative_error: float) -> Estimate:
    probability, checked = float(ndtr(-index)), float(ndtr(-checked_index))
    lower = min(probability, checked) * (1 - Z95 * relative_error)
    upper = min(max(probability, checked) * (1 + Z95 * relative_error), 1.0)
    error = math.hypot(checked - probability, relative_error * probability)
    if upper - lower < 1e-3 * probability:  # too narrow to be worth stating
        lower = upper = probability
    return Estimate(probability, lower, upper, error, converged=error <= HALF_WIDTH * probability)


def _life(cycles: float, checked: float, period: float, times: Array) -> Life:
    if cycles == 0:
        return Life(float(times[0]), relation="less than")
    if cycles == math.inf:
        return Life(float(times[-1]), relation="more than")
    if math.isclose(cycles, checked, rel_tol=1e-3) or checked == math.inf:
        return Life(cycles * period)
    return Life(cycles * period, min(cycles, checked) * period, max(cycles, checked) * period)


def _describe_links(
    model: Accumulation, system: DamageSystem, last: float, outcome: Outcome
) -> None:
    moments, link_indices = system.moments, system.link_indices(last)
    outcome.tables["links"] = {
        "link": model.link_names,
        "damage_per_cycle": moments.mean,
        "std": moments.std,
        "skewness": moments.skewness,
        "reliability_index": link_indices,
    }
    facts: dict[str, Any] = {"threshold": vars(system.threshold)}
    if len(model.link_names) > 1:
        facts |= {"copula": system.copula, "damage_correlation": correlation_of(moments.covariance)}
        weakest = model.link_names[int(link_indices.argmin())]
        outcome.answer.append(f"Weakest link: {weakest} (copula: {system.copula})")
    outcome.summary |= facts


def _warn_of_approximation(checked: float, life_ratio: float, outcome: Outcome) -> None:
    """Say what the check gives for the last probability and for the life, where it disagrees."""
    probability, findings = outcome.estimates[-1].probability, []
    if abs(checked - probability) > NOTABLE_PROBABILITY * probability:
        findings.append(
            f"the last probability would be nearer {checked:.3g} than {probability:.3g}"
        )
    if abs(life_ratio - 1) > UNUSABLE_LIFE:
        findings.append(f"the life would be {life_ratio:.0%} of that given")
        outcome.summary["converged"] = False
    if findings:
        outcome.warn(
            "closed_form_rough",
            f"The closed form is rough here: without its simplifications {' and '.join(findings)}.",
        )


METHOD = DamageThreshold
