"""Which GPU each worker of a local cluster gets."""

import os
import subprocess
from itertools import takewhile


def visible_gpus() -> list[str]:
    """As entries for CUDA_VISIBLE_DEVICES, found without starting CUDA in this process."""
    if (chosen := os.environ.get("CUDA_VISIBLE_DEVICES")) is not None:
        entries = (entry.strip() for entry in chosen.split(","))
        # CUDA reads the list only up to its first invalid entry, by custom -1.
        return list(takewhile(lambda entry: entry and not entry.startswith("-"), entries))
    try:
        listing = subprocess.run(
            ["nvidia-smi", "--list-gpus"], capture_output=True, text=True, timeout=30, check=True
        )
    except (OSError, subprocess.SubprocessError):
        return []
    count = sum(line.startswith("GPU ") for line in listing.stdout.splitlines())
    return [str(index) for index in range(count)]
