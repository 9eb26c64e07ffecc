"""`pitsim sweep` runs a scenario or a study for many values."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pitsim.cli.many_cases import assess_list, conclude, how_to_go_on, progress_bar
from pitsim.cli.options import NoReport, Out, Overwrite, Settings, overrides
from pitsim.drawing import report_module
from pitsim.errors import InputError

_VARY = """A list, "load.stress=0 MPa,50 MPa", or a range with its number of values,
"load.stress=0 MPa..100 MPa:5" (add :log for equal ratios). Repeat it for every combination."""
_DESIGN = "grid for every combination; lhs or sobol to sample ranges that have no number of values."


def command(
    scenario: Annotated[
        Path, typer.Argument(help="The scenario or study that every case starts from.")
    ],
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
    """Run a scenario or study for many values. Run it again to finish one that was stopped."""
    from pitsim.files.document import read_document

    options: dict[str, Any] = {
        "vary": _axes(vary or []),
        "cases": cases,
        "design": design.lower(),
        "samples": samples,
        "seed": seed,
        "overrides": overrides(settings),
        "out": out,
        "overwrite": overwrite,
        "workers": workers,
        "time_limit": time_limit,
    }
    tables = {name.lower() for name in read_document(scenario)}
    if tables & {"model", "inputs"} and "geometry" not in tables:
        if ranks_per_case != 1:
            raise InputError("--ranks-per-case: each case of a study takes one rank. Leave it out.")
        assess_list(scenario, no_report, **options)
        return
    from pitsim.sweep.run import run_sweep

    with how_to_go_on(overwrite), progress_bar() as progress:
        sweep = run_sweep(scenario, ranks_per_case=ranks_per_case, progress=progress, **options)
    assert sweep is not None
    answer = report_module("sweep").answer(sweep.summary, sweep.table)
    conclude(sweep, answer, "sweep.csv", no_report)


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
