"""`pitsim compile` compiles the forms ahead of a run."""

import typer

from pitsim import launch


def command() -> None:
    """Compile the equations into the cache, so that later runs need no compiler."""
    launch.require_solver()
    from pitsim.fem.forms import cache_folder, compile_all

    compile_all()
    typer.echo(f"The compiled forms are in {cache_folder()}")
