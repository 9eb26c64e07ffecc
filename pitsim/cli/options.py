"""What several commands share."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from pitsim.errors import InputError, ScenarioError

Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help='Replace a value: "load.stress=50 MPa". Repeatable.'
    ),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Results folder; a new one in ./results by default."),
]
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace earlier results in the folder.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Write the numbers only.")]


def overrides(settings: list[str] | None) -> dict[str, Any]:
    """The dotted keys and values of the `--set` options."""
    from pitsim.files.document import parse_assignment

    return dict(map(parse_assignment, settings or ()))


@contextmanager
def naming(scenario_file: Path) -> Iterator[None]:
    """Add the scenario's file to the refusals that name only a key."""
    try:
        yield
    except ScenarioError as error:
        raise InputError(f"{scenario_file}: {error}") from None


@contextmanager
def removed_if_refused(folder: Path | None) -> Iterator[None]:
    """Bad input leaves no empty default folder behind."""
    try:
        yield
    except InputError:
        if folder:
            with suppress(OSError):
                os.removedirs(folder)
        raise


def warn(warnings: Iterable[object]) -> None:
    """Print each warning on standard error."""
    for warning in warnings:
        typer.echo(f"Warning: {warning}", err=True)
