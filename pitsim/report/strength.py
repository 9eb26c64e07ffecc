"""The report of `pitsim strength`."""

from pathlib import Path
from typing import Any

from pitsim.files.quantity_text import format_quantity
from pitsim.report.page import Page
from pitsim.results.strength import FAILURE_PRESSURE, FAILURE_STRESS, Strength


def answer(summary: dict[str, Any]) -> list[str]:
    name = FAILURE_PRESSURE if FAILURE_PRESSURE in summary else FAILURE_STRESS
    return [f"It fails at {format_quantity(summary[name], 'Pa')}."]


def draw_report(folder: Path | str) -> Path:
    summary = Strength.open(folder).summary
    return Page(folder, summary["title"], answer(summary)[0], warnings=summary["warnings"]).write()
