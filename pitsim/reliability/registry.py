"""Finds models and methods by name.

"corroded-beam" is the `MODEL` of `models/corroded_beam.py`, and "monte-carlo" the `METHOD` of
`methods/monte_carlo.py`. Only the one asked for is imported.
"""

import importlib
import pkgutil
from typing import Any, Literal

from pitsim.files.text import nearest, shorten

type Kind = Literal["model", "method"]


def find(kind: Kind, name: object) -> Any:
    """The class of a model or method; ValueError names the nearest one if there is none."""
    module = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    found = _load(kind, module) if module in _modules(kind) else None
    if found is None:
        names = list(catalogue(kind))
        guess = nearest(str(name), names)
        hint = f'Did you mean "{guess}"? ' if guess else ""
        raise ValueError(
            f'unknown {kind} "{shorten(str(name))}". {hint}The choices are {", ".join(names)}'
        )
    return found


def catalogue(kind: Kind) -> dict[str, Any]:
    """Every model or method, by name."""
    classes = {module.replace("_", "-"): _load(kind, module) for module in _modules(kind)}
    return {name: found for name, found in classes.items() if found is not None}


def _modules(kind: Kind) -> list[str]:
    package = importlib.import_module(f"pitsim.reliability.{kind}s")
    return [module.name for module in pkgutil.iter_modules(package.__path__)]


def _load(kind: Kind, module: str) -> Any:
    imported = importlib.import_module(f"pitsim.reliability.{kind}s.{module}")
    return getattr(imported, kind.upper(), None)
