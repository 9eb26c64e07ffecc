"""Fits, correlations and evidence against the tables of Li (2014)."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pitsim.fracture.centre_crack import intensity_range, life
from pitsim.fracture.fatigue_laws import LAWS
from pitsim.measurements.tables.cracks import Specimen, read_cracks
from pitsim.reliability.fatigue.fit import ConstantsTrend, fit_specimen, growth_rates
from pitsim.reliability.inputs.evidence_from_specimens import from_specimens

HERE = Path(__file__).parent
TEST = {
    "stress_range": 31.25e6,
    "stress_ratio": 0.5,
    "width": 0.1,
    "fracture_toughness": 20e6,
    "walker_exponent": 0.5,
}


def published(name):
    return np.genfromtxt(HERE / f"data/li2014-{name}.csv", delimiter=",", names=True)


FITS, TESTS, TITANIUM = map(published, ("al2024-fits", "al2024-specimens", "ti6al4v-paris"))


@pytest.fixture(scope="module")
def specimens():
    return read_cracks(HERE.parents[2] / "scenarios/data/li2014-al2024-crack-growth.csv")


def fitted(specimen, law="paris", geometry="wide-plate"):
    constants = fit_specimen(specimen, LAWS[law], geometry, TEST).constants
    return np.log10(constants["coefficient"]), constants["exponent"]


def test_rates_and_intensities(specimens):
    fits = [fit_specimen(each, LAWS["paris"], "wide-plate", TEST) for each in specimens]
    table = published("al2024-rates")
    rates, delta_k = (np.concatenate([getattr(f, k) for f in fits]) for k in ("rate", "delta_k"))
    np.testing.assert_allclose(rates, table["dadN_m_per_cycle"], rtol=2e-3)
    np.testing.assert_allclose(delta_k / 1e6, table["dK_MPa_sqrt_m"], atol=0.01)


def test_paris_fits(specimens):
    log_c, m = np.delete([fitted(each) for each in specimens], 9, axis=0).T
    np.testing.assert_allclose(log_c, np.delete(FITS["paris_lgC"], 9), atol=0.0015)
    np.testing.assert_allclose(m, np.delete(FITS["paris_m"], 9), atol=0.0002)
    tenth = specimens[9]
    shortened = replace(tenth, cycles=tenth.cycles[:-1], length=tenth.length[:-1])
    assert fitted(specimens[1]) == pytest.approx((-9.6437, 4.0450), abs=2e-4)
    assert fitted(tenth) == pytest.approx((-9.7052, 4.1742), abs=2e-4)
    assert fitted(shortened) == pytest.approx((-9.6722, 4.1278), abs=2e-4)
    assert fitted(specimens[1], geometry="secant") == pytest.approx((-9.1348, 3.2797), abs=2e-4)


def test_forman_and_walker_fits(specimens):
    forman = np.array([fitted(each, "forman") for each in specimens])
    np.testing.assert_allclose(
        forman[1:].T, [FITS["forman_lgC"][1:], FITS["forman_m"][1:]], atol=0.01
    )
    assert forman[0] == pytest.approx((-7.2233, 1.6488), abs=1e-3)
    log_c, m = fitted(specimens[0])
    assert fitted(specimens[0], "walker") == pytest.approx((log_c + m / 2 * np.log10(0.5), m))


def test_lives_from_the_published_constants():
    values = {"stress_range": 31.25e6, "stress_ratio": 0.5}
    values |= {"coefficient": FITS["paris_C"], "exponent": FITS["paris_m"]}
    values |= {"initial_size": TESTS["a0_mm"] / 1e3, "final_size": TESTS["ac_mm"] / 1e3}
    lives = life(LAWS["paris"], "wide-plate", values)
    assert lives[[0, 1, 10, 5]] == pytest.approx([59020, 66347, 70454, 74931], rel=1e-4)
    printed = TESTS["paris_life_published_cycles"]
    np.testing.assert_allclose(np.delete(lives, 5), np.delete(printed, 5), rtol=1e-3)


def test_summary_statistics():
    assert TESTS["test_life_cycles"].mean() == pytest.approx(64680, abs=1)
    assert intensity_range(32.1e-3, "wide-plate", TEST) / 0.5e6 == pytest.approx(19.85, abs=0.01)
    spreads = [FITS[k].std(ddof=d) / FITS[k].mean() for d in (0, 1) for k in ("paris_C", "paris_m")]
    assert spreads == pytest.approx([0.581, 0.078, 0.603, 0.081], abs=1e-3)


def test_correlations():
    def line(m, log_c):
        found = ConstantsTrend.of(m, 10**log_c)
        return found.intercept, found.slope, -found.coefficient, found.deviation, found.band

    paris = line(FITS["paris_m"], FITS["paris_lgC"])
    assert paris == pytest.approx((-6.5898, -0.7517, 0.9935, 0.0298, 0.050), abs=5e-4)
    forman = np.delete(line(FITS["forman_m"], FITS["forman_lgC"]), 2)
    assert forman == pytest.approx((-5.9274, -0.7875, 0.0264, 0.056), abs=5e-4)
    titanium = line(TITANIUM["m"], TITANIUM["lgC"])
    assert titanium == pytest.approx((-7.5775, -1.1384, 0.9059, 0.4150, 0.655), abs=5e-4)
    for ratio, slope in ((0.1, -0.7746), (0.5, -0.9022), (0.7, -1.0132)):
        walker = FITS["paris_lgC"] + FITS["paris_m"] / 2 * np.log10(1 - ratio)
        assert line(FITS["paris_m"], walker)[:2] == pytest.approx((-6.5898, slope), abs=5e-4)


@pytest.mark.parametrize(
    ("values", "edges", "counts", "elements"),
    [
        (
            FITS["paris_C"] / 1e-10,
            [0.83, 1.5, 2.5, 3.5, 4.5, 5.5, 5.8],
            [3, 5, 3, 1, 2],
            [[0.83, 1.5, 3], [1.5, 2.5, 5], [2.5, 3.5, 3], [2.5, 4.5, 1], [5.5, 5.8, 2]],
        ),
        (FITS["paris_m"], [3.47, 3.8, 4.2, 4.62], [3, 5, 6], [[3.47, 4.62, 3], [3.8, 4.62, 11]]),
        (
            TESTS["a0_mm"],
            [5.2, 5.32, 5.38, 5.44, 5.5],
            [9, 4, 1],
            [[5.2, 5.32, 9], [5.38, 5.44, 4], [5.38, 5.5, 1]],
        ),
        (
            FITS["walker_C_R05"] / 1e-10,
            [0.17, 0.49, 0.81, 1.13, 1.45, 1.77],
            [6, 4, 2, 2],
            [[0.17, 0.49, 6], [0.49, 0.81, 4], [0.81, 1.13, 2], [1.45, 1.77, 2]],
        ),
        (
            TITANIUM["lgC"],
            [-15, -14, -13, -12, -11.6],
            [2, 4, 7, 3],
            [[-15, -14, 2], [-14, -13, 4], [-13, -12, 7], [-13, -11.6, 3]],
        ),
        (
            TITANIUM["m"],
            [3.7, 4.2, 4.7, 5.2, 5.7, 6.2],
            [4, 5, 3, 2, 2],
            [[3.7, 4.2, 4], [4.2, 4.7, 5], [4.7, 5.2, 3], [5.2, 6.2, 4]],
        ),
    ],
)
def test_evidence_from_histograms(values, edges, counts, elements):
    body = from_specimens(values, edges)
    assert body.histogram.mass * len(values) == pytest.approx(counts)
    np.testing.assert_allclose(np.array(body.rows()) * [1, 1, len(values)], elements)


@pytest.mark.parametrize("name", LAWS)
def test_a_fit_recovers_the_constants_that_grew_the_crack(name):
    truth = TEST | {"coefficient": 3e-9, "exponent": 2.5, "threshold_range": 2e6}
    truth |= {"theoretical_strength": 3e9, "youngs_modulus": 72e9, "initial_size": 5e-3}
    sizes = np.linspace(5e-3, 20e-3, 300)
    cycles = life(LAWS[name], "secant", truth | {"final_size": sizes})
    found = fit_specimen(Specimen("made", cycles, sizes), LAWS[name], "secant", truth).constants
    assert found == pytest.approx({k: truth[k] for k in LAWS[name].fitted}, rel=1e-3)


def test_cycles_without_growth_count_towards_the_next_step():
    _, rates = growth_rates(Specimen("s", np.array([0, 10, 20, 30]), np.array([1.0, 2, 2, 3])))
    assert rates.tolist() == [0.1, 0.05]
