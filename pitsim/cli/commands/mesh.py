"""`pitsim mesh` writes and draws a scenario's mesh."""

from pathlib import Path
from typing import Annotated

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

ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO.toml", help="What to mesh.")]
Abaqus = Annotated[
    bool,
    typer.Option("--abaqus", help="Also write the loaded metal as a deck for Abaqus or CalculiX."),
]


def command(
    scenario_file: ScenarioFile,
    settings: Settings = None,
    out: Out = None,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
    abaqus: Abaqus = False,
) -> None:
    """Write and draw a scenario's mesh without running it."""
    from pitsim.files.folder import fresh_folder, read_summary
    from pitsim.files.lock import locked
    from pitsim.scenario.schema import load

    scenario = load(scenario_file, overrides(settings))
    launch.require_solver()
    from pitsim.simulation.mesh_files import write_mesh

    report = report_module("mesh")
    folder = out or fresh_folder(f"{scenario_file.stem}-mesh")
    with naming(scenario_file), removed_if_refused(None if out else folder), locked(folder):
        write_mesh(scenario, folder, overwrite=overwrite, abaqus=abaqus)
        summary = read_summary(folder)
        for reading in summary["readings"]:
            typer.echo(reading)
        warn(summary["warnings"])
        typer.echo(report.answer(summary))
        typer.echo(f"Mesh:   {folder / 'mesh.msh'} and mesh.vtu, in metres")
        if abaqus:
            typer.echo(f"Deck:   {folder / 'metal.inp'}, in mm, N and MPa")
        if not no_report:
            typer.echo(f"Report: {report.draw_report(folder)}")
