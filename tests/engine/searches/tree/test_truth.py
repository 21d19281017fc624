"""What the tree calls exact is the true front, however little room or work it is given."""

import numpy as np
import pytest
from proofs import KINDS, dense_rows, solved
from scipy.optimize import LinearConstraint, milp
from structures import (
    case,
    checked_points,
    new_search,
    only,
    proved_points,
    structured_problem,
    turns,
    without_presolve,
)
from truth import share_found

from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.searches.proof.search import JoinProof
from gpu_mokp._engine.searches.tree import epoch, search
from gpu_mokp._engine.searches.tree.search import TreeProof


@pytest.fixture(scope="module")
def backend():
    return open_backend("cpu", 1)


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    only(monkeypatch, TreeProof)


@pytest.mark.parametrize("is_presolved", [False, True])
def test_the_front_is_that_of_brute_force(backend, monkeypatch, is_presolved):
    if not is_presolved:
        without_presolve(monkeypatch)
    cases = [case(seed) for seed in range(80)] + [solved(kind, 0) for kind in KINDS]
    for problem, front in cases:
        assert proved_points(problem, backend) == front
    assert any(not front for _, front in cases)


@pytest.mark.parametrize("room", [{"SLOTS": 1}, {"STACK_DEPTH": 6}, {}], ids=str)
def test_every_margin_and_bound_holds_wherever_lanes_stop(backend, monkeypatch, room):
    for name, value in room.items():
        monkeypatch.setattr(epoch, name, value)
    if not room:
        monkeypatch.setattr(TreeProof, "_work_limit", lambda *_: 3000)
    for problem, front in (case(seed) for seed in range(24)):
        tree, margins = new_search(problem, backend), None
        for _ in turns(tree):
            if front and tree.margins is not None and not np.array_equal(margins, tree.margins):
                points, margins = np.array(checked_points(problem, tree)), tree.margins
                assert share_found(points, np.array(front) - margins) == 1
        assert tree.exact and checked_points(problem, tree) == front
        directions, heights = tree.bounds()
        assert not front or (np.array(front) @ directions.T <= heights).all()


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6])
def test_the_optimum_of_a_larger_problem_is_that_of_a_mip_solver(backend, seed):
    problem = structured_problem(seed, n=150, o=1, n_rules=60)
    weights, capacities = dense_rows(problem)
    rows, options = LinearConstraint(weights, ub=capacities), {"mip_rel_gap": 0}
    best = milp(
        -problem.profits[0], constraints=rows, integrality=1, bounds=(0, 1), options=options
    )
    assert proved_points(problem, backend) == ([[round(-best.fun)]] if best.success else [])


@pytest.mark.parametrize("seed", range(6))
def test_the_two_proofs_agree_on_a_larger_front(backend, monkeypatch, seed):
    problem = structured_problem(seed, n=36, o=2, n_rules=8)
    by_tree = proved_points(problem, backend)
    only(monkeypatch, JoinProof)
    assert proved_points(problem, backend) == by_tree


def test_too_many_open_nodes_only_change_the_order(backend, monkeypatch):
    monkeypatch.setattr(search, "OPEN_BYTES", 0)
    monkeypatch.setattr(TreeProof, "_work_limit", lambda *_: 3000)
    for problem, front in (case(seed) for seed in range(12)):
        assert proved_points(problem, backend) == front
