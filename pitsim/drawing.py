"""The one way into `pitsim.report`, for results that show themselves and for commands."""

from importlib import import_module
from types import ModuleType


def report_module(name: str) -> ModuleType:
    """Load a module of `pitsim.report`, such as "fit" or "runs.plots", when it is first needed.

    It is found by name, so that drawing is no part of what a stored history depends on.
    """
    return import_module(f"pitsim.report.{name}")
