"""Reads a user's tensile test, and holds it against the scenario's other keys."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from pitsim.arrays import Array
from pitsim.cautions import Caution
from pitsim.errors import InputError
from pitsim.files.quantity_text import format_quantity
from pitsim.measurements.tables import flow_curve
from pitsim.measurements.tables.flow_curve import PROOF_STRAIN, ElasticLine
from pitsim.measurements.tables.table import DataTable, read_table
from pitsim.measurements.tables.tensile_columns import TensileColumns, tensile_columns
from pitsim.scenario.metal import YIELD_STRAINS, HardeningKeys, Metal

# Bounds on the elastic slope over the modulus. A crosshead's travel can give a twentieth, and
# percent read as plain strain gives a hundredth.
SLOPES = (0.025, 5)
# Beyond these a unit must be wrong: a strain, and a strength over the scenario's or its inverse.
MAX_STRAIN, MAX_STRENGTH_RATIO = 2.0, 3.0
SLOPE_TOLERANCE, STRENGTH_TOLERANCE = 0.15, 0.05
# A curve whose first stress is above this share of its greatest has no elastic part.
STARTS_AT_YIELD = 0.2


@dataclass(frozen=True)
class TensileTest:
    """True stress in Pa against plastic strain, from first yield to the greatest load."""

    plastic_strains: Array
    stresses: Array
    slope: float  # of its elastic part
    tensile_strength: float
    readings: tuple[str, ...] = ()
    warnings: tuple[Caution, ...] = ()

    @property
    def proof_stress(self) -> float:
        return float(np.interp(PROOF_STRAIN, self.plastic_strains, self.stresses))

    @property
    def ends_early(self) -> bool:
        """Whether the load still rises steeply at its end."""
        last, stress = self.plastic_strains[-1], self.stresses[-1]
        earlier = np.interp(0.8 * last, self.plastic_strains, self.stresses)
        return bool((stress - earlier) / (0.2 * last) > 2 * stress)


def tensile_test(metal: Metal) -> TensileTest:
    assert isinstance(metal.plasticity, HardeningKeys) and metal.plasticity.curve
    path = metal.plasticity.curve
    state = path.stat() if path.exists() else None
    return _read(metal, path, (state.st_ctime_ns, state.st_size) if state else None)


@lru_cache(maxsize=4)
def _read(metal: Metal, path: Path, _version: object) -> TensileTest:
    assert isinstance(metal.plasticity, HardeningKeys)
    table = read_table(path)
    try:
        test = _reduced(table, tensile_columns(table, metal.plasticity), metal.youngs_modulus)
        found = [*test.warnings, *_disagreements(test, metal)]
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    return replace(test, warnings=tuple(each.about(path.name) for each in found))


def _reduced(table: DataTable, columns: TensileColumns, modulus: float) -> TensileTest:
    strain, stress = _rows(columns, modulus)
    filled = len(strain)
    is_plastic = columns.is_plastic or (not strain[0] and _starts_at_yield(stress))
    kind = columns.kind or ("true" if is_plastic else "engineering")
    if is_plastic:
        strain = strain + stress / modulus
    line = ElasticLine(modulus) if is_plastic else _elastic_part(strain, stress, modulus)
    loading = flow_curve.loading_rows(strain, line.scatter)
    if loading[: stress.argmax() + 1].mean() < 0.3:
        raise ValueError("its strain does not rise from row to row. Give one test, in its order")
    plastic, stress = line.plastic(strain, stress)[loading], stress[loading]
    total = plastic + stress / modulus  # without the stretch of the machine
    load, true_stress = stress * np.exp(-total), stress
    if kind == "engineering":
        load, true_stress = stress, stress * (1 + total)
        plastic = np.log1p(total.clip(min=-0.5)) - true_stress / modulus
    if is_plastic and kind == "true" and stress[-1] < (1 - flow_curve.MAX_FALL) * stress.max():
        raise ValueError("its true stress falls as the plastic strain grows. Correct those rows")
    used = flow_curve.greatest_load(plastic, load, true_stress) + 1
    if plastic[used - 1] > MAX_STRAIN:
        raise ValueError(f"its strain reaches {strain.max():.3g}. If that is in %, {_SAY_PERCENT}")
    strains, stresses = flow_curve.flow_table(plastic[:used], true_stress[:used], line.scatter)
    loads = stresses * np.exp(-strains - stresses / modulus)
    test = TensileTest(strains, stresses, line.slope, float(loads.max()))
    left_out = {"with gaps": len(table) - filled, "of unloading": filled - len(stress)}
    left_out["after the greatest load"] = len(stress) - used
    roles = {f"{kind} stress": columns.stress, f"{'plastic ' * is_plastic}strain": columns.strain}
    # Only an engineering curve comes to a peak and falls.
    is_open = not (columns.kind or is_plastic or stress[-1] < 0.995 * stress.max())
    readings = table.reading(roles, left_out), _described(test)
    return replace(test, readings=readings, warnings=(_OPEN_KIND,) * is_open)


_SAY_PERCENT = 'say so in its header, or set metal.plasticity.strain_unit = "%"'
_OPEN_KIND = Caution(
    "tensile_kind",
    "its headers do not say whether it is engineering or true, and it was read as engineering. "
    "Set metal.plasticity.curve_kind.",
)


def _rows(columns: TensileColumns, modulus: float) -> tuple[Array, Array]:
    strain, stress = columns.numbers()
    filled = np.isfinite(strain + stress)
    strain, stress = strain[filled], stress[filled]
    if len(strain) < 2:
        raise ValueError("a tensile test needs two rows or more. Add them")
    if (np.diff(strain) <= 0).all() and strain[0] > 0:
        strain, stress = strain[::-1], stress[::-1]
    if stress.max() <= -stress.min() or strain.max() <= -strain.min():
        raise ValueError("its stress or strain is not positive. Give tension, with a plus sign")
    if not 10 * YIELD_STRAINS[0] < stress.max() / modulus < 2 * YIELD_STRAINS[1]:
        raise ValueError(
            f"its greatest stress is {_stress(stress.max())}, which no metal with a modulus of "
            f"{_stress(modulus)} has. Check the unit of {columns.stress.header!r}"
        )
    return strain, stress


def _starts_at_yield(stress: Array) -> bool:
    return bool(stress[0] > STARTS_AT_YIELD * stress.max())


def _elastic_part(strain: Array, stress: Array, modulus: float) -> ElasticLine:
    if _starts_at_yield(stress) and strain[0] > 0:
        line, slope = ElasticLine(max(modulus, stress[0] / strain[0])), stress[0] / strain[0]
    else:
        line = flow_curve.elastic_line(strain, stress)
        slope = line.slope
    if not SLOPES[0] < slope / modulus < SLOPES[1]:
        fix = f"If the strain is in %, {_SAY_PERCENT}" if slope < modulus else "Correct the header"
        raise ValueError(
            f"its elastic slope is {_stress(slope)}, and metal.youngs_modulus is "
            f"{_stress(modulus)}, so the unit of its strain or its stress is wrong. {fix}"
        )
    return line


def _described(test: TensileTest) -> str:
    return (
        f"The tensile test has a 0.2% proof stress of {_stress(test.proof_stress)}, and its "
        f"greatest load is {_stress(test.tensile_strength)} at a plastic strain of "
        f"{test.plastic_strains[-1]:.3g}."
    )


def _disagreements(test: TensileTest, metal: Metal) -> Iterator[Caution]:
    if abs(test.slope / metal.youngs_modulus - 1) > SLOPE_TOLERANCE:
        yield Caution(
            "tensile_slope",
            f"its elastic slope is {_stress(test.slope)}, and metal.youngs_modulus is "
            f"{_stress(metal.youngs_modulus)}. The plastic strain is measured from the curve's "
            "own slope, and the run uses the modulus. Check the units, and prefer an "
            "extensometer's strain to the crosshead's.",
        )
    proof, greatest = test.proof_stress, test.tensile_strength
    # A yield strength may be quoted at first yield, if that is near the proof stress.
    ranges = {
        "yield_strength": ("0.2% proof stress", max(test.stresses[0], 0.85 * proof), proof),
        "tensile_strength": ("greatest engineering stress", greatest, greatest),
    }
    for key, (name, low, high) in ranges.items():
        if not (given := getattr(metal, key)):
            continue
        fault = f"its {name} is {_stress(high)}, and metal.{key} is {_stress(given)}"
        if not 1 / MAX_STRENGTH_RATIO < given / high < MAX_STRENGTH_RATIO:
            raise ValueError(f"{fault}. Check the unit of each")
        if not (1 - STRENGTH_TOLERANCE) * low < given < (1 + STRENGTH_TOLERANCE) * high:
            fix = "The metal follows the curve. Correct the key, or remove it."
            yield Caution(f"tensile_{key.removeprefix('tensile_')}", f"{fault}. {fix}")
    if test.ends_early:
        yield Caution(
            "tensile_ends_early",
            f"it ends at a plastic strain of {test.plastic_strains[-1]:.3g} while the load still "
            "rises. Past that the metal hardly hardens, and a section counts as collapsed. Give "
            "the test up to its greatest load.",
        )


def _stress(value: float) -> str:
    return format_quantity(value, "Pa", 3)
