"""`pitsim new` copies a bundled scenario or study."""

from pathlib import Path
from typing import Annotated

import typer

_HEADINGS = {
    "run": "Scenarios",
    "strength": "Parts as they stand",
    "sweep": "Tables of cases",
    "assess": "Studies",
}


def command(
    name: Annotated[
        str | None, typer.Argument(help="The one to copy; omit it to list them.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files of the same name.")
    ] = False,
) -> None:
    """List the bundled scenarios and studies, or copy one here to edit."""
    from pitsim.files.bundled import copy_example, describe

    if name is None:
        _list_examples()
        return
    copies = copy_example(name, Path(), overwrite)
    typer.echo(f"Wrote {', '.join(map(str, copies))}")
    typer.echo(f"Edit it, then: {describe(copies[0]).command}")


def _list_examples() -> None:
    from pitsim.files.bundled import describe, examples

    described = {name: describe(path) for name, path in examples().items()}
    width = max(map(len, described))
    for verb, heading in _HEADINGS.items():
        typer.echo(f"{heading}, for pitsim {verb}:")
        for name, example in described.items():
            if example.verb == verb:
                typer.echo(f"  {name:{width}}  {example.title}".rstrip())
        typer.echo()
    typer.echo("Copy one here with: pitsim new NAME")
