"""The package's own source files that some modules depend on, found from their imports."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
# Lazy imports count too. Parsing every file instead would take a noticeable time.
_IMPORT = re.compile(r"^ *from (pitsim[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_DATA_FILE = re.compile(r'Path\(__file__\)\.with_name\("([^"]+)"\)')


@cache
def source_digest(modules: tuple[str, ...]) -> str:
    digest = hashlib.sha256()
    for path in source_files(modules):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def source_files(modules: tuple[str, ...]) -> list[Path]:
    """List the files of the modules, of all that they import, and the data beside them."""
    found: set[Path] = set()
    waiting = [path for module in modules for path in _files_of(module)]
    while waiting:
        if (path := waiting.pop()) in found:
            continue
        found.add(path)
        text = path.read_text(encoding="utf-8")
        found.update(path.with_name(name) for name in _DATA_FILE.findall(text))
        for module, names in _IMPORT.findall(text):
            for name in re.findall(r"\w+", names):
                waiting += _files_of(f"{module}.{name}")
    return sorted(found)


def _files_of(dotted: str) -> Iterator[Path]:
    """What importing this name runs, less the top package, which only lists the public names."""
    place = PACKAGE
    for part in dotted.split(".")[1:]:
        place /= part
        yield from filter(Path.is_file, (place / "__init__.py", place.with_suffix(".py")))
