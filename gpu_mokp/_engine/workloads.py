"""Times whole runs on the CPU and on the GPU, for `doctor --compare`."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpu_mokp._engine.solve import solve
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.generate import generate

CPU_SECONDS = 2.0  # of each workload, so that start-up is a small part
_PATIENCE = 5  # times that, for a slow GPU


class Workload(NamedTuple):
    algorithm: str
    items: int
    objectives: int
    lanes: int | None = None

    def __str__(self) -> str:
        lanes = f", {self.lanes} lanes" if self.lanes else ""
        return f"{self.algorithm}, {self.items:,} items, {self.objectives} objectives{lanes}"


WORKLOADS = [
    Workload("guided", 750, 2),
    Workload("guided", 750, 3),
    Workload("guided", 100_000, 2),
    Workload("ts-hw", 750, 2),
    Workload("ts-hw", 100_000, 2, 128),
]


def comparison(has_gpu: bool) -> Iterator[str]:
    """The lines of a Markdown table, each as soon as it is measured."""
    yield "| Workload | Iterations | cpu | cuda | Speed-up |"
    yield "|---|---|---|---|---|"
    for workload in WORKLOADS:
        yield f"| {workload} | {' | '.join(_cells(workload, has_gpu))} |"


def _cells(workload: Workload, has_gpu: bool) -> list[str]:
    """Both run the iterations that the CPU manages in its time, and must give the same front."""
    instance = generate(workload.items, workload.objectives, seed=0)
    options: dict[str, Any] = {"algorithm": workload.algorithm, "lanes": workload.lanes, "seed": 0}
    run = partial(solve, instance, **options)
    iterations = max(run(backend="cpu", time_limit=CPU_SECONDS).iterations, 1)
    on_cpu = run(backend="cpu", iterations=iterations)
    cells = [f"{iterations:,}", f"{on_cpu.seconds:.2f} s"]
    if not has_gpu:
        return [*cells, "no GPU", ""]
    for _ in ("compiling", "timed"):
        on_gpu = run(backend="cuda", iterations=iterations, time_limit=_PATIENCE * CPU_SECONDS)
    if on_gpu.iterations < on_cpu.iterations:
        most = on_cpu.seconds / on_gpu.seconds
        return [*cells, f"over {on_gpu.seconds:.2f} s", f"under {most:.2f}"]
    if not np.array_equal(on_gpu.objectives, on_cpu.objectives):
        raise BackendError(f"the cuda backend differs from the cpu backend on {workload}")
    return [*cells, f"{on_gpu.seconds:.2f} s", f"{on_cpu.seconds / on_gpu.seconds:.2f}"]
