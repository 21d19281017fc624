"""Awkward problems for the proof, their true fronts, and ways to run it."""

from dataclasses import replace
from functools import cache

import moocore
import numpy as np
from truth import non_dominated

from gpu_mokp import Instance
from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends import NumpyBackend
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.searches.proof.arguments import Goal, Room
from gpu_mokp._engine.searches.proof.epoch import ProofEpoch
from gpu_mokp._engine.searches.proof.nodes import Nodes
from gpu_mokp._engine.searches.proof.rows import lay_out
from gpu_mokp._engine.searches.proof.search import JoinProof
from gpu_mokp._engine.searches.subsolver import Context, Growth, Turn
from gpu_mokp._model.problem import Problem, SparseRows

KINDS = ("even", "uneven", "ties", "repeats", "huge", "signed", "following", "rules", "groups")


def awkward_problem(kind, seed, n=21):
    random = np.random.default_rng([seed, KINDS.index(kind)])
    o, m = random.choice([1, 2, 2, 2, 2, 3, 3]), random.integers(1, 4)
    top = {"ties": 4, "huge": (2**53 - 1) // n}.get(kind, 100)
    rows = random.integers(-top if kind == "signed" else 0, top, (o + m, n))
    if kind == "uneven":
        rows = rows * 10 ** random.integers(0, 6, n)
    if kind == "repeats":
        rows = rows[:, random.integers(0, n // 3, n)]
    if kind == "huge":  # a few sizes, told apart only by their last digits
        rows = (rows // (top // 4) * (top // 4) + rows % 5).clip(max=top)
    if kind == "rules":  # few rows, so that items often outrank each other
        rows[1:] = rows[1:] // 40 + 1
    if kind == "following":
        rows[0] = rows[o] + random.integers(0, 2, n)
    profits, weights = rows[:o], rows[o:]
    if o == 2 and random.random() < 0.3 and kind != "uneven":  # which would have huge fronts
        profits[-1] *= -1
    shares = random.uniform(-0.15, 0.2, m) if kind == "signed" else random.uniform(0.15, 0.6, m)
    capacities = (np.abs(weights).sum(axis=1) * shares).astype(np.int64)
    rules = {"rules": _links, "groups": _groups}.get(kind, lambda *_: [])(random, n)
    return Problem(profits, weights, capacities, sparse_rows(rules))


def _links(random, n):
    def link(items):
        weights = random.choice([-2, -1, 1, 1, 3], len(items))
        return items, weights, random.integers(0, 3) - (weights.max() < 0) * (len(items) > 1)

    sizes = random.choice([1, 2, 2, 2, 2, 3, 6, 14], n * 2 // 3)
    return [link(np.sort(random.choice(n, size, replace=False))) for size in sizes]


def _groups(random, n):
    groups, rules = random.integers(0, n // 4, n), []
    for items in [*(np.flatnonzero(groups == g) for g in np.unique(groups)), np.arange(0, n, 2)]:
        count, ones = 1 if len(items) < n // 2 else 3, np.ones_like(items)
        rules += [(items, ones, count), (items, -ones, -count)][: random.integers(1, 3)]
    return rules


def sparse_rows(rules):
    if not rules:
        return SparseRows.none()
    items, weights, capacities = zip(*rules, strict=True)
    starts = np.cumsum([0, *map(len, items)])
    return SparseRows(starts, np.concatenate(items), np.concatenate(weights), np.array(capacities))


def dense_rows(problem):
    rules = np.zeros((len(problem.rules), problem.n_items), np.int64)
    rules[problem.rules.rows, problem.rules.items] = problem.rules.weights
    capacities = np.append(problem.capacities, problem.rules.capacities)
    return np.vstack([problem.weights, rules]), capacities


def true_front(problem):
    """By trying every selection, as a pair of two halves' subsets. Sorted."""
    weights, capacities = dense_rows(problem)
    o, columns = problem.n_objectives, np.vstack([problem.profits, weights]).T
    halves = []
    for half in np.array_split(columns, 2):
        sums = np.zeros((1, columns.shape[1]), np.int64)
        for column in half:
            sums = np.vstack([sums, sums + column])
        halves.append(np.unique(sums, axis=0))
    left, right = halves[0], halves[1].T.copy()
    front = np.empty((0, o), np.int64)
    for some in np.array_split(left, -(-len(left) // 256)):
        fits = np.ones((len(some), right.shape[1]), bool)
        for row, capacity in enumerate(capacities, o):
            fits &= right[row] <= capacity - some[:, row, None]
        first, second = np.nonzero(fits)
        if len(first):
            points = np.vstack([front, some[first, :o] + right[:o, second].T])
            front = points[moocore.is_nondominated(points, maximise=True)]
    return sorted(front.tolist())


def programmed_front(problem):
    """For one small capacity and no rules: the front for each load, item by item."""
    (weights,), (capacity,) = problem.weights, problem.capacities
    fronts = [np.zeros((1, problem.n_objectives), np.int64)] * (capacity + 1)
    for profit, weight in zip(problem.profits.T, weights, strict=True):
        fronts[weight:] = [
            non_dominated(np.vstack([without, smaller + profit]))
            for without, smaller in zip(fronts[weight:], fronts, strict=False)
        ]
    return fronts[-1].tolist()


@cache
def solved(kind, seed):
    problem = awkward_problem(kind, seed)
    return problem, true_front(problem)


_allot = JoinProof._allot


def cramp(monkeypatch, **room):
    """Gives every lane this room instead of its own."""

    def allot(proof, budget):
        usual, count = _allot(proof, budget)
        return replace(usual, **room), count

    monkeypatch.setattr(JoinProof, "_allot", allot)


class AgainstTwin:
    """A backend that checks each of its epochs against NumPy's."""

    def __init__(self, backend):
        self._backend = backend

    def run(self, epoch, should_stop):
        if epoch.needs_cpu and self._backend.name == "cuda":
            return NumpyBackend().run(epoch, should_stop)
        outcome = self._backend.run(epoch, should_stop)
        for table, twin in zip(outcome, NumpyBackend().run(epoch, should_stop), strict=True):
            if hasattr(table, "in_order"):
                table, twin = table.in_order(), twin.in_order()
            for name, rows in table.arrays().items():
                assert np.array_equal(rows, getattr(twin, name)), name
        return outcome


def as_instance(problem):
    weights, capacities = dense_rows(problem)
    return Instance(problem.profits, *((weights, capacities) if len(weights) else ()))


def new_proof(problem, backend, points=(), kind=JoinProof):
    """A proof and its archive, which starts with `points` and no selections for them.

    Presolve is left out, so that the lanes meet every awkward row themselves.
    """
    archive = Archive(problem.n_objectives, 8, 10**6)
    points = np.array(points, np.int64).reshape(-1, problem.n_objectives)
    archive.add(points, np.zeros((len(points), 8), np.uint8))
    return kind(Context(Model.of(problem), archive, backend, lanes=32, seed=0)), archive


def following_problem(n):
    """Its profits nearly follow its weights, so that prices fix few items."""
    random = np.random.default_rng(n)
    weights = random.integers(5000, 10000, (2, n))
    profits = weights + random.integers(0, 400, (2, n))
    return Problem(profits, weights, weights.sum(axis=1) // 2, SparseRows.none())


def one_join(problem, percent=50):
    """A lane that stops after its root. Its corner is at this part of all the profits."""
    corners = problem.profits.sum(axis=1)[None] * percent // 100
    goal = Goal(corners, np.zeros(2, np.int64), np.ones(2))
    room = Room(list_capacity=1 << 14, stack_depth=8, slots=64, work_limit=1)
    rows = lay_out(Model.of(problem))
    return ProofEpoch(rows, goal, room, Nodes.roots(problem.n_items, 1, 1).tasks())


def step(proof, budget=10**7, should_stop=lambda: False):
    """One turn, with no scheduler. False if its job was given up."""
    for job in proof.plan(Turn(budget, [], Growth.SETTLED, lambda: False)):
        if (commit := job.run(proof.context.backend, should_stop)) is None:
            return False
        commit()
    return True


def finish(proof, budget=10**7):
    while proof.can_prove:
        assert step(proof, budget)


def is_exact(proof):
    return proof.margins is not None and not proof.margins.any() and not proof.archive.thinned


def has_lost_a_corner(proof, archive, front):
    """Whether a corner is closed that a missing point reaches. Its heirs would inherit that."""
    goal, known = proof._goal, archive.snapshot()["archive_points"]
    lowered = np.array(front, np.int64).reshape(-1, known.shape[1]) - goal.margins
    missing = lowered[~(known >= lowered[:, None]).all(axis=2).any(axis=1)]
    closed = np.delete(goal.corners, proof._nodes.corners, axis=0)
    return bool((missing[:, None] >= closed).all(axis=2).any())


def proved_front(problem, backend, kind=JoinProof):
    """From nothing. Checks that each selection is feasible and gives its point."""
    proof, archive = new_proof(problem, backend, kind=kind)
    finish(proof)
    archive.merge()
    assert is_exact(proof)
    if len(archive.points):
        packed = archive.selections(archive.records, None)
        selections = np.unpackbits(packed, axis=1, count=problem.n_items).astype(np.int64)
        weights, capacities = dense_rows(problem)
        assert (selections @ weights.T <= capacities).all()
        assert (selections @ problem.profits.T == archive.points).all()
    return sorted(archive.points.tolist())
