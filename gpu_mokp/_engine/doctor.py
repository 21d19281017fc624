"""Tries a backend: does it start, does it agree with NumPy, and how fast is it?"""

import time
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gpu_mokp._engine.backends import NumpyBackend
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.run.limits import MOST_ITERATIONS
from gpu_mokp._engine.searches.choice import Search, make_search
from gpu_mokp._engine.settings import make_settings
from gpu_mokp._model.generate import generate
from gpu_mokp._model.problem import Array, Problem

_CHECK_ITERATIONS = 150  # several epochs, yet few enough for NumPy
_TIMING_SECONDS = 0.5  # long enough to outlast a launch's start-up


class Check(NamedTuple):
    algorithm: str
    items: int
    bits: int


# 3,000 items do not fit a GPU's shared memory and take several warps, so those get a turn too.
_CHECKS = [
    Check("ts-rw", 100, 32),
    Check("ts-hw", 100, 64),
    Check("ts", 3000, 32),
    Check("guided", 100, 32),
    Check("guided", 60, 64),
]


def disagreements(backend: Backend) -> list[Check]:
    """The checks on which `backend` does not give exactly NumPy's points and selections."""
    return [
        check
        for check in _CHECKS
        if not all(map(np.array_equal, _outcome(check, backend), _expected(check)))
    ]


def evaluations_per_second(backend: Backend, algorithm: str) -> float:
    """On a generated instance of 750 items, with default settings, after a warm-up."""
    search = _search(generate(750, 2, seed=0)._problem, backend, algorithm=algorithm)
    for _ in ("warm-up", "timed"):
        started, before = time.perf_counter(), search.evaluations
        while (seconds := time.perf_counter() - started) < _TIMING_SECONDS:
            search.advance(MOST_ITERATIONS, lambda: False)
    return (search.evaluations - before) / seconds


@cache
def _expected(check: Check) -> tuple[Array, ...]:
    return _outcome(check, NumpyBackend())


def _outcome(check: Check, backend: Backend) -> tuple[Array, ...]:
    problem = generate(check.items, 3, 2, seed=1)._problem
    if check.bits == 64:
        problem = Problem(problem.profits << 32, problem.weights << 32, problem.capacities << 32)
    search = _search(problem, backend, algorithm=check.algorithm, lanes=4)
    while search.iterations < _CHECK_ITERATIONS:
        search.advance(_CHECK_ITERATIONS, lambda: False)
    front = search.front()
    front.merge()
    return front.points, front.records, np.array(search.evaluations)


def _search(problem: Problem, backend: Backend, **options: Any) -> Search:
    return make_search(problem, make_settings(problem, options | {"seed": 0}), backend)
