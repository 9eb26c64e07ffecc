"""Puts what a method found into the stored form, and into a few lines of words."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from typing import Any, NotRequired, TypedDict

import numpy as np

from pitsim.arrays import Array
from pitsim.cautions import Caution, stored_cautions
from pitsim.reliability.outcome import Importance, Life, Outcome, reliability_index
from pitsim.reliability.problem import Problem
from pitsim.reliability.result import Assessment
from pitsim.reliability.samples import FailedSample
from pitsim.reliability.study import Study
from pitsim.reliability.wording import answer_lines, at_times

# An interpolated life draws a warning when the ends of its interval are further apart than this.
LOOSE_LIFE = 1.25
_DAY = 86400.0


class StoredLife(TypedDict):
    """The life at the target, as the summary stores it."""

    target_reliability: float
    target_index: float
    time_s: float
    lower_s: float | None
    upper_s: float | None
    relation: str
    interpolated: bool
    target_annual_probability: NotRequired[float]
    date: NotRequired[str]


def summarise(problem: Problem, outcome: Outcome, seconds: float) -> Assessment:
    """The summary and tables of a finished study."""
    study = problem.study
    tables = {
        name: {key: np.asarray(column) for key, column in columns.items()}
        for name, columns in outcome.tables.items()
    }
    summary: dict[str, Any] = {
        "status": "finished",
        "title": study.title,
        "model": study.model.name,
        "method": study.method.name,
        "converged": True,
        "model_calls": problem.calls,
    }
    if outcome.estimates:
        curve = _curve(outcome)
        summary |= {key: column[-1].item() for key, column in curve.items()}
        if problem.over_time:
            summary["time_s"] = float(problem.times[-1])
            tables["reliability"] = {"time_s": problem.times, **curve}
    if outcome.life:
        summary["life"] = _life(outcome.life, study)
    summary |= {
        **_importance(outcome.importance, problem.over_time),
        "failed_samples": {"count": problem.undefined, "examples": problem.undefined_examples},
        **outcome.summary,
        **stored_cautions([*outcome.warnings, *_convergence_warnings(problem, outcome)]),
        "readings": list(dict.fromkeys(outcome.readings)),
        "tables": list(tables),
        "input": study.document,
        "units": study.space.units,
        "citations": list(dict.fromkeys((*study.model.citations, *study.method.citations))),
        "timings_s": {"total": seconds},
    }
    worded = outcome.headline or outcome.estimates
    standard = answer_lines(summary, outcome.headline) if worded else []
    return Assessment(summary | {"answer": standard + outcome.answer}, tables)


def describe_sample(sample: FailedSample, units: Mapping[str, str]) -> str:
    """A sample that has no answer, with its cause."""
    inputs = (f"{name} = {x:.6g} {units.get(name, '')}" for name, x in sample["inputs"].items())
    return f"{', '.join(map(str.strip, inputs))} ({sample['cause']})"


def _curve(outcome: Outcome) -> dict[str, Array]:
    def column(attribute: str) -> Array:
        return np.array([getattr(estimate, attribute) for estimate in outcome.estimates])

    probability = column("probability")
    return {
        "failure_probability": probability,
        "standard_error": column("standard_error"),
        "failure_probability_lower": column("lower"),
        "failure_probability_upper": column("upper"),
        "reliability": 1 - probability,
        "reliability_index": reliability_index(probability),
        "is_upper_bound": column("is_upper_bound"),
        "converged": column("converged"),
    } | {name: np.asarray(values) for name, values in outcome.columns.items()}


def _importance(importance: Importance | None, over_time: bool) -> dict[str, Any]:
    if importance is None:
        return {"importance": {}}
    when = {"importance_time_s": importance.time} if over_time else {}
    return {"importance": importance.shares, "importance_error": importance.errors, **when}


def _life(life: Life, study: Study) -> StoredLife:
    target = study.target_probability
    stored: StoredLife = {
        "target_reliability": 1 - target,
        "target_index": float(reliability_index(target)),
        "time_s": life.time,
        "lower_s": life.lower,
        "upper_s": life.upper,
        "relation": life.relation,
        "interpolated": life.interpolated,
    }
    if study.annual_target:
        stored["target_annual_probability"] = study.annual_target
    if study.start and life.time / _DAY < (datetime.date.max - study.start).days:
        stored["date"] = (study.start + datetime.timedelta(life.time // _DAY)).isoformat()
    return stored


def _convergence_warnings(problem: Problem, outcome: Outcome) -> Iterator[Caution]:
    estimates, life = outcome.estimates, outcome.life
    unsettled = np.array([not each.converged for each in estimates], dtype=bool)
    bounded = np.array([each.is_upper_bound for each in estimates], dtype=bool) & unsettled
    loose = unsettled & ~bounded
    times = problem.times if problem.over_time else None
    if bounded.any():
        when = at_times(times, bounded)
        yield Caution(
            "no_failure_seen",
            f"No failure was seen{when}, so the probability is only an upper bound.",
        )
    if loose.any():
        when = at_times(times, loose)
        yield Caution(
            "estimate_not_converged", f"The estimate has not converged{when}; go by its interval."
        )
    if life and life.interpolated and (life.upper or 0.0) > LOOSE_LIFE * (life.lower or life.time):
        yield Caution(
            "life_rough",
            "The life is known only roughly; go by its interval, or add times near it.",
        )
