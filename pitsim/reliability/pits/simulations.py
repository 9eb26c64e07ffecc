"""Runs the solver for a study, and keeps each history under a hash of its inputs."""

from __future__ import annotations

import hashlib
import json
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pitsim
from pitsim import launch
from pitsim.files.folder import user_cache, write_json
from pitsim.files.sources import source_digest
from pitsim.reliability.models.base import Context
from pitsim.reliability.pits.history import History, from_run
from pitsim.reliability.pits.meshed_burst import analysed
from pitsim.results.fingerprint import describe_file, fingerprint
from pitsim.scenario.schema import Scenario

# Part of each history's hash, so that a file in another format is never opened.
CACHE_FORMAT = 2
# The modules that turn a scenario into a history.
HISTORY_MAKERS = ("pitsim.simulation.simulate", "pitsim.reliability.pits.history")
STRENGTH_MAKERS = ("pitsim.simulation.strength", "pitsim.reliability.pits.meshed_burst")


@dataclass(frozen=True)
class SimulatedHistory:
    """A history, or the reason that there is none."""

    history: History | None
    cause: str = ""
    solved: bool = False


def simulate_all(
    scenarios: Sequence[Scenario], context: Context, meshed: bool = False
) -> list[SimulatedHistory]:
    """The history of each scenario, with its strength if `meshed`; cached where possible."""
    names = [_cache_name(scenario, "strength" * meshed) for scenario in scenarios]
    return _cached(partial(_grow, meshed=meshed), scenarios, names, context)


def analyse_folder(
    folder: Path, history: History, scenario: Scenario, context: Context
) -> SimulatedHistory:
    """A stored run's history with its strength, from the cache if it is there."""
    name = _cache_name(scenario, f"strength of {describe_file(folder / 'summary.json')}")
    return _cached(_analyse, [(folder, history, scenario)], [name], context)[0]


def _cached(
    task: Callable[..., History], jobs: Sequence[Any], names: list[str], context: Context
) -> list[SimulatedHistory]:
    from pitsim.sweep.executor import Executor

    folder = (context.cache or user_cache("PITSIM_CACHE")) / "histories"
    paths = [folder / f"{name}.json" for name in names]
    done = {
        k: SimulatedHistory(history) for k, path in enumerate(paths) if (history := _recall(path))
    }
    missing = [k for k in range(len(jobs)) if k not in done]
    if missing:
        launch.require_solver()
        with Executor(context.workers) as executor:
            for index, outcome in executor.as_completed(task, [jobs[k] for k in missing]):
                done[missing[index]] = SimulatedHistory(
                    outcome.value, outcome.cause or "", solved=True
                )
                if outcome.value is not None:
                    _remember(paths[missing[index]], outcome.value)
                _show_progress(len(done), len(jobs))
    return [done[k] for k in range(len(jobs))]


def _grow(scenario: Scenario, comm: Any, meshed: bool) -> History:
    result = pitsim.simulate(scenario, comm=comm)
    history = from_run([result.pits, result.steps], result.summary, scenario)
    return analysed(result, history, scenario, comm) if meshed else history


def _analyse(job: tuple[Path, History, Scenario], comm: Any) -> History:
    folder, history, scenario = job
    return analysed(pitsim.open_results(folder), history, scenario, comm)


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


def _cache_name(scenario: Scenario, strength: str = "") -> str:
    """A hash of the scenario and of the code, so that another release's histories are not used."""
    untitled = scenario.model_copy(update={"title": ""})
    parts = f"{CACHE_FORMAT} {source_digest(HISTORY_MAKERS)} {fingerprint([untitled])}"
    if strength:
        parts += f" {strength} {source_digest(STRENGTH_MAKERS)}"
    return hashlib.sha256(parts.encode()).hexdigest()[:40]
