import numpy as np
import pytest

from gpu_mokp import generate, read
from gpu_mokp._model.choices import SHAPE_NAMES
from gpu_mokp._model.shapes import SHAPES


def test_the_default_shape_draws_what_the_first_release_drew():
    assert generate(20, seed=1).hash.startswith("c4db1a369f53a4b1")
    options = {"seed": 5, "correlation": -0.3, "tightness": 0.3}
    assert generate(30, 3, 2, **options).hash.startswith("8e1d1f46c421ad74")


def test_the_command_offers_every_shape():
    assert tuple(SHAPES) == SHAPE_NAMES


@pytest.mark.parametrize("shape", SHAPES)
def test_a_shape_is_seeded_and_survives_a_file(cli, tmp_path, shape):
    run = cli("generate", "--items", 40, "--shape", shape, "--seed", 3, "--out", tmp_path / "a")
    assert run.exit_code == 0
    assert read(tmp_path / "a").hash == generate(40, shape=shape, seed=3).hash
    assert generate(40, shape=shape, seed=3).hash != generate(40, shape=shape, seed=4).hash


@pytest.mark.parametrize("shape", sorted(set(SHAPES) - {"bazgan-c", "bazgan-d"}))
@pytest.mark.parametrize("size", [(1, 1, 1), (2, 2, 2), (25, 5, 7)])
def test_a_shape_takes_any_size(shape, size):
    size = (max(size[0], SHAPES[shape].fewest_items), *size[1:])
    instance = generate(*size, shape=shape)
    assert (instance.n_items, instance.n_objectives, instance.n_constraints) == size


@pytest.mark.parametrize("seed", range(10))
def test_one_giant_fits_and_two_do_not(seed):
    instance = generate(60, shape="lumpy", seed=seed)
    *small, first, second, third = np.sort(instance.weights[0])
    assert 10 * max(small) < first <= third < instance.capacities[0] < first + second


def test_a_plan_spans_five_orders_and_spends_in_years_that_follow_each_other():
    weights = generate(3000, shape="plan").weights
    costs = weights.sum(axis=0)
    assert len(weights) == 10
    assert costs.max() > 10**5 * costs.min() > 0
    starts = np.diff(np.sign(weights), axis=0, prepend=0) > 0
    assert (starts.sum(axis=0) == 1).all()


def test_the_correlated_recipes():
    weak, conflicting = generate(2000, shape="weak"), generate(2000, shape="bazgan-d")
    assert np.abs(weak.profits - weak.weights).max() == 10
    sums = conflicting.profits.sum(axis=0)
    assert (sums.min(), sums.max()) == (900, 1100)
    assert np.abs(conflicting.weights - sums).max() == 200
    many = generate(2000, shape="chu-beasley")
    assert np.ptp(many.profits - many.weights.mean(axis=0)) == pytest.approx(500, abs=3)


MANY_RULES = list(SHAPES)[list(SHAPES).index("crews") : list(SHAPES).index("requires")]


def has_selection(instance):
    """By HiGHS, so that a fault of our own search cannot hide one of a recipe."""
    optimize, sparse = pytest.importorskip("scipy.optimize"), pytest.importorskip("scipy.sparse")
    problem, n = instance._problem, instance.n_items
    rules = problem.rules
    rows = sparse.csr_array((rules.weights, rules.items, rules.starts), shape=(len(rules), n))
    rows = sparse.vstack([rows, sparse.csr_array(problem.weights)])
    limits = optimize.LinearConstraint(rows, ub=np.append(rules.capacities, problem.capacities))
    return optimize.milp(np.zeros(n), constraints=limits, integrality=1, bounds=(0, 1)).success


@pytest.mark.parametrize("shape", MANY_RULES)
def test_a_shape_with_many_rules_is_feasible_and_brings_no_notice(shape):
    instance = generate(200, shape=shape, seed=1)
    assert len(instance._problem.rules) >= 10
    assert instance.notices == ()
    assert has_selection(instance)


def test_crews_are_feasible_however_few():
    assert all(has_selection(generate(n, shape="crews", seed=n)) for n in range(1, 40, 3))


def test_chains_run_deep():
    links = generate(1000, shape="chains")._problem.rules.items.reshape(-1, 2)
    assert sorted(links[:, 1]) == list(range(1, 1000))
    assert np.diff(links).max() == 5


def test_a_suite_has_about_ten_lines_for_each_test():
    assert 2900 < len(generate(300, shape="suite")._problem.rules) <= 3000
