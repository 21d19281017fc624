import moocore
import numpy as np
import pytest
from hypothesis import given, settings
from lanes import advanced, answer, new_search, random_problem
from small_instances import small_instances
from truth import brute_force_front, share_found

import gpu_mokp
from gpu_mokp import Instance, generate, solve
from gpu_mokp._engine.backends import open_backend
from gpu_mokp._io.instances import read_known_front


def exact_front(instance):
    return brute_force_front(instance.profits, instance.weights, instance.capacities)


@settings(max_examples=120)
@given(small_instances())
def test_small_instances_match_brute_force_and_are_proved_exact(instance):
    result = solve(instance, seed=0, time_limit=60)
    assert (result.stop_reason, result.certificate.exact) == ("exact", True)
    assert result.objectives.tolist() == exact_front(instance).tolist()
    gpu_mokp.verify(instance, result)


@given(small_instances(most_items=16))
def test_a_front_is_never_called_exact_too_soon(instance):
    front = exact_front(instance).tolist()
    for iterations in (1, 64, 200):
        result = solve(instance, seed=0, iterations=iterations, lanes=2)
        assert not result.certificate.exact or result.objectives.tolist() == front


def test_a_front_where_every_selection_counts():
    powers = 2 ** np.arange(13)
    result = solve(Instance([powers, -powers], [powers], [5000]), seed=0, time_limit=60)
    assert result.objectives.tolist() == [[k, -k] for k in range(5001)]


def test_an_iteration_limit_is_run_out_even_when_the_front_is_exact():
    result = solve(generate(8, seed=1), seed=0, iterations=1001)
    assert (result.iterations, result.stop_reason) == (1001, "iterations")
    assert result.certificate.exact


@pytest.mark.parametrize(
    "name",
    [
        "zt/knapsack.100.2",
        "zt/knapsack.250.2",
        "zt/knapsack.750.2",
        "zt/knapsack.100.3",
        "mavrotas/W3digit.500.2",
    ],
)
def test_published_fronts(data, name):
    result = solve(gpu_mokp.read(data / name), seed=1, exact=True)
    published = np.loadtxt(data / "fronts" / f"{name.split('/')[1]}.exact")
    assert result.certificate.exact
    assert result.objectives.tolist() == sorted(published.tolist())


@pytest.mark.parametrize("name", ["random_4D_50_1.in", "random_6D_20_1.in"])
def test_many_objectives(data, name):
    path = data / "mobkp" / name
    result = solve(gpu_mokp.read(path), seed=1, iterations=4000)
    assert share_found(result.objectives, read_known_front(path)) >= 0.99


@pytest.mark.parametrize("algorithm", ["guided", "ts-hw"])
def test_a_change_of_units_changes_no_selection(algorithm):
    plain = generate(120, seed=2)
    factors = np.array([10**6, 1])
    scaled = Instance(
        plain.profits * factors[:, None],
        plain.weights * factors[::-1, None],
        plain.capacities * factors[::-1],
    )
    one, other = (solve(i, algorithm=algorithm, seed=3, iterations=400) for i in (plain, scaled))
    assert np.array_equal(one.selections, other.selections)
    assert np.array_equal(one.objectives * factors, other.objectives)


def test_large_numbers_with_no_common_factor_lose_nothing():
    plain = generate(100, seed=2)
    # The added digits cannot change which selections fit, nor outweigh one unit of profit.
    dust = np.random.default_rng(0).integers(0, 100, (2, 2, 100))
    large = Instance(
        plain.profits * 10**9 + dust[0],
        plain.weights * 10**9 + dust[1],
        plain.capacities.astype(np.int64) * 10**9 + 10**5,
    )
    front = solve(plain, seed=1, iterations=3000).objectives
    assert share_found(solve(large, seed=1, iterations=3000).objectives // 10**9, front) == 1


def test_an_epoch_that_is_given_up_leaves_no_trace():
    problem, backend = random_problem(1, 200, 3), open_backend("numpy")
    steady, halting = (new_search(problem, backend, algorithm="guided", lanes=4) for _ in range(2))
    for patience in (0, 2, 40, 10, 1000, 35):
        halting.advance(200, iter([False] * patience + [True] * 100).__next__)
    assert 0 < halting.iterations < 200
    assert answer(advanced(halting, 200)) == answer(advanced(steady, 200))


def test_more_time_finds_more_even_after_the_archive_thins():
    problem = random_problem(2, 300, 3, 3)
    search = new_search(problem, open_backend("cpu"), algorithm="guided", lanes=16)
    search.archive.capacity = 2000
    early = np.array(answer(advanced(search, 600))[0])
    late = np.array(answer(advanced(search, 6000))[0])
    assert search.archive.thinned
    assert len(late) == 2000
    volumes = [moocore.hypervolume(front, ref=0, maximise=True) for front in (early, late)]
    assert volumes[1] > volumes[0]
