"""Runs that between them launch every kernel, for comparing builds."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from itertools import product
from typing import Any
from unittest.mock import patch
from weakref import WeakValueDictionary

import numpy as np

import gpu_mokp
from gpu_mokp import Instance, generate
from gpu_mokp._engine.backends import cpu, open_backend
from gpu_mokp._engine.backends.device import Arguments, Buffer
from gpu_mokp._engine.backends.sources import Kernel, kernels_folder

Run = Callable[..., Any]  # takes `backend`
Launch = Callable[[Kernel, Arguments, int, int], None]  # the numbers are lanes and scratch bytes


def every_kernel() -> set[str]:
    source = (kernels_folder() / "cpu.cpp").read_text("utf-8")
    in_both = re.findall(r"KERNEL\((\w+),", source)
    in_one = re.findall(r"ENTRY\((\w+), \w+, (\w+)\)", source)
    return {"_".join(pair) for pair in [*product(in_both, ("i32", "i64")), *in_one]}


@contextmanager
def launches_going_to(launch: Launch) -> Iterator[None]:
    """Replaces the CPU's launches. `launch` gets named arguments, even where they came packed."""
    arrays: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()

    def remembered(array: np.ndarray, address: int, dtype: Any) -> Buffer:
        arrays[address] = array
        return Buffer(array, address, dtype)

    def unpacked(
        _: Any, kernel: Kernel, arguments: Any, n_lanes: int, scratch_bytes: int, *stop: Any
    ) -> bool:
        if isinstance(arguments, bytes):
            words = zip(kernel.fields.items(), memoryview(arguments).cast("q"), strict=True)
            arguments = {
                name: word if kind is None else Buffer(arrays[word], word, kind)
                for (name, kind), word in words
            }
        launch(kernel, arguments, n_lanes, scratch_bytes)
        return True

    one_at_a_time = patch.multiple(cpu.CpuDevice, launch=unpacked, launches_at_once=1)
    with patch.object(cpu, "Buffer", remembered), one_at_a_time:
        yield


def widened(instance: Instance) -> Instance:
    """Numbers that need 64 bits, and have no common factor."""
    random = np.random.default_rng(0)
    profits, weights, capacities = (
        (numbers.astype(np.int64) << 28) + random.integers(0, 1 << 20, numbers.shape)
        for numbers in (instance.profits, instance.weights, instance.capacities)
    )
    return Instance(profits, weights, capacities)


def in_both_widths(cases: dict[str, tuple[Instance, Run]]) -> dict[str, Run]:
    return {
        f"{name}, {bits} bits": partial(run, version)
        for name, (instance, run) in cases.items()
        for bits, version in ((32, instance), (64, widened(instance)))
    }


def solving(**options: Any) -> Run:
    return partial(gpu_mokp.solve, seed=1, threads=1, **options)


def proving(instance: Instance, backend: str) -> gpu_mokp.Result:
    result = solving(exact=True)(instance, backend=backend)
    assert result.certificate.exact
    return result


def scoring_flips(instance: Instance, backend: str, lanes: int = 8) -> Any:
    random = np.random.default_rng(0)
    selections = random.random((lanes, instance.n_items)) < 0.4
    directions = random.dirichlet(np.ones(instance.n_objectives), lanes)
    no_kernels = patch.object(cpu, "load_libraries", side_effect=gpu_mokp.BackendError)
    with no_kernels if backend == "numpy" else nullcontext():  # it takes no backend's name
        return gpu_mokp.evaluate_flips(instance, selections, directions, score="weighted-ratio")


def sieving(instance: Instance, backend: str) -> Any:
    with closing(open_backend(backend, 1)) as opened:
        return [opened.non_dominated(instance.profits.T.astype(np.int64))]


def small_runs() -> dict[str, Run]:
    """Short enough for NumPy and for an emulator."""
    with_rules = {
        "to a proof, with rules": partial(proving, generate(40, shape="links")),
        "many rules": partial(solving(lanes=4, iterations=2000), generate(120, shape="links")),
        "many items and rules": partial(
            solving(lanes=4, iterations=2000), generate(4000, shape="links")
        ),
    }
    return with_rules | in_both_widths(
        {
            "ts": (generate(130, 2), solving(algorithm="ts", lanes=3, iterations=300)),
            "ts-rw": (generate(70, 3), solving(algorithm="ts-rw", lanes=3, iterations=300)),
            "ts-hw": (generate(100, 5), solving(algorithm="ts-hw", lanes=3, iterations=300)),
            "guided": (generate(200, 2), solving(lanes=4, iterations=600)),
            "guided, 4 objectives": (generate(40, 4), solving(lanes=4, iterations=200)),
            "to a proof": (generate(50, 2), proving),
            "to a proof, 3 objectives": (generate(26, 3, 1), proving),
            "to a tolerance": (generate(30, 4), solving(epsilon=0.1)),
            "flips": (generate(99, 3), scoring_flips),
            "sieve": (generate(5000, 6), sieving),
        }
    )


def long_runs() -> dict[str, Run]:
    """Long enough to time."""
    tabu = {"lanes": 32, "iterations": 20_000}
    return in_both_widths(
        {
            "ts": (generate(750, 2), solving(algorithm="ts", **tabu)),
            "ts-hw, 3 objectives": (generate(500, 3), solving(algorithm="ts-hw", **tabu)),
            "guided": (generate(750, 2), solving(lanes=16, iterations=10_000)),
            "guided, 3 objectives": (generate(150, 3), solving(lanes=32, iterations=3000)),
            "to a proof": (generate(200, 2), proving),
            "to a proof, 3 objectives": (generate(50, 3), proving),
            "flips": (generate(2000, 3), partial(scoring_flips, lanes=5000)),
            "sieve": (generate(60_000, 8), sieving),
        }
    )


def outcome(run: Run, backend: str) -> Any:
    """In a form that `==` compares."""
    result = run(backend=backend)
    if not isinstance(result, gpu_mokp.Result):
        return [array.tolist() for array in result]
    front = result.objectives.tolist(), result.selections.tolist()
    proved = result.certificate.exact, result.certificate.epsilon, result.certificate.gap
    return front, proved, result.evaluations, result.stop_reason
