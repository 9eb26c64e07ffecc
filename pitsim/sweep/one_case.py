"""What a worker does with one case."""

import faulthandler
import importlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from pitsim.scenario.schema import Scenario
from pitsim.simulation.simulate import simulate
from pitsim.sweep.outcome import check_time, describe
from pitsim.sweep.result import CaseRecord

if TYPE_CHECKING:
    from mpi4py import MPI

_STARTED = "Started.\n"
_MOST_STARTS = 2


def warm_up(dimensions: set[int], comm: "MPI.Intracomm") -> None:
    """Load the solver and its forms, so that the first case's time limit is spent on the case."""
    from pitsim.fem.forms import load_templates

    importlib.import_module("pitsim.simulation.simulation")
    for dimension in sorted(dimensions):
        load_templates(dimension, comm)


def simulate_case(job: tuple[Scenario, Path], comm: "MPI.Intracomm") -> CaseRecord:
    """Simulate a scenario into its folder, and return its status, warnings and final values."""
    scenario, folder = job
    with _traced(folder, comm):
        result = simulate(
            scenario,
            comm=comm,
            out=folder,
            overwrite=True,
            # A large case may outlast a job. A small one starts again, and repeats exactly.
            resume=comm.size > 1,
            on_step=lambda _: check_time(comm),
        )
    final = {name: float(column[-1]) for name, column in result.history.items()}
    return {
        "status": result.status,
        "warnings": list(result.warnings),
        "warning_codes": result.summary["warning_codes"],
        "final": final,
    }


def ended_a_job(folder: Path) -> str | None:
    """Why this case is not to be started again, if it took its whole MPI job down."""
    trace = _trace_of(folder)
    text = trace.read_text(errors="replace") if trace.exists() else ""
    if last_words := text.replace(_STARTED, "").strip():
        cause = last_words.splitlines()[0]
    elif text.count(_STARTED) >= _MOST_STARTS:
        cause = f"the job died {_MOST_STARTS} times while it ran, perhaps for lack of memory"
    else:
        return None
    return f"{cause}. To try it again, delete {trace}"


def clear_trace(folder: Path) -> None:
    """Note that the job outlived this case."""
    _trace_of(folder).unlink(missing_ok=True)


def _trace_of(folder: Path) -> Path:
    return folder.with_suffix(".started")


@contextmanager
def _traced(folder: Path, comm: "MPI.Intracomm") -> Iterator[None]:
    """Leave word for the next job: one rank's crash ends a job, and its record with it."""
    if comm.size == 1:
        yield
        return
    folder.parent.mkdir(exist_ok=True)
    with _trace_of(folder).open("a", buffering=1) as trace:
        if comm.rank == 0:
            trace.write(_STARTED)
        faulthandler.enable(trace, all_threads=False)
        try:
            yield
        except Exception as error:
            trace.write(f"{describe(error)}\n")
            raise
        except KeyboardInterrupt:
            clear_trace(folder)
            raise
        finally:
            faulthandler.disable()
