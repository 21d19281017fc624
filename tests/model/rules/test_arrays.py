import itertools
from fractions import Fraction

import numpy as np
import pytest

from gpu_mokp import InputError, Instance

SELECTIONS = np.array(list(itertools.product([False, True], repeat=6)))


def allowed(instance):
    problem = instance._problem
    dense = (problem.capacities >= SELECTIONS @ problem.weights.T).all(axis=1)
    return dense & [(problem.rules.loads(x) <= problem.rules.capacities).all() for x in SELECTIONS]


def as_dicts(weights):
    return [{item: value for item, value in enumerate(row) if value} for row in weights.tolist()]


def as_scipy(kind):
    return lambda weights: getattr(pytest.importorskip("scipy.sparse"), kind)(weights)


@pytest.mark.parametrize(
    "form",
    [
        np.asarray,
        as_dicts,
        lambda weights: [weights[0], *as_dicts(weights[1:])],
        as_scipy("csr_matrix"),
        as_scipy("dok_array"),
    ],
)
def test_every_form_allows_the_same_selections(form):
    rng = np.random.default_rng(0)
    for _ in range(40):
        tenths = rng.integers(-9, 20, (3, 6)) * (rng.random((3, 6)) < 0.5)
        least = rng.integers(-15, 10, 3)
        most = least + rng.choice([0, 20, 40], 3)
        sums = SELECTIONS @ tenths.T
        truth = (sums[:, :2] <= most[:2]).all(axis=1) & (sums[:, 1:] >= least[1:]).all(axis=1)
        instance = Instance(
            np.ones(6),
            form(tenths / 10),
            [*most[:2] / 10, None],
            minimums=[-np.inf, *least[1:] / 10],
        )
        assert allowed(instance).tolist() == truth.tolist()


def test_no_constraint_at_all():
    for instance in Instance([1, 2]), Instance([1, 2], [], []):
        assert instance.weights.shape == instance._problem.weights.shape == (0, 2)
        assert instance._problem.is_plain


def test_what_the_attributes_hold():
    instance = Instance(
        [1, 2, 3],
        [[1, -2, 3], [4, 5, 6], {"c": 1, 0: -1}],
        [-1, np.inf, 0],
        minimums=[None, 4.5, None],
        item_names=["a", "b", "c"],
        constraint_names=["cash", "jobs", "c needs a"],
    )
    assert (instance.constraint_names, instance.capacities.tolist()) == (("cash",), [-1])
    assert [rule.row_text(0) for rule in instance._all_rules] == [
        "cash <= -1",
        "jobs >= 4.5",
        "c needs a <= 0",
    ]
    assert instance._problem.weights.tolist() == [[1, -2, 3], [-4, -5, -6]]
    assert instance._problem.capacities.tolist() == [-1, -5]


@pytest.mark.parametrize("form", [list, lambda row: dict(enumerate(row))])
def test_rounding_never_lets_a_selection_overstep_a_bound(form):
    row = [Fraction(k, 3) for k in (1, 2, -1, 4, -2, 5)]
    sums = SELECTIONS @ np.array(row)
    for least, most in itertools.combinations([Fraction(k, 3) for k in range(-2, 8)], 2):
        allows = allowed(Instance(np.ones(6), [form(row)], [most], minimums=[least]))
        assert not allows[(sums < least) | (sums > most)].any()
        assert allows[(sums > least) & (sums < most)].all()
    with pytest.raises(InputError, match="cannot be held to one value"):
        Instance(np.ones(6), [form(row)], [1], minimums=[1])


def test_sparse_rows_of_unlike_scale_stay_exact():
    instance = Instance(np.ones(6), [{0: 1e-9, 1: 2e-9}, {1: 1e15, 2: 1e15}], [2e-9, 1e15])
    x = SELECTIONS.T
    assert allowed(instance).tolist() == (~(x[0] & x[1]) & ~(x[1] & x[2])).tolist()


@pytest.mark.parametrize(
    ("weights", "bounds", "message"),
    [
        ([[1, 2]], {}, r"weights\[0\] needs a finite number"),
        ([[1, 2]], {"minimums": [1, 2]}, "minimums has 2"),
        ([[1, 2]], {"minimums": [np.nan]}, r"minimums\[0\] is not a finite"),
        (None, {"capacities": [1]}, "weights has 0 rows"),
        ([{2: 1}], {"capacities": 1}, "neither a position from 0 to 1"),
        ([{0: 1, "a": 1}], {"capacities": 1}, "names an item twice"),
        ([{0: 1}, {1: np.inf}], {"capacities": 1}, r"weights\[1\]\[1\] is not a finite"),
        (None, {"columns": {"site": ["x"]}}, "'site' must have a cell for each item"),
    ],
)
def test_a_fault_is_named(weights, bounds, message):
    with pytest.raises(InputError, match=message):
        Instance([1, 2], weights, item_names=["a", "b"], **bounds)
