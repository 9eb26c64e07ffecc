import numpy as np
import pytest
from scipy import integrate, stats

from pitsim import assess, load_study
from pitsim.errors import InputError

FIRST_ORDER = {"method.moments": "first-order"}
SHORT_LIFE = {"inputs.stress.mean": "800 MPa", "time.at": ["48000 s"]}  # 80 blocks


@pytest.fixture
def creep(repository):
    return lambda changes: assess(load_study(repository / "scenarios/creep-damage.toml", changes))


def test_a_probability_of_1e_42_keeps_its_digits_in_the_stored_results(repository, tmp_path):
    result = assess(load_study(repository / "scenarios/creep-largest-load.toml"))
    stored = result.open(result.save(tmp_path, report=False))
    indices = stored.tables["indices"]
    assert indices["single-load"] == pytest.approx(14.0329, abs=1e-4)
    gumbel = [14.0329, 13.9161, 13.7566, 13.4443, 13.1863]
    assert indices["largest-load-gumbel"] == pytest.approx(gumbel, abs=1e-4)
    exact = [14.0329, 13.8706, 13.7124, 13.4240, 13.1757]
    assert stored.reliability["reliability_index"] == pytest.approx(exact, abs=1e-4)
    single = stats.norm.sf(800 / np.hypot(55, 15))
    assert stored.reliability["failure_probability"][0] == pytest.approx(single, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("stress", "cycles", "rupture", "indices", "lives"),
    [
        (300, 4e6, 4.41592e9, (4.4717, 9.5298, 2.2657), (4.37911e6, 4.92681e6, 3.83438e6)),
        (320, 2e6, 2.17965e9, (4.2700, 7.7070, 2.0354), (2.16148e6, 2.35175e6, 1.89261e6)),
        (340, 1e6, 1.12292e9, (4.7335, 7.1638, 2.5647), (1.11355e6, 1.17033e6, 9.75034e5)),
    ],
)
def test_the_alloy_at_three_stresses(creep, stress, cycles, rupture, indices, lives):
    changes = {"inputs.stress.mean": f"{stress} MPa", "time.at": [f"{600 * cycles} s"]}
    first, exact = creep(changes | FIRST_ORDER), creep(changes)
    degrading = creep(changes | FIRST_ORDER | {"method.index": "degrading-strength"})
    summaries = [each.summary for each in (first, degrading, exact)]
    assert [each["reliability_index"] for each in summaries] == pytest.approx(indices, abs=1e-4)
    assert [each["life_cycles"] for each in summaries] == pytest.approx(lives, rel=1e-5)
    assert exact.summary["rupture_time_s"] == pytest.approx(rupture, rel=1e-5)
    assert exact.converged
    assert not first.converged
    assert "First-order moments overstate the life by 14%" in first.warnings[0]


@pytest.mark.parametrize(
    ("changes", "moments"),
    [({}, (1.55175e-7, 8.83875e-8)), (FIRST_ORDER, (1.35872e-7, 7.46319e-8))],
)
def test_the_moments_of_one_block(creep, changes, moments):
    links = creep(changes).tables["links"]
    found = links["damage_per_cycle"][0], links["std"][0]
    assert found == pytest.approx(moments, rel=1e-5, abs=0)


def test_kachanov_damage_under_a_steady_stress():
    study = load_study({"model": {"name": "creep-damage", "form": "kachanov", "loads": "once"}})
    model = study.model.prepare(study.space, None, None)
    part = study.space.nominal() | {"threshold": np.ones(1)}
    rupture = model.life(part)[0]
    assert rupture == pytest.approx(3.69842e8, rel=1e-5)
    damage = model.response("damage", part, rupture * np.array([0.5, 0.9]))
    assert damage[0] == pytest.approx([0.056400, 0.175391], rel=1e-5)
    solved = integrate.solve_ivp(
        lambda _, d: 1.8e-37 * (300 / (1 - d)) ** 10.94, (0, 0.9 * rupture), [0], rtol=1e-9
    )
    assert damage[0, 1] == pytest.approx(solved.y[0, -1], rel=1e-4)


def test_kachanov_damage_adds_up_as_the_fraction_of_life(creep):
    changes = {"model.form": "kachanov", "time.at": ["10 years"]}
    closed = creep(changes | {"method.name": "damage-threshold"}).summary["life_cycles"]
    assert closed == pytest.approx(1 / (11.94 * 1.55175e-7), rel=4e-3)
    searched = creep(changes | {"method.name": "form", "time.at": [f"{600 * closed} s"]})
    assert searched.summary["reliability_index"] == pytest.approx(3, abs=0.01)


def test_the_closed_form_says_how_rough_it_is_for_a_short_life(creep):
    result = creep(SHORT_LIFE)
    assert result.failure_probability == pytest.approx(0.004239, rel=1e-3)
    assert result.summary["failure_probability_upper"] == pytest.approx(0.005155, rel=0.05)
    assert any("closed form is rough" in warning for warning in result.warnings)
    assert creep(SHORT_LIFE | FIRST_ORDER).failure_probability == pytest.approx(6e-6, rel=0.1)


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        ({"name": "sorm"}, 0.02),
        ({"name": "monte-carlo", "samples": 500_000}, 0.06),
        ({"name": "cycle-by-cycle", "samples": 100_000}, 0.14),
    ],
)
def test_other_methods_find_the_true_probability_of_a_short_life(creep, method, tolerance):
    result = creep(SHORT_LIFE | {"method": method})
    assert result.failure_probability == pytest.approx(0.005155, rel=tolerance)


def test_loads_drawn_once_for_each_part(creep):
    once = SHORT_LIFE | {"model.loads": "once", "inputs.block_length": "600 s"}
    result = creep(once)
    assert result.failure_probability == pytest.approx(0.2639, rel=0.02)
    assert "Drawn once for each part: stress" in result.summary["answer"]
    closed = creep(once | {"method.name": "damage-threshold"})
    assert any("the life would be" in warning for warning in closed.warnings)
    assert not closed.converged


def test_a_material_constant_is_never_averaged_over_the_cycles(creep):
    coefficient = {"distribution": "lognormal", "median": "1.8e-37 1/s", "log_std": 0.3}
    changes = {"inputs.coefficient": coefficient, "inputs.threshold": 0.7, "time.at": ["50 years"]}
    exact = stats.norm.cdf(np.log(50 * 365 * 144 * 1.55175e-7 / 0.7) / 0.3)
    result = creep(changes | {"method.name": "form"})
    assert result.failure_probability == pytest.approx(exact, rel=5e-3)
    assert (
        load_study(
            {"model": {"name": "creep-damage"}, "inputs": {"coefficient": coefficient}}
        ).method.name
        == "auto"
    )
    with pytest.raises(InputError, match="keeps coefficient for life"):
        creep(changes | {"method.name": "damage-threshold"})


def test_rare_cycles_that_do_most_of_the_damage_are_not_passed_as_converged(creep):
    stress = {"distribution": "lognormal", "mean": "700 MPa", "cov": 0.12}
    result = creep(SHORT_LIFE | {"inputs.stress": stress, "method.name": "form"})
    assert not result.converged
    assert any("cycle-by-cycle" in warning for warning in result.warnings)


def test_a_degrading_strength_shows_the_error_of_its_linearisation(creep):
    result = creep({"method.index": "degrading-strength", "time.at": ["82 years"]})
    left = 1 - 82 * 365 * 144 * 1.55175e-7
    exact = stats.norm.sf((1100 * left - 300) / np.hypot(55 * left, 15))
    assert result.summary["failure_probability_upper"] == pytest.approx(exact, rel=0.01)
    assert result.failure_probability < exact / 2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"method.index": "largest-load", "inputs.stress.distribution": "gumbel"}, "each normal"),
        ({"method.name": "cycle-by-cycle"}, "pass the limit"),
        ({"correlation.pairs": [["stress", "threshold", 0.3]]}, "cannot be correlated"),
        ({"inputs.threshold": 0}, "threshold: must be above zero"),
        (
            {"model": {"name": "corroded-beam"}, "inputs": {}, "method.name": "damage-threshold"},
            "for damage models",
        ),
    ],
)
def test_refusals(creep, changes, message):
    with pytest.raises(InputError, match=message) as refusal:
        creep(changes)
    assert "creep-damage.toml" in str(refusal.value)


def test_fatigue_damage_follows_the_mean_cube_of_the_range(repository):
    study = load_study(repository / "scenarios/fatigue-damage.toml")
    cube = study.space.random["stress_range"].law.moment(3) / 1e18
    mean_life = 2 * (0.002**-0.5 - 0.03**-0.5) / (1e-10 * cube * np.pi**1.5)
    expected = mean_life * stats.norm.ppf(0.001, 1, 0.15)
    assert assess(study).summary["life_cycles"] == pytest.approx(expected, rel=1e-4)
