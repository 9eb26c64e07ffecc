import json

import pytest

from pitsim import Assessment, assess, load_study
from pitsim.files.folder import read_csv
from pitsim.report.studies.study_page import draw_report


def test_the_command_prints_and_stores_the_answer(run_pitsim, repository, tmp_path):
    study = repository / "scenarios" / "pit-to-crack.toml"
    done = run_pitsim("assess", study, "--out", "out", "--set", "title=<b>A & B</b>")
    assert done.returncode == 0, done.stderr
    for words in ("Probability of failure at 500 days: 0.18", "Life at reliability 0.99: 30"):
        assert words in done.stdout
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    curve = read_csv(tmp_path / "out" / "reliability.csv")
    assert summary["failure_probability"] == curve["failure_probability"][-1]
    assert (summary["status"], summary["converged"]) == ("finished", True)
    page = (tmp_path / "out" / "report.html").read_text()
    assert "Which inputs matter most" in page
    assert "<b>A" not in page
    again = assess(load_study(summary["input"]))
    assert again.failure_probability == summary["failure_probability"]
    assert run_pitsim("assess", study, "--out", "out").returncode == 2


def test_bad_input_exits_2_and_writes_nothing(run_pitsim, repository, tmp_path):
    study = repository / "scenarios" / "strength-and-load.toml"
    done = run_pitsim("assess", study, "--set", "inputs.force.std=-1 kN")
    assert done.returncode == 2
    assert "strength-and-load.toml: inputs.force: std" in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_as_people_save_it(repository, tmp_path, encoding):
    clean = repository / "scenarios" / "strength-and-load.toml"
    text = clean.read_text().replace("[model]", "[Model]").replace('"gumbel"', '"Gumbel"')
    (tmp_path / "é.toml").write_bytes(f"# é\n{text}".replace("\n", "\r\n").encode(encoding))
    assert load_study(tmp_path / "é.toml").space == load_study(clean).space


def test_the_report_is_drawn_from_stored_results(solve, tmp_path, open_in_browser):
    times = {"at": ["0 s", "1 s", "2 s"]}
    result = solve("sqrt(3 + x) + 9 - 5*t", {"x": None}, {"name": "form"}, time=times)
    folder = result.save(tmp_path / "out", report=False)
    assert Assessment.open(folder).failure_probability == result.failure_probability
    page = open_in_browser(draw_report(folder))
    for heading in ("Reliability over time", "Design points", "Samples with no answer"):
        assert heading in page
