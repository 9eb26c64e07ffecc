"""Physical dimensions, for inputs whose unit is known only from what the user wrote."""

from functools import lru_cache

from pitsim.files.units import dimensions, split_quantity

type Dimension = tuple[float, ...]

_BASE = ("kg", "m", "s", "A", "K", "mol")
_NAMED = ("Pa", "N", "N*m", "N/m", "Pa*m^0.5", "V", "m/s", "S/m", "A/m^2", "J/mol", "Hz", "Pa/s")
NUMBER: Dimension = (0.0,) * len(_BASE)


@lru_cache(maxsize=1024)
def dimension_of(unit: str) -> Dimension:
    """The powers of the SI base units in a unit."""
    if not unit:
        return NUMBER
    powers = dimensions(unit)
    return tuple(float(powers.get(base, 0)) for base in _BASE)


def si_unit(dimension: Dimension) -> str:
    """The SI unit of a dimension, under its usual name where it has one."""
    if not any(dimension):
        return ""
    for name in _NAMED:
        if dimension_of(name) == dimension:
            return name
    factors = zip(_BASE, dimension, strict=True)
    return "*".join(base if power == 1 else f"{base}^{power:g}" for base, power in factors if power)


def si_unit_of(value: object) -> str:
    """The SI unit that a value such as "300 MPa" converts to."""
    return si_unit(dimension_of(split_quantity(value)[1]))
