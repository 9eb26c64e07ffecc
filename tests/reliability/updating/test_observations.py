"""Studies with observations, against exact posteriors."""

import csv
import datetime

import numpy as np
import pytest
from cases.inspections import (
    ANOMALY,
    CASES,
    COVARIANCE,
    MEAN,
    SECOND_INSPECTION,
    YEAR,
    depth_at,
    normal,
    twenty_precise,
)
from scipy import stats

from pitsim import Assessment, assess, assess_cases, load_study
from pitsim.errors import InputError, RunError

EMPIRICAL = ANOMALY | {
    "model": {"name": "empirical-pit", "fails_by": "leak"},
    "inputs": {
        "depth": ANOMALY["inputs"]["d0"],
        "rate": ANOMALY["inputs"]["rate"],
        "thickness": "9.5 mm",
    },
}


def with_observations(*observations, study=ANOMALY):
    return load_study(study | {"observations": list(observations)})


def rate_of(result):
    rate = result.summary["posterior"]["rate"]
    return 1e3 * YEAR * np.array([rate["mean"], rate["std"]])


@pytest.mark.parametrize("study", [ANOMALY, EMPIRICAL], ids=["expression", "empirical"])
def test_a_second_inspection_gives_the_exact_posterior(study):
    result = assess(load_study(study))
    assert rate_of(result) == pytest.approx([0.22005, 0.07301], rel=0.005)
    exact = [4.39e-5, 5.87e-4, 0.1547, 0.5449]
    assert result.reliability["failure_probability"] == pytest.approx(exact, rel=0.07)
    assert result.converged
    assert set(result.summary["warning_codes"]) <= {"collapse_not_checked"}
    assert result.summary["effective_sample_size"] > 5000
    band = result.tables["prediction"]
    for column, level in {"lower": 0.025, "median": 0.5, "upper": 0.975}.items():
        assert 1e3 * band[column] == pytest.approx(depth_at(band["time_s"] / YEAR).ppf(level), 0.01)
    life = result.summary["life"]["time_s"] / YEAR
    assert depth_at(life).sf(7.6) == pytest.approx(0.01, rel=0.07)


@pytest.mark.parametrize("name", [name for name in CASES if name != "normal"])
def test_awkward_posteriors_give_their_exact_probabilities(name):
    study, exact = CASES[name]()
    result = assess(load_study(study))
    found = np.atleast_1d((result.reliability or result.summary)["failure_probability"])
    assert found == pytest.approx(exact, rel=0.1, abs=1e-9)
    assert result.converged


def test_twenty_precise_observations_settle_three_inputs():
    study, mean, covariance = twenty_precise()
    posterior = assess(load_study(study)).summary["posterior"].values()
    found = np.array([[x["mean"], x["std"]] for x in posterior]).T * 1e3 * YEAR ** np.arange(3.0)
    assert found[1] == pytest.approx(np.sqrt(np.diag(covariance)), rel=0.01)
    assert (np.abs(found[0] - mean) < 0.02 * found[1]).all()


@pytest.mark.parametrize(
    "change",
    [
        {"of": "depth + rate * t"},
        {"of": "depth / thickness", "value": "48.421 %", "std": 0.052632},
        {"std": None, "tolerance": "0.6408 mm", "confidence": 0.8},
    ],
)
def test_one_reading_may_be_written_in_many_ways(change):
    result = assess(with_observations(SECOND_INSPECTION | change, study=EMPIRICAL))
    assert rate_of(result) == pytest.approx([MEAN[1], COVARIANCE[1, 1] ** 0.5], rel=0.005)


def test_a_bound_with_an_error_is_a_censored_reading():
    result = assess(with_observations(SECOND_INSPECTION | {"value": None, "below": "3.5 mm"}))
    spread = np.sqrt(0.74**2 + 0.4**2 + 0.5**2)
    z = (3.5 - 4) / spread
    exact = 0.2 - 5 * 0.08**2 / spread * stats.norm.pdf(z) / stats.norm.cdf(z)
    assert rate_of(result)[0] == pytest.approx(exact, rel=0.005)


def test_a_part_cannot_fail_before_it_was_seen_to_survive():
    result = assess(with_observations({"survived": True, "time": "15 years"}, study=EMPIRICAL))
    exact = (0.3668 - 0.1282) / (1 - 0.1282)
    assert result.reliability["failure_probability"] == pytest.approx([0, 0, 0, exact], rel=0.05)
    assert result.summary["life"]["time_s"] > 15 * YEAR


def test_a_table_gives_what_typing_does(tmp_path):
    path = tmp_path / "runs.csv"
    rows = "2;;3,9;0,3\n5;4,6;1;0,5\n6;;;\n"
    path.write_text("Years;Max. depth [mm];Detection limit (mm);SD (mm)\n" + rows, "utf-8-sig")
    read = with_observations({"of": "depth", "table": str(path)}).observations
    bound = {"of": "depth", "time": "2 years", "below": "3.9 mm", "std": "0.3 mm"}
    typed = with_observations(bound, SECOND_INSPECTION).observations
    for first, second in zip(read.sightings, typed.sightings, strict=True):
        assert vars(first) == pytest.approx(vars(second))
    assert "1 with no value" in read.readings[0]


@pytest.mark.parametrize(
    "observations",
    [
        [SECOND_INSPECTION | {"value": "46 mm"}],
        [SECOND_INSPECTION | {"value": value, "std": "0.05 mm"} for value in ("3.5 mm", "4.5 mm")],
        [{"of": "depth", "time": "5 years", "below": "0.1 mm"}],
    ],
    ids=["far", "contradictory", "bound"],
)
def test_data_that_the_model_cannot_explain_get_no_band(observations):
    result = assess(with_observations(*observations))
    assert result.summary["warning_codes"][0] == "observations_not_explained"
    assert not result.converged
    assert str(result).startswith("The model cannot explain")
    assert np.isnan(result.tables["prediction"]["upper"]).all()


def test_bounds_that_nothing_keeps_give_no_result():
    with pytest.raises(RunError, match="cannot explain"):
        assess(with_observations({"of": "abs(d0)", "below": "-1 mm"}))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"of": "dept"}, r'observations.0.of: "dept" is neither.*Did you mean "depth"'),
        ({"value": "4.6 MPa"}, "observations.0.value: .*wrong kind of unit"),
        ({"value": 4.6}, "observations.0.value: 4.6 has no unit"),
        ({"std": None}, "observations.0.std: missing"),
        ({"std": "0 mm"}, "observations.0.std: the error must be above zero"),
        ({"std": None, "tolerance": "1 mm"}, "observations.0.confidence"),
        ({"time": None}, "observations.0.time: missing"),
        ({"below": "5 mm"}, "either a value, or a bound"),
        ({"survived": True}, "survival takes only a time"),
    ],
)
def test_a_bad_observation_is_refused_by_its_key(change, message):
    with pytest.raises(InputError, match=message):
        with_observations(SECOND_INSPECTION | change)


@pytest.mark.parametrize("name", ["monte-carlo", "subset", "form", "pdem", "evidence"])
def test_a_method_that_cannot_condition_is_refused(name):
    with pytest.raises(InputError, match=f'"{name}" cannot condition'):
        load_study(ANOMALY, {"method.name": name})


def test_the_time_of_what_does_not_change_is_not_ignored_in_silence():
    study = with_observations(SECOND_INSPECTION | {"of": "d0"})
    assert [each.code for each in study.observations.warnings] == ["observation_time_not_used"]


def test_a_function_may_be_observed_with_a_bias_that_it_does_not_take():
    def pit(d0, rate, t):
        return {"limit_state": 7.6e-3 - d0 - rate * t, "depth": d0 + rate * t}

    inputs = {key: ANOMALY["inputs"][key] for key in ("d0", "rate")}
    study = ANOMALY | {
        "model": {"function": pit, "responses": {"depth": "m"}},
        "inputs": inputs | {"bias": normal("0 mm", "0.4 mm")},
    }
    seen = SECOND_INSPECTION | {"of": "depth + bias", "std": "0.3 mm"}
    result = assess(with_observations(seen, study=study))
    assert rate_of(result) == pytest.approx([0.22005, 0.07301], rel=0.005)
    assert not result.warnings


def test_the_report_leads_with_the_date(repository, tmp_path):
    folder = assess(load_study(repository / "scenarios/two-inspections.toml")).save(tmp_path / "a")
    stored = Assessment.open(folder)
    assert str(stored).startswith(f"Next inspection by {stored.summary['life']['date']}")
    assert list(stored.tables["prediction"]) == ["time_s", "response", "median", "lower", "upper"]
    assert {"prediction.png", "posterior.png"} <= {path.name for path in folder.glob("figures/*")}
    assert load_study(stored.summary["input"]).observations.sightings[0].time == 5 * YEAR


def test_each_row_of_a_list_has_its_own_observation_and_date(repository, tmp_path):
    table = tmp_path / "line.csv"
    table.write_text("id,observations.0.value (mm)\nshallow,3.6\ndeep,4.6\n")
    study = repository / "scenarios/two-inspections.toml"
    start = {"time.start": datetime.date(2020, 6, 1)}
    assess_cases(study, cases=table, overrides=start, out=tmp_path / "out", workers=1)
    rows = {
        row["id"]: row
        for row in csv.DictReader((tmp_path / "out/cases.csv").read_text().splitlines())
    }
    assert rows["deep"]["life_date"].startswith("2029-03")
    assert rows["shallow"]["life_date"] > "2030"
