"""Every build of the kernels, on any number of threads, gives exactly NumPy's answer."""

import ctypes
import shutil
import subprocess
from contextlib import closing

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from lanes import advanced, answer, new_search, random_problem, run, widened
from truth import non_dominated

from gpu_mokp._engine.backends import NumpyBackend, cpu
from gpu_mokp._engine.backends.compiled import CompiledBackend
from gpu_mokp._engine.backends.device import pack_arguments
from gpu_mokp._engine.backends.sources import Kernel, kernels_folder
from gpu_mokp._model.choices import SCORE_NAMES

ALGORITHMS = ["guided", "ts", "ts-rw", "ts-hw"]


def on_cpu(problem, iterations, threads=2, instruction_set=None, **options):
    with closing(CompiledBackend(cpu.CpuDevice(threads, instruction_set))) as backend:
        return run(problem, backend, iterations, **options)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@settings(max_examples=12)
@given(
    n=st.sampled_from([1, 2, 31, 33, 64, 65, 130]),
    o=st.integers(1, 5),
    m=st.sampled_from([1, 2, 3, 9]),
    tightness=st.sampled_from([0.5, 0.1, 0, 1]),
    zero_weights=st.sampled_from([0, 0.3]),
    seed=st.integers(0, 2**64 - 1),
)
@example(n=1, o=2, m=1, tightness=1, zero_weights=0, seed=0)
@example(n=31, o=2, m=2, tightness=0, zero_weights=0, seed=1)
@example(n=33, o=16, m=2, tightness=1, zero_weights=0.3, seed=2)
@example(n=1025, o=2, m=2, tightness=0.1, zero_weights=0.3, seed=3)
def test_one_answer(algorithm, n, o, m, tightness, zero_weights, seed):
    problem = random_problem(
        seed, n, o, m, tightness=tightness, zero_weights=zero_weights, lowest_profit=-10
    )
    options = {"algorithm": algorithm, "lanes": 3, "seed": seed}
    if algorithm != "guided":
        options["score"] = SCORE_NAMES[seed % 3]
    iterations = 150 + n // 2
    expected = run(problem, NumpyBackend(), iterations, **options)
    for threads, instruction_set in enumerate(cpu.load_libraries(), 1):
        assert on_cpu(problem, iterations, threads, instruction_set, **options) == expected
        assert on_cpu(widened(problem), iterations, 3, instruction_set, **options) == expected


@pytest.mark.parametrize("algorithm", ["ts", "ts-rw"])
def test_ties_across_several_groups_of_blocks(algorithm):
    problem, options = random_problem(4, 6000, tightness=0.02), {"algorithm": algorithm, "lanes": 3}
    expected = run(problem, NumpyBackend(), 400, **options)
    for instruction_set in cpu.load_libraries():
        assert on_cpu(problem, 400, 2, instruction_set, **options) == expected
        assert on_cpu(widened(problem), 400, 2, instruction_set, **options) == expected


def test_long_guided_epochs():
    problem, options = random_problem(1, 400), {"algorithm": "guided", "lanes": 2}
    assert on_cpu(problem, 8000, **options) == run(problem, NumpyBackend(), 8000, **options)


@pytest.mark.parametrize("algorithm", ["guided", "ts-rw"])
def test_a_thinning_archive_gives_one_answer(algorithm):
    answers = []
    for backend in (NumpyBackend(), CompiledBackend(cpu.CpuDevice(2))):
        search = new_search(random_problem(2, 150, 3), backend, algorithm=algorithm, lanes=6)
        search.archive.capacity = 40
        answers.append(answer(advanced(search, 700)))
        assert search.archive.thinned
    assert answers[0] == answers[1]


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_the_width_of_avx512_on_any_cpu(tmp_path, monkeypatch):
    """Built without intrinsics, which is also the code that ARM runs."""
    library = tmp_path / "wide.so"
    flags = ["-std=c++17", "-O0", "-shared", "-fPIC", "-w", "-DVECTOR_BYTES=64", "-U__SSE2__"]
    subprocess.run(
        ["c++", *flags, "-I", kernels_folder(), kernels_folder() / "cpu.cpp", "-o", library],
        check=True,
    )
    monkeypatch.setattr(cpu, "load_libraries", lambda: {"wide": ctypes.CDLL(library)})
    problem = random_problem(3, 200, 3)
    for algorithm in ALGORITHMS:
        options = {"algorithm": algorithm, "lanes": 3}
        expected = run(problem, NumpyBackend(), 400, **options)
        assert on_cpu(problem, 400, **options) == expected
        assert on_cpu(widened(problem), 400, **options) == expected


def test_wrong_arguments_never_reach_a_kernel():
    kernel, device = Kernel("tabu/flips.h", np.dtype(np.int32)), cpu.CpuDevice(1)
    right = {
        k: 1 if kind is None else device.allocate((1,), kind) for k, kind in kernel.fields.items()
    }
    assert len(pack_arguments(kernel, right)) == len(kernel.fields) * 8
    for wrong in (
        {"weights": device.allocate((1,), np.int64)},
        {"gains": 1},
        {"n_items": right["gains"]},
        {"surplus": 1},
    ):
        with pytest.raises(TypeError, match=next(iter(wrong))):
            pack_arguments(kernel, right | wrong)


@pytest.mark.parametrize("scale", [1, 2**40])
@pytest.mark.parametrize("o", [4, 16])
def test_the_sieve_keeps_the_first_of_each_non_dominated_point(o, scale, monkeypatch):
    monkeypatch.delattr("gpu_mokp._engine.backends.sieve.non_dominated")
    random = np.random.default_rng(o)
    distinct = random.multinomial(60, [1 / o] * o, 3000) - 20 - (random.random((3000, o)) < 0.1)
    points = distinct[random.integers(0, 3000, 4500)] * scale
    kept = CompiledBackend(cpu.CpuDevice(2)).non_dominated(points)
    rows = points.tolist()
    assert np.flatnonzero(kept).tolist() == sorted(map(rows.index, non_dominated(points).tolist()))
