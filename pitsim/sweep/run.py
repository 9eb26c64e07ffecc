"""A sweep from start to end: validate every case, run what is missing, tabulate."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pitsim import launch
from pitsim.scenario.schema import Scenario
from pitsim.sweep import one_case
from pitsim.sweep.cases import Case, make_cases
from pitsim.sweep.design import design_cases
from pitsim.sweep.executor import Executor, limit_in_seconds
from pitsim.sweep.records import OnProgress
from pitsim.sweep.result import Sweep, case_folder
from pitsim.sweep.store import open_store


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
            time_limit=limit_in_seconds(time_limit),
            warm_up=partial(one_case.warm_up, _dimensions(planned, first)),
        )
        with open_store(out, Path(path).stem, planned, first, overwrite) as store, executor:
            store.run(
                executor,
                one_case.simulate_case,
                lambda number: (planned[number - 1].scenario, case_folder(store.folder, number)),
                progress,
            )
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
