"""What a run gave, in memory or in a folder. Nothing here needs the solver."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pitsim.arrays import Array
from pitsim.cautions import Caution, read_cautions, stored_cautions
from pitsim.drawing import report_module
from pitsim.errors import InputError
from pitsim.files.folder import claim_folder, read_csv, read_summary, write_csv, write_summary
from pitsim.files.lock import locked
from pitsim.results.columns import PIT, TIME
from pitsim.results.fields import Frame, Piece, write_series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

type Columns = dict[str, Array]


def _directly(work: Callable[[], Any]) -> Any:
    return work()


@dataclass(frozen=True)
class Ranks:
    """How to do work once, or on every rank, so that all learn of a failure."""

    first: Callable[[Callable[[], Any]], Any] = _directly
    each: Callable[[Callable[[], Any]], Any] = _directly

    @contextmanager
    def locking(self, folder: Path | str | None) -> Iterator[None]:
        """The first rank holds the folder's lock, and none goes on until it has let go."""
        with ExitStack() as stack:
            self.first(lambda: stack.enter_context(locked(folder)))
            yield
            self.first(stack.close)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """`history`, `pits` and `steps` map the columns of their CSV files to arrays, in SI units."""

    summary: dict[str, Any]
    history: Columns
    pits: Columns
    folder: Path | None = None
    steps: Columns = field(default_factory=dict, kw_only=True)
    _pieces: dict[str, Piece] = field(default_factory=dict)
    _ranks: Ranks = Ranks()

    @property
    def status(self) -> str:
        """Either "finished", or why the run stopped."""
        return self.summary["status"]

    @property
    def warnings(self) -> list[str]:
        return self.summary["warnings"]

    def __repr__(self) -> str:
        times = self.history.get(TIME.name, np.zeros(0))
        return f"<Result: {self.status}, {len(times)} rows to {max(times, default=0):g} s>"

    def plot(self) -> "Figure":
        """The wall at each output time, and depth, width and SCF against time."""
        return report_module("runs.plots").overview(self)

    def save(self, folder: Path | str, *, overwrite: bool = False, report: bool = True) -> Path:
        """Write the results folder. Under MPI every rank must call this."""
        with self._ranks.locking(folder):
            if self.folder is None or Path(folder).resolve() != self.folder.resolve():
                target = self._ranks.first(lambda: claim_folder(folder, overwrite))
                self._ranks.first(lambda: self._copy_fields(target))
                self._ranks.each(lambda: write_pieces(target, self._pieces))
                self._ranks.first(lambda: write_tables(target, self))
            if report:
                draw_report = report_module("runs.run_page").draw_report
                self._ranks.first(lambda: draw_report(Path(folder)))
        return Path(folder)

    def _copy_fields(self, target: Path) -> None:
        if self.folder is not None:
            shutil.copytree(self.folder / "fields", target / "fields")


def open_results(folder: Path | str) -> Result:
    """The results of a run, from its folder."""
    folder = Path(folder)
    summary = read_summary(folder)
    if summary.get("kind") != "run":
        raise InputError(f"{folder}: holds a {summary.get('kind')}. Name the folder of one run.")
    history, pits = read_csv(folder / "history.csv"), _by_pit(folder / "pits.csv")
    steps = _by_pit(folder / "steps.csv") if (folder / "steps.csv").exists() else {}
    return Result(summary, history, pits, folder, steps=steps)


def add_warning(result: Result, caution: Caution) -> None:
    result.summary.update(stored_cautions([*read_cautions(result.summary), caution]))


def walls(result: Result, frames: list[Frame] | None = None) -> list[tuple[float, Piece]]:
    """The whole wall at each output time, or at those of `frames`; under MPI, on the first rank."""
    names = [(frame["time_s"], frame["files"][0]) for frame in frames or result.summary["fields"]]
    if result.folder is None:
        return [(time, result._pieces[name]) for time, name in names if name in result._pieces]
    return [(time, Piece.read(result.folder / "fields" / name)) for time, name in names]


def columns(rows: list[dict[str, Any]]) -> Columns:
    """Turn rows into columns, with NaN where the rows of an earlier release lack a value."""
    names = rows[-1] if rows else ()
    return {name: np.array([row.get(name, np.nan) for row in rows]) for name in names}


def write_pieces(folder: Path, pieces: dict[str, Piece]) -> None:
    (folder / "fields").mkdir(exist_ok=True)
    for name, piece in pieces.items():
        piece.write(folder / "fields" / name)


def write_tables(folder: Path, result: Result) -> None:
    """Write the tables, and last the summary, which so never speaks of more than they hold."""
    (folder / "fields").mkdir(exist_ok=True)
    write_series(folder / "fields", result.summary["fields"])
    write_csv(folder / "history.csv", result.history or {TIME.name: []})
    write_csv(folder / "pits.csv", result.pits or {TIME.name: [], PIT.name: []})
    if result.steps:
        write_csv(folder / "steps.csv", result.steps)
    write_summary(folder, "run", result.summary)


def _by_pit(path: Path) -> Columns:
    pits = read_csv(path)
    if PIT.name in pits:
        pits[PIT.name] = pits[PIT.name].astype(int)
    return pits
