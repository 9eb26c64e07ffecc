"""Runs a study."""

from __future__ import annotations

import time
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from pitsim import launch
from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.errors import InputError, RunError
from pitsim.reliability import margin_over_time
from pitsim.reliability.annual import add_annual
from pitsim.reliability.fitted_laws import widen_for_fits
from pitsim.reliability.life import life_from_curve, times_around_life
from pitsim.reliability.models.base import Context
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.result import Assessment
from pitsim.reliability.study import Study, blame
from pitsim.reliability.summary import describe_sample, summarise

_SURVEY_STREAM = 20


def assess(
    study: Study, *, workers: int | None = None, cache: Path | str | None = None
) -> Assessment:
    """Find the probability of failure of a study, and its life if it runs over time.

    A simulated pit runs on `workers` processes, by default one for each core, and keeps its
    simulations in the folder `cache`. Raises RunError if the model gives no answer at all.
    Under mpirun the first rank has the result, and the others help to simulate and get None.
    """
    folder, observed_until = Path(cache) if cache else None, study.observations.last_time
    context = Context(study.seed, workers, folder, study.target_probability, observed_until)
    return cast(Assessment, launch.on_first_rank(lambda: _assess(study, context)))


def _assess(study: Study, context: Context) -> Assessment:
    started = time.perf_counter()
    with blame(study.source, "model"):
        model = study.model.prepare(study.space, study.times, context)
    problem = Problem(study, model, model.sampled_space(study.space), np.zeros(1))
    if model.over_time:
        problem.times = _choose_times(problem) if study.times is None else study.times
    if model.over_time and not model.has_life and problem.times[-1] > 0:
        problem.course = _survey(problem)
    prior = problem.space
    outcome = _estimate(problem)
    _account_for_course(problem.course, outcome)
    _account_for_undefined(problem, outcome)
    widen_for_fits(replace(problem, space=prior), outcome, _estimate)
    if study.annual_target and outcome.at_life:
        # The model's own findings are about the failures that come by the life.
        problem.study = replace(study, target_probability=min(outcome.at_life, 0.999))
    if study.times is not None and not model.over_time:
        outcome.warn("time_not_used", "The model does not depend on time, so [time] was not used.")
    problem.model.annotate(problem, outcome)
    if study.document.get("cases"):
        outcome.readings.append("[cases] was not used, since no list was given with --cases.")
    study.scanned.annotate(outcome)
    return summarise(problem, outcome, time.perf_counter() - started)


def _estimate(problem: Problem) -> Outcome:
    outcome = problem.study.method.run(problem)
    if problem.over_time and outcome.estimates:
        if outcome.life is None:
            outcome.life = life_from_curve(problem, outcome.estimates)
        add_annual(problem, outcome)
    return outcome


def _choose_times(problem: Problem) -> Array:
    if not problem.model.has_life:
        raise InputError(
            f"{problem.study.source}: time: missing, and the model depends on time. "
            'Add [time] with at = ["1 year"], or with end and output_every.'
        )
    return times_around_life(problem.uncounted())


def _survey(problem: Problem) -> margin_over_time.Course:
    model = problem.model
    end = max(float(problem.times[-1]), problem.study.observations.survived or 0.0)
    if not model.black_box:
        size = margin_over_time.FOR_FORMULA
    elif problem.study.method.frugal:
        size = margin_over_time.GLANCE
    elif model.cost == 1:
        size = margin_over_time.FOR_FUNCTION_OF_ARRAYS
    else:
        size = margin_over_time.FOR_FUNCTION_OF_NUMBERS
    landmarks, rng = model.landmarks(end), problem.rng(_SURVEY_STREAM)
    return margin_over_time.survey(problem.instant, problem.space, landmarks, end, size, rng)


def _account_for_course(found: margin_over_time.Course, outcome: Outcome) -> None:
    if found.recovers:
        outcome.warnings.append(margin_over_time.recovery_warning())
    if not found.resolved:
        outcome.warnings.append(margin_over_time.unresolved_warning())
        outcome.estimates = [replace(each, converged=False) for each in outcome.estimates]
        outcome.summary["converged"] = False


def _account_for_undefined(problem: Problem, outcome: Outcome) -> None:
    if not problem.undefined:
        return
    example = describe_sample(problem.undefined_examples[0], problem.space.units)
    if problem.undefined == problem.calls:
        raise RunError(f"The model gave no answer for any of {problem.calls} samples: {example}.")
    text = (
        f"The model gave no answer for {problem.undefined} of {problem.calls} samples, which "
        f"count as failures. The first: {example}."
    )
    outcome.warnings.insert(0, Caution("failed_samples", text))
