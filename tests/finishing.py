"""Deltas for given selections, and filling them below `solve`."""

import numpy as np
from lanes import random_problem
from ruled_problems import are_feasible, ruled_problem

from gpu_mokp._engine.finish.deltas import Deltas
from gpu_mokp._engine.finish.filling import FillEpoch
from gpu_mokp._model.problem import Problem


def deltas_for(selections, n_bases=2, group=1):
    """Every third is whole. The rest are moves from bases that need not be feasible.

    A move is one item, or if `group` is more, that many that the selection flips together.
    """
    count, n = selections.shape
    random = np.random.default_rng(n)
    numbers = random.integers(0, n_bases, count).astype(np.int32)
    bases, width = random.random((n_bases, n)) < 0.5, -(-n // 64) * 64
    members = np.zeros((n_bases, width), np.int32)
    ends = np.zeros((n_bases, width if group > 1 else 0), np.int32)
    moves = np.zeros((count, width), bool)
    for number, base in enumerate(bases):
        own = selections[numbers == number] != base
        members[number, :n] = items = np.lexsort([np.arange(n), *own])
        is_first = (np.arange(n) % group == 0) | np.diff(own[:, items], prepend=False).any(axis=0)
        firsts = np.flatnonzero(is_first)
        moves[numbers == number, : len(firsts)] = own[:, items[firsts]]
        if group > 1:
            ends[number, : len(firsts)] = np.append(firsts[1:], n)
    words = np.packbits(moves, axis=1, bitorder="little").view("<u8")
    deltas = Deltas(np.packbits(bases, axis=1), members, ends, numbers, words)
    return deltas.with_whole(np.arange(0, count, 3), np.packbits(selections[::3], axis=1))


def additions(backend, problem, deltas):
    (added,) = backend.run(FillEpoch.of(problem, deltas), lambda: False)
    return list(zip(added.selections.tolist(), added.items.tolist(), strict=True))


def roomy_case(kind, n, count):
    """A problem, and feasible selections that range from empty to nearly full."""
    random = np.random.default_rng(n)
    problem = ruled_problem(kind, n) if kind == "links" else random_problem(n, n, 2, 5)
    if kind == "signed":
        problem = Problem(problem.profits - 10, problem.weights - 20, problem.capacities // 3)
    if kind == "large":
        problem = Problem(problem.profits, problem.weights << 35, problem.capacities << 35)
    selections = np.zeros((count, n), bool)
    for item in random.permutation(n):
        selections[:, item] = random.random(count) < np.linspace(0, 1, count)
        selections[:, item] &= are_feasible(problem, selections)
    return problem, selections
