"""`share of`, `average` and `per each` against a plain reading, over every selection."""

import itertools
import operator
import random
from fractions import Fraction

import numpy as np
import pytest
from made_results import result_of

from gpu_mokp import InputError, MokpError, from_table, verify
from gpu_mokp._io.instances.json_instance import instance_from_json, instance_to_json

SIGNS = {"<=": operator.le, ">=": operator.ge, "=": operator.eq}
TABLE = {"npv": [3, 2, 1], "cost": [6, 3, 1], "team": ["x", "y", "y"]}


def random_rule(rng, rows):
    """A text, and a test of a list of chosen rows."""
    measure = rng.choice(["share of ", "average ", ""])
    column = rng.choice(["cost", "size"] + ["count"] * (measure != "average "))
    bounds = ["0", "0.25", "0.5", "1"] if measure == "share of " else ["1", "1.5", "2"]
    low, high = sorted(rng.sample(bounds, 2))
    sign, per, where = rng.choice([*SIGNS, "range"]), rng.random() < 0.6, rng.random() < 0.4
    scope = [row for row in rows if not where or row["type"] == "green"]
    tags = {tag for row in scope for tag in row["tags"]}
    groups = [[row for row in scope if tag in row["tags"]] for tag in tags] if per else [scope]

    def total(some):
        return sum(Fraction(row.get(column, 1)) for row in some)

    def holds_in(group, chosen):
        own = [row for row in group if row in chosen]
        whole = {"share of ": total(chosen), "average ": len(own), "": 1}[measure]
        if sign == "range":
            return Fraction(low) * whole <= total(own) <= Fraction(high) * whole
        return SIGNS[sign](total(own), Fraction(high) * whole)

    text = f"{measure}{column} {sign} {high}"
    text = f"{low} <= {measure}{column} <= {high}" if sign == "range" else text
    text += " per each tags" * per + " where type = green" * where
    return text, lambda chosen: all(holds_in(group, chosen) for group in groups)


def is_verified(instance, selection):
    try:
        verify(instance, result_of(instance, [instance.profits @ selection], [selection]))
    except MokpError:
        return False
    return True


def test_the_rows_and_verify_allow_just_what_the_rules_say():
    rng, selections = random.Random(0), np.array(list(itertools.product([0, 1], repeat=4)))
    for _ in range(80):
        rows = [
            {
                "npv": 10**k,
                "cost": rng.choice(["0", "0.5", "1.25", "2", "3"]),
                "size": rng.choice(["-1", "1", "2", "4"]),
                "type": rng.choice(["green", "grey"]) if k else "green",
                "tags": rng.choices("abc", k=rng.randint(not k, 3)),
            }
            for k in range(4)
        ]
        text, holds = random_rule(rng, rows)
        truth = [holds(list(itertools.compress(rows, x))) for x in selections]
        table = {title: [row[title] for row in rows] for title in rows[0]}
        if rng.random() < 0.7:  # else as lists, which a data frame may hold
            table["tags"] = [rng.choice(",;").join(tags) for tags in table["tags"]]
        made = from_table(table, maximize="npv", rules=text, decimal="point")
        instance = instance_from_json(instance_to_json(made), "copy")
        problem = instance._problem
        allowed = [
            (problem.weights @ x <= problem.capacities).all()
            and (problem.rules.loads(x) <= problem.rules.capacities).all()
            for x in selections
        ]
        assert allowed == truth == [is_verified(instance, x) for x in selections], text


def test_verify_gives_the_share_as_written():
    instance = from_table(TABLE, maximize="npv", rules="share of cost <= 50% per team")
    with pytest.raises(MokpError, match=r"breaks share of cost <= 50% per team: x, with 0\.6$"):
        verify(instance, result_of(instance, [[6]], [[1, 1, 1]]))


def test_an_average_of_thirds_meets_its_bound():
    table = TABLE | {"rate": [Fraction(1, 3), Fraction(2, 3), Fraction(1, 3)]}
    instance = from_table(table, maximize="npv", rules="average rate >= 0.5")
    assert [is_verified(instance, x) for x in ([1, 1, 0], [1, 1, 1])] == [True, False]


def test_a_whole_title_comes_before_the_new_words():
    table = TABLE | {
        "average cost": [1, 2, 3],
        "share of cost": [4, 5, 7],
        "each team": list("aab"),
    }
    rules = ["average cost >= 1", "Share of cost >= 2", "count <= 1 per each team"]
    average, share, each = from_table(table, maximize="npv", rules=rules)._rules
    assert (average.weights.tolist(), share.weights.tolist()) == ([1, 2, 3], [4, 5, 7])
    assert each.labels == ("a", "b")


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("cost <= 40% per team", "holds no percentages.*'share of cost'"),
        ("count >= 50% where team = x", "'share of count'"),
        ("exclude where cost > 10%", "holds no percentages"),
        ("share of cost <= 40 per team", "from 0% to 100%"),
        ("share of cots <= 40% per team", "did you mean 'cost'"),
    ],
)
def test_a_percentage_needs_something_to_be_of(rule, message):
    with pytest.raises(InputError, match=message):
        from_table(TABLE, maximize="npv", rules=rule)
