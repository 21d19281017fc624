"""How well the searches would feed a GPU, as far as that can be measured without one.

Each workload runs with default settings on two threads. The serial share is the time in which no
kernel ran, so it needs an idle machine. The host's share counts its work beside the kernels too,
which no GPU would shorten. Launches are cut up as they would be for an A100, and the typical one is
the median by time. Each figure is the median of the seeds, with the worst in brackets. Registers
are for sm_80, and need the extra nvrtc.
"""

import re
import threading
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
    calls: list[tuple[float, float]] = field(default_factory=list)  # when kernels began and ended
    kernel_seconds: list[float] = field(default_factory=list)  # of CPU time, for each call
    launches: list[Launch] = field(default_factory=list)
    builds: set[tuple[Kernel, bool]] = field(default_factory=set)

    @property
    def busy_seconds(self) -> float:
        starts, ends = np.array(sorted(self.calls)).T
        earlier = np.append(starts[0], np.maximum.accumulate(ends)[:-1])
        return float(np.maximum(ends - np.maximum(starts, earlier), 0).sum())

    def add(self, epoch: Any, outcome: Any, seconds: float) -> None:
        kernel, _, scratch_bytes = epoch.footprint()
        self.builds.add((kernel, cuda.fits_shared_memory(scratch_bytes)))
        work, longest = (
            np.maximum(epoch.work(outcome), 1),
            np.maximum(epoch.longest_warps(outcome), 1),
        )
        step = WARPS_IN_A_LAUNCH // kernel.warps
        for first in range(0, len(work), step):
            own, most = work[first : first + step], longest[first : first + step].max()
            share, warps = own.sum() / work.sum(), len(own) * kernel.warps
            self.launches.append(Launch(seconds * share, warps, own.sum() / most))

    def typical(self, figure: str) -> float:
        values = [getattr(launch, figure) for launch in self.launches]
        weights = [launch.seconds for launch in self.launches]
        return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


@contextmanager
def traced() -> Iterator[Trace]:
    trace, epoch_of, find_function = Trace(), threading.local(), CpuDevice._function

    def timed_function(device: CpuDevice, kernel: Kernel) -> Callable[..., None]:
        function, of_epoch = find_function(device, kernel), getattr(epoch_of, "seconds", [])
        if getattr(epoch_of, "needs_cpu", False):  # so it is the host's work
            return function

        def call(*arguments: Any) -> None:
            started, used = time.perf_counter(), time.thread_time()
            function(*arguments)
            trace.calls.append((started, time.perf_counter()))
            for seconds in (of_epoch, trace.kernel_seconds):
                seconds.append(time.thread_time() - used)

        return call

    def noted(run: Callable[..., Any]) -> Callable[..., Any]:
        def call(owner: Any, epoch: Any, *rest: Any) -> Any:
            epoch_of.seconds, epoch_of.needs_cpu = [], getattr(epoch, "needs_cpu", False)
            if (outcome := run(owner, epoch, *rest)) is not None and not epoch_of.needs_cpu:
                ended.append((epoch, outcome, sum(epoch_of.seconds)))
            epoch_of.needs_cpu = False
            return outcome

        return call

    ended: list[tuple[Any, Any, float]] = []  # looked at afterwards, which the run does not pay for
    with ExitStack() as stack:
        stack.enter_context(patch.object(CpuDevice, "_function", timed_function))
        for owner, name in ((compiled.CompiledBackend, "run"), (compiled._DeviceLanes, "advance")):
            stack.enter_context(patch.object(owner, name, noted(getattr(owner, name))))
        yield trace
    for each in ended:
        trace.add(*each)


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
        "--epsilon 5%, knapsack.750.4": (read("zt/knapsack.750.4"), {"epsilon": 0.05}),
        "default, heavy-400": (read("portfolios/heavy-400.csv", **HEAVY), {}),
        "default, 100,000 items": (large, {}),
        "ts-hw, knapsack.750.2": (read("zt/knapsack.750.2"), {"algorithm": "ts-hw"}),
        "ts-hw, 100,000 items, 128 lanes": (large, {"algorithm": "ts-hw", "lanes": 128}),
    }


class Figures(NamedTuple):
    seconds: float
    serial: float
    host: float
    warps: float
    parallelism: float


def run(instance: Instance, options: dict[str, Any]) -> tuple[Figures, Trace]:
    with traced() as trace:
        started, used = time.perf_counter(), time.process_time()
        gpu_mokp.solve(instance, backend="cpu", threads=THREADS, **options)
        wall, used = time.perf_counter() - started, time.process_time() - used
    shares = 1 - trace.busy_seconds / wall, (used - sum(trace.kernel_seconds)) / wall
    return Figures(wall, *shares, trace.typical("warps"), trace.typical("parallelism")), trace


def measure(name: str, runs: list[tuple[Figures, Trace]], targets: Targets) -> list[str]:
    figures = np.array([each for each, _ in runs])
    median, most, least = (Figures(*f(figures, axis=0)) for f in (np.median, np.max, np.min))
    builds = set().union(*(trace.builds for _, trace in runs))

    def judged(what: str, is_met: bool, value: str) -> str:
        return targets.check(f"{what} of {name}", is_met, value)

    try:
        used, spilt = np.max([registers(*build) for build in builds], axis=0)
        kernels = judged("registers", used <= 96 and not spilt, f"{used}, {spilt} bytes spill")
    except (BackendError, RuntimeError):
        kernels = judged("registers", False, "no NVRTC")
    return [
        f"{median.seconds:.1f} s",
        judged("serial share", median.serial < 0.05, f"{median.serial:.1%} ({most.serial:.1%})"),
        f"{median.host:.0%}",
        judged("warps", median.warps >= 2000, f"{median.warps:,.0f} ({least.warps:,.0f})"),
        judged(
            "parallelism",
            median.parallelism >= 500,
            f"{median.parallelism:,.0f} ({least.parallelism:,.0f})",
        ),
        kernels,
    ]


@click.command(help=__doc__)
@data_option
@click.option("--only", default="", help="Just the workloads whose names contain this.")
@click.option("--seeds", default=5, show_default=True)
def main(data: Path, only: str, seeds: int) -> None:
    click.echo(describe_machine())
    for algorithm in ("guided", "ts-hw"):  # imports are not the run's
        gpu_mokp.solve(gpu_mokp.generate(100), algorithm=algorithm, time_limit=0.2, backend="cpu")
    targets = Targets()
    titles = "Serial share", "Host's share", "Warps", "Work over the longest warp's", "Registers"
    table = Table("Workload", "Time", *titles)
    table.row("Target", "", "under 5%", "", "2,000", "500", "96, 0 bytes spill")
    for name, (load, options) in workloads(data).items():
        if only in name:
            instance = load()
            runs = [run(instance, options | {"seed": seed}) for seed in range(seeds)]
            table.row(name, *measure(name, runs, targets))
    targets.finish()


if __name__ == "__main__":
    main()
