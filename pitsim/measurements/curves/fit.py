"""The results of `pitsim fit`: its summary, its curves, and the table to paste in a scenario."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pitsim.cautions import Caution, stored_cautions
from pitsim.drawing import report_module
from pitsim.files.document import validate
from pitsim.files.folder import claimed, write_atomic, write_csv, write_summary
from pitsim.measurements.curves.anodic import AnodicCurve, smooth_anodic
from pitsim.measurements.curves.branch import PolarizationCurve, read_curve
from pitsim.measurements.curves.tafel import TafelFit, fit_tafel
from pitsim.scenario.curve import MeasuredCurve

# Equal equilibrium potentials and exchange currents would mean one reversible reaction, which
# does not corrode. So each line is given by its point this far (V) from the corrosion potential.
_ANCHOR = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """Kinetics fitted to a polarization curve. `summary` is the content of summary.json."""

    summary: dict[str, Any]
    _curves: dict[str, Any]

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    def save(self, folder: Path | str, *, overwrite: bool = False, report: bool = True) -> Path:
        """Write the results folder, and return it."""
        with claimed(folder, overwrite) as folder:
            write_csv(folder / "curve.csv", self._curves)
            write_atomic(folder / "kinetics.toml", self.summary["kinetics"])
            write_summary(folder, "fit", self.summary)
            if report:
                report_module("fit").draw_report(folder)
        return folder


def fit_curve(path: Path | str, options: Mapping[str, Any] | None = None) -> Fit:
    """Fit kinetics to a measured curve. `options` are keys like {"electrode_area": "1 cm^2"}."""
    keys = {**(options or {}), "file": Path(path).expanduser().absolute()}
    curve = read_curve(validate(MeasuredCurve, keys, path))
    fit, smooth = fit_tafel(curve), smooth_anodic(curve)
    return Fit(_summarise(curve, fit, smooth), _curves(curve, fit, smooth))


def _summarise(curve: PolarizationCurve, fit: TafelFit, smooth: AnodicCurve) -> dict[str, Any]:
    """What summary.json holds; None stands for what the file cannot give."""
    has_both = fit.cathodic_slope is not None
    current, limit = fit.current if has_both else None, fit.limiting_current
    to_amperes = curve.electrode_area if curve.is_density else 1.0
    notes = [*smooth.warnings, *fit.warnings]
    if not curve.is_density:
        notes.append(
            Caution(
                "no_electrode_area",
                f"{curve.options.file}: states no electrode area, so currents are not densities. "
                'Give it, like --electrode-area "1 cm^2".',
            )
        )
    return {
        "status": "finished",
        "corrosion_potential_V": fit.potential if has_both else curve.corrosion_potential,
        "corrosion_current_A": current * to_amperes if current and to_amperes else None,
        "corrosion_current_density_A_m2": current if curve.is_density else None,
        "anodic_tafel_slope_V": fit.anodic_slope,
        "cathodic_tafel_slope_V": fit.cathodic_slope,
        "limiting_current_A": limit * to_amperes if limit and to_amperes else None,
        "limiting_current_density_A_m2": limit if curve.is_density else None,
        "relative_standard_errors": fit.errors,
        "relative_misfit": fit.misfit,
        "fitted_range_V": list(fit.window),
        "anodic_range_V": list(smooth.measured_range),
        "electrode_area_m2": curve.electrode_area,
        "reference_electrode": curve.reference_electrode,
        "columns": dict(zip(("potential", "current"), curve.headers, strict=True)),
        "kinetics": kinetics_table(curve, fit),
        "readings": list(curve.readings),
        **stored_cautions(notes),
        "input": curve.options.model_dump(mode="json"),
    }


def _curves(curve: PolarizationCurve, fit: TafelFit, smooth: AnodicCurve) -> dict[str, Any]:
    """The columns of curve.csv."""
    potential = np.append(curve.potential, curve.unused[0])
    used = np.arange(len(potential)) < len(curve.potential)
    fitted, smoothed = (
        used & (potential >= low) & (potential <= high)
        for low, high in (fit.window, smooth.measured_range)
    )
    currents = {
        "measured": np.append(curve.current, curve.unused[1]),
        "tafel_net": np.where(fitted, fit.net(potential), np.nan),
        "tafel_anodic": np.where(fitted, fit.anodic(potential), np.nan),
        "tafel_cathodic": np.where(fitted, -fit.cathodic(potential), np.nan),
        "smooth": np.exp(np.where(smoothed, smooth.log_current(potential), np.nan)),
    }
    unit = "A_m2" if curve.is_density else "A"
    columns = {f"{name}_{unit}": values for name, values in currents.items()}
    return {"potential_V": potential, "used": used.astype(int), **columns}


def kinetics_table(curve: PolarizationCurve, fit: TafelFit) -> str:
    """A scenario's [kinetics]: the fitted law where there is one, and else the curve itself."""
    stated = curve.options.model_dump(mode="json", exclude_defaults=True)
    measured = ['law = "measured"']
    measured += [
        f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in stated.items()
    ]
    if not curve.is_density:
        measured.append('# electrode_area = "? cm^2"   # needed: the file states none')
    if fit.cathodic_slope is None or not curve.is_density:
        return "\n".join(["[kinetics]", *measured, ""])
    unlimited = 1 / (1 / fit.current - 1 / (fit.limiting_current or np.inf))
    limit = (
        f', limiting_current = "{fit.limiting_current:.5g} A/m^2"' if fit.limiting_current else ""
    )
    lines = [
        "[kinetics]",
        "# A scan gives no equilibrium potentials: each pair here is a point on a fitted line.",
        'law = "butler-volmer"',
        f"anodic = {{ {_line(fit.potential - _ANCHOR, fit.current, fit.anodic_slope)} }}",
        f"cathodic = {{ {_line(fit.potential + _ANCHOR, unlimited, fit.cathodic_slope)}{limit} }}",
        "# Or, to follow the anodic branch as measured:",
        *(f"# {line}" for line in measured),
    ]
    return "\n".join([*lines, ""])


def _line(potential: float, corrosion_current: float, slope: float) -> str:
    current = corrosion_current * 10 ** (-_ANCHOR / slope)
    return (
        f'equilibrium_potential = "{potential:.5f} V", exchange_current = "{current:.5g} A/m^2", '
        f'tafel_slope = "{1e3 * slope:.5g} mV"'
    )
