"""`pitsim report` draws a report again."""

from pathlib import Path
from typing import Annotated

import typer

from pitsim.drawing import report_module

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder of pitsim's results.")]


def command(folder: Folder) -> None:
    """Draw the report again from stored results."""
    typer.echo(f"Report: {report_module('draw').draw_report(folder)}")
