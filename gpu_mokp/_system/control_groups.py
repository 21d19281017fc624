"""What Linux's control groups, of either version, leave to this process."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def cpu_quotas() -> Iterator[int]:
    """In cores, rounded up."""
    for folder, version in _folders("cpu"):
        files = ["cpu.max"] if version == 2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with suppress(OSError, ValueError):  # missing, or the word "max"
            quota, period = map(int, " ".join((folder / f).read_text() for f in files).split())
            if quota > 0 and period > 0:
                yield -(-quota // period)


def memory_left(own_bytes: int) -> Iterator[int]:
    """Each limit, less what all of its group's processes use, which is at least `own_bytes`."""
    for folder, version in _folders("memory"):
        with suppress(OSError, ValueError):
            limit = folder / ("memory.max" if version == 2 else "memory.limit_in_bytes")
            yield int(limit.read_text()) - max(_memory_used(folder, version), own_bytes)


def _memory_used(folder: Path, version: int) -> int:
    """Without cached files, which the kernel drops when memory is wanted."""
    file, prefix = ("memory.current", "") if version == 2 else ("memory.usage_in_bytes", "total_")
    used = 0
    with suppress(OSError, ValueError):
        used = int((folder / file).read_text())
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        used -= sum(int(counts.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
    return used


def _folders(controller: str) -> Iterator[tuple[Path, int]]:
    """This process's groups and their ancestors, each with its version."""
    with suppress(OSError, ValueError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                root, version = (_CGROUPS / controller, 1) if controllers else (_CGROUPS, 2)
                group = Path(name.lstrip("/"))
                yield from ((root / folder, version) for folder in (group, *group.parents))
