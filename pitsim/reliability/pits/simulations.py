"""Runs the solver for a study, and keeps each history under a hash of its inputs."""

from __future__ import annotations

import hashlib
import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pitsim
from pitsim import launch
from pitsim.files.folder import user_cache, write_json
from pitsim.files.sources import source_digest
from pitsim.reliability.models.base import Context
from pitsim.reliability.pits.history import History, from_run
from pitsim.results.fingerprint import fingerprint
from pitsim.scenario.schema import Scenario

# Part of each history's hash, so that a file in another format is never opened.
CACHE_FORMAT = 2
# The modules that turn a scenario into a history.
HISTORY_MAKERS = ("pitsim.simulation.simulate", "pitsim.reliability.pits.history")


@dataclass(frozen=True)
class SimulatedHistory:
    """A history, or the reason that there is none."""

    history: History | None
    cause: str = ""
    solved: bool = False


def simulate_all(scenarios: Sequence[Scenario], context: Context) -> list[SimulatedHistory]:
    """The history of each scenario, from the cache where it is there."""
    from pitsim.sweep.executor import Executor

    folder = (context.cache or user_cache("PITSIM_CACHE")) / "histories"
    paths = [folder / f"{_cache_name(scenario)}.json" for scenario in scenarios]
    done = {
        k: SimulatedHistory(history) for k, path in enumerate(paths) if (history := _recall(path))
    }
    missing = [k for k in range(len(scenarios)) if k not in done]
    if missing:
        launch.require_solver()
        with Executor(context.workers) as executor:
            for index, outcome in executor.as_completed(_grow, [scenarios[k] for k in missing]):
                done[missing[index]] = SimulatedHistory(
                    outcome.value, outcome.cause or "", solved=True
                )
                if outcome.value is not None:
                    _remember(paths[missing[index]], outcome.value)
                _show_progress(len(done), len(scenarios))
    return [done[k] for k in range(len(scenarios))]


def _grow(scenario: Scenario, comm: Any) -> History:
    result = pitsim.simulate(scenario, comm=comm)
    return from_run([result.pits, result.steps], result.summary, scenario)


def _show_progress(done: int, total: int) -> None:
    if sys.stderr.isatty():
        end = "\n" if done == total else ""
        print(f"\rSimulated {done} of {total}", end=end, file=sys.stderr, flush=True)


def _recall(path: Path) -> History | None:
    try:
        return History.from_json(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _remember(path: Path, history: History) -> None:
    # A cache that cannot be written costs time, but must not cost the result.
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_json(path, {"format_version": CACHE_FORMAT, **history.as_json()})


def _cache_name(scenario: Scenario) -> str:
    """A hash of the scenario and of the code, so that another release's histories are not used."""
    untitled = scenario.model_copy(update={"title": ""})
    parts = f"{CACHE_FORMAT} {source_digest(HISTORY_MAKERS)} {fingerprint([untitled])}"
    return hashlib.sha256(parts.encode()).hexdigest()[:40]
