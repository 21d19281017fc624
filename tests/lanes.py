"""Runs searches on a given backend, below `solve`, so that tests can choose every detail."""

from contextlib import nullcontext
from unittest.mock import patch

import numpy as np

from gpu_mokp._engine import model
from gpu_mokp._engine.searches.choice import make_search
from gpu_mokp._engine.settings import make_settings
from gpu_mokp._model.problem import Problem


class WideProblem(Problem):
    """The same numbers in 64-bit arithmetic."""

    dtype = np.int64


def widened(problem):
    return WideProblem(problem.profits, problem.weights, problem.capacities)


def random_problem(seed, n, o=2, m=2, *, tightness=0.5, lowest_profit=1, zero_weights=0.0):
    random = np.random.default_rng(seed)
    weights = random.integers(1, 100, (m, n)) * (random.random((m, n)) >= zero_weights)
    capacities = (weights.sum(axis=1) * tightness).astype(np.int64)
    return Problem(random.integers(lowest_profit, 100, (o, n)), weights, capacities)


def new_search(problem, backend, **options):
    settings = make_settings(problem, {"seed": 1} | options)
    # The default search takes its width from the presolved model.
    is_wide = isinstance(problem, WideProblem)
    with patch.object(model, "_NARROW_SUM", 0) if is_wide else nullcontext():
        search = make_search(problem, settings, backend)
        for subsolver in getattr(search, "subsolvers", ()):
            assert subsolver.model.dtype is np.int64 or not is_wide  # which also caches it
    return search


def advanced(search, iterations):
    while search.iterations < iterations:
        search.advance(iterations, lambda: False)
    return search


def answer(search):
    """Points, selections and evaluations, in a form that `==` compares."""
    front = search.front()
    front.merge()
    return front.points.tolist(), search.selections(front.records).tolist(), search.evaluations


def run(problem, backend, iterations, **options):
    return answer(advanced(new_search(problem, backend, **options), iterations))
