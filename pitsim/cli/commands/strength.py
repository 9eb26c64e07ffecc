"""`pitsim strength` finds the load at which a pitted part fails."""

from pathlib import Path
from typing import Annotated

import typer

from pitsim import launch
from pitsim.cli.options import NoReport, Out, Overwrite, Settings, naming, overrides, warn
from pitsim.drawing import report_module

ScenarioOrRun = Annotated[
    Path,
    typer.Argument(metavar="SCENARIO.toml|RESULTS", help="A scenario, or the folder of a run."),
]
Times = Annotated[
    list[str] | None,
    typer.Option("--time", help='One output time of the run, such as "10 years". Repeatable.'),
]


def command(
    source: ScenarioOrRun,
    time: Times = None,
    settings: Settings = None,
    out: Out = None,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
) -> None:
    """Find the pressure or stress at which a pitted pipe or plate fails. Also runs under mpirun."""
    launch.require_solver()
    from pitsim.files.folder import check_folder, fresh_folder
    from pitsim.simulation.simulation import ranks_of
    from pitsim.simulation.strength import strength

    ranks = ranks_of(None)
    with naming(source), ranks.locking(out):
        if out:  # before the work, and not after it
            ranks.first(lambda: check_folder(out, overwrite))
        result = strength(source, time=time, overrides=overrides(settings))
        folder = out or ranks.first(lambda: fresh_folder(f"{source.resolve().stem}-strength"))
        result.save(folder, overwrite=overwrite, report=False)
        if launch.rank_and_size()[0] == 0:
            page = report_module("strength")
            warn(result.warnings)
            for line in (*page.answer(result), *result.summary["readings"]):
                typer.echo(line)
            typer.echo(f"Results: {folder}")
            if not no_report:
                typer.echo(f"Report:  {page.draw_report(folder)}")
