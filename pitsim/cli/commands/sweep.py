"""`pitsim sweep` runs a scenario for many values."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from pitsim.cli.options import NoReport, Out, Overwrite, Settings, overrides, warn
from pitsim.drawing import report_module
from pitsim.errors import InputError, RunError

_VARY = """A list, "load.stress=0 MPa,50 MPa", or a range with its number of values,
"load.stress=0 MPa..100 MPa:5" (add :log for equal ratios). Repeat it for every combination."""
_DESIGN = "grid for every combination; lhs or sobol to sample ranges that have no number of values."


def command(
    scenario: Annotated[Path, typer.Argument(help="The scenario that every case starts from.")],
    vary: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUES", help=_VARY)] = None,
    cases: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A CSV or .xlsx table: keys above, a case in each row."),
    ] = None,
    design: Annotated[str, typer.Option(metavar="NAME", help=_DESIGN)] = "grid",
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Number of cases for lhs or sobol.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seed for lhs or sobol.")] = 1,
    settings: Settings = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Cases at a time; one for each core by default.")
    ] = None,
    ranks_per_case: Annotated[
        int, typer.Option(metavar="N", help="Under mpirun, the ranks that share each case.")
    ] = 1,
    time_limit: Annotated[
        str | None, typer.Option(metavar="TIME", help='For each case, like "10 min".')
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Run a scenario for many values. Run it again to finish one that was stopped."""
    from pitsim.sweep.run import run_sweep

    with _how_to_go_on(overwrite), _progress() as progress:
        sweep = run_sweep(
            scenario,
            _axes(vary or []),
            cases=cases,
            design=design.lower(),
            samples=samples,
            seed=seed,
            overrides=overrides(settings),
            out=out,
            overwrite=overwrite,
            workers=workers,
            ranks_per_case=ranks_per_case,
            time_limit=time_limit,
            progress=progress,
        )
    assert sweep is not None
    for reading in sweep.summary.get("readings", ()):
        typer.echo(reading, err=True)
    warn(sweep.summary["warnings"])
    typer.echo(report_module("sweep").answer(sweep.summary, sweep.table))
    typer.echo(f"Table: {sweep.folder / 'sweep.csv'}")
    if not no_report:
        typer.echo(f"Report: {report_module('draw').draw_report(sweep.folder)}")
    if sweep.failed:
        raise RunError(
            f"no result for {len(sweep.failed)} of {sweep.summary['cases']} cases; sweep.csv "
            "gives the causes. The same command tries them again."
        )


def _axes(options: list[str]) -> dict[str, str]:
    axes = {}
    for option in options:
        key, equals, values = (part.strip() for part in option.partition("="))
        if not (key and equals):
            raise InputError(f'--vary {option}: write it like "load.stress=0 MPa,50 MPa".')
        if key in axes:
            raise InputError(f"--vary {key}: given twice. Put all its values in one list.")
        axes[key] = values
    return axes


@contextmanager
def _how_to_go_on(overwrite: bool) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        again = "give the same command again" + (" without --overwrite" if overwrite else "")
        typer.echo(f"Saved the cases that have ended. To go on, {again}.", err=True)
        raise


@contextmanager
def _progress() -> Iterator[Callable[[int, int, str], None]]:
    """A bar on a terminal, and a line for each case in a log."""
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda done, total, news: typer.echo(f"[{done}/{total}] {news}", err=True)
        return
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("Checking the cases", total=None)
        yield lambda done, total, news: bar.update(
            task, completed=done, total=total, description=escape(news[:60])
        )
