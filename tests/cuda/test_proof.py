"""The proof's lanes on a GPU give their twin's answers, with no race or overrun."""

import re

import pytest
from proofs import (
    KINDS,
    AgainstTwin,
    awkward_problem,
    cramp,
    following_problem,
    new_proof,
    one_join,
    step,
)

from gpu_mokp._engine.backends import sources
from gpu_mokp._engine.searches.proof import epoch
from gpu_mokp._engine.searches.proof.epoch import WARPS
from gpu_mokp._model.errors import BackendError

from .parity import backend_on


def run_epochs(driver, kind, n, work):
    proof, _ = new_proof(awkward_problem(kind, n, n), AgainstTwin(backend_on(driver)))
    while proof.can_prove and proof.work < work:
        step(proof, 10**5)
    assert proof.evaluations


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [22, 70])
def test_epochs_match(driver, kind, n):
    run_epochs(driver, kind, n, 1_500_000)


@pytest.mark.parametrize("kind", ["even", "rules"])
def test_epochs_of_sparse_passes_match(driver, kind):
    problem = next(p for s in range(50) if (p := awkward_problem(kind, s, 40)).n_objectives == 3)
    proof, _ = new_proof(problem, AgainstTwin(backend_on(driver)))
    proof.context.tolerance = lambda front: front.spans // 50
    for _ in range(12):
        step(proof, 10**5)
    assert proof.evaluations and proof.tally.is_sparse


@pytest.mark.parametrize("build", ["address", "thread"])
@pytest.mark.parametrize(
    ("kind", "n", "room"),
    [
        ("even", 70, {}),
        ("ties", 40, {"list_capacity": 64}),
        ("huge", 18, {"list_capacity": 16, "slots": 2, "stack_depth": 6}),
        ("rules", 22, {}),
        ("groups", 70, {}),
    ],
    ids=lambda value: value if isinstance(value, str) else None,
)
def test_lanes_are_clean(emulator, monkeypatch, build, kind, n, room):
    cramp(monkeypatch, **room)
    run_epochs(emulator(build), kind, n, 700_000)


def run_long_join(driver):
    """Both lists take several turns of a whole block, and some subsets are probed twice."""
    lane = one_join(following_problem(22))
    found, _, reports = AgainstTwin(backend_on(driver)).run(lane, lambda: False)
    assert len(found) > 1 and reports.listed[0] > 6 * 512


@pytest.mark.parametrize("warps", [1, WARPS])
def test_any_team_gives_the_same_answer(driver, monkeypatch, launches_of, warps):
    monkeypatch.setattr(epoch, "WARPS", warps)
    launches = launches_of(driver)
    run_long_join(driver)
    for kind, n in [("ties", 40), ("groups", 70), ("even", 600)]:
        run_epochs(driver, kind, n, 300_000)
    assert max(launch.threads for launch in launches) == 32 * warps


@pytest.mark.parametrize(("build", "warps"), [("address", 2), ("thread", 2), ("thread", WARPS)])
def test_a_long_join_is_clean(emulator, monkeypatch, build, warps):
    monkeypatch.setattr(epoch, "WARPS", warps)
    run_long_join(emulator(build))


def test_a_missing_barrier_between_warps_is_caught(emulator, monkeypatch):
    flattened, barrier = sources.flattened, r"sync\(\);(?=  // the new subsets are in the table)"
    weak = "sync_warp();"
    monkeypatch.setattr(sources, "flattened", lambda *all: re.sub(barrier, weak, flattened(*all)))
    with pytest.raises(BackendError, match="ThreadSanitizer: data race"):
        run_long_join(emulator("thread"))
