"""A list's results, as its folder holds them."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pitsim.errors import InputError
from pitsim.files.folder import read_csv, read_summary

TABLE, LINE = "cases", "line"


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """A list's folder, its summary.json, and the columns of its cases.csv as arrays."""

    folder: Path
    summary: dict[str, Any]
    table: dict[str, Any]

    @classmethod
    def open(cls, folder: Path | str) -> Self:
        """Read a list's folder back."""
        folder, summary = Path(folder), read_summary(folder)
        if summary.get("kind") != "list":
            raise InputError(f"{folder}: holds a {summary.get('kind')}. Name a list's folder.")
        table = read_csv(folder / f"{TABLE}.csv", text=(*summary["carried"], "cause", "warnings"))
        return cls(folder, summary, table | {"case": table["case"].astype(int)})

    @property
    def failed(self) -> list[int]:
        """The numbers of the cases that have no result."""
        return self.table["case"][self.table["status"] != "finished"].tolist()

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    def __str__(self) -> str:
        return "\n".join(self.summary["answer"])

    def __repr__(self) -> str:
        return (
            f"<Ranking: {self.summary['status']}, {self.summary['cases']} cases in {self.folder}>"
        )
