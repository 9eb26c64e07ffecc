"""A sweep from start to end: validate every case, run what is missing, tabulate."""

import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pitsim import launch
from pitsim.errors import InputError
from pitsim.files.units import to_si
from pitsim.scenario.schema import Scenario
from pitsim.sweep import one_case
from pitsim.sweep.cases import Case, make_cases
from pitsim.sweep.design import design_cases
from pitsim.sweep.executor import Executor
from pitsim.sweep.outcome import CaseOutcome
from pitsim.sweep.result import Sweep
from pitsim.sweep.store import Store, open_store

type OnProgress = Callable[[int, int, str], None]

_MOST_SECONDS = 10 * 365 * 86400.0


def run_sweep(
    path: Path | str,
    vary: Mapping[str, str | Sequence[Any]] | None = None,
    *,
    cases: Path | str | Sequence[Mapping[str, Any]] | None = None,
    design: str = "grid",
    samples: int | None = None,
    seed: int = 1,
    overrides: Mapping[str, Any] | None = None,
    out: Path | str | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    ranks_per_case: int = 1,
    time_limit: str | None = None,
    progress: OnProgress | None = None,
) -> Sweep | None:
    """Run a scenario file for each combination of the values in `vary` and the rows of `cases`.

    The arguments are the options of `pitsim sweep`. Cases that fail do not raise: see
    `Sweep.failed`. `progress(done, total, news)` is called at the start and after each case.
    Under mpirun every rank calls this, and all but rank 0 get None.
    """

    def sweep() -> Sweep:
        designed = design_cases(vary or {}, design, samples, seed)
        planned = make_cases(Path(path), overrides or {}, designed, cases)
        launch.require_solver()
        first = _resolved(planned[0].scenario)
        executor = Executor(
            workers,
            ranks_per_case=ranks_per_case,
            time_limit=_seconds(time_limit),
            warm_up=partial(one_case.warm_up, _dimensions(planned, first)),
        )
        with open_store(out, Path(path).stem, planned, first, overwrite) as store, executor:
            try:
                _run_missing(store, executor, len(planned), progress or (lambda *_: None))
            finally:
                store.save()
        return Sweep.open(store.folder)

    return launch.on_first_rank(sweep)


def _resolved(scenario: Scenario) -> Scenario:
    """Fill in the dimension and the block from a mesh or scan, refusing a bad file."""
    if not scenario.geometry.is_imported:
        return scenario
    from pitsim.simulation.start import starting_geometry

    return starting_geometry(scenario).scenario


def _dimensions(cases: Sequence[Case], first: Scenario) -> set[int]:
    """List the dimensions that the cases may have, with only the first one's file read."""
    geometries = [case.scenario.geometry for case in cases]
    if len({geometry.mesh or geometry.scan for geometry in geometries}) > 1:
        return {2, 3}
    known = [first.geometry] if first.geometry.is_imported else geometries
    return {3 if geometry.dimension == 3 else 2 for geometry in known}


def _run_missing(store: Store, executor: Executor, total: int, progress: OnProgress) -> None:
    missing = []
    for case in store.missing():
        if cause := one_case.ended_a_job(store.folder_of(case)):
            store.record(case, CaseOutcome("crashed", cause=cause))
        else:
            missing.append(case)
    done = total - len(missing)
    progress(done, total, f"Running {len(missing)} of {total} cases in {store.folder}")
    saved = time.monotonic()
    jobs = ((case.scenario, store.folder_of(case)) for case in missing)
    for index, outcome in executor.as_completed(one_case.simulate_case, jobs):
        case, done = missing[index], done + 1
        status = store.record(case, outcome)
        one_case.clear_trace(store.folder_of(case))
        progress(done, total, f"Case {case.number}: {status}. {outcome.cause}".strip())
        # Often enough to watch, and seldom enough that a long table costs nothing.
        if time.monotonic() - saved > 5 + total / 200:
            store.save()
            saved = time.monotonic()


def _seconds(time_limit: str | None) -> float | None:
    if time_limit is None:
        return None
    try:
        seconds = to_si(time_limit, "s")
    except ValueError as error:
        raise InputError(f"--time-limit: {error}") from None
    if seconds <= 0:
        raise InputError('--time-limit: must be longer than zero, like "10 min".')
    return min(seconds, _MOST_SECONDS)
