"""The tabu scan beside bare vector loops, for each instruction set that this CPU has.

One loop finds the best item. The other finds only its score, and so is quicker but could not make
a move. A C++ compiler builds them: `CXX`, or else `c++`.
"""

import ctypes
import os
import shlex
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click
import numpy as np
from reporting import Table, Targets, data_option, describe_machine

import gpu_mokp
from gpu_mokp._engine.backends.compiled import CompiledBackend
from gpu_mokp._engine.backends.cpu import CpuDevice
from gpu_mokp._engine.backends.libraries import load_libraries
from gpu_mokp._engine.backends.sources import kernels_folder
from gpu_mokp._engine.searches.tabu.search import TabuSearch
from gpu_mokp._engine.settings import make_settings
from gpu_mokp._model.problem import Problem

FLAGS = {"avx2": ["-mavx2"], "avx512": [f"-mavx512{part}" for part in ("f", "dq", "vl", "bw")]}
ITEMS, LANES, ITERATIONS = 768, 32, 4000  # the lanes pad 750 items to as many
Timer = Callable[[], float]  # nanoseconds of processor time for one iteration of one lane


def bare_loops(instruction_set: str) -> list[Timer]:
    with TemporaryDirectory() as folder:
        path, source = Path(folder, "bare.so"), Path(__file__).with_name("bare_scan.cpp")
        flags = ["-std=c++17", "-O2", "-shared", "-fPIC", *FLAGS[instruction_set]]
        compiler = shlex.split(os.environ.get("CXX", "c++"))
        subprocess.run([*compiler, *flags, "-I", kernels_folder(), source, "-o", path], check=True)
        library = ctypes.CDLL(path)
    rows = np.random.default_rng(0).integers(10, 100, 5 * ITEMS + 16, np.int32)

    def timer(name: str) -> float:
        aligned = ctypes.c_void_p(-(-rows.ctypes.data // 64) * 64)
        started = time.process_time_ns()
        library[name](aligned, ITEMS, LANES * ITERATIONS)
        return (time.process_time_ns() - started) / (LANES * ITERATIONS)

    return [lambda: timer("best_item"), lambda: timer("best_score")]


def whole_search(problem: Problem, algorithm: str, instruction_set: str) -> Timer:
    settings = make_settings(problem, {"algorithm": algorithm, "lanes": LANES, "seed": 0})
    search = TabuSearch(problem, settings, CompiledBackend(CpuDevice(1, instruction_set)))

    def timer() -> float:
        last, started = search.iterations + ITERATIONS, time.process_time_ns()
        while search.iterations < last:
            search.advance(last, lambda: False)
        return (time.process_time_ns() - started) / (LANES * ITERATIONS)

    return timer


@click.command(help=__doc__)
@data_option
@click.option("--repeats", default=25, type=click.IntRange(1), show_default=True)
def main(data: Path, repeats: int) -> None:
    click.echo(describe_machine())
    problem, targets = gpu_mokp.read(data / "zt/knapsack.750.2")._problem, Targets()
    table = Table("Search", "Vectors", "Iteration", "Of the best item's", "Of the best score's")
    for vectors in FLAGS:
        if vectors not in load_libraries():
            table.row("", vectors, "not measured: this CPU lacks it", "", "")
            continue
        loops = bare_loops(vectors)
        for algorithm in ("ts", "ts-hw"):
            timers = [whole_search(problem, algorithm, vectors), *loops]
            ours, *bare = np.array([[timer() for timer in timers] for _ in range(repeats)]).T
            cells = [f"{median(ours):.0f} ns"]
            for name, loop in zip(("item", "score"), bare, strict=True):
                share, what = median(loop / ours), f"{algorithm} with {vectors}, of the {name}'s"
                cells.append(f"{share:.1%}, target {targets.check(what, share >= 0.65, '65%')}")
            table.row(algorithm, vectors, *cells)
    targets.finish()


if __name__ == "__main__":
    main()
