"""Probability of failure and life: `assess(load_study(path))`."""

import importlib
from typing import Any

_HOMES = {
    "Assessment": "result",
    "Study": "study",
    "assess": "assessment",
    "load_study": "study",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
