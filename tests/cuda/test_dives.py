"""Dives and wide guided lanes on a GPU match their twins, with no race or overrun."""

import numpy as np
import pytest
from diving import dive_job, family
from lanes import advanced, answer, random_problem
from ruled_problems import guided

from gpu_mokp._engine.backends import cuda
from gpu_mokp._engine.backends.twin import NumpyBackend
from gpu_mokp._engine.bounds import epoch
from gpu_mokp._engine.bounds.epoch import run_dives

from .parity import backend_on


@pytest.mark.parametrize("build", ["address", "thread"])
@pytest.mark.parametrize(
    ("kind", "n", "m"),
    [
        ("heavy tails", 300, 3),
        ("signed", 40, 34),
        ("periodic", 64, 2),
        ("random", 600, 2),
        ("random", 24, 70),
    ],
)
def test_dives_are_clean(emulator, build, kind, n, m, monkeypatch):
    monkeypatch.setattr(epoch, "_WIDE", 512)  # so that the last two have several warps
    monkeypatch.setattr(epoch, "_WARPS", 3)
    job = dive_job(family(kind, n, m), 2)
    backends = backend_on(emulator(build)), NumpyBackend()
    dives, twin = (run_dives(backend, *job, lambda: False) for backend in backends)
    for name, rows in dives.arrays().items():
        assert np.array_equal(rows, getattr(twin, name)), name


def test_a_guided_lane_of_sixteen_warps_matches_its_twin(emulator, monkeypatch):
    monkeypatch.setattr("gpu_mokp._engine.searches.guided.epoch.WARPS", 16)
    monkeypatch.setattr("gpu_mokp._engine.searches.guided.search.SHORTEST_EPOCH", 600)
    monkeypatch.setattr("gpu_mokp._engine.searches.guided.search.epoch_length", lambda _: 600)
    backends = backend_on(emulator()), NumpyBackend()
    searches = (guided(random_problem(3, 150, 2, 6), backend, lanes=1) for backend in backends)
    on_gpu, twin = (answer(advanced(search, 600)) for search in searches)
    assert on_gpu == twin


@pytest.mark.parametrize(
    ("has_watchdog", "budget", "blocks"),
    [(False, 0, [3]), (True, 3, [3]), (True, 2, [2, 1]), (True, 0, [])],
)
def test_a_displays_gpu_gets_only_the_dives_that_it_can_end_in_time(
    emulator, launches_of, monkeypatch, has_watchdog, budget, blocks
):
    """`budget` is in the longest that one lane can take, and one lane runs at a time."""
    driver, job = emulator(multiprocessors=1), dive_job(family("random", 40, 2), 3)
    driver.has_watchdog, launches = has_watchdog, launches_of(driver)
    monkeypatch.setattr(cuda, "_RESIDENT_WARPS", 1)
    monkeypatch.setattr(cuda, "MOST_SERIAL_LOADS", budget * job[0].serial_loads(1, depth=6))
    backends = backend_on(driver), NumpyBackend()
    dives, twin = (run_dives(backend, *job, lambda: False) for backend in backends)
    assert [launch.blocks for launch in launches] == blocks
    for name, rows in dives.arrays().items():
        assert np.array_equal(rows, getattr(twin, name)), name
