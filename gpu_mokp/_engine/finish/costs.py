"""About what it takes to turn a merged archive into a result."""

from gpu_mokp._engine.finish.twin import MOST_CELLS_OF_ONE_BASE
from gpu_mokp._model.problem import Problem

_SECONDS_PER_NUMBER = 2.5e-8  # of the problem, to rank its items
_MOST_THREADS = 8  # more wait for memory
# For each objective of a point; then on one thread, for each bit of a selection, and for each
# constraint that it is checked against.
_COMPILED_SECONDS = 3e-7, 1.6e-10, 5e-11
_NUMPY_SECONDS = 2e-6, 1e-10, 2.5e-10
_UNFILLED_SECONDS = 3e-7, 3e-10, 0.0
_SECONDS_PER_ENTRY = 4e-9  # of the rules, to weigh a whole selection


def finishing_seconds(
    problem: Problem, points: int, whole: int, fills: bool, backend: str, threads: int
) -> float:
    """Of the `points`, so many have a `whole` selection, which shares no sums with others."""
    o, n, m = problem.n_objectives, problem.n_items, problem.n_constraints
    if not fills:
        rates, threads = _UNFILLED_SECONDS, 1
    elif backend == "numpy":
        rates, threads = _NUMPY_SECONDS, 1
    else:
        rates, threads = _COMPILED_SECONDS, min(threads, _MOST_THREADS)
    per_value, per_bit, per_check = rates
    checks = n * m + 4 * len(problem.rules.items)
    per_point = o * per_value + (n * per_bit + checks * per_check) / threads
    passes = 0 if not fills else 1 if points else 3  # with no point yet, greedy ones are made first
    weighing = fills * min(whole, points) * len(problem.rules.items) * _SECONDS_PER_ENTRY / threads
    return points * per_point + weighing + passes * n * (o + m) * _SECONDS_PER_NUMBER


def filling_bytes(problem: Problem, points: int, backend: str) -> int:
    """Besides the selections themselves."""
    n, entries = problem.n_items, len(problem.rules.items)
    table = n * (16 * problem.n_constraints + 32) + 40 * entries
    if backend != "numpy":
        return table
    return 2 * table + (10 if entries else 3) * min(points * n, MOST_CELLS_OF_ONE_BASE)
