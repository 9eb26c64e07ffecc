"""Importance against the squared direction cosines, which are exact for a plane."""

import json

import numpy as np
import pytest

from pitsim.report.studies.study_page import draw_report

LOG_STDS = {"wall": 0.1, "rate": 0.3, "factor": 0.001}
LOGNORMAL = {
    name: {"distribution": "lognormal", "median": 1, "log_std": std}
    for name, std in LOG_STDS.items()
}
EXACT = {name: std**2 / sum(s**2 for s in LOG_STDS.values()) for name, std in LOG_STDS.items()}


@pytest.mark.parametrize(
    "method",
    [{"samples": 50_000}, {"name": "subset", "samples": 1000}, {"name": "form", "starts": 1}],
)
def test_it_is_taken_at_the_life_though_all_have_failed_by_the_end(solve, method):
    summary = solve("wall - factor*rate*t", LOGNORMAL, method, time={"at": ["9 s"]}).summary
    assert summary["importance_time_s"] == summary["life"]["time_s"]
    for name, exact in EXACT.items():
        assert abs(summary["importance"][name] - exact) < 4 * summary["importance_error"][name]
        assert summary["importance_error"][name] < 0.02
    assert summary["importance"]["factor"] < 0.002


def test_without_a_life_it_is_taken_at_the_last_time(solve):
    tables = {"time": {"at": ["0.2 s", "0.5 s"]}, "target": {"reliability": 0.5}}
    result = solve("wall - factor*rate*t", LOGNORMAL, {"samples": 50_000}, **tables)
    assert result.summary["importance_time_s"] == 0.5
    assert result.summary["importance"] == pytest.approx(EXACT, abs=0.03)
    assert "% (at 0.5 s)" in str(result)


def test_the_error_is_the_scatter_between_seeds(solve):
    inputs = dict.fromkeys("xyz")
    runs = [
        solve("4 - 2*x - y + 0*z", inputs, {"samples": 5000}, seed=k).summary for k in range(40)
    ]
    shares = np.array([run["importance"]["x"] for run in runs])
    errors = np.array([run["importance_error"]["x"] for run in runs])
    assert shares.mean() == pytest.approx(0.8, abs=0.015)
    assert errors.mean() == pytest.approx(shares.std(), rel=0.3)


def test_a_summary_without_errors_is_still_drawn(solve, tmp_path):
    result = solve("2 - x - y", {"x": None, "y": None}, {"samples": 2000})
    path = result.save(tmp_path / "out", report=False) / "summary.json"
    summary = json.loads(path.read_text())
    del summary["importance_error"], summary["readings"]
    path.write_text(json.dumps(summary))
    draw_report(path.parent)
    assert (path.parent / "figures/importance.png").exists()
