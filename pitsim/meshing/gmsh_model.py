"""An empty gmsh model to work in, which leaves nothing behind."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import gmsh

from pitsim import signals

QUIET = {"General.Terminal": 0, "General.NumThreads": 1, "General.AbortOnError": 2}


@contextmanager
def gmsh_model(options: Mapping[str, float] | None = None) -> Iterator[None]:
    # gmsh remembers things between models, so only a fresh start repeats a mesh exactly.
    ours = not gmsh.isInitialized()
    if ours:
        with signals.kept():
            gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        for name, value in {**QUIET, **(options or {})}.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("pitsim")
        yield
    finally:
        (gmsh.finalize if ours else gmsh.model.remove)()
