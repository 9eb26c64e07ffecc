"""A sweep's results, as its folder holds them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypedDict

from pitsim.errors import InputError
from pitsim.files.folder import read_csv, read_summary

FAILURES = ("failed", "crashed", "timed_out")
PENDING = "pending"
NO_RESULT = (PENDING, *FAILURES)


class CaseRecord(TypedDict, total=False):
    """The content of a case's case.json. A case that has not run has only a status."""

    status: str
    cause: str
    warnings: list[str]
    warning_codes: list[str]
    final: dict[str, Any]  # the last row of its history, or a study's answer
    curve: dict[str, list[float]]  # a study's probability over time
    about: dict[str, Any]  # a study's target, method and citations
    format_version: int
    pitsim: str | None
    took_s: float


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """A sweep's folder, its summary.json, and the columns of its sweep.csv as arrays."""

    folder: Path
    summary: dict[str, Any]
    table: dict[str, Any]

    @classmethod
    def open(cls, folder: Path | str) -> Self:
        """Read a sweep's folder back."""
        folder, summary = Path(folder), read_summary(folder)
        if summary.get("kind") != "sweep":
            raise InputError(f"{folder}: holds a {summary.get('kind')}. Name a sweep's folder.")
        table = read_csv(folder / "sweep.csv", text=("title", "cause", "warnings"))
        return cls(folder, summary, table | {"case": table["case"].astype(int)})

    @property
    def failed(self) -> list[int]:
        """The numbers of the cases that have no result."""
        statuses = zip(self.table["case"], self.table["status"], strict=True)
        return [int(case) for case, status in statuses if status in NO_RESULT]

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    def __repr__(self) -> str:
        return f"<Sweep: {self.summary['status']}, {self.summary['cases']} cases in {self.folder}>"


def case_folder(folder: Path, number: int) -> Path:
    return folder / "cases" / f"{number:04d}"
