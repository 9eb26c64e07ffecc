"""Changes to a centre crack's inputs that stand in for what its model leaves out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pitsim.fracture.net_section import yielding_half_length
from pitsim.reliability import omissions

type Change = Callable[[dict[str, Any]], dict[str, Any]]

# Typical of structural metals, for a study that gives none.
_THRESHOLD_RANGE = 3e6


def collapsing(x: dict[str, Any]) -> dict[str, Any]:
    """The life also ends when the net section yields."""
    if "width" not in x:
        return x
    peak = x["stress_range"] / (1 - x["stress_ratio"])
    size = yielding_half_length(x["width"], peak, omissions.collapse_stress(peak))
    return x | {"final_size": np.minimum(size, x.get("final_size", np.inf))}


def lengthened(x: dict[str, Any]) -> dict[str, Any]:
    """The crack is longer by El Haddad's length."""
    threshold = x.get("threshold_range", _THRESHOLD_RANGE)
    added = omissions.added_length(x["initial_size"], threshold, 1.0)
    return x | {name: x[name] + added for name in ("initial_size", "final_size") if name in x}


def tensile_part(x: dict[str, Any]) -> dict[str, Any]:
    """The crack is closed while the stress is below zero."""
    ratio = x["stress_ratio"]
    stress_range = x["stress_range"] / (1 - np.minimum(ratio, 0.0))
    return x | {"stress_range": stress_range, "stress_ratio": np.maximum(ratio, 0.0)}
