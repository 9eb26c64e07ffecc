"""Quantities for people to read: the unit that suits a size, and a value as text."""

import math
from typing import Any

# For each SI unit: the size from which a unit is used, that unit in SI, and its symbol.
_DAY = 86400.0
_LADDERS = {
    "m": ((0, 1e-9, "nm"), (1e-7, 1e-6, "µm"), (2e-3, 1e-3, "mm"), (2, 1, "m")),
    "m^2": ((0, 1e-12, "µm²"), (1e-7, 1e-6, "mm²"), (0.1, 1, "m²")),
    "m^3": ((0, 1e-18, "µm³"), (1e-12, 1e-9, "mm³"), (1e-3, 1, "m³")),
    "m/s": (
        (0, 1e-6 / (365 * _DAY), "µm/year"),
        (3e-12, 1e-3 / (365 * _DAY), "mm/year"),
        (1e-8, 1e-6, "µm/s"),
        (1e-2, 1, "m/s"),
    ),
    "s": (
        (0, 1e-3, "ms"),
        (0.1, 1, "s"),
        (1000, 60, "min"),
        (3 * 3600, 3600, "h"),
        (3 * _DAY, _DAY, "days"),
        (3 * 365 * _DAY, 365 * _DAY, "years"),
    ),
    "Pa": ((0, 1e6, "MPa"), (1e10, 1e9, "GPa")),
    "Pa*m^0.5": ((0, 1e6, "MPa√m"),),
    "N": ((0, 1, "N"), (1e3, 1e3, "kN")),
    "N*m": ((0, 1, "N·m"), (1e3, 1e3, "kN·m")),
    "N/m": ((0, 1, "N/m"), (100, 1e3, "kN/m")),
    "V": ((0, 1e-6, "µV"), (1e-4, 1e-3, "mV"), (1, 1, "V")),
    "A": ((0, 1e-9, "nA"), (1e-6, 1e-6, "µA"), (1e-3, 1e-3, "mA"), (1, 1, "A")),
    "A/m": ((0, 1e-6, "µA/m"), (1e-3, 1e-3, "mA/m"), (0.1, 1, "A/m")),
    "A/m^2": ((0, 1e-2, "µA/cm²"), (10, 10, "mA/cm²"), (1e4, 1e4, "A/cm²")),
    "m^-2*s^-1*mol": ((0, 1e4, "mol/(cm²·s)"),),
    "mol/m^3": ((0, 1, "mol/m³"), (100, 1e3, "mol/L")),
}


def suitable_unit(values: Any, unit: str) -> tuple[float, str]:
    """The size in SI and the symbol of a unit that suits `values`, a number or an array.

    For depths in "m" it may be `(1e-6, "µm")`: divide by the first, label with the second.
    """
    import numpy as np

    sizes = np.abs(np.asarray(values, dtype=float))
    largest = sizes[np.isfinite(sizes)].max(initial=0.0)
    if unit not in _LADDERS:
        return 1.0, unit.replace("^2", "²").replace("^3", "³").replace("*", "·")
    ladder = _LADDERS[unit]
    if largest == 0:
        return ladder[1 if len(ladder) > 2 else 0][1:]
    return next((size, symbol) for start, size, symbol in reversed(ladder) if largest >= start)


def scaled(values: Any, unit: str, name: str) -> tuple[Any, str]:
    """`values` in a unit that suits them, and a label for their axis, such as "Depth (µm)"."""
    import numpy as np

    size, symbol = suitable_unit(values, unit)
    return np.asarray(values, dtype=float) / size, f"{name} ({symbol})" if symbol else name


def format_quantity(value: float | None, unit: str = "", digits: int = 4) -> str:
    """A value in SI as text for people, such as "12.35 µm"."""
    if value is None or math.isnan(value):
        return "–"
    size, symbol = suitable_unit(value, unit)
    rounded = float(f"{value / size:.{digits}g}")
    return f"{rounded:.{max(digits, 6)}g} {symbol}".strip()
