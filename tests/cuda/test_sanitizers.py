"""The kernels have no race, overrun or undefined behaviour, and the tools would notice one."""

import re

import numpy as np
import pytest
from lanes import random_problem, run

from gpu_mokp._engine.backends import cuda, sources
from gpu_mokp._engine.backends.cuda import CudaDevice
from gpu_mokp._engine.searches.tabu import epoch
from gpu_mokp._engine.searches.tabu.flips import FlipScorer
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.problem import Problem

from .parity import assert_matches_numpy, backend_on, both_widths

sanitizers = pytest.mark.parametrize("build", ["address", "thread"])


@pytest.fixture(autouse=True)
def one_warp_to_a_tabu_lane(monkeypatch):
    """test_several_warps.py has the others. ThreadSanitizer is slow with hundreds of threads."""
    monkeypatch.setattr(epoch, "warps_per_lane", lambda n_items, n_lanes: 1)


@sanitizers
@both_widths
@pytest.mark.parametrize(
    ("n", "o", "m", "tightness", "options"),
    [
        (1, 1, 1, 0, {"algorithm": "ts-hw"}),
        (3, 2, 1, 0, {"algorithm": "ts"}),  # no move, so no flip's barrier between two directions
        # An item enters and leaves the diversity window in one step.
        (6, 2, 2, 0.5, {"algorithm": "ts-hw", "window": 2, "diversity_threshold": 0, "tenure": 1}),
        (33, 5, 3, 0.5, {"algorithm": "ts-rw", "tenure": 100, "score": "weighted-ratio"}),
        (70, 2, 2, 0.3, {"algorithm": "ts-hw", "diversity_threshold": 0.3, "window": 30}),
        (31, 3, 1, 0.5, {"algorithm": "ts-hw", "aspiration": False, "diversity_threshold": 1.0}),
        (3900, 2, 1, 0.005, {"algorithm": "ts-rw"}),  # ties in three groups of blocks
        (1, 1, 1, 0, {"algorithm": "guided"}),
        (12, 2, 1, 0.5, {"algorithm": "guided"}),
        (300, 2, 2, 0.5, {"algorithm": "guided"}),
        (65, 5, 4, 0.5, {"algorithm": "guided"}),
    ],
    ids=lambda value: value["algorithm"] if isinstance(value, dict) else None,
)
@pytest.mark.usefixtures("guided_alone")
def test_searches_are_clean(emulator, build, n, o, m, tightness, options, width):
    problem = width(random_problem(n, n, o, m, tightness=tightness, zero_weights=0.05))
    assert_matches_numpy(emulator(build), problem, 70, lanes=2, **options)


@sanitizers
@pytest.mark.parametrize("algorithm", ["ts-hw", "guided"])
def test_searches_are_clean_in_global_scratch_memory(emulator, monkeypatch, build, algorithm):
    monkeypatch.setattr(cuda, "SHARED_BYTES", 0)
    assert_matches_numpy(emulator(build), random_problem(1, 100), 70, algorithm=algorithm, lanes=3)


@pytest.mark.parametrize("algorithm", ["ts-hw", "guided"])
@pytest.mark.parametrize("total", [2**29 - 1, 2**53 - 1], ids=["i32", "i64"])
def test_the_largest_numbers_of_each_width_do_not_overflow(emulator, algorithm, total):
    shares = np.random.default_rng(2).integers(1, 1000, (4, 40))
    profits, weights = np.split(shares * (total // shares.sum(axis=1, keepdims=True)), 2)
    problem = Problem(profits, weights, weights.sum(axis=1) // 2)
    assert_matches_numpy(emulator("address"), problem, 120, algorithm=algorithm, lanes=2)


@sanitizers
@both_widths
def test_the_evaluator_is_clean(emulator, build, width):
    device, problem = CudaDevice(emulator(build)), width(random_problem(3, 33, 2, 3))
    selections = np.random.default_rng(3).integers(0, 2, (3, 33), np.uint8)
    inputs = device.upload(selections), device.upload(np.ones((3, 2))), 3
    scores, _ = FlipScorer(device, problem, problem.profits.astype(float), True)(*inputs)
    assert (device.download(scores) == problem.profits.sum(axis=0) * (1 - 2.0 * selections)).all()


@pytest.mark.parametrize(
    ("algorithm", "barrier"),
    [
        ("ts", r"sync\(\);(?=  // the flip is visible to all)"),
        ("guided", r"sync_warp\(\);(?=  // all have finished with the old selection)"),
    ],
    ids=["ts", "guided"],
)
@pytest.mark.usefixtures("guided_alone")
def test_a_planted_missing_barrier_is_caught(emulator, monkeypatch, algorithm, barrier):
    """In the guided kernel a shuffle still stands between the two accesses."""
    flattened = sources.flattened
    monkeypatch.setattr(sources, "flattened", lambda *names: re.sub(barrier, "", flattened(*names)))
    with pytest.raises(BackendError, match="ThreadSanitizer: data race"):
        run(random_problem(4, 70), backend_on(emulator("thread")), 70, algorithm=algorithm, lanes=1)


@pytest.mark.parametrize("shared_bytes", [cuda.SHARED_BYTES, 0], ids=["shared", "global"])
def test_too_little_scratch_memory_is_caught(emulator, monkeypatch, shared_bytes):
    monkeypatch.setattr(cuda, "SHARED_BYTES", shared_bytes)
    backend = backend_on(emulator("address"))
    launch = backend.device.launch
    missing = 64 if shared_bytes else 576  # the last eight pieces are taken from shared memory
    backend.device.launch = lambda *given: launch(*given[:3], given[3] - missing)
    with pytest.raises(BackendError, match="heap-buffer-overflow"):
        run(random_problem(5, 70), backend, 70, algorithm="ts", lanes=1)
