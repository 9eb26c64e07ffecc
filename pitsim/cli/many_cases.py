"""What the commands that run many cases share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from pitsim.cli.options import warn
from pitsim.drawing import report_module
from pitsim.errors import RunError


def assess_list(study: Path, no_report: bool, **options: Any) -> None:
    """Assess a study for many cases, with the `options` of `assess_cases`, and print the answer."""
    from pitsim.reliability.lists.run import assess_cases

    with how_to_go_on(options["overwrite"]), progress_bar() as progress:
        ranking = assess_cases(study, progress=progress, **options)
    assert ranking is not None
    conclude(ranking, str(ranking), "cases.csv", no_report)


def conclude(result: Any, answer: str, table: str, no_report: bool) -> None:
    """Print the answer of a sweep or a list, draw its report, and fail if any case did."""
    for reading in result.summary.get("readings", ()):
        typer.echo(reading, err=True)
    warn(result.warnings)
    typer.echo(answer)
    typer.echo(f"Table: {result.folder / table}")
    if not no_report:
        typer.echo(f"Report: {report_module('draw').draw_report(result.folder)}")
    if result.failed:
        raise RunError(
            f"no result for {len(result.failed)} of {result.summary['cases']} cases; {table} "
            "gives the causes. The same command tries them again."
        )


@contextmanager
def how_to_go_on(overwrite: bool) -> Iterator[None]:
    """After an interrupt, say how to resume."""
    try:
        yield
    except KeyboardInterrupt:
        again = "give the same command again" + (" without --overwrite" if overwrite else "")
        typer.echo(f"Saved the cases that have ended. To go on, {again}.", err=True)
        raise


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int, str], None]]:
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
