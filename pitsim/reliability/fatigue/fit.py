"""From readings of crack length against cycles to the constants of a growth law."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pitsim.arrays import Array
from pitsim.fracture.centre_crack import intensity_range
from pitsim.fracture.fatigue_laws import MPA, Constants, CrackLaw
from pitsim.measurements.tables.cracks import Specimen

LEAST_RATES = 3


@dataclass(frozen=True)
class SpecimenFit:
    """The constants that fit one specimen, and the rates that they were fitted to."""

    constants: dict[str, float]
    delta_k: Array
    rate: Array
    # Rates below the law's threshold or past its fracture, which it cannot describe.
    left_out: int


@dataclass(frozen=True)
class ConstantsTrend:
    """lg C = intercept + slope * m + scatter, across specimens."""

    intercept: float
    slope: float
    coefficient: float  # Pearson's r
    residuals: Array

    @classmethod
    def of(cls, exponents: Sequence[float], coefficients: Sequence[float]) -> "ConstantsTrend":
        m, log_c = np.array(exponents), np.log10(coefficients)
        if np.ptp(m) < 1e-9:
            return cls(float(log_c.mean()), 0.0, 0.0, log_c - log_c.mean())
        slope, intercept = np.polyfit(m, log_c, 1)
        r = np.corrcoef(m, log_c)[0, 1]
        return cls(float(intercept), float(slope), float(r), log_c - intercept - slope * m)

    @property
    def band(self) -> float:
        """The largest residual: the half width of the band that holds every specimen."""
        return float(abs(self.residuals).max())

    @property
    def deviation(self) -> float:
        return float(np.sqrt(self.residuals @ self.residuals / (len(self.residuals) - 2)))


def growth_rates(specimen: Specimen) -> tuple[Array, Array]:
    """The crack's size midway between readings, and its secant rate there.

    A reading that shows no growth has no rate on a logarithmic axis. Its cycles count towards
    the next step, since dropping them would make the crack seem faster than it was.
    """
    grown = np.append(True, np.diff(specimen.length) > 0)
    length, cycles = specimen.length[grown], specimen.cycles[grown]
    return (length[1:] + length[:-1]) / 2, np.diff(length) / np.diff(cycles)


def fit_specimen(specimen: Specimen, law: CrackLaw, geometry: str, test: Constants) -> SpecimenFit:
    """Least squares on the logarithm of the rate; `test` holds the load and the known constants."""
    size, rate = growth_rates(specimen)
    delta_k = intensity_range(size, geometry, test)
    with np.errstate(divide="ignore", invalid="ignore"):
        driver, divisor = law.terms(delta_k, test["stress_ratio"], test)
        x, y = np.log10(driver), np.log10(rate * divisor)
    usable = np.isfinite(x) & np.isfinite(y)
    if usable.sum() < LEAST_RATES:
        raise ValueError(
            f"specimen {specimen.name} has {usable.sum()} growth rates that the {law.title} law "
            f"can describe, and a fit needs {LEAST_RATES}; remove the specimen, or check the "
            "test's load, threshold and toughness"
        )
    x, y = x[usable], y[usable]
    if law.modulus:
        coefficient = 10 ** np.mean(y - law.exponent * x)
        constants = {law.modulus: float(MPA * np.sqrt(law.factor / coefficient))}
    else:
        slope, intercept = np.polyfit(x, y, 1)
        if slope <= 0:
            raise ValueError(
                f"specimen {specimen.name} gives the {law.title} law an exponent of {slope:.3g}, "
                "which must be positive; check its readings, or choose another law"
            )
        constants = {"coefficient": float(10**intercept), "exponent": float(slope)}
    return SpecimenFit(constants, delta_k, rate, int((~usable).sum()))
