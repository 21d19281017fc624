"""The emulator behaves as CUDA's manual says, and is as unforgiving as it claims."""

import numpy as np
import pytest

from gpu_mokp._engine.backends.cuda import ENTRY_POINT
from gpu_mokp._model.errors import BackendError

THREADS = np.arange(32)


def launch(driver, body, blocks=1, threads=32):
    """Runs `body` in each thread t, and returns `out`, which has a word for each."""
    source = f"""
    extern __shared__ __align__(16) unsigned char shared_scratch[];
    extern "C" __global__ void {ENTRY_POINT}(long long* out) {{
        int* shared = (int*)shared_scratch;
        const int t = threadIdx.x;
        {body}
    }}"""
    out = driver.allocate((threads,), np.int64)
    driver.launch(source, blocks, threads, 4 * threads, [np.uint64(out.address)])
    return driver.download(out, None)


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("__shfl_sync(~0u, -t, 5)", np.full(32, -5)),
        ("__shfl_xor_sync(~0u, (long long)t << 40, 9)", (THREADS ^ 9) << 40),
        ("__shfl_up_sync(~0u, t, 4)", np.where(THREADS < 4, THREADS, THREADS - 4)),
        ("8 * __shfl_xor_sync(~0u, -t / 8.0, 1)", -(THREADS ^ 1)),
        ("__ballot_sync(~0u, t & 2)", np.full(32, 0xCCCCCCCC)),
        ("__ffsll(1ull << 2 * t) + 100 * __popcll((1ull << 2 * t) - 1)", 202 * THREADS + 1),
    ],
    ids=["shuffle", "shuffle-xor", "shuffle-up", "shuffle-real", "ballot", "bits"],
)
def test_intrinsics(driver, call, expected):
    assert launch(driver, f"out[t] = {call};").tolist() == expected.tolist()


TURNS = "shared[0] = 0; __syncwarp(~0u); out[t] = atomicAdd(shared, 1);"


@pytest.mark.parametrize("build", ["plain", "portable"])
def test_threads_run_in_an_order_that_the_seed_decides(emulator, build):
    first, again, other = (launch(emulator(build, seed=s), TURNS).tolist() for s in (1, 1, 2))
    assert sorted(first) == THREADS.tolist()
    assert first == again != other


def test_fresh_memory_is_poisoned(emulator):
    driver = emulator()
    first, second = (launch(driver, "if (t % 2) out[t] = shared[t];") for _ in range(2))
    assert first.all() and (first != second).all()


def exchange(meeting):
    return f"shared[t] = t; {meeting}; out[t] = shared[31 - t];"


def test_a_barrier_orders_memory(emulator):
    assert (launch(emulator("thread"), exchange("__syncwarp(~0u)")) == 31 - THREADS).all()


@pytest.mark.parametrize(
    ("build", "body", "complaint"),
    [
        ("plain", "if (t != 7) __syncwarp(~0u);", "diverged"),
        ("plain", "if (t < 16) __shfl_sync(~0u, t, 0); else __ballot_sync(~0u, 1);", "diverged"),
        ("thread", exchange("__shfl_xor_sync(~0u, t, 31)"), "data race"),
        ("thread", exchange("__ballot_sync(~0u, 1)"), "data race"),
        ("address", "out[t] = shared[t + 1];", "heap-buffer-overflow"),
        ("address", "((char*)out)[225 + t] = 0;", "heap-buffer-overflow"),
        ("address", "out[t] = *(long long*)(shared + t % 2);", "misaligned"),
        ("address", "out[t] = t * 100000000;", "signed integer overflow"),
    ],
)
def test_faults_are_caught(emulator, build, body, complaint):
    with pytest.raises(BackendError, match=complaint):
        launch(emulator(build), body)


def test_only_the_blocks_barrier_orders_its_warps(emulator):
    body = "shared[t] = t; {}; out[t] = __shfl_xor_sync(~0u, shared[95 - t], 1);"
    out = launch(emulator("thread"), body.format("__syncthreads()"), threads=96)
    assert (out == 95 - (np.arange(96) ^ 1)).all()
    with pytest.raises(BackendError, match="data race"):
        launch(emulator("thread"), body.format("__syncwarp(~0u)"), threads=96)
    with pytest.raises(BackendError, match="the block diverged"):
        launch(emulator(), "if (t < 32) __syncthreads();", threads=96)


def test_a_race_between_blocks_is_caught(emulator):
    driver, body = emulator("thread"), "__syncwarp(~0u); out[t] = t; __syncwarp(~0u);"
    launch(driver, body, blocks=1)
    with pytest.raises(BackendError, match="data race"):
        launch(driver, body, blocks=2)


def test_memory_is_limited_and_comes_back(emulator):
    driver = emulator(memory=1000)
    held = driver.allocate((600,), np.uint8)
    with pytest.raises(BackendError, match="out of memory"):
        driver.allocate((401,), np.uint8)
    del held
    driver.allocate((1000,), np.uint8)
