import numpy as np
import pytest
from scipy import stats

from pitsim import assess, load_study
from pitsim.errors import InputError

YEAR = 365 * 86400
TABLE = {  # in millionths
    "upwind": [1985, 5628, 14497, 32881, 64385, 110934, 173683, 252635, 344637],
    "lax-wendroff": [1177, 3985, 9773, 25253, 53490, 98869, 158782, 236408, 332004],
    "tvd": [1300, 3957, 10026, 25839, 54615, 99830, 159537, 238089, 334101],
}


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def evolve(expression="r - a * t", at=(30, 40), inputs=None, **method):
    study = {
        "model": {"expression": expression},
        "inputs": inputs or {"r": normal(20, 3), "a": normal(0.4, 0.08)},
        "time": {"at": [f"{time} s" for time in at]},
        "method": {"name": "pdem", **method},
    }
    return assess(load_study(study))


@pytest.fixture
def beam(repository):
    path = repository / "scenarios/corroded-beam-density.toml"
    return lambda changes: assess(load_study(path, changes))


@pytest.mark.parametrize("scheme", list(TABLE))
def test_the_beam_by_each_scheme(beam, scheme):
    result = beam({"method.scheme": scheme, "method.density_of": []})
    found = result.reliability["failure_probability"][25::3]
    assert 1e6 * found == pytest.approx(TABLE[scheme], abs=1)
    assert result.summary["density_evolution"]["conservation_error"] < 1e-12
    assert "too thin to trust" in result.warnings[0]
    if scheme == "tvd":
        assert result.summary["life"]["time_s"] / YEAR == pytest.approx(24.81, abs=0.01)
    if scheme == "upwind":  # its smearing is counted as error, so the model's answer is covered
        assert result.reliability["failure_probability_lower"][34] < 0.0246


@pytest.mark.parametrize("point_set", ["number-theoretic", "sobol"])
@pytest.mark.parametrize("scheme", list(TABLE))
def test_it_chooses_a_grid_that_meets_the_exact_answer(scheme, point_set):
    curve = evolve(scheme=scheme, point_set=point_set).reliability
    exact = np.array([0.018657, 0.180905])
    assert curve["failure_probability"] == pytest.approx(exact, rel=0.04)
    assert (np.abs(curve["failure_probability"] - exact) < 2.4 * curve["standard_error"]).all()
    assert curve["converged"].all()


def test_the_stored_density_is_the_exact_one(tmp_path):
    result = evolve(points=8009)
    assert (result.save(tmp_path) / "figures/density-1.png").exists()
    table = result.open(tmp_path).tables["density"]
    last = table["time_s"] == 40
    exact = stats.norm.pdf(table["value"][last], 4, np.hypot(3, 3.2))
    assert table["density"][last] == pytest.approx(exact, abs=0.03 * exact.max())


@pytest.mark.parametrize(
    ("expression", "exact"),
    [
        ("exp(3 * x + 6) - t", stats.norm.cdf(-2)),  # dense near zero, and vast above it
        ("1e-12 * (x + 2) / t", stats.norm.cdf(-2)),  # singular at the start
        ("x + 2 + 1e9 * (1 - t)", stats.norm.cdf(-2)),  # moves a billion times its scatter
        ("3 - exp(x * t)", stats.norm.sf(np.log(3))),  # starts without scatter
        ("1 - 1 / max(2.5 - x * t, 0)", stats.norm.sf(1.5)),  # runs away to minus infinity
    ],
)
def test_margins_that_no_fixed_grid_would_suit(expression, exact):
    result = evolve(expression, [1], {"x": normal(0, 1)})
    assert result.failure_probability == pytest.approx(exact, rel=0.015)


def test_a_narrow_density_that_travels_far_keeps_its_width():
    table = evolve("x + 1000 * (1 - t)", [1], {"x": normal(0, 1)}).tables["density"]
    peaks = table["density"].reshape(len(np.unique(table["time_s"])), -1).max(axis=1)
    assert peaks == pytest.approx(stats.norm.pdf(0), rel=0.02)


def test_smearing_across_zero_is_never_taken_for_failure():
    result = evolve("abs(r - a * t)", cell_width=2.0, scheme="upwind")
    assert result.summary["is_upper_bound"]
    assert not result.converged


def test_a_thin_tail_is_a_bound_or_a_wide_interval():
    result = evolve(at=(5, 22, 40))
    assert list(result.reliability["is_upper_bound"]) == [True, False, False]
    assert list(result.reliability["converged"]) == [False, False, True]
    assert "too thin to trust up to 22 s" in result.warnings[0]


def test_paths_that_recover_are_pointed_out():
    assert any("recover" in note for note in evolve("r - 20 * sin(t / 10)").warnings)


def test_samples_without_an_answer_count_as_failed():
    result = evolve("sqrt(x + 1) + t", [1], {"x": normal(0, 1)})
    assert result.failure_probability == pytest.approx(stats.norm.cdf(-1), rel=0.01)
    assert "no answer" in result.warnings[0]


def test_a_model_with_a_life_agrees_with_monte_carlo(repository):
    path = repository / "scenarios/pit-to-crack.toml"
    sampled = assess(load_study(path, {"method": {"samples": 50_000}}))
    result = assess(
        load_study(path, {"method": {"name": "pdem", "points": 1009, "density_of": ["depth"]}})
    )
    difference = result.failure_probability - sampled.failure_probability
    assert abs(difference) < 3 * result.summary["standard_error"]
    assert set(result.tables["density"]["response"]) == {"limit_state", "depth"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method.step": "1 year"}, "method.step: breaks the Courant limit"),
        ({"method.grid": ["0 kN*m", "55 kN*m"]}, "method.grid: a path leaves the grid at 2"),
        ({"method.cell_width": 0.25}, "method.cell_width: 0.25 has no unit"),
        ({"method.cell_width": "0 kN*m"}, "method.cell_width: too fine"),
        ({"method.step": "1 s"}, "at most 10,000 steps"),
        ({"method.points": 399_989}, "points times steps"),
        ({"method.points": 4000}, "method.generator: 1544 shares a factor"),
        ({"inputs.depth_scatter": 0}, "one entry for each random input"),
        ({"method.density_of": ["depth"]}, "Choose from limit_state, capacity"),
        ({"inputs.flange_thickness": "80 mm"}, "leave no web"),
    ],
)
def test_refusals(beam, changes, message):
    with pytest.raises(InputError, match=message) as refusal:
        beam(changes)
    assert "corroded-beam-density.toml" in str(refusal.value)


def test_a_model_without_time_is_refused():
    with pytest.raises(InputError, match="does not run over time"):
        evolve("r - a")
