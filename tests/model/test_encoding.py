"""Quantities, coverage and conditional rules against brute force, alone and in pairs."""

import random
from itertools import combinations

import numpy as np
import pytest
from questions import OBJECTIVES, RULES, feasible, front_of, instance_of, made_table

import gpu_mokp
from gpu_mokp import InfeasibleError, InputError, Instance
from gpu_mokp._engine.model import Model
from gpu_mokp._model.rule_table import RuleTable


def check(seed, maximize, minimize, rules):
    table = made_table(seed, with_stock=seed % 2)
    instance = instance_of(table, maximize, minimize, rules)
    truth = feasible(table, maximize + minimize, rules)
    if not truth:
        with pytest.raises(InfeasibleError) as caught:
            gpu_mokp.solve(instance, seed=0, threads=1)
        assert caught.value.conflict
        assert all(
            text.startswith(("cost <=", "D requires", *rules)) for text in caught.value.conflict
        )
        return
    result = gpu_mokp.solve(instance, seed=0, threads=1)
    assert result.certificate.exact
    assert result.objectives.tolist() == front_of(truth.values(), instance.minimize), (seed, rules)
    assert [truth[tuple(row)] for row in result.quantities.tolist()] == result.objectives.tolist()
    assert np.array_equal(result.selections, result.quantities > 0)
    gpu_mokp.verify(instance, result)


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_allows_just_what_it_says(rule):
    for seed in range(2):
        table = made_table(seed, with_stock=seed % 2)
        instance = instance_of(table, ["value"], [], [rule])
        every = np.array(list(np.ndindex(*instance.quantities + 1)))
        allowed = feasible(table, [], [rule])
        truth = [tuple(row) in allowed for row in every.tolist()]
        packed = instance._encoding.packed(every)
        assert np.array_equal(instance._encoding.amounts(packed), every)
        assert Model.of(instance._problem).are_feasible(packed).tolist() == truth
        rows = RuleTable.of(instance._all_rules, instance._quantities)
        sums = rows.standing(every)[0]
        holds = ((rows.least <= sums) & (sums <= rows.most)) | ~rows.applies(every)
        assert holds.all(axis=1).tolist() == truth
        check(seed, ["value"], ["cost"], [rule])


def test_rules_in_pairs_under_any_objectives():
    for seed, rules in enumerate(combinations(RULES, 2)):
        objectives = random.Random(seed).sample(list(OBJECTIVES), 2)
        check(seed, objectives[:1], objectives[1:], list(rules))


def test_objectives_alone_and_in_pairs():
    for seed, (first, second) in enumerate(combinations(OBJECTIVES, 2)):
        check(seed, [first, second], [], [])
        check(seed + 1, [second], [first], [])
    for seed, name in enumerate(OBJECTIVES):
        check(seed, [name], [], [])
        check(seed, [], [name], ["distinct each species >= 3"])


def test_a_million_units_take_twenty_columns():
    instance = Instance([[7, 3]], [[5, 2]], [4_000_003], quantities=[1_000_000, 1_000_000])
    assert instance._problem.n_items == 40
    result = gpu_mokp.solve(instance, seed=0, threads=1)
    assert result.certificate.exact
    assert result.quantities.tolist() == [[400_001, 999_999]]


@pytest.mark.parametrize("quantities", [[1, 2.5], [1, -1], [1, 1_000_001], [1], [1, np.nan]])
def test_bad_quantities_are_refused(quantities):
    with pytest.raises(InputError, match="quantit"):
        Instance([[1, 2]], quantities=quantities)


def test_sums_over_all_the_units_must_be_exact():
    with pytest.raises(InputError, match=r"2\^53"):
        Instance([[10**10, 1]], quantities=[10**6, 1])


@pytest.mark.parametrize("algorithm", ["ts", "spea", "mogls"])
def test_the_papers_algorithms_name_what_they_cannot_take(algorithm):
    plain, stock = (made_table(0, with_stock=flag) for flag in (False, True))
    for instance, named in (
        (instance_of(stock, ["value"], [], []), "quantities"),
        (instance_of(plain, ["distinct supplier"], [], []), "objective 'distinct supplier'"),
        (instance_of(plain, ["value"], [], ["distinct supplier <= 2"]), "rule 'distinct supplier"),
    ):
        with pytest.raises(InputError, match=f"{algorithm} cannot take (the )?{named}"):
            gpu_mokp.solve(instance, algorithm=algorithm, iterations=1)


def test_an_unfinished_run_states_its_true_coverage():
    rng = np.random.default_rng(0)
    cells = ["; ".join(map(str, rng.choice(60, 5))) for _ in range(80)]
    table = {"cost": rng.integers(1, 99, 80), "value": rng.integers(1, 99, 80), "tags": cells}
    for sense in ("maximize", "minimize"):
        senses = {"maximize": ["value"], "minimize": []}
        senses[sense].append("distinct each tags")
        instance = gpu_mokp.from_table(table, limits={"cost": 500}, **senses)
        gpu_mokp.verify(instance, gpu_mokp.solve(instance, iterations=1, seed=0, threads=1))


def test_whole_names_come_before_the_new_words():
    table = {
        "name": ["A", "B", "C", "B or C", "2 of B"],
        "count": [5, 4, 3, 2, 1],
        "distinct site": [1, 1, 1, 0, 0],
        "site": ["x", "x if used", "x", "y", "y"],
        "site if used": ["p", "p", "q", "q", "q"],
    }

    def rows(rule):
        instance = gpu_mokp.from_table(table, maximize="count", name="name", rules=[rule])
        assert instance._encoding.is_identity
        assert instance.profits.tolist() == [table["count"]]
        return instance._rules[0].items.tolist(), len(instance._rules[0])

    assert rows("A requires B or C") == ([0, 3], 1)
    assert rows("A requires 2 of B; C") == ([0, 4, 0, 2], 2)
    assert rows("distinct site >= 1") == ([0, 1, 2], 1)
    assert rows("count >= 1 where site = x if used") == ([1], 1)
    assert rows("count >= 1 per site if used") == ([0, 1, 2, 3, 4], 2)


def test_a_column_of_links_takes_or():
    table = made_table(0, with_stock=False)
    table["needs"] = ["B or C", "", "", "A; B or E", "2 of B; C; D", "", ""]
    from_column = gpu_mokp.from_table(table, maximize="value", name="name", requires="needs")
    texts = ["A requires B or C", "D requires A; B or E", "E requires 2 of B; C; D"]
    assert (
        from_column.hash
        == gpu_mokp.from_table(table, maximize="value", name="name", rules=texts).hash
    )


@pytest.mark.parametrize(
    ("objective", "rule", "message"),
    [
        ("value", "A requires 3 of B; C", "from 1 to the 2 listed"),
        ("value", "A requires B or Q", "no item 'Q'"),
        ("value", "distinct suplier <= 2", "did you mean 'supplier'"),
        ("value", "count >= 2 per suplier if used", "no column 'suplier'"),
        ("average rating", "count = 2", "only a rule can bound"),
        ("cost where kind = old", "count = 2", "objective .* no row has 'old'"),
        ("cots", "count = 2", "did you mean 'cost'"),
    ],
)
def test_a_fault_in_the_new_words_is_named(objective, rule, message):
    with pytest.raises(InputError, match=message):
        instance_of(made_table(0, with_stock=False), [objective], [], [rule])
