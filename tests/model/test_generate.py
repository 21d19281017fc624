import numpy as np
import pytest

from gpu_mokp import InputError, generate, read


def test_the_recipe():
    instance = generate(5000, 3, 2, seed=1, tightness=0.25)
    assert (instance.profits.shape, instance.weights.shape) == ((3, 5000), (2, 5000))
    assert set(instance.profits.flat) == set(instance.weights.flat) == set(range(10, 101))
    assert instance.capacities.tolist() == (instance.weights.sum(axis=1) // 4).tolist()


def test_the_seed_decides():
    assert generate(20, seed=1).hash == generate(20, seed=1).hash != generate(20, seed=2).hash


@pytest.mark.parametrize(
    ("objectives", "correlation"), [(2, -1), (2, -0.6), (2, 0), (3, -0.5), (4, 0.8), (2, 1)]
)
def test_profits_correlate_as_asked_and_stay_uniform(objectives, correlation):
    profits = generate(50_000, objectives, correlation=correlation).profits
    pairs = np.corrcoef(profits)[np.triu_indices(objectives, 1)]
    assert pairs == pytest.approx(correlation, abs=0.03)
    assert np.bincount(profits[0])[10:] == pytest.approx([50_000 / 91] * 91, rel=0.2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"items": 0}, "0 items"),
        ({"items": 10**12}, "from 1 to 10,000,000"),
        ({"items": 2.5}, "whole number"),
        ({"seed": -1}, "seed"),
        ({"objectives": 3, "correlation": -0.6}, "from -0.5 to 1"),
        ({"correlation": np.nan}, "correlation"),
        ({"tightness": 50}, "tightness"),
        ({"shape": "lumpi"}, "did you mean 'lumpy'"),
        ({"shape": "money", "correlation": 0.5}, "for the shape uniform"),
        ({"shape": "bazgan-c", "objectives": 3}, "has 2 objectives"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(InputError, match=message):
        generate(**{"items": 10} | change)


def test_an_instance_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("Memory", (), {"available": 10**6}))
    with pytest.raises(InputError, match="more memory than is free"):
        generate(100_000)


@pytest.mark.parametrize(
    ("name", "constraints", "start"),
    [("a.JSON", 2, b"{"), ("a.npz", 3, b"PK"), ("a.30.2", 2, b"knapsack"), ("a.txt", 1, b"{")],
)
def test_the_command_writes_what_generate_returns(cli, tmp_path, name, constraints, start):
    path = tmp_path / name
    run = cli("generate", "--items", 30, "--constraints", constraints, "--seed", 4, "--out", path)
    assert run.exit_code == 0
    assert path.read_bytes().startswith(start)
    assert ("written as JSON" in run.stderr) == (name == "a.txt")
    assert read(path).hash == generate(30, 2, constraints, seed=4).hash


@pytest.mark.parametrize(("name", "message"), [("no/a.json", "no folder"), ("a.csv", "capacities")])
def test_the_command_refuses_an_unusable_output(cli, tmp_path, name, message):
    run = cli("generate", "--items", 5, "--out", tmp_path / name)
    assert run.exit_code == 2
    assert message in run.stderr
