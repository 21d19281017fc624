"""The proof's lanes on a GPU give their twin's answers, with no race or overrun."""

import pytest
from proofs import KINDS, AgainstTwin, awkward_problem, cramp, new_proof

from .parity import backend_on


def run_epochs(driver, kind, n, work):
    proof, _ = new_proof(awkward_problem(kind, n, n), AgainstTwin(backend_on(driver)))
    while proof.can_go_on and proof.tally.work < work:
        proof.advance(10**5, lambda: False)
    assert proof.tally.listed


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [22, 70])
def test_epochs_match(driver, kind, n):
    run_epochs(driver, kind, n, 1_500_000)


@pytest.mark.parametrize("build", ["address", "thread"])
@pytest.mark.parametrize(
    ("kind", "n", "room"),
    [
        ("even", 70, {}),
        ("ties", 40, {"list_capacity": 64}),  # its scratch fits shared memory
        ("huge", 18, {"list_capacity": 16, "slots": 2, "stack_depth": 6}),
        ("rules", 22, {}),
        ("groups", 70, {}),
    ],
    ids=lambda value: value if isinstance(value, str) else None,
)
def test_lanes_are_clean(emulator, monkeypatch, build, kind, n, room):
    cramp(monkeypatch, **room)
    run_epochs(emulator(build), kind, n, 700_000)
