"""What the proof calls exact is the true front, however little room or time it is given."""

from dataclasses import replace

import numpy as np
import pytest
from proofs import (
    KINDS,
    awkward_problem,
    cramp,
    finish,
    has_lost_a_corner,
    is_exact,
    new_proof,
    programmed_front,
    proved_front,
    solved,
    step,
    true_front,
)
from truth import share_found

from gpu_mokp._engine.backends import open_backend
from gpu_mokp._model.problem import Problem

every_kind = pytest.mark.parametrize("kind", KINDS)
SEEDS = range(5)


@pytest.fixture(scope="module")
def backend():
    return open_backend("auto", 1)


@every_kind
def test_the_front_is_that_of_brute_force(backend, kind):
    for problem, front in (solved(kind, seed) for seed in SEEDS):
        assert proved_front(problem, backend) == front


@every_kind
@pytest.mark.parametrize(
    "room",
    [{"list_capacity": 4}, {"stack_depth": 4}, {"slots": 1}, {"work_limit": 1}],
    ids=lambda room: next(iter(room)),
)
def test_a_limit_or_a_full_buffer_closes_nothing(backend, monkeypatch, kind, room):
    cramp(monkeypatch, **{"list_capacity": 32} | room)
    for problem, front in (solved(kind, seed) for seed in SEEDS[:3]):
        assert proved_front(problem, backend) == front


@pytest.mark.parametrize(
    ("n", "o", "top"), [(150, 1, 10**6), (90, 2, 5), (60, 2, 1000), (40, 3, 6)]
)
def test_the_front_is_that_of_dynamic_programming(backend, n, o, top):
    random = np.random.default_rng(n)
    profits = random.integers(-top // 4, top, (o, n)) * 10 ** random.integers(0, 3, n)
    problem = Problem(profits, random.integers(0, 9, (1, n)), np.array([n // 2]))
    assert proved_front(problem, backend) == programmed_front(problem)


@every_kind
def test_points_taken_out_are_exactly_those_found(backend, kind):
    for seed in SEEDS:
        problem, front = solved(kind, seed)
        proof, archive = new_proof(problem, backend, front)
        finish(proof)
        assert is_exact(proof) and archive.n_added == len(front)

        proof, archive = new_proof(problem, backend, [p for k, p in enumerate(front) if k % 7])
        finish(proof)
        archive.merge()
        assert sorted(archive.points[archive.records.any(axis=1)].tolist()) == front[::7]


@every_kind
def test_every_margin_on_the_way_holds(backend, monkeypatch, kind):
    cramp(monkeypatch, list_capacity=32)
    n_checked = 0
    for problem, front in (solved(kind, seed) for seed in SEEDS):
        proof, archive = new_proof(problem, backend)
        while proof.can_prove:
            before = proof.margins
            step(proof)
            if proof.margins is not before and front:
                archive.merge()
                assert share_found(archive.points, np.array(front) - proof.margins) == 1
                n_checked += 1
    assert n_checked


@every_kind
@pytest.mark.parametrize("work_limit", [30_000, 100_000, 300_000])
def test_a_lane_that_raises_its_own_corners_loses_none(backend, monkeypatch, kind, work_limit):
    cramp(monkeypatch, list_capacity=16, work_limit=work_limit)
    for problem, front in (solved(kind, seed) for seed in SEEDS):
        proof, archive = new_proof(problem, backend, front[::3])
        while proof.can_prove:
            step(proof)
            assert not has_lost_a_corner(proof, archive, front)


def test_a_margin_covers_the_ends_of_the_front(backend):
    """The missing point is within the margin of the worst value that its other objective has."""
    problem = Problem(np.array([[1000, 0], [0, 1000]]), np.array([[1, 1]]), np.array([1]))
    proof, archive = new_proof(problem, backend, [[1000, 0]])
    while proof.margins is None:
        step(proof, 1)
    archive.merge()
    assert proof.margins.all() and len(archive.points) == 2


@every_kind
def test_a_proof_goes_on_from_a_snapshot_after_every_epoch(backend, monkeypatch, kind):
    cramp(monkeypatch, list_capacity=16, work_limit=20_000)
    problem, front = solved(kind, 1)
    whole, _ = new_proof(problem, backend)
    finish(whole)
    work = 0  # which the scheduler saves
    proof, archive = new_proof(problem, backend)
    while proof.can_prove:
        step(proof)
        snapshot = proof.snapshot() | archive.snapshot()
        work += proof.work
        proof, archive = new_proof(problem, backend)
        archive.restore(snapshot)
        proof.restore(snapshot)
    archive.merge()
    assert (sorted(archive.points.tolist()), proof.tally) == (front, whole.tally)
    assert work == whole.work


def test_an_epoch_that_is_given_up_closes_nothing():
    problem, front = solved("ties", 1)
    proof, archive = new_proof(problem, open_backend("numpy"))
    while proof.can_prove:
        assert not step(proof, should_stop=lambda: True) or not proof.can_prove
        step(proof)
    archive.merge()
    assert sorted(archive.points.tolist()) == front


def test_a_thinned_archive_proves_nothing(backend):
    problem = replace(awkward_problem("even", 0), profits=np.array([[1], [-1]]) * np.arange(21))
    proof, archive = new_proof(problem, backend)
    archive.capacity = 5
    finish(proof)
    assert archive.thinned and not is_exact(proof) and proof.margins is None


def test_infeasible_is_said_only_when_true(backend):
    """Sums that must be met exactly, which the LP can always do."""
    random, verdicts = np.random.default_rng(0), []
    for _ in range(40):
        weights, sums = random.integers(-20, 40, (2, 14)), random.integers(40, 90, 2)
        rows = np.vstack([weights, -weights]), np.append(sums, -sums)
        problem = Problem(random.integers(-9, 9, (1, 14)), *rows)
        verdicts.append(not proved_front(problem, backend))
        assert verdicts[-1] == (not true_front(problem))
    assert 5 < sum(verdicts) < 35
