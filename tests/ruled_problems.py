"""Problems with signed rows and sparse rules, and plain checks of what they allow."""

from unittest.mock import patch

import numpy as np

from gpu_mokp._engine.searches import default
from gpu_mokp._engine.searches.guided.search import GuidedSearch
from gpu_mokp._engine.settings import make_settings
from gpu_mokp._model.problem import Problem, SparseRows


def default_search(problem, backend, lanes=4):
    settings = make_settings(problem, {"seed": 1, "lanes": lanes})
    return default.DefaultSearch(problem, settings, backend)


def guided(problem, backend, lanes=4):
    """The guided search alone, for a problem with few or dense rows."""
    with patch.object(default, "SUBSOLVERS", (GuidedSearch,)):
        return default_search(problem, backend, lanes)


def sparse_rows(rows):
    """From pairs of {item: weight} and a capacity."""
    entries = [entry for weights, _ in rows for entry in sorted(weights.items())]
    items, weights = np.array(entries, np.int64).reshape(-1, 2).T.copy()
    starts = np.cumsum([0] + [len(weights) for weights, _ in rows])
    return SparseRows(starts, items, weights, np.array([most for _, most in rows], np.int64))


def links(random, n, count):
    """As many `requires` as `excludes`."""
    pairs = (random.choice(n, 2, replace=False) for _ in range(count))
    return [({a: 1, b: 1}, 1) if k % 2 else ({a: 1, b: -1}, 0) for k, (a, b) in enumerate(pairs)]


def exactly(items, count):
    return [(dict.fromkeys(items, sign), sign * count) for sign in (1, -1)]


def ruled_problem(kind, n, o=2, seed=0):
    random = np.random.default_rng(seed)
    profits, weights = random.integers(10, 100, (o, n)), random.integers(10, 100, (1, n))
    groups = [row for first in range(0, n, 5) for row in exactly(range(first, first + 5), 1)]
    share, rows = {
        "links": (0.35, links(random, n, n // 2)),
        "groups": (0.15, groups),
        "count": (0.15, exactly(range(n), n // 5) + links(random, n, n // 2)),
        "least": (0.3, [({i: -int(weights[0, i]) for i in range(k, k + 10)}, -120)
                        for k in range(0, n, 10)]),
    }[kind]  # fmt: skip
    capacities = (weights.sum(axis=1) * share).astype(np.int64)
    return Problem(profits, weights, capacities, sparse_rows(rows))


def awkward_problem(seed, n=None):
    """Any signs and sizes, with no rule, a few or many. About a quarter are infeasible."""
    random = np.random.default_rng(seed)
    n = n or int(random.integers(2, 13))
    top = random.choice([4, 100, 10**13])
    o, m = random.integers(1, 4), random.integers(0, 4)
    profits, weights = (
        random.integers(random.choice([0, -top]), top, (rows, n)) // random.choice([1, 1, 50], n)
        for rows in (o, m)
    )
    weights *= random.choice([1, 1, -1], (m, 1))
    witness = random.random(n) < 0.5
    capacities = weights @ witness + random.integers(-top // 2, top, m)
    rows = []
    for _ in range(random.choice([0, 3, 60 + n])):
        items = random.choice(n, random.integers(1 if n < 4 else 2, min(n, 4) + 1), replace=False)
        entries = random.choice([-2, -1, 1, 1, 3], len(items))
        most = entries @ witness[items] + random.integers(0, 3) - (random.random() < 0.01)
        rows.append((dict(zip(items, entries, strict=True)), most))
    return Problem(profits, weights, capacities, sparse_rows(rows))


def all_rows(problem):
    """Dense weights and capacities."""
    rules = np.zeros((len(problem.rules), problem.n_items), np.int64)
    rules[problem.rules.rows, problem.rules.items] = problem.rules.weights
    capacities = np.append(problem.capacities, problem.rules.capacities)
    return np.vstack([problem.weights, rules]), capacities


def are_feasible(problem, selections):
    weights, capacities = all_rows(problem)
    return (selections @ weights.T <= capacities).all(axis=1)


def feasible_selections(problem):
    selections = np.arange(2**problem.n_items)[:, None] >> np.arange(problem.n_items) & 1
    return selections[are_feasible(problem, selections)]
