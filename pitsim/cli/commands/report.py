"""pitsim report"""

from pathlib import Path
from typing import Annotated

import typer

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder of pitsim's results.")]


def command(folder: Folder) -> None:
    """Draw the report again from stored results."""
    from pitsim.report.draw import draw_report

    typer.echo(f"Report: {draw_report(folder)}")
