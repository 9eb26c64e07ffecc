"""The beam, the short creep life and the error of density evolution, at full size."""

import numpy as np
import pytest
from scipy import stats

from pitsim import assess, load_study

YEAR = 365 * 86400
# From two million quasi-random samples, at 26, 29 ... 50 years.
BEAM = np.array([1.203, 3.8, 10.37, 24.6, 51.3, 95.13, 158.8, 241.5, 338.7]) / 1000
TOLERANCE = np.array([6, 4, 2, 2, 1, 1, 1, 1, 1]) / 100
# Xu, Nie and Zhang (2020), Table 3.
PUBLISHED = np.array([0.85, 4.33, 10.54, 25.75, 51.61, 94.99, 158.33, 235.02, 330.52]) / 1000
STUDIES = [
    "corroded-beam-density",
    "creep-damage",
    "creep-largest-load",
    "depth-exposures",
    "depth-map",
    "fatigue-damage",
    "scan-to-crack",
    "three-links",
    "three-links-from-runs",
    "turbine-rotor",
]


@pytest.fixture
def run(repository):
    return lambda name, changes: assess(load_study(repository / f"scenarios/{name}.toml", changes))


def test_the_beam_by_monte_carlo(run):
    curve = run("corroded-beam", {}).reliability
    assert (np.abs(curve["failure_probability"][2:] / BEAM - 1) < TOLERANCE).all()
    gap = np.abs(curve["reliability_index"][2:] - stats.norm.isf(PUBLISHED))
    assert gap[0] < 0.13
    assert gap[1:].max() < 0.07


@pytest.mark.parametrize(
    ("removed", "years"),
    [
        ([], 24.67),
        (["depth_scatter"], 26.84),
        (["strength_scatter"], 28.01),
        (["depth_scatter", "strength_scatter"], 31.65),
    ],
)
def test_the_four_service_lives_by_monte_carlo(run, removed, years):
    life = run("corroded-beam", {f"inputs.{name}": 0 for name in removed}).summary["life"]
    print(f"without {removed}: {life['time_s'] / YEAR:.2f} years")
    assert life["time_s"] / YEAR == pytest.approx(years, abs=0.15)


@pytest.mark.parametrize("point_set", ["number-theoretic", "sobol"])
def test_the_intervals_of_density_evolution_cover_the_answer(run, point_set):
    covered = []
    for seed in range(20):
        method = {"name": "pdem", "point_set": point_set, "points": 3001 + 100 * seed}
        curve = run(
            "corroded-beam", {"seed": seed, "method": method | {"density_of": []}}
        ).reliability
        lower, upper = (curve[f"failure_probability_{end}"][2:] for end in ("lower", "upper"))
        covered.append((lower <= BEAM) & (upper >= BEAM))
    print(f"{point_set}: {np.sum(covered)} of {np.size(covered)} intervals cover")
    assert np.mean(covered) >= 0.95


@pytest.mark.parametrize(
    ("changes", "probability", "tolerance"),
    [({"method.name": "cycle-by-cycle"}, 0.005155, 0.05), ({"model.loads": "once"}, 0.2639, 0.01)],
)
def test_a_life_of_eighty_blocks(run, changes, probability, tolerance):
    short = {"inputs.stress.mean": "800 MPa", "time.at": ["48000 s"], "method.samples": 10**6}
    found = run("creep-damage", short | changes).failure_probability
    print(f"{changes}: {found:.4g}")
    assert found == pytest.approx(probability, rel=tolerance)


def test_the_density_of_a_simulated_pit(run):
    evolved = run("pit-to-life", {"method": {"name": "pdem"}})
    sampled = run("pit-to-life", {"method": {"name": "monte-carlo", "samples": 100_000}})
    expected = sampled.reliability["failure_probability"]
    assert evolved.reliability["failure_probability"] == pytest.approx(expected, abs=0.01)
    table = evolved.tables["density"]
    for response in ("depth", "scf"):
        rows = (table["response"] == response) & (table["time_s"] == table["time_s"].max())
        assert np.trapezoid(table["density"][rows], table["value"][rows]) == pytest.approx(1, 0.01)


@pytest.mark.parametrize("name", STUDIES)
def test_each_bundled_study_runs_from_a_copy_and_has_a_report(run_pitsim, tmp_path, name):
    assert run_pitsim("new", name).returncode == 0
    finished = run_pitsim("assess", f"{name}.toml", "--out", "out")
    assert finished.returncode == 0, finished.stderr
    assert list((tmp_path / "out/figures").glob("*.png"))
