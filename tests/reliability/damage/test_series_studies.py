import numpy as np
import pytest
from scipy import stats

from pitsim import assess, load_study
from pitsim.errors import InputError, RunError

YEAR = 365 * 86400
LAST = {"time.at": ["13000 days"]}
COVARIANCE = 1e-10 * np.array([[1.62, 1.11, 1.0], [1.11, 1.21, 0.5], [1.0, 0.5, 1.21]])


@pytest.fixture
def run(repository):
    return lambda name, changes: assess(load_study(repository / f"scenarios/{name}.toml", changes))


def one_link(model, **inputs):
    load = {"distribution": "normal", "mean": 2, "std": 0.2}
    threshold = {"distribution": "normal", "mean": 1, "std": 0.1}
    return {
        "model": {"name": "cycle-damage", "cycle_time": "1 s", **model},
        "inputs": {"load": load, "threshold": threshold, **inputs},
        "time": {"at": ["2000 s"]},
    }


@pytest.mark.parametrize(
    ("changes", "years"),
    [({}, 35.05), ({"model.cycle_time": "5 days"}, 175.25), ({"model.loads": "once"}, 14.35)],
)
def test_the_rotor(run, changes, years):
    if "model.loads" in changes:  # the groove that governs the other cases, by itself
        changes = changes | {"model.links": {"groove": {"mean": 5e-5, "variance": 2e-9}}}
    result = run("turbine-rotor", changes | LAST)
    assert result.summary["life"]["time_s"] / YEAR == pytest.approx(years, abs=0.02)


@pytest.mark.parametrize(
    ("name", "digits"), [("three-links", 1e-7), ("three-links-from-runs", 1e-4)]
)
def test_three_links_in_every_form(run, name, digits):
    result = run(name, LAST)
    links, indices = result.tables["links"], result.tables["indices"]
    assert links["damage_per_cycle"] == pytest.approx([6e-5, 5.8e-5, 5.9e-5], rel=digits)
    covariance = result.summary["damage_correlation"] * np.outer(links["std"], links["std"])
    assert covariance == pytest.approx(COVARIANCE, rel=digits, abs=0)
    assert links["reliability_index"] == pytest.approx([2.278618, 2.902685, 2.590827], abs=1e-4)
    assert result.summary["copula"] == "shared-threshold"
    for form, probability, life in [
        ("copula-damage", 0.014921, 12727.9),
        ("copula-shared-threshold", 0.011345, 12793.5),
        ("hot-spot", 0.011345, 12793.5),
        ("copula-separate-thresholds", 0.017898, 12696.2),
        ("independent-links", 0.017898, 12696.2),
    ]:
        assert stats.norm.sf(indices[form][0]) == pytest.approx(probability, rel=1e-3)
        assert result.summary["life_cycles_by_index"][form] == pytest.approx(life, abs=0.5)


@pytest.mark.parametrize("thresholds", ["shared", "separate"])
@pytest.mark.parametrize("loads", ["each-cycle", "once"])
def test_sampling_agrees_with_the_copula(run, thresholds, loads):
    changes = {
        "model.links": {name: {"mean": 0.02, "std": 0.008} for name in "abc"},
        "model.correlation": [[1, 0.7, -0.3], [0.7, 1, 0], [-0.3, 0, 1]],
        "model.thresholds": thresholds,
        "model.loads": loads,
        "time.at": ["38 days"],
    }
    closed = run("turbine-rotor", changes | {"method": {"name": "damage-threshold"}})
    for name in ("monte-carlo", "cycle-by-cycle"):
        sampled = run("turbine-rotor", changes | {"method": {"name": name, "samples": 30_000}})
        error = sampled.summary["standard_error"]
        assert sampled.failure_probability == pytest.approx(
            closed.failure_probability, abs=3.5 * error
        )


def test_a_costly_function_runs_once_for_each_run(tmp_path):
    calls = []

    def damage(load):
        calls.append(load)
        return 1e-4 * load**2, 1e-4 * load

    result = assess(
        load_study(one_link({"function": damage, "links": ["a", "b"], "chaos_runs": 8}))
    )
    assert len(calls) == result.model_calls == 8
    assert result.tables["links"]["damage_per_cycle"] == pytest.approx([4.04e-4, 2e-4])
    assert "Polynomial chaos" in (result.save(tmp_path) / "report.html").read_text()


def test_a_function_in_a_file_and_a_formula_agree(tmp_path):
    (tmp_path / "law.py").write_text("def damage(load):\n    return 1e-4 * load**2\n")
    by_function = assess(load_study(one_link({"function": f"{tmp_path}/law.py:damage"})))
    by_formula = assess(load_study(one_link({"links": {"a": "1e-4 * load^2"}})))
    exact = stats.norm.sf((1 - 2000 * 4.04e-4) / np.sqrt(2000 * 0.6432e-8 + 0.01))
    assert by_function.failure_probability == pytest.approx(exact)
    assert by_formula.failure_probability == pytest.approx(exact)


def test_a_function_that_raises_gives_no_number():
    with pytest.raises(RunError, match="ZeroDivisionError"):
        assess(load_study(one_link({"function": lambda load: 1 / 0, "chaos_runs": 8})))


def test_a_chaos_that_fits_badly_or_cannot_be_checked_says_so():
    steep = {"links": {"a": "1e-12 * load^25"}}
    result = assess(load_study(one_link(steep | {"chaos_runs": 8})))
    assert not result.converged
    assert any("fits the runs loosely" in warning for warning in result.warnings)
    result = assess(load_study(one_link({"links": {"a": "1e-4 * load^3"}, "chaos_runs": 3})))
    assert any("error is unknown" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_error_of_a_chaos_is_not_averaged_when_a_part_keeps_its_load():
    steep = {"links": {"a": "1e-7 * load^8"}, "chaos_runs": 60}
    errors = [
        assess(load_study(one_link(steep | {"loads": loads}))) for loads in ("each-cycle", "once")
    ]
    averaged, kept = (each.summary["chaos"]["relative_error"] for each in errors)
    assert averaged < 0.05 < kept


@pytest.mark.parametrize("loads", [1, 3, 5, 8, 10])
def test_an_endurance_limit_among_many_loads(loads):
    others = {f"x{k}": {"distribution": "normal", "mean": 0, "std": 1} for k in range(1, loads)}
    result = assess(load_study(one_link({"links": {"a": "max(load - 2.4, 0)"}}, **others)))
    exact = 0.2 * (stats.norm.pdf(2) - 2 * stats.norm.sf(2))
    assert result.tables["links"]["damage_per_cycle"] == pytest.approx([exact], rel=0.015)


def test_a_law_that_no_rule_can_average_has_not_converged():
    others = {f"x{k}": {"distribution": "normal", "mean": 0, "std": 1} for k in range(9)}
    study = one_link({"links": {"a": "1e-9 * max(x1 + x2 + x3 + x4 - 7.6, 0)"}}, **others)
    result = assess(load_study(study, {"time.at": ["1e14 s"]}))
    assert any("hard to average" in warning for warning in result.warnings)
    assert not result.converged


def test_a_table_with_too_few_or_too_narrow_runs(tmp_path):
    path = tmp_path / "runs.csv"
    rows = [f"{x};{x * x}e-4".replace(".", ",") for x in (1.0, 1.25, 1.5, 1.75)]
    path.write_text("\n".join(["Load;Damage", *rows]))
    result = assess(load_study(one_link({"runs": path})))
    assert result.tables["links"]["damage_per_cycle"] == pytest.approx([4.04e-4])
    assert any("load, so its effect is extrapolated" in warning for warning in result.warnings)
    path.write_text("\n".join(["Load;Damage", *rows[:2]]))
    with pytest.raises(InputError, match=r"runs\.csv: fewer runs than terms"):
        assess(load_study(one_link({"runs": path})))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({}, "give the damage in one way"),
        ({"links": {"a": "1e-4 * lod"}}, 'links.a: .*Did you mean "load"'),
        ({"links": {"a": "1e-4 * threshold"}}, "reserved"),
        ({"links": {"a": "1e-4 * size"}}, "has the unit m"),
        ({"links": {"a": "sqrt(load - 1.5)"}}, "not a finite number"),
        ({"links": {"a": "0 * load"}}, "no damage"),
        ({"links": {"a": "load"}, "once_per_part": ["sizes"]}, 'Did you mean "size"'),
        ({"links": {"a": "load"}, "chaos_runs": 2}, "fewer runs than terms"),
    ],
)
def test_laws_that_are_refused(model, message):
    with pytest.raises(InputError, match=message):
        assess(load_study(one_link(model, size="1 mm")))


@pytest.mark.parametrize("correlation", [-0.5, 1.1, [[1, 0.5], [0.5, 1]]])
def test_a_correlation_matrix_that_is_not_one(run, correlation):
    with pytest.raises(InputError, match=r"rotor\.toml: model\.correlation: .*correlation matrix"):
        run("turbine-rotor", {"model.correlation": correlation})


@pytest.mark.parametrize(
    "name",
    ["turbine-rotor", "three-links", "three-links-from-runs", "corroded-beam-density", "depth-map"],
)
def test_the_stored_input_loads_again(repository, name):
    document = load_study(repository / f"scenarios/{name}.toml").document
    assert load_study(document).document == document
