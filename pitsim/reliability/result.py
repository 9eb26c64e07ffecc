"""The result of a study, and its folder."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pitsim.arrays import Array
from pitsim.drawing import report_module
from pitsim.errors import InputError
from pitsim.files.folder import claimed, read_csv, read_summary, write_csv, write_summary


@dataclass(frozen=True)
class Assessment:
    """What `assess` found: the content of summary.json, and each CSV file as columns, in SI."""

    summary: dict[str, Any]
    tables: dict[str, dict[str, Array]]

    @property
    def failure_probability(self) -> float | None:
        """The probability at the last time; an upper bound if `summary["is_upper_bound"]`."""
        return self.summary.get("failure_probability")

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def model_calls(self) -> int:
        return int(self.summary["model_calls"])

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    @property
    def reliability(self) -> dict[str, Array]:
        """The columns of reliability.csv; empty unless the study runs over time."""
        return self.tables.get("reliability", {})

    def __str__(self) -> str:
        return "\n".join([*self.summary["answer"], *self.summary.get("readings", [])])

    def save(self, folder: Path | str, *, overwrite: bool = False, report: bool = True) -> Path:
        """Write the results folder, and return it."""
        with claimed(folder, overwrite, tables=self.tables) as folder:
            for name, columns in self.tables.items():
                write_csv(folder / f"{name}.csv", columns)
            write_summary(folder, "study", self.summary)
            if report:
                report_module("studies.study_page").draw_report(folder)
        return folder

    @classmethod
    def open(cls, folder: Path | str) -> Assessment:
        """Read a results folder back."""
        summary = read_summary(folder)
        if summary.get("kind") != "study":
            raise InputError(f"{folder}: holds no study. Name a folder that `pitsim assess` wrote.")
        names = [Path(name).name for name in summary["tables"]]
        return cls(summary, {name: read_csv(Path(folder) / f"{name}.csv") for name in names})
