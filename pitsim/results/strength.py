"""The strength of a pitted part, in memory or in a folder."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from pitsim.drawing import report_module
from pitsim.errors import InputError
from pitsim.files.folder import claim_folder, read_csv, read_summary, write_csv, write_summary
from pitsim.results.columns import TIME
from pitsim.results.fields import Piece
from pitsim.results.result import Columns, Ranks

TABLE, LOAD_PATHS, DEFORMED = "strength.csv", "load_path.csv", "deformed.vtu"
# The columns of the two tables. A pipe's load is a pressure, and a plate's a stress.
FAILURE_PRESSURE, FAILURE_STRESS = "failure_pressure_Pa", "failure_stress_Pa"
UPPER_BOUND, MODE, LENGTH = "upper_bound_Pa", "mode", "length_m"
LOAD, SECTION_STRAIN = "load_Pa", "section_strain"


def code_column(code: str) -> str:
    return f"{code}_Pa"


@dataclass(frozen=True, eq=False, repr=False)
class Strength:
    """The loads at which a part fails. `table` maps the columns of strength.csv to arrays."""

    summary: dict[str, Any]
    table: Columns
    _paths: Columns
    _deformed: Piece
    _ranks: Ranks = field(default_factory=Ranks)

    @classmethod
    def open(cls, folder: Path | str) -> Self:
        """Read a folder back."""
        folder, summary = Path(folder), read_summary(folder)
        if summary.get("kind") != "strength":
            raise InputError(f"{folder}: holds a {summary.get('kind')}. Name a strength's folder.")
        table, paths = read_csv(folder / TABLE, text=(MODE,)), read_csv(folder / LOAD_PATHS)
        return cls(summary, table, paths, Piece.read(folder / DEFORMED))

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    def save(self, folder: Path | str, *, overwrite: bool = False, report: bool = True) -> Path:
        """Write the results folder. Under MPI every rank must call this."""
        with self._ranks.locking(folder):
            self._ranks.first(lambda: self._write(claim_folder(folder, overwrite)))
            if report:
                self._ranks.first(lambda: report_module("strength").draw_report(Path(folder)))
        return Path(folder)

    def __repr__(self) -> str:
        name = FAILURE_PRESSURE if FAILURE_PRESSURE in self.summary else FAILURE_STRESS
        return f"<Strength: {name} = {self.summary[name]:.4g} at {self.summary[TIME.name]:g} s>"

    def _write(self, folder: Path) -> None:
        write_csv(folder / TABLE, self.table)
        write_csv(folder / LOAD_PATHS, self._paths)
        self._deformed.write(folder / DEFORMED)
        write_summary(folder, "strength", self.summary)
