"""Gathers the analyses of one model, or the envelope of several, into a study's outcome."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pitsim.cautions import Caution
from pitsim.reliability.evidence import wording
from pitsim.reliability.evidence.analysis import Analysis
from pitsim.reliability.evidence.confidence_factors import VERDICTS
from pitsim.reliability.evidence.failure import FailureBounds
from pitsim.reliability.evidence.lives import LifeBounds
from pitsim.reliability.life import life_from_curve
from pitsim.reliability.outcome import Z95, Life, Outcome
from pitsim.reliability.problem import Problem

HIGH_CONFLICT = 0.5


def gather(problem: Problem, analyses: list[Analysis]) -> Outcome:
    outcome = Outcome()
    _add_failure(problem, analyses, outcome)
    _add_margins(analyses, outcome)
    _add_life(analyses, outcome)
    for analysis in analyses:
        outcome.tables |= analysis.tables
    runs = [run.describe(name) for a in analyses for name, run in a.propagations]
    # A margin is an answer in itself, even where failure is too rare to be seen.
    judged = "margins" in outcome.summary
    final = [each for each in outcome.estimates[-1:] if not (judged and each.is_upper_bound)]
    outcome.summary |= {
        "converged": all(run["converged"] for run in runs) and all(e.converged for e in final),
        "propagations": runs,
        "evidence": {
            name: {"focal_elements": each.rows(), "conflict": each.conflict}
            for name, each in problem.space.evidence.items()
        },
    }
    outcome.summary["converged"] &= not _life_unresolved(outcome.summary)
    outcome.warnings += _warnings(problem, analyses, outcome.summary)
    time = float(problem.times[-1]) if problem.over_time else None
    outcome.headline = wording.headline(outcome, time)
    return outcome


def _add_failure(problem: Problem, analyses: list[Analysis], outcome: Outcome) -> None:
    curve = [
        FailureBounds(
            min((each.belief for each in rivals), key=lambda e: e.probability),
            max((each.plausibility for each in rivals), key=lambda e: e.probability),
        )
        for rivals in zip(*(analysis.failure for analysis in analyses), strict=True)
    ]
    if not curve:
        return
    outcome.estimates = [each.cautious for each in curve]
    outcome.columns = {
        "belief": [each.belief.probability for each in curve],
        "plausibility": [each.plausibility.probability for each in curve],
    }
    last = curve[-1].belief, curve[-1].plausibility
    outcome.summary |= {
        "failure_probability_bounds": [each.probability for each in last],
        "failure_probability_bounds_error": [each.standard_error for each in last],
        "interval": "from belief to plausibility, widened by their sampling errors",
    }
    if len(analyses) == 1 and (life := analyses[0].passage):
        # As with the probability, the interval reaches to what the belief allows.
        coarse = life_from_curve(problem, outcome.estimates)
        by_belief = coarse.upper if coarse and problem.space.random else None
        outcome.life = replace(life, upper=by_belief) if problem.space.evidence else life
    elif problem.over_time and not problem.space.random and not problem.model.has_life:
        outcome.life = _last_safe_time(problem, np.array(outcome.columns["plausibility"]))


def _last_safe_time(problem: Problem, plausibility: np.ndarray) -> Life:
    """Evidence alone makes a staircase, and there is no telling where between times it steps."""
    safe = np.logical_and.accumulate(plausibility < problem.target_probability)
    if not safe.any():
        return Life(float(problem.times[0]), relation="less than")
    return Life(float(problem.times[safe][-1]), relation="more than")


def _add_margins(analyses: list[Analysis], outcome: Outcome) -> None:
    margins = [margin for each in analyses for margin in each.margins]
    if margins:
        weakest = min(margins, key=lambda each: each["confidence_factor"])
        outcome.summary |= {
            "confidence_factor": weakest["confidence_factor"],
            "confidence_factor_error": weakest["standard_error"],
            "verdict": min((each["verdict"] for each in margins), key=VERDICTS.index),
            "margins": margins,
        }


def _add_life(analyses: list[Analysis], outcome: Outcome) -> None:
    lives = {each.label: each.life for each in analyses if each.life}
    if not lives:
        return
    life = LifeBounds.envelope(list(lives.values()))
    rivals = {label: asdict(each) for label, each in lives.items() if label}
    outcome.summary["life_bounds"] = asdict(life) | {"rivals": rivals}
    if life.unit == "s":
        least = max(0.0, life.design_life - Z95 * life.standard_error)
        outcome.life = Life(life.design_life, least, life.optimistic_life)


def _life_unresolved(summary: dict[str, Any]) -> bool:
    return "life_bounds" in summary and summary["life_bounds"]["standard_error"] == math.inf


def _warnings(
    problem: Problem, analyses: list[Analysis], summary: dict[str, Any]
) -> Iterator[Caution]:
    for name, each in problem.space.evidence.items():
        if each.conflict is not None and each.conflict > HIGH_CONFLICT:
            yield Caution(
                "sources_conflict",
                f"The sources on {name} conflict in {each.conflict:.0%} of their mass, which "
                "Dempster's rule discards. The bounds are then narrower than the sources warrant.",
            )
        if each.conflict is not None and np.any(each.lower == each.upper):
            yield Caution(
                "sources_touch",
                f"The sources on {name} agree on a single value where intervals only touch.",
            )
    for run in summary["propagations"]:
        if run["search_beaten"]:
            yield Caution(
                "extremes_missed",
                f"The search missed extremes of {run['name']}, so its bounds may be too narrow.",
            )
        elif not run["converged"]:
            yield Caution(
                "surrogate_not_converged",
                f"The surrogate of {run['name']} has not converged. Raise method.max_calls.",
            )
        if run["declared_monotone"]:
            yield Caution(
                "monotone_not_checked",
                "Only corners were tried, as method.monotone asks. That was not checked.",
            )
    for analysis in analyses:
        for name, run in analysis.propagations:
            if run.unbounded and not problem.undefined:
                yield Caution(
                    "boxes_without_value",
                    f"{name} has no value in some boxes, which count as holding any value.",
                )
    if _life_unresolved(summary):
        yield Caution(
            "design_life_unresolved",
            "Too few samples reach the target to fix the design life. Raise method.samples.",
        )
    if summary.get("verdict") == "too close to call":
        yield Caution(
            "verdict_too_close",
            "A confidence factor is within its sampling error of 1. Raise method.samples.",
        )
