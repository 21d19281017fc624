"""Alternatives against brute force, whether they are listed at once or searched one by one."""

import json
import random

import numpy as np
import pytest
from questions import OBJECTIVES, RULES, feasible, instance_of, made_table

import gpu_mokp
from gpu_mokp import InfeasibleError, InputError, Instance
from gpu_mokp._analysis.alternatives import listing


def amounts_of(portfolio, n_items):
    units = dict(zip(portfolio.items, portfolio.quantities, strict=True))
    return tuple(units.get(item, 0) for item in range(n_items))


@pytest.mark.parametrize(
    ("setting", "value", "seeds"),
    [("_MOST_SIDES", 200, 16), ("_MOST_SIDES", -1, 6), ("_MOST_WORK", 400_000, 6)],
    ids=["listed", "searched", "both"],
)
def test_each_is_the_best_that_is_far_from_those_before(setting, value, seeds, monkeypatch):
    monkeypatch.setattr(listing, setting, value)
    for seed in range(seeds):
        rng, table = random.Random(seed), made_table(seed, with_stock=seed % 2)
        names = rng.sample(list(OBJECTIVES), rng.choice([1, 1, 2]))
        cut, rules = rng.randint(0, len(names)), [rng.choice(list(RULES)[:-1])]
        instance = instance_of(table, names[:cut], names[cut:], [] if seed % 3 else rules)
        result = gpu_mokp.solve(instance, seed=0, threads=1)
        signs, picked = instance._signs, list(gpu_mokp.pick(result).objectives.values())
        left = {
            amounts: point
            for amounts, point in feasible(table, names, rules).items()
            if (signs * point >= signs * picked)[1:].all()
        }
        count, differ = rng.choice([6, 1000] if seeds > 10 else [6]), rng.randint(1, 3)
        if not left:
            with pytest.raises(InfeasibleError):
                gpu_mokp.alternatives(result, count=count, rules=rules)
            continue
        found = gpu_mokp.alternatives(result, count=count, differ=differ, rules=rules, threads=1)
        for place, portfolio in enumerate(found):
            amounts = amounts_of(portfolio, instance.n_items)
            assert (portfolio.index, portfolio.proved) == (place, True)
            assert list(portfolio.objectives.values()) == left[amounts]
            assert signs[0] * left[amounts][0] == max(signs[0] * z[0] for z in left.values())
            left = {x: z for x, z in left.items() if np.not_equal(x, amounts).sum() >= differ}
        assert len(found) == count or not left


def test_the_listing_misses_nothing_under_several_limits():
    every = np.array(list(np.ndindex((2,) * 13)))
    for seed in range(6):
        rng = np.random.default_rng(seed)
        profits, weights = rng.integers(-5, 60, 13), rng.integers(-9, 40, (3, 13))
        result = gpu_mokp.solve(Instance([profits], weights, [90] * 3), seed=0, threads=1)
        values = np.sort(every[(every @ weights.T <= 90).all(axis=1)] @ profits)[::-1]
        found = gpu_mokp.alternatives(result, count=60, threads=1)
        assert [each.objectives["z1"] for each in found] == values[:60].tolist()
        assert len({each.items for each in found}) == 60


def test_an_order_of_rounded_numbers_is_not_called_proved():
    rng = np.random.default_rng(0)
    result = gpu_mokp.solve(Instance([rng.random(20) * 1000], [np.ones(20)], [5]), seed=0)
    assert [each.proved for each in gpu_mokp.alternatives(result, count=2)] == [False, False]


def test_the_command_says_what_an_item_costs(cli, tmp_path):
    instance = Instance(
        [[9, 7, 2]], [[2, 2, 1]], [4], item_names=["A", "B", "C"], quantities=[2, 1, 1]
    )
    result, path = gpu_mokp.solve(instance, seed=0), tmp_path / "r.json"
    gpu_mokp.write_result(result, path)
    lines = cli("alternatives", path, "--count", 9, "--rule", "include C").stdout.splitlines()
    assert lines[1] == "Certificate: the order is proved, and there are no more"
    assert [line.split() for line in lines[4:6]] == [
        ["1", "11", "-7", "C", "A"],
        ["2", "9", "-9", "B;", "C", "2", "×", "A"],
    ]
    listed = json.loads(cli("alternatives", path, "--count", 2, "--json").stdout)
    assert listed[0] == json.loads(cli("pick", path, "--json").stdout)
    assert (listed[1]["items"], listed[1]["quantities"]) == (["A", "B"], [1, 1])
    for options in ({"count": 0}, {"count": 1.5}, {"count": 2, "differ": 4}):
        with pytest.raises(InputError, match=r"count|differ"):
            gpu_mokp.alternatives(result, **options)
