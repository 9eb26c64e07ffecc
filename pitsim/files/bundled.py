"""The scenarios and studies that come with pitsim."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pitsim.errors import InputError
from pitsim.files.document import read_document
from pitsim.files.folder import write_atomic
from pitsim.files.text import nearest, read_text, shorten

_PACKAGE = Path(__file__).parents[1]
# A wheel holds them inside the package, a checkout beside it.
FOLDER = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent / "scenarios"


class Example(NamedTuple):
    verb: str
    title: str
    command: str


def examples() -> dict[str, Path]:
    """The bundled documents and tables of cases, by name."""
    paths = [*FOLDER.glob("*.toml"), *FOLDER.glob("*.csv")]
    return {path.stem: path for path in sorted(paths, key=lambda path: path.stem)}


def describe(path: Path) -> Example:
    """What an example is and how to run it. A table says so in its first two lines."""
    if path.suffix == ".csv":
        title, command = (line.lstrip("# ") for line in read_text(path).splitlines()[:2])
        return Example("sweep", title, command)
    document = read_document(path)
    stands = "kinetics" not in document and "tensile_strength" in document.get("metal", {})
    verb = "strength" if stands else "run"
    if "model" in document or "inputs" in document:
        verb = "assess"
    return Example(verb, document.get("title", ""), f"pitsim {verb} {path.name}")


def copy_example(name: str, destination: Path, overwrite: bool = False) -> list[Path]:
    """Copy a bundled document and the files that it names. The document is first in the list."""
    available = examples()
    source = available.get(name.lower().removesuffix(".toml").removesuffix(".csv"))
    if source is None:
        guess = nearest(name, available)
        fix = f'Did you mean "{guess}"?' if guess else 'List them with "pitsim new".'
        raise InputError(f'No bundled scenario or study is called "{shorten(name)}". {fix}')
    copies = {destination / path.relative_to(FOLDER): path.read_bytes() for path in _needed(source)}
    for path, content in copies.items():
        if path.exists() and not overwrite and (path.is_dir() or path.read_bytes() != content):
            raise InputError(
                f"{path}: exists, and differs from the bundled file. Rename it, work in another "
                "folder, or replace it with --overwrite."
            )
    for path, content in copies.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomic(path, content)
        _copy_schema(content, destination)
    return list(copies)


def _copy_schema(document: bytes, destination: Path) -> None:
    """Bring the JSON Schema that a document names for editors, unless the user's own is there."""
    if named := re.match(rb"#:schema (\S+)", document):
        path = destination / named[1].decode()
        if not path.exists() or b"x-pitsim" in path.read_bytes():
            path.parent.mkdir(exist_ok=True)
            write_atomic(path, (FOLDER / named[1].decode()).read_bytes())


def _needed(path: Path) -> Iterator[Path]:
    yield path
    if path not in examples().values():
        return
    mentions = describe(path).command.split() if path.suffix == ".csv" else read_document(path)
    files = {file.relative_to(FOLDER).as_posix(): file for file in FOLDER.rglob("*.*")}
    for text in _texts(mentions):
        # A study names a function as "file.py:name".
        if (named := files.get(text.partition(":")[0], path)) != path:
            yield from _needed(named)


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
