"""Evidence from a few specimens, by the rule of Salehghaffari and Rais-Rohani (2010)."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pitsim.arrays import Array
from pitsim.reliability.inputs.evidence import Evidence

# Neighbouring bins more alike than this say the same thing, and are merged.
AGREEMENT = 0.8
# A bin with less than this share of its reference's count is too thin to stand alone.
IGNORANCE = 0.5
MAX_BINS = 1000


class Bin(NamedTuple):
    lower: float
    upper: float
    specimens: int


def from_specimens(values: ArrayLike, edges: ArrayLike | int | None = None) -> Evidence:
    """Make evidence from measured values, given the bins' edges or their number.

    The default is ceil(1 + log2 n) equal bins over the range of the values.
    """
    values = np.asarray(values, dtype=float)
    if values.size < 2 or not np.isfinite(values).all():
        raise ValueError("give at least two specimens, each a finite number")
    bins = _count(values, edges)
    elements = [
        element
        for filled, run in groupby(_merge_alike(bins), key=lambda each: each.specimens > 0)
        if filled
        for element in _focal_elements(list(run))
    ]
    histogram = _weigh([each for each in bins if each.specimens])
    return _weigh(sorted(elements), histogram)


def _count(values: Array, edges: ArrayLike | int | None) -> list[Bin]:
    if edges is None:
        edges = math.ceil(1 + math.log2(values.size))
    if isinstance(edges, int):
        if not 1 <= edges <= MAX_BINS:
            raise ValueError(f"use between 1 and {MAX_BINS} bins")
        if np.ptp(values) <= 1e-9 * np.abs(values).max():  # alike but for round-off
            return [Bin(values.min(), values.max(), values.size)]
        edges = np.linspace(values.min(), values.max(), edges + 1)
    edges = np.asarray(edges, dtype=float)
    if not 2 <= edges.size <= MAX_BINS + 1 or np.any(np.diff(edges) <= 0):
        raise ValueError(f"give 2 to {MAX_BINS + 1} edges, in rising order")
    # A value on an edge must stay there when both have been converted to SI.
    slack = 1e-9 * np.diff(edges).min()
    outside = (values < edges[0] - slack) | (values > edges[-1] + slack)
    if outside.any():
        raise ValueError(f"specimen {outside.argmax() + 1} lies outside the edges; widen them")
    counts = np.bincount(np.digitize(values + slack, edges[1:-1]), minlength=edges.size - 1)
    return [Bin(*each) for each in zip(edges[:-1], edges[1:], counts.tolist(), strict=True)]


def _merge_alike(bins: list[Bin]) -> list[Bin]:
    bins = list(bins)
    while len(bins) > 1:
        counts = np.array([each.specimens for each in bins])
        larger = np.maximum(counts[:-1], counts[1:]).clip(min=1)
        likeness = np.minimum(counts[:-1], counts[1:]) / larger
        at = int(likeness.argmax())
        if likeness[at] <= AGREEMENT:
            break
        left, right = bins[at : at + 2]
        bins[at : at + 2] = [Bin(left.lower, right.upper, left.specimens + right.specimens)]
    return bins


def _focal_elements(run: list[Bin]) -> Iterator[Bin]:
    """Walk outward from the fullest bin of a run of bins that are not empty."""
    fullest = int(np.argmax([each.specimens for each in run]))
    yield run[fullest]
    for side in (run[:fullest][::-1], run[fullest + 1 :]):
        reference = run[fullest]
        for each in side:
            if each.specimens < IGNORANCE * reference.specimens:
                span = min(each.lower, reference.lower), max(each.upper, reference.upper)
                yield Bin(*span, each.specimens)
            else:
                yield each
                reference = each


def _weigh(bins: list[Bin], histogram: Evidence | None = None) -> Evidence:
    lower, upper, counts = np.array(bins, dtype=float).T
    return Evidence(lower, upper, counts / counts.sum(), histogram)
