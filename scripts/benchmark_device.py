"""How well the searches would feed a GPU, as far as that can be measured without one.

Each workload runs with default settings on two threads. The serial share is the time in which no
kernel ran: by the clock, which needs an idle machine, and as CPU times imply. Launches are cut up
as they would be for an A100, and the typical one is the median by time. A lane's warps count as
sharing its work evenly. Registers are for sm_80, and need the extra nvrtc.
"""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import click
import numpy as np
from reporting import Table, Targets, data_option, describe_machine

import gpu_mokp
from gpu_mokp import BackendError, Instance
from gpu_mokp._engine.backends import compiled, cuda
from gpu_mokp._engine.backends.cpu import CpuDevice
from gpu_mokp._engine.backends.cupy_driver import import_cupy
from gpu_mokp._engine.backends.sources import Kernel

THREADS = 2
HEAVY = {"name": "project", "maximize": ["npv", "jobs"], "limits": {"cost": 1492238}}
WARPS_IN_A_LAUNCH = 108 * cuda.WARPS_PER_MULTIPROCESSOR


class Launch(NamedTuple):
    seconds: float
    warps: int
    parallelism: float  # its total work over its longest warp's


@dataclass
class Trace:
    kernel_seconds: float = 0
    launches: list[Launch] = field(default_factory=list)
    builds: set[tuple[Kernel, bool]] = field(default_factory=set)

    def add(self, epoch: Any, outcome: Any, seconds: float) -> None:
        kernel, _, scratch_bytes = epoch.footprint()
        self.builds.add((kernel, cuda.fits_shared_memory(scratch_bytes)))
        work, step = np.maximum(epoch.work(outcome), 1), WARPS_IN_A_LAUNCH // kernel.warps
        for lanes in np.split(work, range(step, len(work), step)):
            share, parallelism = lanes.sum() / work.sum(), lanes.sum() / lanes.max()
            warps = kernel.warps
            self.launches.append(Launch(seconds * share, len(lanes) * warps, parallelism * warps))

    def typical(self, figure: str) -> float:
        values = [getattr(launch, figure) for launch in self.launches]
        weights = [launch.seconds for launch in self.launches]
        return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


@contextmanager
def traced() -> Iterator[Trace]:
    trace = Trace()

    def on_launch(arguments: tuple[Any, ...], is_done: bool, seconds: float) -> None:
        trace.kernel_seconds += seconds

    def on_epoch(arguments: tuple[Any, ...], outcome: Any, seconds: float) -> None:
        if outcome is not None:
            trace.add(arguments[1], outcome, seconds)

    with ExitStack() as stack:
        for owner, name, note in (
            (CpuDevice, "launch", on_launch),
            (compiled.CompiledBackend, "run", on_epoch),
            (compiled._Lanes, "advance", on_epoch),
        ):
            stack.enter_context(patch.object(owner, name, timed(getattr(owner, name), note)))
        yield trace


def timed(function: Callable[..., Any], note: Callable[..., None]) -> Callable[..., Any]:
    def call(*arguments: Any, **named: Any) -> Any:
        started = time.perf_counter()
        answer = function(*arguments, **named)
        note(arguments, answer, time.perf_counter() - started)
        return answer

    return call


@cache
def registers(kernel: Kernel, in_shared: bool) -> tuple[int, int]:
    """A thread's registers, and the bytes that spill."""
    nvrtc = import_cupy().cuda.nvrtc
    program = nvrtc.createProgram(kernel.cuda_source(in_shared), "lanes.cu", [], [])
    options = ["--device-as-default-execution-space", "-arch=sm_80", "--ptxas-options=-v"]
    nvrtc.compileProgram(program, [*cuda.COMPILER_OPTIONS, *options])
    log = nvrtc.getProgramLog(program)
    nvrtc.destroyProgram(program)
    spills = re.findall(r"(\d+) bytes spill stores", log)
    return int(re.findall(r"Used (\d+) registers", log)[0]), sum(map(int, spills))


def workloads(data: Path) -> dict[str, tuple[Callable[[], Instance], dict[str, Any]]]:
    def read(path: str, **columns: Any) -> Callable[[], Instance]:
        return lambda: gpu_mokp.read(data / path, **columns)

    def large() -> Instance:
        return gpu_mokp.generate(100_000, seed=0)

    return {
        "default, knapsack.750.2": (read("zt/knapsack.750.2"), {}),
        "default, knapsack.750.3": (read("zt/knapsack.750.3"), {}),
        "default, heavy-400": (read("portfolios/heavy-400.csv", **HEAVY), {}),
        "default, 100,000 items": (large, {}),
        "ts-hw, knapsack.750.2": (read("zt/knapsack.750.2"), {"algorithm": "ts-hw"}),
        "ts-hw, 100,000 items, 128 lanes": (large, {"algorithm": "ts-hw", "lanes": 128}),
    }


def measure(name: str, instance: Instance, options: dict[str, Any], targets: Targets) -> list[str]:
    options = options | {"backend": "cpu", "threads": THREADS, "seed": 0}
    clocks = time.perf_counter, time.thread_time, time.process_time
    with traced() as trace:
        before = [clock() for clock in clocks]
        gpu_mokp.solve(instance, **options)
        wall, host, total = (clock() - then for clock, then in zip(clocks, before, strict=True))
    serial = 1 - trace.kernel_seconds / wall
    warps, parallelism = trace.typical("warps"), trace.typical("parallelism")

    def judged(what: str, is_met: bool, value: str) -> str:
        return targets.check(f"{what} of {name}", is_met, value)

    try:
        used, spilt = np.max([registers(*build) for build in trace.builds], axis=0)
        kernels = judged("registers", used <= 96 and not spilt, f"{used}, {spilt} bytes spill")
    except (BackendError, RuntimeError):
        kernels = judged("registers", False, "no NVRTC")
    return [
        f"{wall:.1f} s",
        judged("serial share", serial < 0.05, f"{serial:.1%}"),
        f"{host / (host + (total - host) / THREADS):.1%}",
        judged("warps", warps >= 2000, f"{warps:,.0f}"),
        judged("parallelism", parallelism >= 500, f"{parallelism:,.0f}"),
        kernels,
    ]


@click.command(help=__doc__)
@data_option
@click.option("--only", default="", help="Just the workloads whose names contain this.")
def main(data: Path, only: str) -> None:
    click.echo(describe_machine())
    for algorithm in ("guided", "ts-hw"):  # imports are not the run's
        gpu_mokp.solve(gpu_mokp.generate(100), algorithm=algorithm, time_limit=0.2, backend="cpu")
    targets = Targets()
    titles = "Serial share", "From CPU times", "Warps", "Work over the longest warp's", "Registers"
    table = Table("Workload", "Time", *titles)
    table.row("Target", "", "under 5%", "", "2,000", "500", "96, 0 bytes spill")
    for name, (load, options) in workloads(data).items():
        if only in name:
            table.row(name, *measure(name, load(), options, targets))
    targets.finish()


if __name__ == "__main__":
    main()
