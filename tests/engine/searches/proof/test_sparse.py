"""Each sparse pass proves its margins of the pinned points alone, whatever the front has."""

from contextlib import closing

import numpy as np
import pytest
from proofs import KINDS, AgainstTwin, awkward_problem, new_proof, solved, step
from structures import case, with_fault
from truth import share_found

from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.searches.proof import passes, sparse
from gpu_mokp._engine.searches.proof.search import JoinProof
from gpu_mokp._engine.searches.tree.search import TreeProof


@pytest.fixture(scope="module")
def cpu():
    with closing(open_backend("cpu")) as backend:
        yield backend


def sparse_proof(problem, backend, kind=JoinProof):
    """Its tolerance is one that only the whole front meets, so that it makes every pass."""
    proof, archive = new_proof(problem, backend, kind=kind)
    proof.context.tolerance = lambda front: np.zeros(problem.n_objectives, np.int64)
    return proof, archive


def count_claims(problem, front, backend, kind):
    """The true and the false ones, of those that a proof makes from nothing."""
    (proof, archive), counts = sparse_proof(problem, backend, kind), [0, 0]
    while proof.can_prove and proof.work < 30_000_000:
        step(proof, 2_000_000)
        if (margins := proof.margins) is not None and proof.representatives is not None:
            pinned = proof.representatives
            assert share_found(archive.merged().points, pinned) == 1
            counts[bool(share_found(pinned, np.array(front) - margins) < 1)] += 1
    return np.array(counts)


def cases(seeds):
    found = [solved(kind, seed) for seed in seeds for kind in KINDS]
    found += [case(10 * seed + k, o=2 + k % 4) for seed in seeds for k in range(10)]
    return [(problem, front) for problem, front in found if front and problem.n_objectives > 1]


@pytest.mark.parametrize("kind", [JoinProof, TreeProof])
@pytest.mark.parametrize("seed", range(3))
def test_the_pinned_points_stand_for_the_true_front(cpu, kind, seed):
    true, false = sum(count_claims(*each, cpu, kind) for each in cases([seed]))
    assert true > 10 and not false


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("goal.corners + lead", "goal.corners + 2 * lead"),
        ("goal.margins - lead", "goal.margins"),
        ("    if not len(finds):", "    if True:"),
        ("left - goal.margins])", "left - 9 * goal.margins])"),
    ],
)
def test_a_planted_fault_is_caught(cpu, monkeypatch, right, wrong):
    monkeypatch.setattr(passes, "sparse", with_fault(sparse, right, wrong))
    assert any(count_claims(*each, cpu, JoinProof)[1] for each in cases(range(8)))


@pytest.mark.parametrize("kind", KINDS)
def test_its_lanes_match_their_twin(cpu, kind):
    problem = next(p for s in range(50) if (p := awkward_problem(kind, s, 40)).n_objectives == 3)
    proof, _ = sparse_proof(problem, AgainstTwin(cpu))
    while proof.can_prove and proof.work < 1_500_000:
        step(proof, 10**5)
    assert proof.evaluations
