"""A list of anomalies: how it is read, what each row gives, and how it carries on."""

import csv
import json

import numpy as np
import pytest
from scipy import special

from pitsim import InputError, assess_cases, draw_report
from pitsim.sweep import executor
from pitsim.sweep.outcome import attempt

YEAR = 365 * 86400
STUDY = """
[model]
name = "empirical-pit"
fails_by = "depth"
[inputs]
depth = { distribution = "normal", mean = "3 mm", std = "0.5 mm" }
rate = "0.1 mm/year"
depth_limit = "6 mm"
[time]
at = ["5 years", "10 years"]
"""
MAPPED = STUDY + '[cases]\ndepth.mean = "Peak depth"\n'


@pytest.fixture(autouse=True)
def _in_this_process(monkeypatch, tmp_path):
    """Workers take a second to start, and have tests of their own."""
    runners = [lambda task, case: attempt(task, case, None)]
    monkeypatch.setattr(executor.Executor, "_open_runners", lambda _: runners)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(tmp_path):
    def run(table, study=STUDY, **options):
        (tmp_path / "study.toml").write_text(study)
        (tmp_path / "list.csv").write_text(table)
        return assess_cases("study.toml", "list.csv", out="out", **options)

    return run


def exact(millimetres):
    return special.ndtr((np.array(millimetres) + 1 - 6) / 0.5)


def test_rows_are_ranked_and_joined_into_a_line(run):
    found = run("name,inputs.depth.mean (mm)\nA,2.5\nB,4.5\nC,3.5\nD,4.4\n")
    truth = exact([2.5, 4.5, 3.5, 4.4])
    assert found.table["failure_probability"] == pytest.approx(truth, rel=0.12)
    lives = (6 - 0.5 * special.ndtri(0.99) - np.array([2.5, 4.5, 3.5, 4.4])) / 0.1
    assert found.table["life_s"] / YEAR == pytest.approx(lives, abs=0.2)
    assert found.table["rank"].tolist() == [4, 1, 3, 2]
    assert found.summary["failure_probability"] == pytest.approx(1 - np.prod(1 - truth), rel=0.08)
    assert not found.warnings
    assert "Case 2 (B)" in draw_report("out").read_text()


def test_a_spreadsheet_is_read_by_the_study_s_mapping(run):
    table = "Line 7\n\nID;Offset;status;Peak depth (mm)\n007;-1.50;=open;4,5\n1.10;2;new;3,5\n"
    found = run(table, MAPPED)
    assert found.table["failure_probability"] == pytest.approx(exact([4.5, 3.5]), rel=0.12)
    first, second = csv.DictReader((found.folder / "cases.csv").read_text().splitlines())
    assert [first["ID"], second["ID"], first["Offset"]] == ["007", "1.10", "-1.50"]
    assert [first["status (listed)"], first["status"]] == ["'=open", "finished"]


def test_a_depth_in_per_cent_is_of_the_row_s_own_wall(run):
    found = run("Peak depth (%),inputs.thickness (mm)\n45,10\n17.5,20\n", MAPPED)
    assert found.table["failure_probability"] == pytest.approx(exact([4.5, 3.5]), rel=0.12)


def test_a_bad_row_is_marked_and_stops_nothing(run):
    table = "name,inputs.depth.mean (mm),inputs.thickness (mm)\nA,12,10\nB,4,10\nC,deep,10\n"
    found = run(table)
    assert found.table["status"].tolist() == ["failed", "finished", "failed"]
    assert "deeper than its wall" in found.table["cause"][0]
    assert np.isnan(found.table["rank"][0]) and found.table["rank"][1] == 1
    assert "any of those 1 fails" in str(found)
    assert "deeper than its wall" in draw_report("out").read_text()


@pytest.mark.parametrize(
    ("table", "code"),
    [
        ("name,inputs.depth.mean (mm)\nA,4\nB,\n", "empty_cells"),
        ("name,inputs.depth (mm)\nA,4\n", "distribution_replaced"),
        ("rate (mm/year),inputs.depth.mean (mm)\n0.3,4\n", "column_not_used"),
        ("input.rate (mm/year),inputs.depth.mean (mm)\n0.3,4\n", "column_not_used"),
    ],
)
def test_what_may_not_be_meant_is_warned_of(run, table, code):
    assert run(table).summary["warning_codes"] == [code]


@pytest.mark.parametrize(
    ("table", "study", "message"),
    [
        ("name,deep (mm)\nA,4\n", STUDY, "list.csv: no column matches an input"),
        ("name,inputs.dept.mean (mm)\nA,4\n", STUDY, "(?s)inputs.dept.*list.csv, line 2"),
        ("name,deep (mm)\nA,4\n", MAPPED, "needs a column named 'Peak depth'"),
        ("name,Peak depth\nA,4\n", MAPPED, "unit"),
        ("Peak depth (mm),inputs.depth.mean (mm)\n4,4\n", MAPPED, "two columns give"),
    ],
)
def test_a_list_that_cannot_be_used_is_refused(run, tmp_path, table, study, message):
    with pytest.raises(InputError, match=message):
        run(table, study)
    assert not (tmp_path / "out").exists()


def test_a_stopped_list_carries_on_and_a_changed_one_is_refused(run):
    table, news = "inputs.depth.mean (mm)\n4\n4.2\n4.4\n", []

    def stop(done, total, text):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(table, progress=stop)
    found = run(table + "4.6\n", progress=lambda *args: news.append(args[2]))
    assert news[0].startswith("Running 2 of 4")
    assert found.table["rank"].tolist() == [4, 3, 2, 1]
    with pytest.raises(InputError, match="earlier results"):
        run(table, STUDY.replace("6 mm", "7 mm"))


def test_dictionaries_serve_as_a_study_with_no_random_input_and_as_its_rows():
    study = {"model": {"name": "empirical-pit", "fails_by": "depth"}}
    study["inputs"] = {"rate": "0.1 mm/year", "depth_limit": "6 mm"}
    found = assess_cases(study, [{"inputs.depth": "2 mm"}, {"inputs.depth": "5 mm"}])
    assert found.table["life_s"] / YEAR == pytest.approx([40, 10])
    assert "failure_probability" not in found.summary
    assert draw_report(found.folder).exists()


@pytest.mark.slow
def test_the_sweep_command_takes_a_study(run_pitsim, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    options = ["--vary", "inputs.depth.mean=3 mm,4 mm", "--out", "out", "--no-report"]
    result = run_pitsim("sweep", "study.toml", *options)
    assert result.returncode == 0, result.stderr
    assert "1. Case 2 (inputs.depth.mean = 4 mm)" in result.stdout
    assert "failure_probability" not in json.loads((tmp_path / "out/summary.json").read_text())
