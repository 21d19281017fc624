"""Claims are about the user's numbers, also where the solver's had to be rounded."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from gpu_mokp import InfeasibleError, Instance, MokpError, solve, verify
from gpu_mokp._engine.certificate import looser
from gpu_mokp._io.claims import claim_of
from gpu_mokp._io.instances.json_instance import instance_from_json, instance_to_json
from gpu_mokp._model.instance import with_rules

THIRD, TINY = Fraction(1, 3), Fraction(1, 10**20)


def saved(instance):
    return instance_from_json(instance_to_json(instance), "copy")


@pytest.mark.parametrize(
    ("weights", "bounds", "best"),
    [
        ([1e14] + [0.1] * 9, {"capacities": [1]}, 9),
        ([1e15] + [0.9] * 10, {"capacities": [10], "minimums": [1]}, 10),
        ([THIRD] * 3, {"minimums": [1]}, 3),
        ([THIRD] * 60, {"capacities": [50 * THIRD]}, 50),
        ([THIRD] * 3, {"capacities": [1 - TINY]}, 2),
    ],
)
def test_rounding_is_avoided_where_it_would_shut_out_the_best(weights, bounds, best):
    instance = Instance([1] * len(weights), weights, **bounds)
    result = solve(saved(instance), seed=0, backend="cpu", exact=True)
    assert result.objectives.tolist() == [[best]]
    assert result.certificate.exact == (instance._looser_problem is None) == (best != 2)
    verify(instance, result)


def test_a_narrow_float_means_its_decimal_among_other_types():
    weights = [np.float32([0.1, 0.6]), [1.0, 1.0]]
    frame = pd.DataFrame({"a": np.float32([0.1, 1]), "b": [0.6, 1.0]})
    for rows, other in itertools.product([weights, frame], [None, 5.0]):
        instance = Instance([1, 1], rows, [np.float32(0.7), other], minimums=[None, 0])
        assert (instance.weights[0].tolist(), instance.capacities[0]) == ([0.1, 0.6], 0.7)


def random_numbers(rng, n):
    kinds = [
        lambda: rng.randint(0, 3) + rng.randint(-2, 2) * TINY,
        lambda: Fraction(rng.randint(0, 9), rng.choice([3, 7, 10])),
        lambda: rng.choice([10**14, Fraction(rng.randint(1, 9), 10), Fraction(-1, 10)]),
    ]
    kind = rng.choice(kinds)
    return [Fraction(kind()) for _ in range(n)]


def test_every_claim_holds_for_the_users_numbers():
    rng, claims = random.Random(1), set()
    selections = np.array(list(itertools.product([0, 1], repeat=6)), object)
    for _ in range(60):
        profits = np.array([random_numbers(rng, 6) for _ in range(rng.randint(1, 2))])
        weights = np.array(random_numbers(rng, 6))
        bound, is_least = rng.choice(selections) @ weights, rng.random() < 0.4
        loads = selections @ weights
        feasible = selections[loads >= bound if is_least else loads <= bound]
        instance = Instance(profits, weights, **{"minimums" if is_least else "capacities": [bound]})
        try:
            result = solve(saved(instance), seed=0, backend="cpu", lanes=2, exact=True)
        except MokpError as error:
            assert "rounded to the safe side" in str(error)  # never "infeasible": one is feasible
            continue
        assert all(x in feasible.tolist() for x in result.selections.tolist())
        certificate, found = result.certificate, result.selections.astype(object) @ profits.T
        claims.add(certificate.exact)
        if certificate.epsilon is not None:
            points = result.objectives
            scales = np.ptp(points, axis=0) if len(profits) > 1 else np.abs(points[0])
            margins = [Fraction(margin) for margin in certificate.epsilon * scales * 1.001]
            assert all(
                (found + margins >= point).all(axis=1).any() for point in feasible @ profits.T
            )
    assert claims == {False, True}


def test_a_proof_of_the_rounded_problem_is_not_given_as_the_users():
    instance = Instance([5, 5, 1], [1 + TINY, 1 - TINY, 1], [2])
    for same in instance, saved(instance), with_rules(saved(instance), "count <= 3"):
        result = solve(same, seed=0, backend="cpu")
        assert (result.objectives.tolist(), result.certificate.exact) == ([[6]], False)
        assert claim_of(result).text.startswith("proved optimal for the numbers as rounded")
        assert result.certificate.bounds.min() >= 10


def test_many_items_need_no_new_bounds(monkeypatch):
    monkeypatch.setattr(looser, "_MANY_ITEMS", 3)
    result = solve(Instance([5, 5, 1], [1 + TINY, 1 - TINY, 1], [2]), seed=0, backend="cpu")
    assert claim_of(result).text.endswith("nothing is proved")  # 6 and one more item is all 11
    assert result.certificate.epsilon == pytest.approx(5 / 6)


def test_a_later_rule_goes_by_the_numbers_as_given():
    instance = Instance([1, 1], [1 - TINY, 3], [5])
    with pytest.raises(MokpError):
        solve(instance, rules=["w1 >= 1", "exclude 2"], backend="cpu")


def test_infeasible_is_said_only_of_the_users_numbers():
    weights = [1 + TINY, 1 - TINY]
    with pytest.raises(MokpError, match="one may obey them as given") as caught:
        solve(Instance([1, 1], weights, minimums=[2]), backend="cpu")
    assert not isinstance(caught.value, InfeasibleError)
    with pytest.raises(InfeasibleError):
        solve(Instance([1, 1], weights, minimums=[2], rules="count <= 1"), backend="cpu")
