"""Each epoch of the kernel gives exactly what its NumPy twin does."""

import pytest
from proofs import KINDS, AgainstTwin, awkward_problem, cramp, new_proof, step

from gpu_mokp._engine.backends import open_backend


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("n", "room"),
    [
        (22, {}),
        (18, {"list_capacity": 16, "slots": 2, "stack_depth": 6}),
        (30, {"list_capacity": 16, "slots": 3}),
        (20, {"list_capacity": 16, "work_limit": 200_000}),
        (130, {}),
        (200, {"warps": 4}),
    ],
    ids=str,
)
def test_epochs_match(monkeypatch, kind, n, room):
    cramp(monkeypatch, **room)
    proof, _ = new_proof(awkward_problem(kind, n, n), AgainstTwin(open_backend("cpu", 1)))
    while proof.can_prove and proof.work < 2_000_000:
        step(proof, 10**6)
    assert proof.work
