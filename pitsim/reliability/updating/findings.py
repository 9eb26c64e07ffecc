"""What a study stores and says of its observations: the posterior, and what it predicts."""

from __future__ import annotations

import numpy as np
from scipy import special

from pitsim.arrays import Array, Values
from pitsim.cautions import Caution
from pitsim.files.quantity_text import format_quantity, suitable_unit
from pitsim.files.text import counted
from pitsim.reliability.expression import Expression
from pitsim.reliability.observations import Observed
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.samples import StudyTable
from pitsim.reliability.updating.likelihood import Likelihood, course_of
from pitsim.reliability.updating.particles import effective_size
from pitsim.reliability.updating.pool import Pool
from pitsim.reliability.updating.posterior import Posterior
from pitsim.reliability.wording import change_of, duration

FEWEST_EFFECTIVE = 400
_LEVELS = {"median": 0.5, "lower": 0.025, "upper": 0.975}
_BINS, _FEWEST_TIMES, _MOST_NAMED = 40, 10, 4


def record(likelihood: Likelihood, posterior: Posterior, pool: Pool, outcome: Outcome) -> None:
    """Add the posterior, the prediction and the warnings on them to an outcome."""
    problem, seen = likelihood.problem, likelihood.observations
    values, size = problem.space.values(pool.points), effective_size(pool.weights)
    moments = {
        name: _moments(values[name], pool.weights) | {"prior_mean": law.mean, "prior_std": law.std}
        for name, law in problem.space.random.items()
    }
    quantities = _predicted(problem)
    outcome.summary["posterior"] = moments
    outcome.summary["effective_sample_size"] = size
    outcome.summary["observations"] = {
        "count": len(seen),
        "explained": posterior.is_explained,
        "agreement": posterior.agreement,
        "survived_s": seen.survived,
        "units": {name: each.unit for name, each in quantities.items()},
    }
    outcome.tables["posterior"] = _densities(problem, values, pool.weights)
    if quantities:
        outcome.tables["prediction"] = _prediction(problem, posterior, quantities)
    if seen.sightings:
        outcome.tables["observations"] = _sightings(likelihood, posterior)
    outcome.readings += seen.readings
    outcome.warnings += seen.warnings
    outcome.answer.append(_line(problem, moments, size))
    _judge(problem, posterior, pool, outcome)


def _judge(problem: Problem, posterior: Posterior, pool: Pool, outcome: Outcome) -> None:
    size, last = effective_size(pool.weights), problem.study.observations.last_time or 0.0
    doubts = []
    if not posterior.is_explained:
        chance = f"{posterior.agreement:.1g}" if posterior.agreement > 1e-12 else "below 1e-12"
        text = (
            "The model cannot explain the observations: the chance of so poor a fit is "
            f"{chance}. The results are no forecast, and no band is given. Check the observations' "
            "units, times and errors; then widen the inputs' distributions, or change the model."
        )
        doubts.append(Caution("observations_not_explained", text))
    if size < FEWEST_EFFECTIVE:
        text = (
            f"The posterior rests on an effective sample size of only {size:.0f}. Raise "
            "method.max_calls, or fix the inputs that the observations have settled."
        )
        doubts.append(Caution("few_effective_samples", text))
    if pool.unknown > 0.01 * pool.drawn:
        text = (
            f"The model gave no answer for what was observed in {pool.unknown} of {pool.drawn} "
            "samples, which were taken to disagree with it. Truncate the inputs to where the "
            "model holds, or extend its history."
        )
        doubts.append(Caution("observations_unanswered", text))
    if doubts:
        outcome.summary["converged"] = False
        outcome.warnings[:0] = doubts
    elif (life := outcome.life) and life.relation != "more than" and life.time < last:
        outcome.warn(
            "life_already_passed",
            f"The target was passed before the last observation, at {duration(last)}. Act now; or, "
            "if the part was then known to be sound, add an observation with survived = true.",
        )


def _line(problem: Problem, moments: dict[str, dict[str, float]], effective: float) -> str:
    """The inputs that the observations have changed most."""
    parts = []
    for name in sorted(moments, key=lambda name: -change_of(moments[name]))[:_MOST_NAMED]:
        if change_of(moments[name]) > 0.1:
            mean, std = moments[name]["mean"], moments[name]["std"]
            size, symbol = suitable_unit([mean, std], problem.space.units[name])
            spread = format_quantity(std / size, digits=2)
            parts.append(f"{name} {format_quantity(mean / size)} ± {spread} {symbol}".strip())
    count = counted(len(problem.study.observations), "observation")
    changed = ", ".join(parts) or "no input has changed much"
    return f"After {count}: {changed} (effective sample size {effective:,.0f})"


def _moments(x: Array, weights: Array) -> dict[str, float]:
    mean = float(weights @ x)
    _, lower, upper = _quantiles(x, weights).tolist()
    std = float(np.sqrt(weights @ (x - mean) ** 2))
    return {"mean": mean, "std": std, "lower": lower, "upper": upper}


def _quantiles(x: Array, weights: Array, levels: tuple[float, ...] = ()) -> Array:
    """NaN if samples with no answer could move them."""
    wanted = levels or tuple(_LEVELS.values())
    if weights[np.isnan(x)].sum() > 0.005:
        return np.full(len(wanted), np.nan)
    order = np.argsort(x)[: np.count_nonzero(~np.isnan(x))]
    order = order[weights[order] > 0]
    return np.interp(wanted, weights[order].cumsum() - weights[order] / 2, x[order])


def _predicted(problem: Problem) -> dict[str, Observed]:
    """What was observed, and the depth if the model has one."""
    quantities = dict(problem.study.observations.quantities)
    if "depth" not in quantities and (unit := problem.model.responses().get("depth")) is not None:
        varies = problem.model.varies("depth")
        quantities["depth"] = Observed(Expression("depth"), unit, ("depth",), varies)
    return quantities


def _prediction(
    problem: Problem, posterior: Posterior, quantities: dict[str, Observed]
) -> StudyTable:
    times = np.union1d(
        problem.times, [0.0, *(s.time for s in problem.study.observations.sightings)]
    )
    if len(times) < _FEWEST_TIMES:
        even = np.linspace(0, times[-1], 2 * _FEWEST_TIMES + 1)
        times = np.union1d(times, even[~np.isclose(even[:, None], times).any(axis=1)])
    values = problem.space.values(posterior.points)
    rows = [
        _quantiles(column, posterior.weights)
        for quantity in quantities.values()
        for column in course_of(quantity, problem, values, times).T
    ]
    bands = dict(zip(_LEVELS, np.transpose(rows), strict=True))
    if not posterior.is_explained:
        bands["lower"] = bands["upper"] = np.full(len(rows), np.nan)
    names = np.repeat(list(quantities), len(times))
    return {"time_s": np.tile(times, len(quantities)), "response": names, **bands}


def _sightings(likelihood: Likelihood, posterior: Posterior) -> StudyTable:
    seen = likelihood.observations.sightings
    found = likelihood.predicted(seen, likelihood.problem.space.values(posterior.points))
    return {
        "time_s": [each.time for each in seen],
        "response": [each.of for each in seen],
        "value": [each.lower if each.is_value else np.nan for each in seen],
        "above": [s.lower if -np.inf < s.lower < s.upper else np.nan for s in seen],
        "below": [s.upper if s.lower < s.upper < np.inf else np.nan for s in seen],
        "std": [each.std for each in seen],
        "predicted": [_quantiles(column, posterior.weights)[0] for column in found.T],
    }


def _densities(problem: Problem, values: Values, weights: Array) -> StudyTable:
    """Each input's density before and after."""
    z, rows = np.linspace(-3.2, 3.2, _BINS + 1), []
    for name, law in problem.space.random.items():
        low, high = _quantiles(values[name], weights, (5e-4, 1 - 5e-4))
        edges = np.linspace(low, high, _BINS + 1)
        after = np.histogram(values[name], edges, weights=weights)[0]
        for stage, x, mass in (
            ("before", law.from_normal(z), np.diff(special.ndtr(z))),
            ("after", edges, after),
        ):
            density = mass / np.maximum(np.diff(x), 1e-300)
            rows += [
                (name, stage, *each) for each in zip((x[1:] + x[:-1]) / 2, density, strict=True)
            ]
    return dict(zip(("input", "stage", "value", "density"), zip(*rows, strict=True), strict=True))
