"""What a worker does with one row of a list."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from pitsim.cautions import read_cautions, stored_cautions
from pitsim.reliability import registry
from pitsim.reliability.assessment import assess
from pitsim.reliability.lists.ranking import CURVE
from pitsim.reliability.result import Assessment
from pitsim.reliability.study import WEIGHTED, load_study
from pitsim.sweep.design import Settings
from pitsim.sweep.result import CaseRecord

type StudySource = Path | Mapping[str, Any]

# The curve's early times are seldom all resolved, and a list does not show them.
_OF_CURVE = ("no_failure_seen", "estimate_not_converged")


def assess_row(job: tuple[StudySource, Settings, bool], comm: object = None) -> CaseRecord:
    """`job` holds the study, the row's settings, and whether the method is left to the list."""
    source, settings, may_choose = job
    study, result = load_study(source, settings), None
    if may_choose and study.method.name in ("auto", WEIGHTED) and not study.observations:
        result = assess(replace(study, method=registry.find("method", "quick")()), workers=1)
    if result is None or not result.converged:
        result = assess(study, workers=1)
    return _record(result)


def _record(result: Assessment) -> CaseRecord:
    summary, life = result.summary, result.summary.get("life", {})
    names = ("time_s", *CURVE, "is_upper_bound", "annual_failure_probability", "first_mode")
    final = {name: summary[name] for name in (*names, "converged") if name in summary}
    final |= {
        f"{mode.replace(' ', '_')}_probability": p for mode, p in summary.get("modes", {}).items()
    }
    of_life = {"time_s": "life_s", "lower_s": "life_lower_s", "upper_s": "life_upper_s"}
    of_life |= {"relation": "life_relation", "date": "life_date"}
    final |= {column: life[name] for name, column in of_life.items() if name in life}
    cautions = [
        each
        for each in read_cautions(summary)
        if not result.converged or each.code not in _OF_CURVE
    ]
    stored = stored_cautions(cautions)
    target = {name: value for name, value in life.items() if name.startswith("target")}
    return {
        "status": "finished",
        "warnings": stored["warnings"],
        "warning_codes": stored["warning_codes"],
        "final": final,
        "curve": {k: x.tolist() for k, x in result.reliability.items() if k in ("time_s", *CURVE)},
        "about": target | {name: summary[name] for name in ("method", "citations", "readings")},
    }
