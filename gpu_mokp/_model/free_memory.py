"""How much memory this process may still take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def available_bytes() -> int:
    """Free memory, or less where a container, SLURM or `ulimit -v` allows less."""
    process = psutil.Process()
    used = process.memory_info()
    allowed = [limit - used.rss for limit in _cgroup_limits()]
    if hasattr(psutil, "RLIMIT_AS"):
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        allowed += [limit - used.vms] if limit != psutil.RLIM_INFINITY else []
    return max(0, min([psutil.virtual_memory().available, *allowed]))


def _cgroup_limits() -> Iterator[int]:
    """The limits of this process's control groups and their ancestors, in both versions."""
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            group = Path(name.lstrip("/"))
            root, file = (
                (_CGROUPS / "memory", "memory.limit_in_bytes")
                if "memory" in controllers
                else (_CGROUPS, "memory.max")
            )
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # missing, or the word "max"
                    yield int((root / folder / file).read_text())
