"""A study stores a code beside each warning, and passes on those of its runs."""

import numpy as np

from pitsim import Assessment, assess, load_study
from pitsim.cautions import Caution
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.pits.history import History
from pitsim.reliability.pits.history_tables import store_histories
from pitsim.reliability.pits.simulations import SimulatedHistory
from pitsim.reliability.pits.sources import Pits


def run_with(*warnings):
    return History(np.array([0.0, 1.0]), np.ones((1, 4, 2)), warnings=warnings)


def warnings_of(*runs):
    outcome = Outcome()
    store_histories(outcome, Pits([SimulatedHistory(run) for run in runs]))
    return outcome.warnings


def test_codes_are_stored_in_step_with_plain_sentences(tmp_path):
    study = {
        "model": {"expression": "x"},
        "inputs": {
            "x": {"distribution": "normal", "mean": 50, "std": 1},
            "spare": {"distribution": "normal", "mean": 0, "std": 1},
        },
        "method": {"samples": 1000},
    }
    folder = assess(load_study(study)).save(tmp_path / "study", report=False)
    result = Assessment.open(folder)
    assert result.summary["warning_codes"] == ["inputs_not_used", "no_failure_seen"]
    assert result.warnings[0] == "The expression does not use spare."


def test_one_run_passes_on_all_its_warnings():
    warnings = [Caution("uncoded", "Old."), Caution("uncoded", "Older."), Caution("thin", "Thin.")]
    assert warnings_of(run_with(*warnings)) == warnings


def test_the_warnings_of_many_runs_are_counted_by_code_and_by_run():
    first = run_with(Caution("thin", "Worded one way."))
    second = run_with(Caution("thin", "Pit 1 is thin."), Caution("thin", "Pit 2 is thin."))
    assert warnings_of(first, second, run_with()) == [
        Caution("thin", f"In 2 of 3 simulations, as in this one: Pit {k} is thin.") for k in (1, 2)
    ]


def test_a_cached_history_keeps_its_codes():
    run = run_with(Caution("thin", "Thin."))
    assert History.from_json(run.as_json()).warnings == run.warnings
