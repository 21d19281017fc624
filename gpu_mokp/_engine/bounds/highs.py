"""Solves sparse LPs exactly, with HiGHS, which is imported only then."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import Any, TypeVar

import numpy as np

from gpu_mokp._engine.bounds.sparse_lp import Solution, SparseLp
from gpu_mokp._model.problem import Floats, StopCheck

_Answer = TypeVar("_Answer")
_POLL_SECONDS = 0.01
_FINE_STEPS = 240
_AFFORDABLE = 400_000_000  # rows times entries: a dense row makes every pivot visit every item


def is_affordable(lp: SparseLp) -> bool:
    return len(lp.capacities) * len(lp.items) <= _AFFORDABLE


def solve_all(lp: SparseLp, values: Floats, should_stop: StopCheck) -> list[Solution] | None:
    """One solution for each row of `values`. Each LP starts from the one before.

    An LP that HiGHS cannot afford is only estimated.
    """
    if not is_affordable(lp):
        return lp.estimate_all(values, _FINE_STEPS, should_stop)

    def solve(highs: Any) -> list[Solution]:
        solutions = []
        for row in values:
            highs.changeColsCost(lp.n_items, np.arange(lp.n_items, dtype=np.int32), row)
            highs.run()
            found, pivots = highs.getSolution(), max(highs.getInfo().simplex_iteration_count, 0)
            levels = _finite(found.col_value, lp.n_items, 1)
            prices = _finite(found.row_dual, len(lp.capacities), 1e30)
            work = 300_000 + (pivots + 100) * (5_000 + 3 * len(lp.items))
            solutions.append(Solution(levels, prices, work))
        return solutions

    return _apart(lp, solve, should_stop)


def find_ray(lp: SparseLp, should_stop: StopCheck) -> Floats | None:
    """Prices by which HiGHS claims that the LP is infeasible, if it does. Check them."""

    def solve(highs: Any) -> Floats | None:
        highs.run()
        if highs.getModelStatus().name != "kInfeasible":
            return None
        _, exists, ray = highs.getDualRay()
        return np.array(ray) if exists else None

    return _apart(lp, solve, should_stop)


def _apart(lp: SparseLp, job: Callable[[Any], _Answer], should_stop: StopCheck) -> _Answer | None:
    """HiGHS keeps one scheduler for each thread, so on a new one it leaves the caller's alone."""
    stopped = Event()
    with ThreadPoolExecutor(1, "highs") as pool:
        running = pool.submit(lambda: job(_model(lp, stopped)))
        try:
            while wait([running], _POLL_SECONDS).not_done:
                if should_stop():
                    return None
        finally:
            stopped.set()
    return running.result()


def _model(lp: SparseLp, stopped: Event) -> Any:
    import highspy

    highs, n, m = highspy.Highs(), lp.n_items, len(lp.capacities)
    most_pivots = min(20 * (n + m) + 1000, 10 * _AFFORDABLE // (len(lp.items) + 1000))
    options = {"output_flag": False, "presolve": "off", "threads": 1, "solver": "simplex"}
    for name, value in (options | {"simplex_iteration_limit": most_pivots}).items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(n, m, len(lp.items), highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMaximize, 0.0),
        *(np.zeros(n), np.zeros(n), lp.relaxation.free.astype(float)),
        *(np.full(m, -np.inf), lp.capacities),
        *(lp.starts[:-1].astype(np.int32), lp.items.astype(np.int32), lp.weights),
        np.zeros(n, np.int32),  # no integer columns
    )
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(stopped.is_set()))
    return highs


def _finite(numbers: list[float], count: int, most: float) -> Floats:
    """A run that fails may leave anything, or nothing."""
    return np.clip(np.nan_to_num(numbers), 0, most) if len(numbers) == count else np.zeros(count)
