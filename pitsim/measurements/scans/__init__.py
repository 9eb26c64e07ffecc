"""Scanned surfaces: reading them, their depth statistics, their pits, and a wall to mesh."""

from pitsim.measurements.scans.form import SurfaceForm, fit_form, form_reading
from pitsim.measurements.scans.heightmap import HeightMap
from pitsim.measurements.scans.pits import DeepestPits, find_pits, fit_deepest
from pitsim.measurements.scans.preparation import Surface, prepare_surface
from pitsim.measurements.scans.reading import read_height_map
from pitsim.measurements.scans.statistics import (
    DepthStatistics,
    ExposureTrend,
    depth_statistics,
    regress_exposures,
)

__all__ = [
    "DeepestPits",
    "DepthStatistics",
    "ExposureTrend",
    "HeightMap",
    "Surface",
    "SurfaceForm",
    "depth_statistics",
    "find_pits",
    "fit_deepest",
    "fit_form",
    "form_reading",
    "prepare_surface",
    "read_height_map",
    "regress_exposures",
]
