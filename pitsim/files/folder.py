"""Results folders: claiming one, and writing and reading its files."""

import csv
import datetime
import errno
import io
import itertools
import json
import math
import os
import platform
import re
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from pitsim.errors import InputError
from pitsim.files.formats import VERSIONS, check_version
from pitsim.files.lock import locked, revoke_lease
from pitsim.files.text import read_text

# The subfolder in which overwritten results wait until the new ones are complete.
REPLACED = "replaced-results"

_MARKER = ".pitsim"
# All that any command writes into a results folder. Overwriting removes these and nothing else.
_RESULTS = (
    "summary.json",
    "report.html",
    "history.csv",
    "steps.csv",
    "pits.csv",
    "reliability.csv",
    "sweep.csv",
    "curve.csv",
    "kinetics.toml",
    "strength.csv",
    "load_path.csv",
    "deformed.vtu",
    "mesh.msh",
    "mesh.vtu",
    "metal.inp",
    "cases",
    "checkpoints",
    "fields",
    "figures",
)
_INCOMPLETE = ("running", "unfinished", "interrupted", "failed")
# Text that a spreadsheet would run. One more apostrophe in front is a guard that can be undone.
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_LIBRARIES = ("pitsim", "numpy", "scipy", "gmsh", "openturns", "mpi4py", "fenics-ffcx")


@contextmanager
def claimed(
    path: Path | str, overwrite: bool = False, tables: Iterable[str] = ()
) -> Iterator[Path]:
    """Lock a folder and claim it, for results that are written within the block."""
    with locked(path):
        yield claim_folder(path, overwrite, tables)


def claim_folder(path: Path | str, overwrite: bool = False, tables: Iterable[str] = ()) -> Path:
    """Make a locked folder ready for results, which include the CSV files called `tables`.

    Earlier results in it are refused, or with `overwrite` set aside; other files are left alone.
    """
    folder = Path(path)
    earlier = check_folder(folder, overwrite, tables)
    with writable(folder):
        # Written first, so that a folder that cannot take new results stays as it is.
        write_atomic(folder / _MARKER, "This folder holds results of pitsim.\n")
        revoke_lease(folder)
        _set_aside(earlier, folder / REPLACED)
    return folder


def check_folder(folder: Path, overwrite: bool, tables: Iterable[str] = ()) -> list[Path]:
    """Refuse a folder that cannot take new results; else give the earlier ones that it holds."""
    with writable(folder):
        folder.mkdir(parents=True, exist_ok=True)
        entries = (folder / entry for entry in _result_names(folder, tables))
        if earlier := [entry for entry in entries if entry.exists()]:
            _check_replaceable(folder, earlier[0].name, overwrite)
        if not os.access(folder, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
    return earlier


def user_cache(variable: str) -> Path:
    """The folder that this environment variable names, or else pitsim's in the user's cache."""
    if chosen := os.environ.get(variable):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or Path("~/.cache").expanduser()) / "pitsim"


def fresh_folder(name: str) -> Path:
    """Make an empty folder under ./results/. Commands that start together each get their own."""
    folders = numbered_folders(name)
    with writable("results"):
        Path("results").mkdir(exist_ok=True)
        while True:
            with suppress(FileExistsError):
                (folder := next(folders)).mkdir()
                return folder


def numbered_folders(name: str) -> Iterator[Path]:
    """The default folders for a name, in the order of their use."""
    yield Path("results", name)
    yield from (Path("results", f"{name}-{number}") for number in itertools.count(2))


@contextmanager
def writable(folder: Path | str) -> Iterator[None]:
    """Turn a failure to prepare a results folder into the advice to choose another."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder}: cannot write results here ({error.strerror}). "
            "Choose another folder with --out."
        ) from None


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Where to write a file that replaces `path` whole, so a kill or full disk leaves the old."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_atomic(path: Path | str, content: bytes | str) -> None:
    """Write a file whole or not at all."""
    with atomic(Path(path)) as partial:
        partial.write_bytes(
            content.encode(errors="replace") if isinstance(content, str) else content
        )


def write_json(path: Path | str, content: Any) -> None:
    """Write strict JSON: arrays become lists, and NaN and infinity become null."""
    write_atomic(path, json.dumps(_jsonable(content), indent=2, allow_nan=False) + "\n")


def write_summary(folder: Path | str, kind: str, content: Mapping[str, Any]) -> None:
    """Write summary.json: `content` with the format's version, its kind and library versions.

    Write it last: once it says that the results are complete, those that they replace are deleted.
    """
    summary = {"format_version": VERSIONS[kind], "kind": kind, **content}
    write_json(Path(folder) / "summary.json", summary | {"versions": library_versions()})
    if content.get("status") not in _INCOMPLETE:
        shutil.rmtree(Path(folder) / REPLACED, ignore_errors=True)


def write_csv(path: Path | str, columns: Mapping[str, Iterable[Any]]) -> None:
    """Write columns of equal length. Numbers reload exactly; text is never taken for a formula."""
    text = io.StringIO()
    rows = itertools.chain([columns], zip(*columns.values(), strict=True))
    # With both characters in the terminator, the writer quotes text that holds either.
    csv.writer(text, lineterminator="\r\n").writerows(map(_cell, row) for row in rows)
    write_atomic(path, text.getvalue().replace("\r\n", "\n"))


def read_csv(path: Path | str, text: Collection[str] = ()) -> dict[str, Any]:
    """The columns from `write_csv` as arrays. Those in `text` are not taken for numbers."""
    try:
        header, *rows = csv.reader(io.StringIO(read_text(path)))
        cells = list(zip(*rows, strict=True)) or [()] * len(header)
        columns = dict(zip(map(_unguarded, header), cells, strict=True))
    except (ValueError, csv.Error):
        raise InputError(f"{path}: damaged or edited. Run again to restore it.") from None
    return {name: _array(column, name in text) for name, column in columns.items()}


def read_summary(folder: Path | str) -> dict[str, Any]:
    """The summary.json of a results folder, if this release can read it."""
    path = Path(folder) / "summary.json"
    if not path.is_file():
        raise InputError(f"{folder}: holds no summary.json. Name a folder of pitsim's results.")
    try:
        summary = json.loads(read_text(path))
        version = summary["format_version"]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{path}: damaged, or not pitsim's. Run again to restore it.") from None
    check_version(path, str(summary.get("kind")), version)
    return summary


def library_versions() -> dict[str, str]:
    """The versions of Python, pitsim and the libraries that its numbers depend on."""
    versions = dict(_installed_versions())
    # These two are packaged under several names, so only a loaded module can tell.
    for module in ("dolfinx", "petsc4py"):
        if module in sys.modules:
            versions[module] = sys.modules[module].__version__
    return versions


@cache
def _installed_versions() -> dict[str, str]:
    from importlib import metadata

    versions = {"python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _result_names(folder: Path, tables: Iterable[str]) -> list[str]:
    """A study names its own tables, and lists them in its summary."""
    with suppress(InputError, TypeError):
        tables = [*tables, *read_summary(folder).get("tables", ())]
    return list(dict.fromkeys([*_RESULTS, *(Path(f"{name}.csv").name for name in tables)]))


def _check_replaceable(folder: Path, entry: str, overwrite: bool) -> None:
    if not (folder / _MARKER).exists():
        try:
            read_summary(folder)
        except InputError:
            raise InputError(
                f"{folder}: holds {entry}, which pitsim did not write and would have to replace. "
                "Choose another folder with --out."
            ) from None
    if not overwrite:
        raise InputError(
            f"{folder}: holds earlier results. Choose another folder with --out, "
            "or replace them with --overwrite."
        )


def _set_aside(entries: list[Path], shelf: Path) -> None:
    if (shelf / "summary.json").exists():
        # The last complete results are there already, and these are of an attempt that failed.
        for entry in entries:
            _remove(entry)
    elif entries:
        shutil.rmtree(shelf, ignore_errors=True)
        shelf.mkdir()
        for entry in entries:
            entry.rename(shelf / entry.name)


def _remove(entry: Path) -> None:
    if entry.is_dir() and not entry.is_symlink():
        shutil.rmtree(entry)
    else:
        entry.unlink()


def _jsonable(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path | datetime.date) else value


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return value.item() if hasattr(value, "item") else value


def _unguarded(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def _array(cells: tuple[str, ...], is_text: bool) -> Any:
    import numpy as np

    if not is_text:
        if cells and set(cells) <= {"True", "False"}:
            return np.array(cells) == "True"
        with suppress(ValueError):
            return np.array([float(cell or "nan") for cell in cells])
    return np.array([_unguarded(cell) for cell in cells], dtype=str)
