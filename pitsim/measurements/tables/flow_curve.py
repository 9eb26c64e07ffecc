"""From the noisy rows of a tensile test to a short table of flow stress.

A fault in the curve is a ValueError, in words for the user.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from pitsim.arrays import Array, Mask
from pitsim.files.quantity_text import format_quantity

POINTS = 60
PROOF_STRAIN = 0.002
# If the load is greatest at yield, a later peak is looked for from this plastic strain on.
PAST_YIELD = 0.01
# Less plastic strain than this is rounding, or the error of the elastic line.
LEAST_STRAIN = 2e-5
# A steel's upper yield point comes before this plastic strain, and drops by at most this share.
YIELD_POINT_STRAIN, MAX_YIELD_DROP = 0.004, 0.3
# Any other fall, as a share of the stress, is taken for noise up to this.
MAX_FALL = 0.03


@dataclass(frozen=True)
class ElasticLine:
    slope: float
    offset: float = 0.0  # the strain at no stress, which slack in the grips shifts
    scatter: float = 0.0  # of the strain about it

    def plastic(self, strain: Array, stress: Array) -> Array:
        return strain - self.offset - stress / self.slope


def elastic_line(strain: Array, stress: Array) -> ElasticLine:
    """The steepest long stretch before yield, which leaves out the toe."""
    rising = slice(int(stress.argmax()) + 1)
    strain, stress = strain[rising], stress[rising]
    rough = _steepest(strain, stress, stress[-1] * np.linspace(0.05, 0.6, 12), 0.2 * stress[-1])
    if rough is None:  # a few rows, as from a handbook
        run, rise = np.diff(strain), np.diff(stress)
        slopes = np.divide(rise, run, out=np.zeros_like(run), where=run > 0)
        if not (slopes > 0).any():
            raise ValueError("the stress never rises with the strain. Check the columns")
        row = int(slopes.argmax())
        return ElasticLine(slopes[row], strain[row] - stress[row] / slopes[row])
    early = rough.plastic(strain, stress) < PROOF_STRAIN
    proof = stress[early].max()
    starts = proof * np.linspace(0.1, 0.45, 8)
    return _steepest(strain[early], stress[early], starts, 0.4 * proof) or rough


def _steepest(strain: Array, stress: Array, starts: Array, span: float) -> ElasticLine | None:
    """Of the stretches from the first with enough rows, if that is low enough to be elastic."""
    lines = []
    for start in starts:
        rows = (stress >= start) & (stress <= start + span)
        if rows.sum() >= 4 and np.ptp(stress[rows]) > span / 2:
            compliance, offset = np.polyfit(stress[rows] / span, strain[rows], 1)
            misfit = strain[rows] - offset - compliance * stress[rows] / span
            if compliance > 0:
                lines.append(ElasticLine(span / compliance, offset, float(misfit.std())))
        elif not lines and start > starts[0] + span / 2:
            return None
    return max(lines, key=lambda line: line.slope, default=None)


def loading_rows(strain: Array, scatter: float) -> Mask:
    """All but those of a loop in which the specimen is unloaded and loaded again."""
    reached = np.maximum.accumulate(median_filter(strain, 3, mode="nearest"))
    return strain >= reached - 6 * scatter - LEAST_STRAIN


def greatest_load(plastic: Array, load: Array, true_stress: Array) -> int:
    """Its row. An upper yield point does not count."""
    width = 1 + 2 * (len(load) // 200)
    steady = uniform_filter1d(median_filter(load, width, mode="nearest"), width, mode="nearest")
    peak = len(load) - 1 - int(steady[::-1].argmax())
    late = np.flatnonzero(plastic >= PAST_YIELD)
    if plastic[peak] > YIELD_POINT_STRAIN or not len(late):
        return peak
    row = int(late[steady[late].argmax()])
    rises_again = steady[row] > (1 + MAX_FALL) * steady[min(peak, row) : row + 1].min()
    if not rises_again and true_stress[-1] < (1 - MAX_FALL) * true_stress[peak]:
        raise ValueError(_fall(true_stress[peak], true_stress[-1], plastic[-1]))
    return row


def flow_table(plastic: Array, stress: Array, scatter: float) -> tuple[Array, Array]:
    """Plastic strains that rise from zero, and true stresses that never fall."""
    least = max(LEAST_STRAIN, 3 * scatter)
    elastic = np.flatnonzero(plastic < least)
    first = elastic[-1] + 1 if len(elastic) else 0
    if first == len(plastic) or plastic[-1] < PROOF_STRAIN:
        raise ValueError(
            "it ends before 0.2% of plastic strain, so it shows no yield. Give the whole test, "
            "and check the unit of its strain"
        )
    strains, stresses = _averaged(plastic[first:], stress[first:])
    if first and not scatter > LEAST_STRAIN / 10:  # the last elastic row is exact
        _check_rise(np.r_[0, strains], np.r_[stress[first - 1], stresses])
    _check_rise(strains, stresses)
    stresses = np.minimum.accumulate(stresses[::-1])[::-1]  # keeps the lower yield strength
    slope = np.diff(stresses[:2]) / np.diff(strains[:2]) if len(strains) > 1 else [np.inf]
    # First yield lies between the last elastic row and the first plastic one.
    lowest = stress[first - 1] if first else 0.7 * stresses[0]
    at_yield = min(max(stresses[0] - slope[0] * strains[0], lowest), stresses[0])
    if first and abs(plastic[first - 1]) < least and len(plastic) < POINTS / 3:
        at_yield = min(lowest, stresses[0])  # a short table lists its corner
    return np.r_[0, strains], np.r_[at_yield, stresses]


def _averaged(plastic: Array, stress: Array) -> tuple[Array, Array]:
    """Over stretches that lengthen with the strain, and so keep the knee of the curve."""
    knee = PROOF_STRAIN / 4
    edges = np.geomspace(knee, knee + plastic.max(), POINTS)[:-1] - knee
    stretch = np.unique(np.searchsorted(edges, plastic), return_inverse=True)[1]
    strains, stresses = (np.bincount(stretch, x) / np.bincount(stretch) for x in (plastic, stress))
    if len(strains) > 1 and plastic.max() > strains[-1] * (1 + 1e-6):
        slope = max((stresses[-1] - stresses[-2]) / (strains[-1] - strains[-2]), 0)
        last = stresses[-1] + slope * (plastic.max() - strains[-1])
        return np.r_[strains, plastic.max()], np.r_[stresses, last]
    return strains, stresses


def _check_rise(strains: Array, stresses: Array) -> None:
    for row, lowest in enumerate(np.minimum.accumulate(stresses[::-1])[::-1]):
        is_yield_point = strains[row] < YIELD_POINT_STRAIN and stresses[-1] > lowest
        if lowest < (1 - (MAX_YIELD_DROP if is_yield_point else MAX_FALL)) * stresses[row]:
            raise ValueError(_fall(stresses[row], lowest, strains[row + stresses[row:].argmin()]))


def _fall(high: float, low: float, strain: float) -> str:
    first, second = (format_quantity(stress, "Pa", 3) for stress in (high, low))
    return (
        f"the true stress falls from {first} to {second} by a plastic strain of {strain:.3g}. A "
        "metal that softens has no single answer here. Correct those rows, or check the columns"
    )
