"""`pitsim assess` finds the probability of failure of a study."""

from pathlib import Path
from typing import Annotated

import typer

from pitsim.cli.many_cases import assess_list
from pitsim.cli.options import NoReport, Out, Overwrite, Settings, overrides, warn


def command(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study to assess.")],
    cases: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A CSV or .xlsx list: each row is assessed and ranked."),
    ] = None,
    settings: Settings = None,
    out: Out = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
    workers: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Simulations or rows at once; one for each core."),
    ] = None,
) -> None:
    """Find the probability of failure and the life."""
    if cases is not None:
        options = {"out": out, "overwrite": overwrite, "workers": workers}
        assess_list(study, no_report, cases=cases, overrides=overrides(settings), **options)
        return
    from pitsim.files.folder import check_folder, fresh_folder
    from pitsim.files.lock import locked
    from pitsim.reliability.assessment import assess
    from pitsim.reliability.study import load_study

    loaded = load_study(study, overrides(settings))
    with locked(out):
        if out:
            check_folder(out, overwrite)  # now, rather than after the work
        result = assess(loaded, workers=workers)
        warn(result.warnings)
        typer.echo(result)
        folder = result.save(
            out or fresh_folder(study.stem), overwrite=overwrite, report=not no_report
        )
    typer.echo(f"Results: {folder}" if no_report else f"Report: {folder / 'report.html'}")
