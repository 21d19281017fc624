import numpy as np
import pytest
from finishing import additions, deltas_for, roomy_case
from ruled_problems import are_feasible, awkward_problem, feasible_selections

from gpu_mokp._engine.backends import NumpyBackend, cpu
from gpu_mokp._engine.backends.compiled import CompiledBackend
from gpu_mokp._engine.finish import packing, table, twin
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.problem import Problem


@pytest.fixture
def backends():
    """The twin, then each build of the kernels."""
    compiled = [CompiledBackend(cpu.CpuDevice(2, name)) for name in cpu.load_libraries()]
    yield [NumpyBackend(), *compiled]
    for backend in compiled:
        backend.close()


def check(backends, problem, before, **shape):
    """Returns how many items were added."""
    deltas, after = deltas_for(before, **shape), before.astype(bool)
    added, *others = (additions(backend, problem, deltas) for backend in backends)
    assert others == [added] * len(others)
    is_helpful = (problem.profits >= 0).all(axis=0) & problem.profits.any(axis=0)
    for selection, item in added:
        assert is_helpful[item] and not after[selection, item]
        after[selection, item] = True
    assert are_feasible(problem, after).all()
    for item in np.flatnonzero(is_helpful):
        grown = after[~after[:, item]]
        grown[:, item] = True
        assert not are_feasible(problem, grown).any()
    return len(added)


def test_nothing_more_fits_and_every_row_holds(backends):
    added = 0
    for seed in range(100):
        problem = awkward_problem(seed)
        if len(feasible := feasible_selections(problem)):
            before = np.random.default_rng(seed).permutation(feasible)[:40]
            added += check(backends, problem, before, group=1 + seed % 3)
    assert added > 200


@pytest.mark.parametrize("kind", ["plain", "links", "signed", "large"])
def test_roomy_selections_are_filled_to_the_brim(backends, kind, monkeypatch):
    monkeypatch.setattr(table, "_AT_ONCE", 50)
    monkeypatch.setattr(twin, "_RANKS_AT_ONCE", 50)
    monkeypatch.setattr(twin, "_MOST_CELLS", 1000)
    monkeypatch.setattr(twin, "_CELLS_APART", 1000)
    assert check(backends, *roomy_case(kind, 130, 100), n_bases=1) > 500


def test_the_best_item_comes_first_and_one_that_makes_room_lets_it_in(backends):
    profits, weights = np.array([[1, 9, 5, 1]]), np.array([[4, 4, 4, -3], [0, 0, 0, 90]])
    problem = Problem(profits, weights, np.array([5, 90]))
    deltas = deltas_for(np.zeros((1, 4), bool))
    for each in backends:
        assert additions(each, problem, deltas) == [(0, 1), (0, 3), (0, 2)]


@pytest.mark.parametrize(("n", "group"), [(1, 1), (70, 3), (777, 1)])
def test_selections_are_written_in_any_order(backends, n, group, monkeypatch):
    monkeypatch.setattr(packing, "_MOST_ROWS", 4)
    random = np.random.default_rng(n)
    selections, order = random.random((13, n)) < 0.5, random.permutation(13)[:11]
    for each in backends:
        packed = packing.pack(each, deltas_for(selections, group=group), order)
        assert np.array_equal(packed, np.packbits(selections[order], axis=1))


@pytest.mark.parametrize("bits", [(1,), (2, 3, 20), (2, 50, 1, 40, 30), (2, 61)])
def test_packed_keys_sort_as_lexsort_does(bits):
    random = np.random.default_rng(0)
    columns = [random.choice(random.integers(-(2**each), 2**each, 4), 300) for each in bits]
    assert np.array_equal(ascending(*columns), np.lexsort(columns[::-1]))
