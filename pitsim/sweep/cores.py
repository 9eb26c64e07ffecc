"""How many cores this process may use."""

import math
import os

from pitsim.files.cgroups import cgroup_limits

# Where cgroup v2 and v1 keep a group's processor time for each period, and that period.
_V1_FILES = ("cpu.cfs_quota_us", "cpu.cfs_period_us")
_QUOTA_FILES = {"": ("cpu.max",), "cpu": _V1_FILES, "cpu,cpuacct": _V1_FILES}


def available_cores() -> int:
    """The machine's cores, narrowed by a scheduler's binding and by a container's quota."""
    bound = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = cgroup_limits("cpu", _QUOTA_FILES)
    # No limit is a quota of -1 in v1.
    quotas = [math.ceil(quota / period) for quota, period in limits if quota > 0 and period > 0]
    return min([bound or 1, *quotas])
