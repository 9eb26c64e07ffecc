"""CPU time of the readers of large tables, over that of a bare loop through the same numbers."""

import csv
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import openpyxl

from pitsim.files.document import validate
from pitsim.measurements.curves import read_curve
from pitsim.measurements.tables.cracks import read_cracks
from pitsim.measurements.tables.table import read_table
from pitsim.scenario.curve import MeasuredCurve

ROWS, REPEATS = 100_000, 5
SLOWDOWN_TARGET = 1.2
# The ratios of release 0.1.0, by this script: the medians of three runs.
RELEASED = {"table": 4.8, "curve": 5.5, "long cracks": 5.8, "wide cracks": 24.3, "workbook": 1.31}


def save(path: Path, header: str, *columns: np.ndarray) -> Path:
    table = np.column_stack(columns)
    np.savetxt(path, table, "%.9g", ",", header=f"Test of 12 May\n\n{header}", comments="")
    return path


def write_files(folder: Path) -> dict[str, Path]:
    potential = np.linspace(-0.8, -0.2, ROWS)
    current = 10 ** ((potential + 0.5) / 0.06) - 10 ** (-(potential + 0.5) / 0.12)
    noisy = potential + np.random.default_rng(1).normal(0, 1e-4, ROWS)
    curve = save(folder / "curve.csv", "E (V),I (uA)", noisy, current)
    specimen, step = np.divmod(np.arange(ROWS), 500)
    long = save(folder / "long.csv", "specimen,cycles,a (mm)", specimen, 100 * step, 9 + step / 50)
    names = ",".join(f"P{n} (mm)" for n in range(500))
    steps = np.arange(400)
    wide = save(folder / "wide.csv", f"cycles,{names}", 100 * steps, *[9 + steps / 50] * 500)
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [("E (V)", "I (uA)"), *zip(potential[::10], current[::10], strict=True)]:
        sheet.append(row)
    book.save(folder / "book.xlsx")
    return dict(zip(RELEASED, (curve, curve, long, wide, folder / "book.xlsx"), strict=True))


def bare(path: Path) -> object:
    if path.suffix == ".xlsx":
        return list(openpyxl.load_workbook(path, read_only=True).active.values)
    return [[float(cell) for cell in row] for row in csv.reader(path.read_text().splitlines()[3:])]


def table(path: Path) -> object:
    return read_table(path).column("E").numbers("V")


def curve(path: Path) -> object:
    return read_curve(validate(MeasuredCurve, {"file": path}, path))


def cpu_seconds(read: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def main() -> int:
    missed = False
    readers = dict(zip(RELEASED, (table, curve, read_cracks, read_cracks, table), strict=True))
    with tempfile.TemporaryDirectory() as folder:
        for name, path in write_files(Path(folder)).items():
            pairs = [[cpu_seconds(f, path) for f in (readers[name], bare)] for _ in range(REPEATS)]
            seconds, reference = np.min(pairs, axis=0)
            slowdown = seconds / reference / RELEASED[name]
            print(
                f"{name}: {seconds:.3f} s, {seconds / reference:.2f} times a bare loop, "
                f"{slowdown:.2f} times release 0.1.0 (at most {SLOWDOWN_TARGET})"
            )
            missed |= slowdown > SLOWDOWN_TARGET
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
