"""Each reduction keeps the whole front, and the comparison with brute force would notice if not."""

import numpy as np
import pytest
from ruled_problems import are_feasible, exactly, feasible_selections, sparse_rows
from structures import case, with_fault
from truth import non_dominated

from gpu_mokp import InfeasibleError, Instance, solve
from gpu_mokp._engine import presolve as package
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.presolve import (
    CHEAP,
    DEAR,
    Presolved,
    apply,
    cliques,
    items,
    presolve,
    rows,
    sums,
)
from gpu_mokp._engine.presolve.substitution import Substitution
from gpu_mokp._model.problem import Problem

SEEDS = range(120)
SIZES = {"n": 10}


def unreduced(problem):
    return Presolved(Model.of(problem), Substitution.identity(problem.n_items), False)


def keeps_the_front(problem, front, state):
    model, postsolve, is_infeasible = state
    if is_infeasible:
        return not front
    every = np.arange(2**model.n_items)[:, None] >> np.arange(model.n_items) & 1
    loads = every @ model.rows.dense().T
    reduced = every[((model.lower <= loads) & (loads <= model.upper)).all(axis=1)]
    packed = np.packbits(np.pad(reduced, ((0, 0), (0, not model.n_items))), axis=1)
    selections = np.unpackbits(postsolve.expanded(packed), axis=1, count=problem.n_items).astype(
        int
    )
    points = reduced @ model.profits.T + problem.profits @ postsolve.ones
    is_sound = are_feasible(problem, selections).all()
    is_sound &= np.array_equal(points, selections @ problem.profits.T)
    return is_sound and (non_dominated(points).tolist() if len(points) else []) == front


def outcomes(reduction):
    """Whether the front is kept, for each problem that the reduction changes."""
    for problem, front in (case(seed, **SIZES) for seed in SEEDS):
        state = unreduced(problem)
        for earlier in (None, rows.drop_redundant, rows.divide_out, rows.merge_parallel):
            state = apply(earlier, state) if earlier else state
            if (reduced := apply(reduction, state)) is not state:
                yield keeps_the_front(problem, front, reduced)


@pytest.mark.parametrize("reduction", CHEAP + DEAR, ids=lambda reduction: reduction.__name__)
def test_a_reduction_keeps_the_front(reduction):
    kept = list(outcomes(reduction))
    assert len(kept) >= 10 and all(kept)


def test_all_of_them_together_keep_the_front():
    cases = [case(seed, **SIZES) for seed in range(200)]
    states = [presolve(Model.of(problem)) for problem, _ in cases]
    assert all(keeps_the_front(*each, state) for each, state in zip(cases, states, strict=True))
    assert any(state.is_infeasible for state in states)
    assert any(state.postsolve.n_merged for state in states)


def test_a_feasible_selection_stays_feasible_and_gets_no_worse():
    for problem, _ in (case(seed, **SIZES) for seed in SEEDS):
        model, postsolve, _ = presolve(Model.of(problem))
        selections = feasible_selections(problem)
        packed = postsolve.restricted(np.packbits(selections, axis=1))
        assert model.are_feasible(packed).all()
        after = np.unpackbits(postsolve.expanded(packed), axis=1, count=problem.n_items).astype(int)
        assert (after @ problem.profits.T >= selections @ problem.profits.T).all()


FAULTS = [
    (items, "fix_forced", "> rows.spread(above[tight])", "> rows.spread(above[tight] // 2)"),
    (items, "fix_forced", ".ravel() ^ 1", ".ravel()"),
    (items, "fix_dominated", "profits.min(axis=0) < 0", "profits[0] < 0"),
    (items, "fix_dominated", "rows.values > 0, lower, upper", "rows.values > 0, lower, lower"),
    (items, "merge_equal", "tails & heads & 1", "tails & 1"),
    (rows, "drop_redundant", "model.has_lower | model.has_upper", "model.has_upper"),
    (rows, "tighten_coefficients", "np.maximum(shortfalls, excesses)", "excesses"),
    (rows, "tighten_coefficients", "rows.spread(limits)", "rows.spread(limits // 2 + 1)"),
    (rows, "add_implied_links", "(capacities == 0)", "(capacities >= 0)"),
    (rows, "divide_out", "model.upper // factors", "-(-model.upper // factors)"),
    (rows, "merge_parallel", "np.minimum.at(upper", "np.maximum.at(upper"),
    (cliques, "merge_cliques", "set.intersection(*(rivals", "set.union(*(rivals"),
    (cliques, "merge_cliques", "set.intersection(*(homes", "set.union(*(homes"),
    (cliques, "drop_wider_covers", "-2 << k", "-1 << k"),
    (sums, "add_counts", "weights.cumsum(), upper", "weights[::-1].cumsum(), upper"),
    (sums, "tighten_sides", "above >= lower[row]", "above >= min(lower[row] + 1, above.max())"),
]


@pytest.mark.parametrize(("module", "name", "right", "wrong"), FAULTS, ids=lambda x: str(x)[:24])
def test_a_planted_fault_is_caught(module, name, right, wrong):
    assert not all(outcomes(getattr(with_fault(module, right, wrong), name)))


def problem_of(rules, n, weights=(), capacities=()):
    profits = np.array([np.arange(n) + 1, n - np.arange(n)])
    dense = np.array(weights, np.int64).reshape(-1, n), np.array(capacities, np.int64)
    return Problem(profits, *dense, sparse_rows(rules))


def test_pairs_become_one_row():
    pairs = [
        ({a: 1, b: 1}, 1)
        for first in (0, 5)
        for a in range(first, first + 5)
        for b in range(first, a)
    ]
    model = presolve(Model.of(problem_of(pairs, 10))).model
    assert sorted(model.rows.dense().tolist()) == [[0] * 5 + [1] * 5, [1] * 5 + [0] * 5]
    assert model.upper.tolist() == [1, 1]


def test_an_equality_is_one_row_with_two_sides():
    model = presolve(Model.of(problem_of(exactly(range(6), 2) * 2, 6))).model
    assert (model.lower.tolist(), model.upper.tolist()) == ([2], [2])


def test_weights_that_are_alike_imply_a_count():
    model = presolve(Model.of(problem_of([], 20, 1000 + np.arange(20), [10_100]))).model
    assert (model.rows.dense()[1].tolist(), model.upper[1]) == ([1] * 20, 10)


def test_a_long_chain_of_links_is_followed_to_its_end():
    n = 5000
    chain = [({k: 1, k + 1: -1}, 0) for k in range(n - 1)] + exactly([0], 1)
    assert presolve(Model.of(problem_of(chain, n, [1] * n, [n]))).postsolve.ones.all()
    assert presolve(Model.of(problem_of(chain, n, [1] * n, [n - 1]))).is_infeasible


def test_a_long_cycle_of_links_is_one_item():
    cycle = [({k: 1, (k + 1) % 3000: -1}, 0) for k in range(3000)]
    model, postsolve, _ = presolve(Model.of(problem_of(cycle, 3001, [1] * 3001, [3000])))
    assert (model.n_items, postsolve.n_merged) == (2, 2999)


def test_rounds_may_stop_anywhere(monkeypatch):
    monkeypatch.setattr(package, "_MOST_ROUNDS", 0)
    for problem, front in (case(seed, **SIZES) for seed in SEEDS):
        assert keeps_the_front(problem, front, presolve(Model.of(problem)))


def impossible_equality():
    weights = np.zeros(120, int)
    weights[::9] = np.random.default_rng(0).integers(1000, 9000, 14)
    sums = (np.arange(2**14)[:, None] >> np.arange(14) & 1) @ weights[::9]
    return weights, *[np.setdiff1d(np.arange(30_000, 40_000), sums)[0]] * 2


def empty_band():
    weights = np.random.default_rng(0).integers(1000, 1021, 60)
    return weights, 27 * 1020 + 1, 28 * 1000 - 1


@pytest.mark.parametrize("row", [impossible_equality, empty_band])
def test_what_whole_items_cannot_add_up_to_is_refuted_in_the_users_words(row):
    weights, least, most = row()
    rule = f"{least} <= weight <= {most}"
    profits = np.random.default_rng(1).integers(1, 100, (2, len(weights)))
    instance = Instance(profits, columns={"weight": weights}, rules=["count <= 40", rule])
    with pytest.raises(InfeasibleError) as failure:
        solve(instance, iterations=1)
    assert failure.value.conflict == (rule,) or list(failure.value.conflict) == [rule]
