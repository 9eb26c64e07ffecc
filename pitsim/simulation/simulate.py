"""A whole run in one call, with an optional second one that estimates its error."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pitsim.cautions import Caution
from pitsim.errors import PitsimError, RunError
from pitsim.physics.kinetics import UsersLaw
from pitsim.results.columns import COLUMNS, PRINCIPAL, TIME, VON_MISES
from pitsim.results.result import Result, add_warning, write_tables
from pitsim.scenario.schema import Scenario
from pitsim.simulation.filter_check import add_filter_check

if TYPE_CHECKING:
    from mpi4py import MPI

    from pitsim.simulation.simulation import Simulation

FINER = {"draft": "standard", "standard": "fine"}


def simulate(
    scenario: Scenario,
    *,
    law: UsersLaw | None = None,
    check: bool = False,
    comm: "MPI.Comm | None" = None,
    out: Path | str | None = None,
    overwrite: bool = False,
    resume: bool = False,
    on_step: "Callable[[Simulation], None] | None" = None,
) -> Result:
    """Grow the pits of a scenario to its end. The arguments are those of `Simulation`.

    `check` runs again one accuracy finer, and puts the largest relative difference of each
    column in `result.summary["error_estimates"]`. `on_step` is called on every rank after each
    step. A run that fails raises RunError, with what it had saved in `out`.
    """
    from pitsim.simulation.simulation import Simulation, ranks_of

    with ranks_of(comm).locking(out):
        run = Simulation(scenario, law=law, comm=comm, out=out, overwrite=overwrite, resume=resume)
        result = run.run(on_step)
        scenario = run.scenario
        del run  # its meshes, before a finer run makes larger ones
        if "filter_length_m" in result.summary.get("surface", {}):
            add_filter_check(
                result, scenario, lambda other: Simulation(other, comm=comm, law=law).run()
            )
            _save_again(result)
        if check:
            try:
                finer = Simulation(_finer(scenario), law=law, comm=comm).run(on_step)
            except PitsimError as error:
                raise RunError(
                    f"the run is saved, but the finer one that checks it: {error}"
                ) from error
            _add_estimates(result, finer)
            _save_again(result)
    return result


def _save_again(result: Result) -> None:
    if folder := result.folder:
        result._ranks.first(lambda: write_tables(folder, result))


def _finer(scenario: Scenario) -> Scenario:
    numerics = scenario.numerics
    change: dict[str, Any] = {"refinement": 1.5 * numerics.refinement}
    if numerics.accuracy in FINER:
        change = {"accuracy": FINER[numerics.accuracy]}
    return scenario.model_copy(update={"numerics": numerics.model_copy(update=change)})


def _add_estimates(result: Result, finer: Result) -> None:
    ours, theirs = result.history, finer.history
    _, rows, finer_rows = np.intersect1d(ours[TIME.name], theirs[TIME.name], return_indices=True)
    checked = [name for name in ours if COLUMNS[name].has_error]
    if result.status == "finished":
        checked.remove(TIME.name)
    else:  # the time at which it stopped is a result too
        rows, finer_rows = np.append(rows, -1), np.append(finer_rows, -1)
    estimates = {}
    for name in checked:
        a, b = ours[name][rows], theirs[name][finer_rows]
        scale = np.maximum(np.abs(a), np.abs(b))
        if name == PRINCIPAL.name:  # under compression it is near zero
            scale = np.maximum(scale, ours[VON_MISES.name][rows])
        largest = np.fmax.reduce(np.abs(a - b) / scale.clip(1e-300))
        if np.isfinite(largest):  # a flat wall has no root radius
            estimates[name] = float(largest)
    result.summary["error_estimates"] = estimates
    if finer.status != result.status:
        ending = f'At a finer accuracy the run ends as "{finer.status}".'
        add_warning(result, Caution("finer_run_differs", ending))
