"""How many cores this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")
# Where cgroup v2 and v1 keep a group's processor time for each period, and that period.
_V1_FILES = ("cpu.cfs_quota_us", "cpu.cfs_period_us")
_QUOTA_FILES = {"": ("cpu.max",), "cpu": _V1_FILES, "cpu,cpuacct": _V1_FILES}


def available_cores() -> int:
    """Those of the machine, narrowed by a scheduler's binding and by a container's quota."""
    bound = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([bound or 1, *_quotas()])


def _quotas() -> Iterator[int]:
    for group in _own_groups():
        for controller, names in _QUOTA_FILES.items():
            folder = _GROUPS / controller / group
            with suppress(OSError, ValueError):  # no limit is "max" in v2, and -1 in v1
                text = " ".join((folder / name).read_text() for name in names)
                quota, period = map(int, text.split())
                if quota > 0 and period > 0:
                    yield math.ceil(quota / period)


def _own_groups() -> set[Path]:
    """With those above it, whose limits bind it too. A container sees its own as the top one."""
    groups = {Path()}
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            controllers, _, path = line.partition(":")[2].partition(":/")
            if not controllers or "cpu" in controllers.split(","):
                groups |= {Path(path), *Path(path).parents}
    return groups
