"""Polynomial chaos: a polynomial in the random inputs, fitted to a few runs of a costly model."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pitsim.arrays import Array

MOST_TERMS = 2000
MOST_RUNS = 10_000
# Beyond this condition number the runs do not tell some terms apart.
MOST_CONDITION = 1e8


@dataclass(frozen=True)
class Chaos:
    """A least-squares expansion on Hermite polynomials of the standardised inputs."""

    polynomial: Any  # an openturns.Function
    inputs: Array  # (runs, inputs)
    outputs: Array  # (runs, links)
    # Each run's output as the other runs predict it; None when no run can be spared.
    left_out: Array | None

    def __call__(self, inputs: Array) -> Array:
        return np.asarray(self.polynomial(np.ascontiguousarray(inputs)))


def term_count(dimension: int, degree: int) -> int:
    return math.comb(dimension + degree, degree)


def check_runs(runs: int, dimension: int, degree: int) -> None:
    """Raise ValueError unless this many runs can fix every term."""
    terms = term_count(dimension, degree)
    expansion = f"a chaos of degree {degree} in {dimension} inputs has {terms} terms"
    if terms > MOST_TERMS:
        raise ValueError(f"{expansion}, and the limit is {MOST_TERMS}; lower the degree")
    if runs > MOST_RUNS:
        raise ValueError(f"{runs:,} runs are more than the limit of {MOST_RUNS:,}; keep fewer")
    if runs < terms:
        raise ValueError(
            f"fewer runs than terms: {expansion}, but there are {runs} runs; give at least"
            f" {terms}, better {2 * terms}, or lower the degree"
        )


def fit_chaos(inputs: Array, outputs: Array, degree: int) -> Chaos:
    """Fit `outputs` (runs, links) to `inputs` (runs, inputs)."""
    import openturns as ot

    runs, dimension = inputs.shape
    check_runs(runs, dimension, degree)
    terms = term_count(dimension, degree)
    # The basis sets only the conditioning: any of this degree spans the same polynomials.
    spreads = np.where(np.ptp(inputs, axis=0) > 0, inputs.std(axis=0), 1.0)
    marginals = list(map(ot.Normal, inputs.mean(axis=0).tolist(), spreads.tolist()))
    basis = ot.OrthogonalProductPolynomialFactory(marginals)
    joint = ot.JointDistribution(marginals)
    standard = ot.DistributionTransformation(joint, basis.getMeasure())(inputs)
    design = np.hstack([basis.build(term)(standard) for term in range(terms)])
    if not np.isfinite(design).all() or np.linalg.cond(design) > MOST_CONDITION:
        raise ValueError(
            f"the {runs} runs cannot fix all {terms} terms: runs repeat, inputs vary together, or"
            f" an input takes fewer than {degree + 1} values; use a Latin hypercube of runs"
        )
    expansion = ot.LeastSquaresExpansion(inputs, outputs, joint, basis, terms, "SVD")
    expansion.run()
    result = expansion.getResult()
    left_out = None
    if runs > terms:
        left_out = outputs - np.asarray(ot.FunctionalChaosValidation(result).getResidualSample())
    return Chaos(result.getMetaModel(), inputs, outputs, left_out)
