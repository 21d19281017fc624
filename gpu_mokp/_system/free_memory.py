"""How much memory this process may still take."""

import psutil

from gpu_mokp._system.control_groups import memory_left


def available_bytes() -> int:
    """Free memory, or less where a container, SLURM or `ulimit -v` allows less."""
    process = psutil.Process()
    used = process.memory_info()
    allowed = list(memory_left(used.rss))
    if hasattr(psutil, "RLIMIT_AS"):
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        allowed += [limit - used.vms] if limit != psutil.RLIM_INFINITY else []
    return max(0, min([psutil.virtual_memory().available, *allowed]))
