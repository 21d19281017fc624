"""Time and peak memory against the non-zeros, each size in a process of its own."""

import multiprocessing
import re
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from mip import THREADS
from reporting import Table, Targets

import gpu_mokp

LINKS = (12_500, 50_000, 200_000)
ITERATIONS = 20  # a fixed amount of work, since a time limit would hide the growth
LONGEST_SECONDS = 30
# A non-zero's cost over that at the size before. Growth with the square would give 4.
STEEPEST = 2
_NOISE_MEGABYTES = 10  # less than this says more about the allocator than about the search


class Cost(NamedTuple):
    nonzeros: int
    build_seconds: float
    solve_seconds: float
    megabytes: float  # above what the imports take


def _peak_megabytes() -> float:
    """Linux only. `getrusage` would count the peak of the process that started this one."""
    status = Path("/proc/self/status").read_text()
    return int(re.findall(r"VmHWM:\s+(\d+)", status)[0]) / 1024


def _measure(links: int, backend: str) -> Cost:
    small = gpu_mokp.generate(30, shape="chains")
    gpu_mokp.solve(small, iterations=1, backend=backend, threads=THREADS)
    before, started = _peak_megabytes(), time.perf_counter()
    instance = gpu_mokp.generate(links + 1, shape="chains", seed=1)
    built = time.perf_counter()
    result = gpu_mokp.solve(
        instance,
        iterations=ITERATIONS,
        time_limit=LONGEST_SECONDS,
        seed=0,
        backend=backend,
        threads=THREADS,
    )
    seconds, megabytes = time.perf_counter() - built, _peak_megabytes() - before
    gpu_mokp.verify(instance, result)
    nonzeros = len(instance._problem.rules.items) + instance._problem.weights.size
    return Cost(nonzeros, built - started, seconds, megabytes)


def steep_parts(small: Cost, large: Cost) -> list[str]:
    allowed = STEEPEST * large.nonzeros / small.nonzeros
    ratios = {
        "the time to build": large.build_seconds / small.build_seconds,
        "the time to solve": large.solve_seconds / small.solve_seconds,
        "memory": large.megabytes / max(small.megabytes, _NOISE_MEGABYTES),
    }
    return [what for what, ratio in ratios.items() if ratio > allowed]


def table(backend: str, targets: Targets) -> None:
    rows = Table("Links", "Non-zeros", "Building", f"{ITERATIONS} iterations", "Peak memory")
    costs = []
    for links in LINKS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            costs.append(cost := process.submit(_measure, links, backend).result())
        is_whole = (
            cost.solve_seconds < 0.9 * LONGEST_SECONDS
        )  # a run stops early, to finish in time
        targets.expect(is_whole, f"{links:,} links: cut short at {LONGEST_SECONDS} s")
        took = f"{cost.solve_seconds:.2f} s" + ", cut short" * (not is_whole)
        building, memory = f"{cost.build_seconds:.2f} s", f"{cost.megabytes:,.0f} MB"
        rows.row(f"{links:,}", f"{cost.nonzeros:,}", building, took, memory)
    for small, large in pairwise(costs):
        steep = " and ".join(steep_parts(small, large))
        targets.expect(not steep, f"{large.nonzeros:,} non-zeros: too steep a rise in {steep}")
