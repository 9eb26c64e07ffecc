"""`pitsim run` grows the pits of a scenario."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pitsim import launch
from pitsim.cli.options import (
    NoReport,
    Out,
    Overwrite,
    Settings,
    naming,
    overrides,
    removed_if_refused,
    warn,
)
from pitsim.drawing import report_module

if TYPE_CHECKING:
    from pitsim.results.result import Result
    from pitsim.simulation.simulation import Simulation

ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO.toml", help="What to simulate.")]
Resume = Annotated[
    bool, typer.Option("--resume", help="Go on from the last checkpoint in the --out folder.")
]
Check = Annotated[
    bool, typer.Option("--check", help="Also run one accuracy finer, to estimate the errors.")
]


def command(
    scenario_file: ScenarioFile,
    settings: Settings = None,
    out: Out = None,
    no_report: NoReport = False,
    resume: Resume = False,
    check: Check = False,
    overwrite: Overwrite = False,
) -> None:
    """Grow the pits of a scenario. Also runs under mpirun."""
    from pitsim.errors import InputError
    from pitsim.scenario.schema import load

    scenario = load(scenario_file, overrides(settings))
    launch.require_solver()
    from pitsim.simulation.simulate import simulate

    first = launch.rank_and_size()[0] == 0
    if resume and overwrite:
        raise InputError("--resume keeps earlier results and --overwrite removes them. Use one.")
    folder = out or _default_folder(scenario_file.stem, resume)
    made = folder if first and out is None else None
    with removed_if_refused(made), _locked_by_first_rank(folder):
        try:
            with naming(scenario_file), _progress(first) as on_step:
                result = simulate(
                    scenario,
                    check=check,
                    out=folder,
                    overwrite=overwrite,
                    resume=resume,
                    on_step=on_step,
                )
        except KeyboardInterrupt:
            if first:
                typer.echo(f'Saved. To go on, add: --resume --out "{folder}"', err=True)
            raise
        if first:
            _conclude(result, folder, no_report)


@contextmanager
def _locked_by_first_rank(folder: Path) -> Iterator[None]:
    """The other ranks learn of a refusal, but do not wait for the report."""
    from pitsim.files.lock import locked
    from pitsim.simulation.simulation import ranks_of

    with ExitStack() as stack:
        ranks_of(None).first(lambda: stack.enter_context(locked(folder)))
        yield


def _default_folder(name: str, resume: bool) -> Path:
    """A new folder under ./results, or to resume, the last of those."""
    from pitsim.files.folder import fresh_folder, numbered_folders

    chosen = Path()
    if launch.rank_and_size()[0] == 0:
        used = list(takewhile(Path.exists, numbered_folders(name))) if resume else []
        chosen = used[-1] if used else fresh_folder(name)
    comm = launch.world()
    return comm.bcast(chosen) if comm else chosen


@contextmanager
def _progress(shown: bool) -> Iterator[Callable[["Simulation"], None]]:
    """A bar on a terminal; elsewhere, as in a log, a line for each tenth of the run."""
    if shown and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Meshing", total=None)
            yield lambda run: bar.update(
                task, description=_clock(run), completed=run.time, total=run.scenario.time.end
            )
        return
    logged = 0

    def log(run: "Simulation") -> None:
        nonlocal logged
        tenths = int(10 * run.time / run.scenario.time.end)
        if shown and tenths != logged:
            typer.echo(f"{10 * tenths:3d}%  {_clock(run)}", err=True)
        logged = tenths

    yield log


def _clock(run: "Simulation") -> str:
    from pitsim.files.quantity_text import format_quantity

    return f"t = {format_quantity(run.time, 's')}"


def _conclude(result: "Result", folder: Path, no_report: bool) -> None:
    wording = report_module("runs.wording")
    for reading in result.summary["readings"]:
        typer.echo(reading)
    warn(result.warnings)
    typer.echo(wording.answer(result))
    for name, value in wording.headline(result).items():
        typer.echo(f"  {name:<28}{value}")
    typer.echo(f"Results: {folder}")
    if not no_report:
        typer.echo(f"Report:  {report_module('runs.run_page').draw_report(folder)}")
