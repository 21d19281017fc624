import numpy as np
import pytest

from gpu_mokp import read, solve
from gpu_mokp._io.instances import read_known_front


@pytest.mark.parametrize(
    "family", ["zt", "zt-variants", "mavrotas", "voptlib", "mobkp", "pyaugmecon"]
)
def test_every_instance_loads_with_the_size_in_its_name(data, family):
    paths = [path for path in (data / family).iterdir() if path.suffix != ".min"]
    assert paths
    for path in paths:
        instance = read(path)
        assert instance.n_items >= 20
        assert str(instance.n_items) in path.name
        assert (instance.capacities < instance.weights.sum(axis=1)).all()


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("zt/knapsack.100.2", "zt-variants/knapsack.100.2"),
        ("zt/knapsack.500.2", "zt-variants/knapsack.500.2"),
        ("zt/knapsack.100.2", "pyaugmecon/2kp100.xlsx"),
        ("pyaugmecon/3kp40", "pyaugmecon/3kp40.xlsx"),
    ],
)
def test_copies_of_a_problem_have_one_hash(data, first, second):
    assert read(data / first).hash == read(data / second).hash


def test_a_count_inside_a_comment_is_recovered(data, caplog):
    path = data / "voptlib/2KP500-1B.dat"
    numbers = np.loadtxt(path)[2:]
    instance = read(path)
    assert [*instance.profits.flat, *instance.weights.flat, *instance.capacities] == list(numbers)
    assert "line 3: the number of items, 500, is inside a comment" in caplog.text


@pytest.mark.parametrize(
    "name",
    [
        "voptlib/2KP50-11.dat",
        "voptlib/2KP50-50.dat",
        "voptlib/2KP50-92.dat",
        "voptlib/2KP100-50.dat",
        "mobkp/random_2D_25_1.in",
        "mobkp/random_5D_30_1.in",
        "mobkp/random_6D_20_1.in",
        "pyaugmecon/2kp50",
        "pyaugmecon/3kp40.xlsx",
        "pyaugmecon/4kp50.xlsx",
    ],
)
def test_small_instances_reproduce_their_published_front(data, name):
    path = data / name
    known = np.loadtxt(path.with_suffix(".min")) if "vopt" in name else read_known_front(path)
    result = solve(read(path), iterations=2000, seed=1, threads=1)
    assert result.objectives.tolist() == sorted(known.tolist())
