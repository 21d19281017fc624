"""The error for an instance that is proved to have no feasible selection."""

import time

from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.run.conflict import explain_infeasibility
from gpu_mokp._engine.run.limits import MOST_ITERATIONS
from gpu_mokp._engine.searches.default import DefaultSearch
from gpu_mokp._engine.settings import LaneSettings
from gpu_mokp._model.errors import InfeasibleError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Problem, StopCheck

_WORK_PER_QUESTION = 200_000_000
_MOST_SECONDS = 5  # after which more rules are named than need be
_SETTINGS = LaneSettings(algorithm="guided", seed=0, max_points=1, archive_capacity=1, lanes=8)


def explain(instance: Instance, backend: Backend, is_interrupted: StopCheck) -> InfeasibleError:
    deadline = time.perf_counter() + _MOST_SECONDS

    def should_stop() -> bool:
        return is_interrupted() or time.perf_counter() > deadline

    def is_proved_infeasible(problem: Problem) -> bool:
        return is_infeasible(problem, backend, _WORK_PER_QUESTION, should_stop)

    return explain_infeasibility(instance, is_proved_infeasible, should_stop)


def is_infeasible(problem: Problem, backend: Backend, work: int, should_stop: StopCheck) -> bool:
    """True only if the default search proves that, within about this much work."""
    one_objective = Problem(problem.profits[:1], problem.weights, problem.capacities, problem.rules)
    search = DefaultSearch(one_objective, _SETTINGS, backend)
    try:
        while search.can_prove and not search.exact and search.archive.is_empty:
            if search.work > work or should_stop():
                break
            search.advance(MOST_ITERATIONS, should_stop)
    finally:
        search.halt()
    return search.exact and search.archive.is_empty
