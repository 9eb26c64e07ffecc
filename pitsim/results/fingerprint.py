"""What identifies a calculation, so that stored results are only ever continued by the same one."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from pitsim.scenario.schema import Scenario

# What 0.1.0 stored lacks this entry.
INCLUDES = "what geometry.mesh includes"


def chosen_values(scenario: Scenario) -> dict[str, Any]:
    """By dotted key. Defaults are left out, so that a release with more keys gives the same."""
    values = dict(_flattened(scenario.model_dump(exclude_defaults=True)))
    if mesh := scenario.geometry.mesh:
        from pitsim.meshing.imported.includes import files_behind

        if included := [describe_file(path) for path in files_behind(mesh)]:
            values[INCLUDES] = ", ".join(included)
    return values


def fingerprint(scenarios: Iterable[Scenario], with_includes: bool = True) -> str:
    """A digest of all that decides these scenarios' numbers, the files that they name included."""
    digest = hashlib.sha256()
    for scenario in scenarios:
        values = chosen_values(scenario)
        kept = {key: values[key] for key in values if with_includes or key != INCLUDES}
        digest.update(json.dumps(kept, sort_keys=True).encode())
    return digest.hexdigest()


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list | tuple):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flattened(item, f"{key}.{name}" if key else str(name))
    elif isinstance(value, Path):  # a file may move, but not change
        yield key, describe_file(value)
    else:
        yield key, value


def describe_file(path: Path) -> str:
    """What a file holds, wherever it lies."""
    try:
        state = path.stat()
        return f"a file with SHA-256 {_digest(path, state.st_ctime_ns, state.st_size)}"
    except OSError:  # its reader says what is wrong
        return "a file that cannot be read"


@lru_cache
def _digest(path: Path, changed: int, size: int) -> str:
    """Cached, since all the cases of a sweep may name one large file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
