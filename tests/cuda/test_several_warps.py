"""A tabu lane that spans a block gives the answer of one warp, and has no race."""

import re

import numpy as np
import pytest
from lanes import random_problem, run

from gpu_mokp._engine.backends import cuda, open_backend, sources
from gpu_mokp._engine.searches.tabu import epoch
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.problem import Problem

from .parity import assert_matches_numpy, backend_on

RESTARTING = {"algorithm": "ts-hw", "window": 12, "diversity_threshold": 0.3}


@pytest.fixture
def four_warps(monkeypatch):
    monkeypatch.setattr(epoch, "warps_per_lane", lambda n_items, n_lanes: 4)
    monkeypatch.setattr(cuda, "SHARED_BYTES", 0)


def test_a_lane_of_100_000_items_uses_a_whole_block(driver, launches_of):
    launches = launches_of(driver)
    problem = random_problem(1, 100_000, tightness=0.00005)
    options = RESTARTING | {"lanes": 1}
    on_cpu = run(problem, open_backend("cpu", 1), 30, **options)
    assert run(problem, backend_on(driver), 30, **options) == on_cpu
    assert {launch.threads for launch in launches} == {512}


@pytest.mark.parametrize("build", ["address", "thread"])
@pytest.mark.parametrize(
    ("n", "tightness", "options"),
    [
        (70, 0, {"algorithm": "ts"}),  # no move at all, and two warps have no block
        (200, 0.02, {"algorithm": "ts", "tenure": 100}),  # every move becomes tabu
        (330, 0.02, RESTARTING),
        (8000, 0.001, {"algorithm": "ts-rw", "walk_probability": 0.5}),  # two groups to a warp
    ],
)
def test_warps_are_clean(emulator, four_warps, build, n, tightness, options):
    problem = random_problem(n, n, 3, 2, tightness=tightness)
    assert_matches_numpy(emulator(build), problem, 40, lanes=1, **options)


def test_ties_are_drawn_from_all_warps(driver, four_warps):
    ones = np.ones((2, 700), np.int64)
    problem = Problem(ones, ones[:1], np.array([20]))
    assert_matches_numpy(driver, problem, 30, algorithm="ts", lanes=2)


def test_a_missing_barrier_between_warps_is_caught(emulator, four_warps, monkeypatch):
    flattened, barrier = sources.flattened, r"sync\(\);(?=  // every warp's best is in)"
    weak = "__syncwarp(WHOLE_WARP);"
    monkeypatch.setattr(sources, "flattened", lambda *all: re.sub(barrier, weak, flattened(*all)))
    with pytest.raises(BackendError, match="ThreadSanitizer: data race"):
        run(random_problem(4, 300), backend_on(emulator("thread")), 9, algorithm="ts", lanes=1)
