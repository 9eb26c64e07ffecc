"""The fatigue prognosis on data it was not built from: the 68 panels of Virkler et al. (1979).

Run with `-s` to see the table that the docs quote.
"""

import numpy as np
import pytest

from pitsim.measurements.tables.cracks import read_cracks
from pitsim.reliability.assessment import assess
from pitsim.reliability.study import load_study

DRAWS, FITTED = 20, 14


@pytest.fixture(scope="module")
def panels(outside):
    return outside / "fatigue" / "virkler-1979.csv"


def prognosis(path, names=None):
    tests = {
        "file": str(path),
        "unit": "mm",
        "stress_range": "48.28 MPa",
        "stress_ratio": 0.2,
        "width": "152.4 mm",
        "final_size": "49.8 mm",
        "specimens": names,
    }
    return assess(
        load_study({"model": {"name": "fatigue-crack", "geometry": "secant", "tests": tests}})
    )


def test_fits_of_all_the_panels(panels):
    result = prognosis(panels)
    fits = result.tables["fits_paris"]
    columns = fits["measured_cycles"], fits["exponent"], np.log10(fits["coefficient_m"])
    lives, m, log_c = ((each.mean(), each.std(ddof=1)) for each in columns)
    assert lives == pytest.approx((257164, 18447), abs=1)
    assert (*m, *log_c) == pytest.approx((2.874, 0.165, -10.048, 0.174), abs=1e-3)
    assert result.summary["fits"]["paris"]["correlation"] == pytest.approx(-0.988, abs=1e-3)


def test_fourteen_panels_predict_the_others(panels):
    specimens = read_cracks(panels, "mm")
    lives = np.array([each.cycles[-1] for each in specimens])
    counts = []
    print("\nseed, least, greatest, design life; of 54: within, outlive it, outlive Monte Carlo's")
    for seed in range(1, DRAWS + 1):
        chosen = np.random.default_rng(seed).choice(len(specimens), FITTED, replace=False)
        life = prognosis(panels, [specimens[k].name for k in chosen]).summary["life_bounds"]
        others = np.delete(lives, chosen)
        within = (others >= life["minimum"]) & (others <= life["maximum"])
        counts.append(
            [within.sum(), *((others > life[k]).sum() for k in ("design_life", "monte_carlo"))]
        )
        print(seed, *(round(life[k]) for k in ("minimum", "maximum", "design_life")), *counts[-1])
    totals = np.sum(counts, axis=0)
    print("of", DRAWS * len(others), *totals)
    # The design life promises a reliability of 0.9, whatever the distribution.
    assert totals[1] >= 0.9 * DRAWS * len(others)


def test_a_simulated_pit_starts_a_fatigue_crack(repository):
    pytest.importorskip("mpi4py.MPI")
    pytest.importorskip("dolfinx")
    result = assess(load_study(repository / "scenarios/pit-fatigue.toml"), workers=1)
    print(result)
    life, curve = result.summary["life_bounds"], result.reliability
    assert result.converged
    assert 0 < life["design_life"] < life["monte_carlo"] < life["optimistic_life"] < np.inf
    assert (curve["belief"] <= curve["plausibility"]).all()
    assert (curve["plausibility"][curve["time_s"] < life["design_life"]] <= 0.01).all()
