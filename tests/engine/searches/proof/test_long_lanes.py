"""A lane's counted work is bounded, and goes with its time."""

import ctypes
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from proofs import AgainstTwin, cramp, one_join, proved_front, solved

from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.backends.sources import flattened
from gpu_mokp._engine.searches.proof import arguments
from gpu_mokp._model.problem import Problem

HEADS = """
template <class T> u32 head(T sum, u32 n_heads) {
    return proof::head_of(proof::hash_step(T(-sum), proof::hash_step(sum, 0)), n_heads);
}
extern "C" void heads(i64 stride, i64 count, u32* out) {
    for (i64 k = 0; k < count; ++k)
        out[k] = stride * count < 1 << 29 ? head(i32(k * stride), 4 * count)
                                          : head(k * stride, 4 * count);
}
"""


@pytest.fixture(scope="module")
def both():
    return AgainstTwin(open_backend("cpu", 1))


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_evenly_spaced_sums_make_short_hash_chains(tmp_path):
    source, library = flattened("team/cpu.h", "proof/lists.h") + HEADS, tmp_path / "heads.so"
    command = ["c++", "-std=c++17", "-shared", "-fPIC", "-w", "-xc++", "-", "-o", library]
    subprocess.run(command, input=source, text=True, check=True)
    heads, fill = np.zeros(1 << 13, np.uint32), ctypes.CDLL(library).heads
    fibonacci = [102_334_155, 12_586_269_025]  # the worst for a golden multiplier
    for stride in [2**k for k in range(40)] + [10**k for k in range(12)] + fibonacci:
        fill(ctypes.c_int64(stride), ctypes.c_int64(len(heads)), ctypes.c_void_p(heads.ctypes.data))
        assert np.bincount(heads)[heads].mean() < 4, stride


def test_weights_that_differ_only_in_their_high_bits_are_told_apart(both):
    weights = np.append(1, np.random.default_rng(0).integers(1, 2000, 15) << 32)
    capacity = int(weights.sum()) // 2 | 1 << 31
    sums = np.zeros(1, np.int64)
    for weight in weights:
        sums = np.append(sums, sums + weight)
    problem = Problem(weights[None], weights[None], np.array([capacity]))
    assert proved_front(problem, both) == [[sums[sums <= capacity].max()]]


def test_looking_up_repeated_sums_counts_as_work(both):
    ones = np.ones((1, 400), np.int64)
    lane = one_join(Problem(np.vstack([ones, ones]), 2 * ones, np.array([401])))
    lane.tasks.plan_ratios[:] = 1e100  # as after joins that showed how many sums tie
    reports = both.run(lane, lambda: False)[2]
    # Each list is the counts up to its length, and the k-th move looks up k subsets.
    assert reports.listed[0] > 350
    assert reports.works[0] > 8 * (reports.listed[0] // 2) ** 2


def test_a_long_lp_is_cut_off_at_the_ceiling(both, monkeypatch):
    rows = np.random.default_rng(0).integers(1, 100, (62, 300))
    lane = one_join(Problem(rows[:2], rows[2:], rows[2:].sum(axis=1) // 2))
    lane = replace(lane, room=replace(lane.room, list_capacity=16))
    whole = both.run(lane, lambda: False)[2].works[0]
    monkeypatch.setattr(arguments, "MOST_OVERRUN", 500_000)
    _, unfinished, reports = both.run(lane, lambda: False)
    assert reports.works[0] < 750_000 < whole / 2
    assert len(unfinished) > 1  # more than the root's entry for beaten corners


@pytest.mark.parametrize("kind", ["even", "rules", "signed"])
def test_a_proof_whose_lanes_reach_the_ceiling_is_still_right(both, monkeypatch, kind):
    monkeypatch.setattr(arguments, "MOST_OVERRUN", 3000)
    cramp(monkeypatch, work_limit=1)
    problem, front = solved(kind, 0)
    assert proved_front(problem, both) == front
