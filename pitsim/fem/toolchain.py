"""What decides the machine code of compiled forms, apart from the forms themselves."""

import os
import platform
import re
import shutil
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path

_PROCESSORS = Path("/proc/cpuinfo")
# The lines there that name a processor and its instructions, on x86, ARM and POWER.
_PROCESSOR_KEYS = ("model name", "flags", "CPU part", "Features", "cpu")
# Cray's compiler wrappers take their target from the last.
_FLAG_VARIABLES = ("CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED", "ARCHFLAGS", "CRAY_CPU_TARGET")
_NATIVE = re.compile(r"=native\b|\s-(xHost|fast)\b", re.IGNORECASE)


def target() -> list[str]:
    """What two machines must have in common, for one to run what the other has compiled."""
    flags = [" ".join(_compiler_command()[1:])]
    for name in _FLAG_VARIABLES:
        flags += [sysconfig.get_config_var(name) or "", os.environ.get(name, "")]
    python = [sys.version, sysconfig.get_config_var("EXT_SUFFIX"), platform.machine()]
    return python + flags + (_processor() if _NATIVE.search(" ".join(["", *flags])) else [])


def compiler() -> list[str]:
    """What tells this machine's compiler from others, without running it. Empty if it has none."""
    found = shutil.which(_compiler_command()[0])
    if found is None:
        return []
    program = Path(found).resolve()
    return [found, str(program), str(program.stat().st_size), *platform.libc_ver()]


def _compiler_command() -> list[str]:
    return os.environ.get("CC", "").split() or (sysconfig.get_config_var("CC") or "cc").split()


def _processor() -> list[str]:
    """Where the system does not describe it, only this very machine is sure to match."""
    lines: set[str] = set()
    with suppress(OSError):
        lines = set(_PROCESSORS.read_text().splitlines())
    described = sorted(line for line in lines if line.partition(":")[0].strip() in _PROCESSOR_KEYS)
    return described or [platform.node()]
