"""`pitsim fit` fits kinetics to a polarization curve."""

from pathlib import Path
from typing import Annotated, Any

import typer

from pitsim.cli.options import NoReport, Out, Overwrite, warn
from pitsim.drawing import report_module


def _option(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description)


def command(
    file: Annotated[Path, typer.Argument(help="A potentiostat's text file, or a table.")],
    electrode_area: Annotated[str | None, _option("A", 'Such as "1 cm^2".')] = None,
    branch: Annotated[str | None, _option("NAME", "forward (default) or reverse.")] = None,
    lowest_potential: Annotated[str | None, _option("E", 'Fit from here: "-0.5 V".')] = None,
    highest_potential: Annotated[str | None, _option("E", "Fit up to here.")] = None,
    reference_electrode: Annotated[str | None, _option("NAME", "For the report.")] = None,
    potential_offset: Annotated[str | None, _option("E", "Added to all potentials.")] = None,
    potential_column: Annotated[str | None, _option("COLUMN", "A header or number.")] = None,
    current_column: Annotated[str | None, _option("COLUMN", "A header or number.")] = None,
    potential_unit: Annotated[str | None, _option("UNIT", "If the file has none.")] = None,
    current_unit: Annotated[str | None, _option("UNIT", "If the file has none.")] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Fit kinetics to a measured polarization curve."""
    from pitsim.files.folder import fresh_folder
    from pitsim.measurements.curves.fit import fit_curve

    given = {
        "electrode_area": electrode_area,
        "branch": branch,
        "lowest_potential": lowest_potential,
        "highest_potential": highest_potential,
        "reference_electrode": reference_electrode,
        "potential_offset": potential_offset,
        "potential_column": potential_column,
        "current_column": current_column,
        "potential_unit": potential_unit,
        "current_unit": current_unit,
    }
    fit = fit_curve(file, {key: value for key, value in given.items() if value is not None})
    folder = fit.save(
        out or fresh_folder(f"{file.stem}-fit"), overwrite=overwrite, report=not no_report
    )
    for reading in fit.summary["readings"]:
        typer.echo(reading, err=True)
    warn(fit.warnings)
    # Standard output is valid TOML, so that it can be appended to a scenario.
    for name, value in report_module("fit").facts(fit.summary).items():
        typer.echo(f"# {name}: {value}")
    typer.echo(fit.summary["kinetics"], nl=False)
    typer.echo(f"Wrote {folder if no_report else folder / 'report.html'}", err=True)
