"""Measured polarization curves: reading them, Tafel slopes, and a smooth law for the solver."""

from pitsim.measurements.curves.anodic import AnodicCurve, anodic_curve
from pitsim.measurements.curves.branch import PolarizationCurve, read_curve
from pitsim.measurements.curves.tafel import TafelFit, fit_tafel

__all__ = [
    "AnodicCurve",
    "PolarizationCurve",
    "TafelFit",
    "anodic_curve",
    "fit_tafel",
    "read_curve",
]
