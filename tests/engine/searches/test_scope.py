"""The paper's algorithms and the evaluator honour each rule that they take, and name any other."""

import numpy as np
import pytest
from lanes import run
from truth import non_dominated

from gpu_mokp import InputError, Instance, evaluate_flips
from gpu_mokp._engine.backends import open_backend
from gpu_mokp._engine.searches import scope
from gpu_mokp._engine.settings import make_settings

N = 9
RANDOM = np.random.default_rng(1)
PROFITS, WEIGHTS = RANDOM.integers(-20, 60, (2, N)), RANDOM.integers(1, 30, (1, N))
SIGNED = RANDOM.integers(-30, 30, (2, N))
EVERY = (np.arange(2**N)[:, None] >> np.arange(N) & 1).astype(bool)
FITS = EVERY @ WEIGHTS[0] <= 70
TABU, POPULATION = ["ts", "ts-rw", "ts-hw"], ["spea", "mogls"]
# Each with the selections that it allows, and the algorithms that take it.
CASES = {
    "no limit": (Instance(PROFITS), np.ones(2**N, bool), TABU + POPULATION),
    "either-or": (
        Instance(PROFITS, WEIGHTS, [70], rules=["1 excludes 2"]),
        FITS & ~EVERY[:, :2].all(axis=1),
        TABU + POPULATION,
    ),
    "requires": (
        Instance(PROFITS, WEIGHTS, [70], rules=["3 requires 4"]),
        FITS & (EVERY[:, 2] <= EVERY[:, 3]),
        TABU,
    ),
    "signed": (Instance(PROFITS, SIGNED, [5, 0]), (EVERY @ SIGNED.T <= [5, 0]).all(axis=1), TABU),
    "count": (Instance(PROFITS, rules=["count = 3"]), EVERY.sum(axis=1) == 3, []),
    "negative limit": (Instance(PROFITS, SIGNED[:1], [-9]), EVERY @ SIGNED[0] <= -9, []),
}


def check(instance, **options):
    scope.check_scope(instance, make_settings(instance._problem, options))


@pytest.mark.parametrize("algorithm", TABU + POPULATION)
@pytest.mark.parametrize("case", CASES)
def test_an_algorithm_honours_the_rules_or_names_one(case, algorithm):
    instance, allowed, takers = CASES[case]
    if algorithm not in takers:
        with pytest.raises(InputError) as refusal:
            check(instance, algorithm=algorithm)
        culprit = instance._all_rules[case == "requires"].text
        assert f"{algorithm} cannot take the rule {culprit!r}" in str(refusal.value)
        return
    check(instance, algorithm=algorithm)
    options = {"lanes": 16} if algorithm in TABU else {"population": 20}
    iterations = 200 if algorithm in TABU else 5
    answers = [
        run(instance._problem, open_backend(name, 1), iterations, algorithm=algorithm, **options)
        for name in ("cpu", "numpy")
    ]
    assert answers[0] == answers[1]
    points, packed, _ = answers[0]
    selections = np.unpackbits(np.array(packed, np.uint8), axis=1, count=N)
    assert allowed[selections @ 2 ** np.arange(N)].all()
    assert (selections @ PROFITS.T).tolist() == points
    if algorithm == "ts-rw":
        assert sorted(points) == non_dominated(EVERY[allowed] @ PROFITS.T).tolist()


@pytest.mark.parametrize("case", CASES)
def test_the_evaluator_honours_every_rule(case):
    instance, allowed, _ = CASES[case]
    neighbours = np.arange(2**N)[:, None] ^ 2 ** np.arange(N)
    assert (evaluate_flips(instance, EVERY, [1, 1])[1] == allowed[neighbours]).all()


def test_ratios_need_capacities_alone():
    instance, refusal = CASES["requires"][0], "weighted-ratio cannot take the rule '3 requires 4'"
    with pytest.raises(InputError, match=refusal):
        check(instance, algorithm="ts", score="weighted-ratio")
    with pytest.raises(InputError, match=refusal):
        evaluate_flips(instance, EVERY, [1, 1], score="weighted-ratio")


def test_too_many_rows_are_refused(monkeypatch):
    monkeypatch.setattr(scope, "MOST_DENSE_ENTRIES", N - 1)
    with pytest.raises(InputError, match=r"cannot take the rule '1 excludes 2'.*room for 0"):
        check(CASES["either-or"][0], algorithm="ts")
    check(CASES["either-or"][0], algorithm="guided")
