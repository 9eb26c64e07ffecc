"""Which mode comes first, and whether a code's formula was used within its range."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pitsim.arrays import Array, Values
from pitsim.fracture.burst_codes import BURST_CODES
from pitsim.reliability.outcome import Z95, Outcome
from pitsim.reliability.pits.failure import MODES, Lives, Rules
from pitsim.reliability.problem import Problem
from pitsim.reliability.sampling.mixture import adapt
from pitsim.reliability.wording import duration

SAMPLES = 40_000
# This share of the failures beyond a code's range draws a warning.
NOTABLE = 0.01
_STREAM = 31


class Failing(Protocol):
    """A model that tells its samples' modes."""

    @property
    def rules(self) -> Rules: ...

    def follow(self, values: Values, shift: float = 0.0) -> Lives: ...

    def inputs_of_part(self, values: Values) -> Values: ...

    @property
    def modes(self) -> Sequence[str]: ...


def review(problem: Problem, outcome: Outcome, model: Failing, breakdown: str) -> None:
    """Split the probability of failure among the modes, by their shares in a weighted sample."""
    if problem.space.evidence or not outcome.estimates:
        return
    times = np.maximum(problem.times, 1e-20)
    horizon = max(times[-1], outcome.life.time if outcome.life else 0.0)
    u, weights = outcome.failures or _sample(problem, model, horizon)
    if not len(u):
        u, weights = np.zeros((1, problem.space.dimension)), np.zeros(1)
    values = problem.space.values(u)
    lives = model.follow(values)
    names = np.array([breakdown if mode == "breakdown" else mode for mode in MODES])[lives.mode]
    failed = weights * (lives.least < times[:, None])
    seen = list(dict.fromkeys([*model.modes, *np.unique(names[failed[-1] > 0]).tolist()]))
    _store(problem, outcome, failed, {name: names == name for name in seen})
    if not problem.space.dimension and np.isfinite(lives.least[0]):
        outcome.summary["first_mode"] = str(names[0])
        outcome.answer.insert(0, f"Comes first: {names[0]}")
    counted = weights * (lives.least <= horizon * (1 + 1e-6))
    _check_range(outcome, model.rules, model.inputs_of_part(values), lives.depth, counted)


def _sample(problem: Problem, model: Failing, horizon: float) -> tuple[Array, Array]:
    space, rng = problem.space, problem.rng(_STREAM)
    if not space.dimension:
        return np.zeros((1, 0)), np.ones(1)
    mixture = adapt(lambda u: model.follow(space.values(u)).least, space.dimension, horizon, rng)
    return mixture.draw(SAMPLES if problem.model.cost == 1 else SAMPLES // 2, rng)


def _store(problem: Problem, outcome: Outcome, failed: Array, modes: dict[str, Array]) -> None:
    """`failed` holds the weights of the samples that have failed, a row for each time."""
    total = failed.sum(axis=1)
    known = [0.0 if each.is_upper_bound else each.probability for each in outcome.estimates]
    # Where the sample holds no failure, a probability cannot be split.
    unsplit = np.where(np.array(known) > 0, np.nan, 0.0)
    shares = {
        name: np.divide(failed @ own, total, out=unsplit.copy(), where=total > 0)
        for name, own in modes.items()
    }
    columns = {
        f"{name.replace(' ', '_')}_probability": known * share for name, share in shares.items()
    }
    outcome.tables["modes"] = {"time_s": problem.times, **columns}
    if not total[-1] > 0 or not known[-1]:
        return
    last = dict(sorted(((name, float(x[-1])) for name, x in shares.items()), key=lambda x: -x[1]))
    errors = {
        name: float(np.linalg.norm(failed[-1] * (modes[name] - share)) / total[-1])
        for name, share in last.items()
    }
    outcome.summary |= {
        "modes": {name: known[-1] * share for name, share in last.items()},
        "mode_shares": last,
        "mode_share_errors": errors,
        "first_mode": next(iter(last)),
    }
    if len(last) > 1 and problem.space.dimension:
        parts = (_part(name, known[-1], share, errors[name]) for name, share in last.items())
        when = duration(problem.times[-1])
        outcome.answer.insert(0, f"Comes first, by {when}: {', '.join(parts)}")


def _part(name: str, probability: float, share: float, error: float) -> str:
    percent = f"{100 * share:.0f} ± {np.ceil(100 * Z95 * error):.0f}%"
    return f"{name} {probability * share:.3g} ({percent})" if share else f"{name} not seen"


def _check_range(outcome: Outcome, rules: Rules, x: Values, depth: Array, weights: Array) -> None:
    code = BURST_CODES.get(rules.burst_code or "")
    if code is None or not weights.sum() > 0:
        return
    loss = np.minimum(depth / x["thickness"], x.get("leak_fraction", 1.0))
    if (share := weights @ (loss > code.greatest_loss + 1e-4) / weights.sum()) > NOTABLE:
        outcome.warn(
            "beyond_code_range",
            f"In {share:.0%} of the failures the pit is deeper than {code.greatest_loss:.0%} of "
            f"the wall, beyond which {code.title} does not hold, so the life may be too long. Put "
            f'"leak" in fails_by, with a leak_fraction of at most {code.greatest_loss}.',
        )
