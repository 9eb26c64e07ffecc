"""Adaptive importance sampling, which is the method for a study with observations."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.errors import InputError, RunError
from pitsim.reliability.annual import ANNUAL, YEAR
from pitsim.reliability.life import times_around_life
from pitsim.reliability.methods.base import Method, limit_for_inputs
from pitsim.reliability.outcome import Estimate, Life, Outcome
from pitsim.reliability.problem import Problem
from pitsim.reliability.updating import findings, tails
from pitsim.reliability.updating.likelihood import Likelihood
from pitsim.reliability.updating.mixture import NormalMixture
from pitsim.reliability.updating.particles import effective_size, resampled
from pitsim.reliability.updating.pool import Pool, PosteriorSpace, lives_of
from pitsim.reliability.updating.posterior import Posterior, find_posterior

_PILOT, _FIRST = 4096, 32768
MOST_NUMBERS = 2**23
# Below this probability, samples are sent into the tail.
_RARE = 0.03
# Earlier times shape the curve down to this, and are not the answer.
_SHAPING = 1e-6
# A pilot whose error is larger than this has not found its way to the failures.
_LOST = 0.3
_EFFECTIVE = 8000
# A surrogate is settled when new simulations move its predictions by this share of their errors.
_SETTLED = 0.25
_STREAM = 30


class ImportanceSampling(Method):
    """Draws samples where the posterior and its failures lie, and weights them by Bayes' rule."""

    name: Literal["importance-sampling"] = "importance-sampling"
    samples: int | None = Field(
        None, ge=1000, le=2**22, description="By default, as many as `relative_error` needs."
    )
    relative_error: float = Field(
        0.03, ge=1e-3, le=1, description="The coefficient of variation to aim for."
    )
    max_calls: int = Field(
        300_000, ge=1000, le=2**22, description="The most samples drawn to reach that error."
    )

    takes_observations = True
    citations = (
        "Owen, A. and Zhou, Y. (2000). Safe and effective importance sampling. Journal of the "
        "American Statistical Association 95(449), 135-143.",
    )

    def check_size(self, dimension: int) -> None:
        limit_for_inputs("samples", self.samples or 0, MOST_NUMBERS // dimension)

    def run(self, problem: Problem) -> Outcome:
        """Leaves the problem with the posterior as its inputs, for the model's own findings."""
        if problem.over_time and problem.target_probability < 0.98 * tails.FLOOR:
            raise InputError(
                f'{problem.study.source}: target: "{self.name}" follows probabilities down to '
                f"{tails.FLOOR:g}. Ask for an index of at most 6."
            )
        rng, quiet = problem.rng(_STREAM), problem.uncounted()
        likelihood = Likelihood(quiet)
        posterior, warnings = _condition(likelihood, rng)
        if problem.study.times is None and problem.over_time and problem.study.observations:
            quiet.times = _times_after(quiet, posterior)
        pool = self._fill(likelihood, _proposal(likelihood, posterior, rng), rng)
        outcome = replace(outcome_of(quiet, pool), warnings=warnings)
        known = outcome.life if outcome.life and outcome.life.is_known else Life(quiet.times[-1])
        outcome.importance = pool.importance(problem.space, float(known.time))
        if problem.study.observations:
            findings.record(likelihood, posterior, pool, outcome)
        problem.model, problem.times, problem.course = quiet.model, quiet.times, quiet.course
        problem.calls = max(quiet.calls, pool.drawn)
        least = min(outcome.estimates[-1].probability, problem.target_probability)
        if pool.weights[pool.unanswered].sum() > 1e-3 * least:
            lives_of(problem, pool.points[pool.unanswered])  # which records them
            problem.calls -= int(pool.unanswered.sum())
        points = pool.points
        if problem.study.observations:
            problem.space = PosteriorSpace.of(problem.space, pool.points, pool.weights)
            points = problem.space.standard_points()
        horizon = max(problem.times[-1], outcome.life.time if outcome.life else 0.0)
        outcome.failures = points[pool.lives <= horizon], pool.weights[pool.lives <= horizon]
        return outcome

    def _fill(
        self, likelihood: Likelihood, proposal: NormalMixture, rng: np.random.Generator
    ) -> Pool:
        """Fresh samples, since those that shaped the proposal would flatter it."""
        most = self.samples or min(self.max_calls, MOST_NUMBERS // likelihood.dimension)
        pool = Pool.draw(likelihood, proposal, self.samples or min(_FIRST, most), rng)
        while pool.drawn < most and (short := self._shortfall(likelihood.problem, pool)) > 1:
            more = int(np.clip(1.1 * short - 1, 0.25, 3) * pool.drawn)
            pool += Pool.draw(likelihood, proposal, max(min(more, most - pool.drawn), 1000), rng)
        return pool

    def _shortfall(self, problem: Problem, pool: Pool) -> float:
        """How many times as many samples are needed."""
        p, error = pool.failed_by(problem.times)
        errors = np.where(p > _SHAPING, error / np.maximum(p, 1e-300) / 1.5, 0.0)
        errors[-1] = error[-1] / p[-1] if p[-1] > tails.FLOOR else 0.0
        if problem.over_time and (life := _life(problem, pool)).is_known:
            at = np.array([life.time])
            p, error = pool.annual(at) if problem.study.annual_target else pool.failed_by(at)
            errors = np.append(errors, error / np.maximum(p, problem.target_probability) / 1.5)
        bulk = _EFFECTIVE / max(effective_size(pool.weights), 1.0)
        return max((errors.max() / self.relative_error) ** 2, bulk)


def _condition(likelihood: Likelihood, rng: np.random.Generator) -> tuple[Posterior, list[Caution]]:
    """The posterior, with a surrogate refined where it lies until that changes nothing."""
    problem, posterior, moved = likelihood.problem, find_posterior(likelihood, rng), 0.0
    while likelihood.observations:
        u = resampled(posterior.points, _checked(posterior.weights), 500, rng)
        # Twice as wide as the posterior, so that its tails are simulated too.
        model = problem.model.refined(problem.space.values(2 * u - u.mean(axis=0)))
        if model is None:
            break
        before, problem.model = likelihood.residuals(u), model
        change = np.nan_to_num(likelihood.residuals(u) - before)
        moved = float(np.sqrt((change**2).sum(axis=1).mean()))
        posterior = find_posterior(likelihood, rng)
        if moved < _SETTLED:
            break
    if moved < 4 * _SETTLED:
        return posterior, []
    text = (
        f"The last simulations still moved the predictions by {moved:.2g} times the observations' "
        "error, so the posterior is too narrow. Raise model.simulations, refine the scenario's "
        "accuracy, or add the simulation's own error to that of the observations."
    )
    return posterior, [Caution("surrogate_not_settled", text)]


def _checked(weights: Array) -> Array:
    if not weights.any():
        raise RunError(
            "The model cannot explain the observations: no sample agrees with them. Check their "
            "units, times and errors."
        )
    return weights


def _times_after(problem: Problem, posterior: Posterior) -> Array:
    if problem.model.default_times() is not None:
        return problem.times
    space = PosteriorSpace.of(problem.space, posterior.points, posterior.weights)
    return times_around_life(replace(problem, space=space))


def _proposal(
    likelihood: Likelihood, posterior: Posterior, rng: np.random.Generator
) -> NormalMixture:
    """The posterior's own mixture, with parts in the tail if any time or the target is there."""
    problem, bulk = likelihood.problem, posterior.proposal
    pilot = Pool.draw(likelihood, bulk, _PILOT, rng)
    times = _times_of_interest(problem, pilot)
    rare = times[pilot.failed_by(times)[0] < _RARE]
    if not len(rare):
        return bulk
    # Every mode of an earlier time is one of a later time too.
    parts = tails.along_modes(likelihood, posterior, float(rare[-1]), rng)
    wide = posterior.shape.widened(np.sqrt(1 + 16 / likelihood.dimension))

    def mixed() -> NormalMixture:
        return NormalMixture.joined(
            (0.35, bulk), (0.05, wide), *((0.6 / len(parts), m) for m in parts)
        )

    if posterior.near_normal:
        pilot = Pool.draw(likelihood, mixed(), 2 * _PILOT, rng)
        parts += 2 * tails.at_failures(pilot, posterior, rare)
        p, error = pilot.failed_by(rare)
        if not ((error > _LOST * p) & (p > np.where(rare < rare[-1], _SHAPING, tails.FLOOR))).any():
            return mixed()
    # The levels to one time pass near the failures of later ones, but not those of earlier ones.
    for time in dict.fromkeys([rare[-1], rare[len(rare) // 2], rare[0]]):
        parts += tails.by_levels(likelihood, posterior, float(time), rng)
    return _balanced(mixed(), likelihood, rare, rng)


def _balanced(
    proposal: NormalMixture, likelihood: Likelihood, times: Array, rng: np.random.Generator
) -> NormalMixture:
    """Shares that suit the bulk and the failures by each time alike."""
    pilot = Pool.draw(likelihood, proposal, 4 * _PILOT, rng)
    wanted = np.zeros(len(pilot.lives))
    for time, p in zip(times, pilot.failed_by(times)[0], strict=True):
        if p > tails.FLOOR / 10:
            wanted += pilot.weights * (pilot.lives < time) / p
    wanted = pilot.weights + 1.5 * wanted / max(wanted.sum(), 1e-300)
    return proposal.reshared(resampled(pilot.points, wanted, _PILOT, rng))


def _times_of_interest(problem: Problem, pilot: Pool) -> Array:
    """The output times at which failure is possible, and one at which it is about to be rare."""
    times = problem.times
    if problem.over_time and problem.target_probability < _RARE:
        early = pilot.life(max(problem.target_probability, 2e-3), float(times[-1]), annual=False)
        times = np.union1d(times, early.time)
    survived = problem.study.observations.survived
    return times if survived is None else times[times > survived]


def _life(problem: Problem, pool: Pool) -> Life:
    annual = problem.study.annual_target is not None
    return pool.life(problem.target_probability, float(problem.times[-1]), annual)


def outcome_of(problem: Problem, pool: Pool) -> Outcome:
    """The curve and the life."""
    times, survived = problem.times, problem.study.observations.survived
    estimates = pool.estimates(times, tails.FLOOR)
    for k in np.flatnonzero(times <= survived) if survived is not None else ():
        estimates[k] = Estimate.exact(0.0)
    outcome = Outcome(estimates, summary={"samples": pool.drawn})
    if problem.over_time:
        outcome.life = life = _life(problem, pool)
        annual = pool.annual(times)[0]
        if times[0] == 0:
            annual[times == YEAR] = pool.between(np.zeros(1), np.array([YEAR]))[0]
        bounds = [each.upper if each.is_upper_bound else np.nan for each in estimates]
        outcome.columns[ANNUAL] = np.where(np.isnan(bounds), annual, bounds)
        outcome.at_life = float(pool.failed_by(np.array([life.time]))[0][0])
    return outcome


METHOD = ImportanceSampling
