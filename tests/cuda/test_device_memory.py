"""Where lanes keep their data, and how they are cut into launches, never changes the answer."""

from unittest.mock import patch

import numpy as np
import pytest
from lanes import advanced, answer, new_search, random_problem, run

from gpu_mokp._engine.backends import NumpyBackend, cuda
from gpu_mokp._engine.backends.cuda import SHARED_BYTES, CudaDevice
from gpu_mokp._model.errors import BackendError

from .parity import assert_matches_numpy, backend_on, both_widths

MIB = 1 << 20


@pytest.fixture(autouse=True)
def short_launches(monkeypatch):
    monkeypatch.setattr(cuda, "WARPS_PER_MULTIPROCESSOR", 16)


def has_scratch_in_shared(launch):
    return launch.shared_bytes != cuda.near_bytes(launch.threads // cuda.WARP)


@both_widths
@pytest.mark.parametrize(("n", "in_shared"), [(600, True), (2000, False)])
def test_tabu_lanes_use_shared_memory_if_they_fit(driver, launches_of, n, in_shared, width):
    launches = launches_of(driver)
    problem = width(random_problem(1, n, tightness=0.02))
    assert_matches_numpy(driver, problem, 120, algorithm="ts-hw", window=40, lanes=3)
    assert set(map(has_scratch_in_shared, launches)) == {in_shared}


@pytest.mark.usefixtures("guided_alone")
def test_guided_lanes_leave_shared_memory_as_their_lists_grow(driver, launches_of):
    launches = launches_of(driver)
    assert_matches_numpy(driver, random_problem(2, 100), 700, algorithm="guided", lanes=2)
    assert has_scratch_in_shared(launches[0])
    assert not has_scratch_in_shared(launches[-1])


@pytest.mark.parametrize(
    ("algorithm", "n", "iterations", "memory"),
    [
        ("ts-hw", 100, 150, MIB // 16),
        ("ts", 2000, 80, MIB * 3 // 4),
        ("guided", 100, 600, 24 * MIB),
    ],
)
def test_lanes_take_turns_in_a_small_memory(
    emulator, launches_of, algorithm, n, iterations, memory
):
    driver = emulator(memory=memory)
    launches = launches_of(driver)
    problem = random_problem(3, n, tightness=min(0.5, 40 / n))
    assert_matches_numpy(driver, problem, iterations, algorithm=algorithm, lanes=7)
    assert any(1 < launch.blocks < 7 for launch in launches)


@pytest.mark.parametrize(("algorithm", "n"), [("ts", 40), ("ts", 2000), ("guided", 40)])
@pytest.mark.usefixtures("guided_alone")
def test_a_launch_has_no_more_lanes_than_the_gpu_holds(emulator, launches_of, algorithm, n):
    driver = emulator(multiprocessors=1)
    launches = launches_of(driver)
    problem = random_problem(4, n, tightness=5 / n)
    assert_matches_numpy(driver, problem, 20, algorithm=algorithm, lanes=19)
    most = 16 * 32 // launches[-1].threads
    expected = {(first, min(most, 19 - first)) for first in range(0, 19, most)}
    assert {(launch.first_lane, launch.blocks) for launch in launches[-len(expected) :]} == expected
    assert max(launch.blocks * launch.threads for launch in launches) == 16 * 32


def test_a_guided_epoch_can_be_given_up_between_launches(emulator, launches_of):
    driver = emulator(multiprocessors=1)
    launches = launches_of(driver)
    problem, options = random_problem(5, 40), {"algorithm": "guided", "lanes": 19}
    search = new_search(problem, backend_on(driver), **options)
    launch = driver.launch

    def held(*given):
        """Until the host has seen the stop: a quick job would otherwise end between two polls."""
        launch(*given)
        assert search._pipeline._halted.wait(60)

    with patch.object(driver, "launch", held):
        search.advance(20, lambda: bool(launches))
    assert (len(launches), search.iterations) == (1, 0)
    assert answer(advanced(search, 20)) == run(problem, NumpyBackend(), 20, **options)


def test_a_batch_leaves_room_for_the_scratch_memory_of_one_launch(emulator):
    random = np.random.default_rng(6)
    device = CudaDevice(emulator(memory=100 * MIB, multiprocessors=2))
    for lane_bytes, scratch_bytes in 2 ** random.uniform(10, 24, (200, 2)) // 1:
        lanes = device.lanes_that_fit(10**6, int(lane_bytes), int(scratch_bytes))
        counts = np.array([lanes, lanes + 1])
        in_global = scratch_bytes * (scratch_bytes > SHARED_BYTES)
        used, with_one_more = counts * lane_bytes + np.minimum(counts, 32) * in_global
        assert used <= 80 * MIB < with_one_more


def test_a_lane_larger_than_the_gpu_is_refused(emulator):
    backend = backend_on(emulator(memory=MIB))
    with pytest.raises(BackendError, match=r"one lane needs .* MiB free.*--backend cpu"):
        run(random_problem(7, 20_000), backend, 1, algorithm="ts", lanes=1)


@pytest.mark.parametrize("algorithm", ["ts", "guided"])
def test_a_finished_search_frees_all_its_memory(emulator, algorithm):
    driver = emulator(memory=64 * MIB)
    run(random_problem(8, 50), backend_on(driver), 100, algorithm=algorithm, lanes=2)
    assert driver.free_bytes() == 64 * MIB
