"""A new search runs on the CPU, on a GPU and on a cluster, and none of them was changed for it."""

import subprocess
from contextlib import closing

import pytest
import toy_search
from lanes import random_problem
from truth import brute_force_front

from gpu_mokp._engine.backends import NumpyBackend, open_backend
from gpu_mokp._engine.backends.sources import kernels_folder
from gpu_mokp._engine.cluster import connect
from gpu_mokp._engine.cluster.backend import ClusterBackend

from .emulator.build import COMPILER
from .parity import backend_on

PROBLEM = random_problem(1, 9, 3, 1)


@pytest.fixture(scope="module")
def expected():
    front, history = toy_search.search(PROBLEM, NumpyBackend())
    assert front == brute_force_front(PROBLEM.profits, PROBLEM.weights, PROBLEM.capacities).tolist()
    return front, history


@pytest.fixture(scope="module")
def library(build_folder, tmp_path_factory):
    path = str(tmp_path_factory.mktemp("toy") / "toy.so")
    flags = ["-std=c++17", "-shared", "-fPIC", "-I", kernels_folder(), "-x", "c++", "-", "-o", path]
    subprocess.run([*COMPILER, *flags], input=toy_search.CPU_SOURCE, text=True, check=True)
    return path


def test_on_the_cpu(library, expected, monkeypatch):
    toy_search.use_library(library, monkeypatch.setattr)
    with closing(open_backend("cpu", 2)) as backend:
        assert toy_search.search(PROBLEM, backend) == expected


def test_on_a_gpu(driver, expected):
    assert toy_search.search(PROBLEM, backend_on(driver)) == expected


def test_in_batches_on_a_small_gpu(emulator, launches_of, expected):
    driver = emulator(memory=20_000)
    launches = launches_of(driver)
    assert toy_search.search(PROBLEM, backend_on(driver)) == expected
    assert max(launch.blocks for launch in launches) < 31


def test_on_two_workers(library, expected):
    pytest.importorskip("distributed")
    with connect(2, None) as client:
        client.run(toy_search.use_library, library)
        with closing(ClusterBackend("cpu", 1, None, client)) as backend:
            assert backend.description == "2 on cpu (toy, 1 thread)"
            assert toy_search.search(PROBLEM, backend) == expected
