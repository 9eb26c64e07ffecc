"""Bounds on fatigue life: the cases of Li (2014), recomputed, and studies of users' own tests."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from pitsim.errors import InputError
from pitsim.reliability.assessment import assess
from pitsim.reliability.study import load_study


@pytest.fixture
def run(repository):
    return lambda name, changes=None: assess(
        load_study(repository / f"scenarios/fatigue-{name}.toml", changes)
    )


def rounded_root(ratio, root, **inputs):
    """The source rounds the square root of 1 - R, which is to use another Walker exponent."""
    inputs |= {"stress_ratio": ratio, "walker_exponent": math.log(root) / math.log(1 - ratio)}
    return {f"inputs.{name}": value for name, value in inputs.items()}


def at_ratio(ratio, size):
    return {"inputs.stress_ratio": ratio, "inputs.final_size": size}


CASES = {
    "A": ("paris-independent", {}, (9533, 508096, 10005, 43837), 22100),
    "B": ("paris-correlated", {}, (52582, 83312, 53272, 79310), 57080),
    "C": ("walker-independent", rounded_root(0.5, 0.71), (6456, 764967, 6776, 45250), 18460),
    "C exact": ("walker-independent", {}, (6336, 754205, 6649, 44553), 18130),
    "D": ("walker-correlated", {}, (52582, 83312, 53272, 79310), 57080),
    "E": (
        "walker-correlated",
        rounded_root(0.1, 0.95, slope=-0.7737, final_size="105.6 mm"),
        (57738, 97883, 58592, 90862),
        64400,
    ),
    "F": (
        "walker-correlated",
        rounded_root(0.7, 0.55, slope=-1.0111, final_size="11.73 mm"),
        (31168, 60170, 32722, 56169),
        37280,
    ),
    "G": ("forman", {}, (47201, 91667, 47659, 88062), 53550),
    "H": ("titanium", {}, (3.4576e6, 121.75e6, 3.4576e6, 30.475e6), 5.40e6),
    "R 0.1": ("walker-correlated", at_ratio(0.1, "50 mm"), (162459, 338501, 167471, 322940), None),
    "R 0.7": ("walker-correlated", at_ratio(0.7, "11.73 mm"), (11414, 20406, 11676, 18652), None),
    "Miner": ("load-blocks", {}, (37871, 127710, 39637, 116051), None),
}


@pytest.mark.parametrize("case", CASES)
def test_published_prognoses(run, case):
    name, changes, bounds, monte_carlo = CASES[case]
    life = run(name, changes).summary["life_bounds"]
    found = [life[key] for key in ("minimum", "maximum", "design_life", "optimistic_life")]
    assert found == pytest.approx(bounds, rel=1e-3)
    assert monte_carlo is None or life["monte_carlo"] == pytest.approx(monte_carlo, rel=0.02)


@pytest.mark.parametrize(
    ("cycles", "bounds"),
    [(53000, [0, 0.07]), (54000, [0, 0.36]), (60000, [0, 1]), (80000, [0.36, 1])],
)
def test_belief_and_plausibility_of_a_life(run, cycles, bounds):
    summary = run(
        "paris-correlated", {"inputs.service_cycles": cycles, "method.samples": 1000}
    ).summary
    assert summary["failure_probability_bounds"] == pytest.approx(bounds)
    assert summary["propagations"][0]["boxes"] == 6


def test_design_lives_at_each_load_of_the_blocks(run):
    lives = []
    for stress, size in (("31.25 MPa", "32 mm"), ("37.5 MPa", "22.64 mm"), ("25 MPa", "50 mm")):
        changes = {"inputs.stress_range": stress, "inputs.final_size": size, "method.samples": 1000}
        lives.append(run("paris-correlated", changes).summary["life_bounds"]["design_life"])
    assert lives == pytest.approx([53272, 21803, 131015], rel=1e-3)
    assert lives[2] * (1 - 20000 / lives[0] - 8000 / lives[1]) == pytest.approx(33756, rel=3e-3)


def test_a_frequency_turns_cycles_into_time(run):
    result = run("paris-correlated", {"model.frequency": "2 Hz", "time.at": ["26500 s", "40000 s"]})
    assert result.summary["life"]["time_s"] == pytest.approx(53272 / 2, rel=1e-3)
    assert result.reliability["plausibility"] == pytest.approx([0.07, 1])
    assert result.reliability["belief"] == pytest.approx([0, 0.36])


RANDOM = {
    "model": {"name": "fatigue-crack"},
    "inputs": {
        "stress_range": "31.25 MPa",
        "stress_ratio": 0.5,
        "initial_size": "5.3 mm",
        "final_size": "30 mm",
        "exponent": 4,
        "coefficient": {"distribution": "lognormal", "mean": "2e-7 mm/cycle", "cov": 0.2},
    },
}
SIGMA = math.sqrt(math.log(1.04))
MEDIAN = 82522 * math.sqrt(1.04)


def test_the_model_serves_probabilistic_methods_too():
    result = assess(load_study(RANDOM, {"inputs.service_cycles": 50000, "method.name": "form"}))
    assert result.failure_probability == pytest.approx(
        norm.cdf(math.log(50000 / MEDIAN) / SIGMA), rel=1e-3
    )
    with pytest.raises(InputError, match="service_cycles"):
        load_study(RANDOM, {"method.name": "form"})


@pytest.mark.parametrize("index", [5, 10])
@pytest.mark.slow
def test_a_design_life_far_beyond_the_samples(index):
    result = assess(load_study(RANDOM, {"target.index": index, "method.samples": 2000}))
    exact = MEDIAN * math.exp(-index * SIGMA)
    assert result.summary["life_bounds"]["design_life"] == pytest.approx(exact, rel=0.015)


def test_each_law_has_its_own_critical_size():
    changes = {
        "model.law": ["paris", "walker"],
        "inputs": RANDOM["inputs"]
        | {"walker_exponent": 0.5, "walker.fracture_toughness": "10 MPa*m^0.5"},
        "margins": [{"response": "critical_size", "lower_limit": "6 mm"}],
        "method.samples": 1000,
    }
    margins = assess(load_study(RANDOM, changes)).summary["margins"]
    sizes = [each["response"]["near_median"] for each in margins]
    assert sizes == pytest.approx([0.03, (5 / 31.25) ** 2 / math.pi])


def test_miners_rule_with_a_threshold_is_warned_of(run):
    changes = {"model.law": "donahue", "inputs.threshold_range": "3.5 MPa m^0.5"}
    result = run("load-blocks", changes | {"method.samples": 1000})
    assert any("may be far too long" in warning for warning in result.warnings)


@pytest.mark.slow
def test_from_a_table_to_the_envelope_of_laws(run, tmp_path, open_in_browser):
    both = run("tests", {"inputs.service_cycles": 56000})
    alone = [
        run("tests", {"model.law": law, "inputs.service_cycles": 56000})
        for law in ("paris", "forman")
    ]
    lives = [each.summary["life_bounds"] for each in alone]
    envelope = both.summary["life_bounds"]
    assert envelope["design_life"] == pytest.approx(min(each["design_life"] for each in lives))
    assert envelope["maximum"] == pytest.approx(max(each["maximum"] for each in lives))
    assert both.failure_probability == max(each.failure_probability for each in alone)
    assert both.summary["test_lives"]["within_bounds"] == 14
    assert both.summary["fits"]["paris"]["largest_residual"] == pytest.approx(0.05, abs=1e-3)
    page = open_in_browser(both.save(tmp_path / "out") / "report.html")
    assert "The Forman law, fitted to 14 specimens" in page


def test_every_law_can_be_fitted(run):
    laws = ["paris", "walker", "forman", "donahue", "priddle", "zheng-hirt", "wang"]
    changes = {
        "model.law": laws,
        "model.tests.threshold_range": "2 MPa m^0.5",
        "method.samples": 1000,
    }
    result = run("tests", changes)
    for law in laws:
        fits = result.tables[f"fits_{law}"]
        assert np.median(fits["fitted_cycles"] / fits["measured_cycles"]) == pytest.approx(
            1, abs=0.25
        )
    assert list(result.summary["life_bounds"]["rivals"]) == laws


def test_a_prognosis_for_another_load_warns_and_is_not_set_beside_the_tests(run):
    changes = {"inputs.stress_ratio": 0.1, "inputs.initial_size": "1 mm", "method.samples": 1000}
    result = run("tests", changes)
    assert "test_lives" not in result.summary
    assert "knows no stress ratio" in result.warnings[0]
    assert "extrapolated" in result.warnings[1]


def test_a_crack_that_may_never_grow(run, tmp_path):
    changes = {
        "model.law": "donahue",
        "inputs.threshold_range": {"interval": ["1 MPa m^0.5", "5 MPa m^0.5"]},
    }
    result = run("paris-correlated", changes | {"method.samples": 1000})
    assert result.summary["life_bounds"]["maximum"] == math.inf
    assert "unlimited" in (result.save(tmp_path / "out") / "report.html").read_text()


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("tests", {"model.law": "pariss"}, "model.law: unknown law"),
        ("tests", {"model.law": "donahue"}, "model.tests.threshold_range: missing"),
        ("tests", {"model.tests.width": "50 mm"}, "growth.csv: the crack of specimen 1 is longer"),
        ("tests", {"model.tests.specimens": [1, 2]}, "2 specimens cannot show scatter"),
        ("tests", {"model.tests.specimens": [1, 2, 99]}, 'no specimen "99"'),
        ("tests", {"model.tests.file": "absent.csv"}, "absent.csv"),
        ("tests", {"inputs.exponent": 4}, "inputs.exponent has no effect"),
        ("tests", {"inputs.paris.service_cycles": 9}, "no such input"),
        ("forman", {"inputs.coefficient": "1e-8 m"}, "both directly and by intercept"),
        ("forman", {"inputs.threshold_range": "2 MPa m^0.5"}, "threshold_range has no effect"),
        ("forman", {"inputs.stress_ratio": 1}, "must be below 1"),
        ("forman", {"model.geometry": "secant"}, "needs inputs.width"),
        ("paris-independent", {"inputs.coefficient": 2e-10}, "has no unit"),
    ],
)
def test_bad_input_is_named_with_its_place(run, name, change, message):
    with pytest.raises(InputError, match=message):
        run(name, change)
