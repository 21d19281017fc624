import pickle
from decimal import Decimal
from fractions import Fraction
from itertools import compress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_mokp import InputError, Instance

GOOD = {"profits": [[1, 2, 3], [4, 5, 6]], "weights": [[1, 1, 2]], "capacities": [3]}


def exact(number):
    """The decimal that a float prints as."""
    return Fraction(repr(float(number)))


def test_inputs_are_copied_and_the_instance_is_read_only():
    profits = np.array(GOOD["profits"])
    instance = Instance(profits, GOOD["weights"], 3)
    profits[0, 0] = 99
    assert instance.profits.tolist() == GOOD["profits"]
    for array in (instance.profits, instance.weights, instance.capacities):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(AttributeError, match="read-only"):
        instance.minimize = (True, True)
    assert pickle.loads(pickle.dumps(instance)).hash == instance.hash


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"profits": [[1, 2, 3], [4, 5]]}, "rows of equal length"),
        ({"profits": [[1, 2]]}, "2 items but weights has 3"),
        ({"profits": np.ones((1, 1, 3))}, "shape"),
        ({"profits": [[1, np.nan, 3]]}, r"profits\[0\]\[1\] is not a finite number"),
        ({"profits": [[1, None, 3]]}, r"profits\[0\]\[1\] is not a finite number"),
        ({"profits": [[1, Decimal("sNaN"), 3]]}, "not a finite number"),
        ({"profits": [[1, 10**5000, 3]]}, "not a finite number"),
        ({"profits": [["1", "2", "3"]]}, "not text"),
        ({"profits": [[1j, 2, 3]]}, "real numbers"),
        ({"profits": np.ma.array([1, 2, 3], mask=[0, 1, 0])}, "masked"),
        ({"profits": [[2**52, -(2**52), 0]]}, r"'z1' sum to 2\^53"),
        ({"profits": np.full(3, 2**63, np.uint64)}, r"2\^53"),
        ({"weights": [[1e308, 1e308, 0.5]]}, r"2\^53"),
        ({"profits": np.ones((17, 3))}, "17 objectives"),
        ({"weights": np.ones((1025, 3)), "capacities": np.ones(1025)}, "1,025 constraints"),
        ({"profits": [[]], "weights": [[]]}, "0 items"),
        ({"capacities": [np.inf]}, "finite"),
        ({"capacities": [1, 2]}, "capacities has 2"),
        ({"minimize": [0, 1]}, "true or false"),
        ({"minimize": True}, "true or false"),
        ({"item_names": "abc"}, "list of names"),
        ({"item_names": ["a", "b"]}, "2 names, not 3"),
        ({"item_names": [1, 2, 3]}, "must be text"),
        ({"objective_names": ["a", "a"]}, "more than once"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        Instance(**GOOD | change)


def test_whole_numbers_are_exact_up_to_the_limit():
    instance = Instance([2**53 - 2, 1], [1, 1], 2)
    assert instance._problem.profits.tolist() == [[2**53 - 2, 1]]


@pytest.mark.parametrize(
    "row",
    [
        [0.1, 0.2, 0.1 + 0.2],
        np.array([0.1, 0.2, 0.3], np.float32),
        [Decimal("0.10"), Fraction(1, 5), 0.3],
    ],
)
def test_tenths_are_tenths_in_any_type(row, caplog):
    problem = Instance(row, row, 0.7 - 0.4)._problem
    assert problem.profits.tolist() == problem.weights.tolist() == [[1, 2, 3]]
    assert problem.capacities.tolist() == [3]
    assert not caplog.text


def test_results_come_back_in_the_users_units_and_signs(caplog):
    instance = Instance(
        [[98_765_432_109.87, 1_234_567_890.12], [0.5, 2]], [1.25, 2], 9, minimize=[False, True]
    )
    points = instance._problem.profits.sum(axis=1)[None]
    assert points.tolist() == [[9_999_999_999_999, -25]]
    assert instance._user_objectives(points).tolist() == [[99_999_999_999.99, 2.5]]
    assert instance._user_weights(instance._problem.weights.sum(axis=1)[None]).tolist() == [[3.25]]
    assert not caplog.text


@pytest.mark.parametrize(
    ("capacity", "units"),
    [(2.59, 25), (1e300, 40), (10**30, 40), (Decimal("2.4999999999999999999999"), 24), (0, 0)],
)
def test_any_capacity_is_rounded_down(capacity, units):
    assert Instance([1, 1], [1.5, 2.5], capacity)._problem.capacities.tolist() == [units]


@given(st.lists(st.integers(-(10**13), 10**13), min_size=1, max_size=20), st.integers(0, 12))
def test_decimals_that_fit_lose_nothing(units, places):
    numbers = [Fraction(unit, 10**places) for unit in units]
    instance = Instance([float(number) for number in numbers], [1] * len(units), 1)
    assert list(map(exact, instance.profits[0])) == numbers
    total = instance._user_objectives(instance._problem.profits.sum(axis=1)[None])
    assert exact(total[0, 0]) == sum(numbers)


@given(st.lists(st.fractions(0, 10**13), min_size=1, max_size=20), st.fractions(0, 10**14))
def test_rounding_never_makes_room(weights, capacity):
    instance = Instance([1] * len(weights), weights, capacity)
    unit = Fraction(1, 10 ** instance._weight_places[0])
    for units, weight in zip(instance._problem.weights[0].tolist(), weights, strict=True):
        never_fits = min(weight, units * unit) > capacity
        assert never_fits or abs(units * unit - weight) <= sum(weights) / 10**13 + Fraction(
            1, 10**22
        )
    looser = instance._looser_problem or instance._problem
    for chosen in np.random.default_rng(0).integers(0, 2, (50, len(weights))).tolist():
        solved, allowed = (
            p.weights[0] @ chosen <= p.capacities[0] for p in (instance._problem, looser)
        )
        assert solved <= (sum(compress(weights, chosen)) <= capacity) <= allowed
    assert int(instance._problem.capacities[0]) * unit <= capacity
    rebuilt = Instance(instance.profits, instance.weights, instance.capacities)
    assert rebuilt.hash == instance.hash


def test_dropped_digits_are_announced(caplog):
    weights = np.random.default_rng(0).random(1000)
    instance = Instance(np.ones(1000), weights, 1, constraint_names=["mass"])
    assert "weights of 'mass'" in caplog.text
    assert "rounded up to 12 decimals" in caplog.text
    assert instance.weights[0] == pytest.approx(weights + 5e-13, abs=5.1e-13)


def test_the_hash_follows_numbers_units_and_signs_but_not_names():
    same = [{}, {"name": "x", "item_names": list("abc")}, {"weights": [[1.0, 1.0, 2.0]]}]
    assert len({Instance(**GOOD | change).hash for change in same}) == 1
    different = [
        {},
        {"profits": [[0.1, 0.2, 0.3], [4, 5, 6]]},
        {"weights": [[0.1, 0.1, 0.2]], "capacities": [0.3]},
        {"profits": [[-1, -2, -3], [4, 5, 6]], "minimize": [True, False]},
        {"capacities": [2]},
    ]
    assert len({Instance(**GOOD | change).hash for change in different}) == len(different)
