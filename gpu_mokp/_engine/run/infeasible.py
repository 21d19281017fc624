"""The error for an instance that is proved to have no feasible selection."""

import time

from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.refutation import refuted
from gpu_mokp._engine.run.conflict import explain_infeasibility
from gpu_mokp._engine.searches.proof.feasibility import is_infeasible
from gpu_mokp._model.errors import InfeasibleError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Problem, StopCheck

_WORK_PER_QUESTION = 100_000_000
_MOST_SECONDS = 5  # after which more rules are named than need be


def explain(instance: Instance, backend: Backend, is_interrupted: StopCheck) -> InfeasibleError:
    deadline = time.perf_counter() + _MOST_SECONDS

    def should_stop() -> bool:
        return is_interrupted() or time.perf_counter() > deadline

    def is_proved_infeasible(problem: Problem) -> bool:
        is_proved = is_infeasible(problem, backend, _WORK_PER_QUESTION, should_stop)
        return is_proved or refuted(problem, should_stop)  # the LP takes more rows than the proof

    return explain_infeasibility(instance, is_proved_infeasible, should_stop)
