"""Asks the proof whether any selection at all obeys a problem's rows."""

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.searches.proof.search import Proof
from gpu_mokp._model.problem import Problem, StopCheck

_EPOCH_WORK = 1_000_000
_RECORD_BYTES = 8


def is_infeasible(problem: Problem, backend: Backend, work: int, should_stop: StopCheck) -> bool:
    """True only if that is proved, within about this much work."""
    one_objective = Problem(problem.profits[:1], problem.weights, problem.capacities, problem.rules)
    archive = Archive(1, _RECORD_BYTES, 1)
    proof = Proof(one_objective.in_lowest_terms()[0], archive, backend, lanes=1)
    while proof.can_go_on and archive.is_empty and proof.tally.work < work:
        if not proof.advance(max(_EPOCH_WORK, proof.tally.work // 4), should_stop):
            return False
    return proof.exact and archive.is_empty
