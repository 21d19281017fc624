"""Brute force catches a fault in what a proof trusts, and no fault in the simplex fools a proof."""

import ctypes
import shutil
import subprocess
from itertools import product

import numpy as np
import pytest
from proofs import has_lost_a_corner
from structures import case, checked_points, new_search, only, turns

from gpu_mokp._engine.backends import cpu, open_backend
from gpu_mokp._engine.backends.sources import flattened
from gpu_mokp._engine.searches.tree import epoch
from gpu_mokp._engine.searches.tree.lagrangian import LagrangianSearch
from gpu_mokp._engine.searches.tree.search import TreeProof

# Each is an expression of the kernel, and what the fault puts in its place.
FAULTS = {
    "a gap ignores rounding": ("EPSILON * (sub.n_items + 2 * sub.n_rows + 16) * mass", "0"),
    "a fixed item's profit is forgotten": ("reduced[item] * domain.states[item]", "0"),
    "an item is fixed too soon": (
        "magnitude(level.bound.reduced[item]) > widest",
        "magnitude(level.bound.reduced[item]) > widest / 2",
    ),
    "an objective's most is out of reach": (
        "floors[j] > level.domain.most[j]",
        "floors[j] >= level.domain.most[j]",
    ),
    "an item that just fits is forced": (
        "magnitude(value) <= smaller(above, below)",
        "magnitude(value) < smaller(above, below)",
    ),
    "a row is tightened for one side": (
        "larger(rest.shortfall, rest.excess)",
        "rest.excess ? rest.excess : INFINITE",
    ),
    "a least value is dropped": ("shortfall + excess > 0", "excess > 0"),
    "distant corners are dropped": ("near.count < open.count", "false"),
    "a corner is raised too far": ("point[j] + 1", "point[j] + 2"),
    "a corner forgets another's origin": ("(*this)[other].origins |= own.origins", "0"),
    "a lost point is forgotten": ("!(is_new && is_full)", "true"),
}
FOREST_FAULTS = {
    "a subtree's gain is lost": ("gains[edge.parent] += with - without", "0"),
    "a choice is always made": ("edge.is_exact ? -INFINITE : 0", "-INFINITE"),
}
HARMLESS = {
    "feasible LPs are called infeasible": ("entering < 0", "entering < 0 || pivots % 3 == 1"),
    "the prices are wrong": ("reduced[entering] / alpha", "-1.7 * reduced[entering] / alpha"),
    "the prices are not numbers": ("costs[j] - tableau_row.at[j]", 'j % 3 ? 1 : __builtin_nan("")'),
}
HEADERS = "archive/sieve.h", "archive/corners.h", "tree/tree.h", "tree/lagrangian.h"
EVERY = FAULTS | FOREST_FAULTS | HARMLESS


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """One build in which a variable turns each fault on."""
    if not shutil.which("c++"):
        pytest.skip("needs a C++ compiler")
    source = flattened("team/cpu_entry.h", *HEADERS)
    for number, (right, wrong) in enumerate(EVERY.values(), 1):
        assert source.count(right) == 1, right
        source = source.replace(right, f"(fault == {number} ? ({wrong}) : ({right}))")
    entries = "ENTRY(tree, TreeArgs, i64) ENTRY(lagrangian, LagrangianArgs, i64) "
    entries += "KERNEL(sieve, SieveArgs) ENTRY(corners, CornersArgs, i64)"
    folder = tmp_path_factory.mktemp("faults")
    (folder / "faulty.cpp").write_text(f'extern "C" {{ int fault; }}\n{source}{entries}')
    flags = ["-std=c++17", "-O1", "-ffp-contract=off", "-shared", "-fPIC", "-w"]
    subprocess.run(["c++", *flags, folder / "faulty.cpp", "-o", folder / "faulty.so"], check=True)
    return ctypes.CDLL(folder / "faulty.so")


def backend_with(library, monkeypatch, fault):
    monkeypatch.setattr(cpu, "load_libraries", lambda: {"faulty": library})
    ctypes.c_int.in_dll(library, "fault").value = fault and list(EVERY).index(fault) + 1
    return open_backend("cpu", 1)


def false_proofs(backend, monkeypatch, seeds):
    """After presolve, since that is what users get."""
    only(monkeypatch, TreeProof)
    monkeypatch.setattr(TreeProof, "_node_size", epoch.NODE_CORNERS)
    for seed, (slots, work) in product(seeds, [(256, 10**6), (1, 10**6), (256, 8000)]):
        monkeypatch.setattr(epoch, "SLOTS", slots)
        monkeypatch.setattr(TreeProof, "_work_limit", lambda *_, work=work: work)
        problem, front = case(seed)
        search = new_search(problem, backend)
        for _ in turns(search, 300):
            missing = np.array(front).reshape(-1, problem.n_objectives) - search._offset
            yield has_lost_a_corner(search.subsolvers[0], search.archive, missing)
        try:
            yield search.exact and checked_points(problem, search) != front
        except AssertionError:  # a selection that breaks a rule
            yield True


def false_bounds(backend, monkeypatch, seeds):
    only(monkeypatch, LagrangianSearch)
    for problem, front in (case(seed) for seed in seeds):
        search = new_search(problem, backend)
        search.advance(1, lambda: False)
        directions, heights = search.bounds()
        yield bool(front) and (np.array(front) @ directions.T > heights).any()


@pytest.mark.parametrize("fault", [0, *HARMLESS])
def test_the_proof_stays_right(library, monkeypatch, fault):
    assert not any(false_proofs(backend_with(library, monkeypatch, fault), monkeypatch, range(10)))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(library, monkeypatch, fault):
    assert any(false_proofs(backend_with(library, monkeypatch, fault), monkeypatch, range(120)))


@pytest.mark.parametrize("fault", [0, *FOREST_FAULTS])
def test_a_fault_in_the_forest_is_caught(library, monkeypatch, fault):
    backend = backend_with(library, monkeypatch, fault)
    assert any(false_bounds(backend, monkeypatch, range(150 if fault else 40))) == bool(fault)
