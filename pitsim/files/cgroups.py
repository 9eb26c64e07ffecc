"""The limits that a container or a scheduler sets on this process, through Linux's cgroups."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def cgroup_limits(controller: str, files: Mapping[str, tuple[str, ...]]) -> Iterator[list[int]]:
    """The numbers in `files`, for each group that binds this process and has them.

    `files` has their names by the folder of their hierarchy, which is "" in cgroup v2.
    """
    for group, (hierarchy, names) in product(_own_groups(controller), files.items()):
        with suppress(OSError, ValueError):  # no limit is "max" in v2
            text = " ".join((_GROUPS / hierarchy / group / name).read_text() for name in names)
            if numbers := [int(word) for word in text.split()]:
                yield numbers


def _own_groups(controller: str) -> set[Path]:
    """The process's groups and those above them. A container sees its own as the top one."""
    groups = {Path()}
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            controllers, _, path = line.partition(":")[2].partition(":/")
            if not controllers or controller in controllers.split(","):
                groups |= {Path(path), *Path(path).parents}
    return groups
