"""Where weights were rounded, `exact` is claimed just where it is true of the user's numbers."""

import random
from fractions import Fraction

import numpy as np
from questions import front_of

from gpu_mokp import Instance, MokpError, solve
from gpu_mokp._engine.run import run

TINY = Fraction(1, 10**20)


def test_against_brute_force_in_fractions():
    rng, outcomes = random.Random(0), set()
    for seed in range(30):
        quantities = [rng.randint(1, 3) for _ in range(4)] if seed % 2 else None
        every = np.array(list(np.ndindex(*np.add(quantities or [1] * 6, 1))), object)
        n = every.shape[1]
        profits = np.array([[rng.randint(-3, 9) for _ in range(n)] for _ in range(2)])
        weights = np.array([rng.randint(1, 5) + rng.randint(-2, 2) * TINY for _ in range(n)])
        bound, is_least = rng.choice(every) @ weights, seed % 3 == 0
        loads = every @ weights
        truth = every[loads >= bound if is_least else loads <= bound] @ profits.T
        bounds = {"minimums" if is_least else "capacities": [bound]}
        instance = Instance(profits, weights, quantities=quantities, **bounds)
        try:
            result = solve(instance, seed=0, threads=1, lanes=2, exact=True)
        except MokpError as error:
            assert "rounded to the safe side" in str(error)
            continue
        loads = result.quantities.astype(object) @ weights
        assert (loads >= bound if is_least else loads <= bound).all()
        is_true = result.objectives.tolist() == front_of(truth.tolist(), [False, False])
        assert is_true or not result.certificate.exact
        if instance._looser_problem:
            outcomes.add((is_true, result.certificate.exact))
    assert {(True, True), (False, False)} <= outcomes


def floats():
    rng = np.random.default_rng(0)
    return Instance(rng.integers(1, 99, (2, 40)), rng.random((1, 40)) * 100, [900])


def test_full_precision_floats_get_their_proof():
    assert floats()._looser_problem is not None
    assert solve(floats(), seed=0, threads=1, exact=True).certificate.exact


def test_no_claim_without_time_for_the_second_proof(monkeypatch):
    monkeypatch.setattr(run._Run, "_is_late", lambda self, prover: prover is not self.prover)
    result = solve(floats(), seed=0, threads=1, exact=True)
    assert (result.stop_reason, result.certificate.exact) == ("exact", False)
