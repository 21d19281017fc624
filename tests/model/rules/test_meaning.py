"""The compiled rows against a plain reading of the rules, over every selection."""

import itertools
import operator
import pickle
import random
from decimal import Decimal

import numpy as np
import pytest

from gpu_mokp import InputError, Instance, from_table, generate
from gpu_mokp._io.instances.json_instance import instance_from_json, instance_to_json
from gpu_mokp._model.instance import with_rules
from gpu_mokp._model.rules import language, rule

SIGNS = {"<=": operator.le, ">=": operator.ge, "=": operator.eq}
TABLE = {
    "name": ["Solar roof", "Data centre", "ERP upgrade", "Pump #3", "Fee per day", "Lot", "Lot #B"],
    "npv": [5, 4, 3, 2, 1, 1, 1],
    "Cost per unit": ["1,200.50", "3", "2", "1", "(4)", "0", "7"],
    "count": [1, 2, 3, 4, 5, 6, 7],
    "site": ["Pier", "pier ", "", "Parks and Gardens", "Parks and Gardens", "A-", "A"],
    "tags": ["x, y", "y", "", "x;z", "xy", "", ""],
    "year": [2027, 2028, 2027, 2028, 2027, 2028, 2029],
    "jobs": [1, 2, "", 3, 4, 5, 6],
}


def table(*rules, **options):
    return from_table(
        TABLE | options.pop("more", {}), maximize="npv", name="name", rules=rules, **options
    )


def all_selections(n):
    return np.array(list(itertools.product([False, True], repeat=n)))


def solver_allows(problem, selections):
    rules = problem.rules
    return [
        bool(
            (problem.weights @ x <= problem.capacities).all()
            and (rules.loads(x) <= rules.capacities).all()
        )
        for x in selections
    ]


def rules_allow(rules, selections):
    allowed = np.ones(len(selections), bool)
    for one in rules:
        (least, most), sums = one.bounds(), one.sums(selections)
        allowed &= ((least <= sums) & (sums <= most)).all(axis=1)
    return allowed.tolist()


def random_rows(rng, n):
    return [
        {
            "name": f"P {index}",
            "npv": rng.randint(-3, 9),
            "cost": Decimal(rng.choice([0, rng.randint(-300, 900)])) / 100,
            "staff": rng.randint(0, 3),
            "site": rng.choice(["a", "b", "c", ""]) if index else "a",
            "type": rng.choice(["green", "grey"]) if index else "green",
            "needs": ";".join(f"P {k}" for k in range(n) if rng.random() < 0.08),
            "clashes": "; ".join(f"P {k}" for k in range(n) if rng.random() < 0.08),
        }
        for index in range(n)
    ]


def random_rule(rng, rows):
    """A text, and a test of a list of chosen rows."""
    a, b = rng.sample(rows, 2)
    simple = [
        (f"include {a['name']}", lambda chosen: a in chosen),
        (f"exclude {a['name']}", lambda chosen: a not in chosen),
        (f"{a['name']} requires {b['name']}", lambda chosen: a not in chosen or b in chosen),
        (f"{a['name']} excludes {b['name']}", lambda chosen: not (a in chosen and b in chosen)),
        ("exclude where site = a", lambda chosen: all(row["site"] != "a" for row in chosen)),
        (
            "include where type = green",
            lambda chosen: all(row in chosen for row in rows if row["type"] == "green"),
        ),
    ]
    if rng.random() < 0.4:
        return rng.choice(simple)
    column, sign = rng.choice(["count", "cost", "staff", "npv"]), rng.choice(list(SIGNS))
    bound = sum(row.get(column, 1) for row in rng.sample(rows, rng.randint(0, 2)))
    bound += rng.choice([0, 0, 0, Decimal("0.005"), Decimal("-0.5")])
    per, where = rng.random() < 0.4, rng.random() < 0.4
    scope = [row for row in rows if not where or row["type"] == "green"]
    sites = {row["site"] for row in scope} - {""}
    groups = [[row for row in scope if row["site"] == site] for site in sites] if per else [scope]

    def holds(chosen):
        sums = (sum(row.get(column, 1) for row in group if row in chosen) for group in groups)
        return all(SIGNS[sign](total, bound) for total in sums)

    return f"{column} {sign} {bound}{' per site' * per}{' where type = green' * where}", holds


def links_hold(chosen):
    names = {row["name"] for row in chosen}
    for row in chosen:
        needs, clashes = (
            {n.strip() for n in row[c].split(";")} - {""} for c in ("needs", "clashes")
        )
        if not needs <= names or clashes & names - {row["name"]}:
            return False
    return True


def test_the_rows_allow_just_what_the_rules_say():
    rng, outcomes = random.Random(0), set()
    for _ in range(150):
        rows = random_rows(rng, rng.randint(2, 6))
        texts, tests = zip(*(random_rule(rng, rows) for _ in range(rng.randint(1, 3))), strict=True)
        links = {"requires": "needs", "excludes": "clashes"} if rng.random() < 0.5 else {}
        tests += (links_hold,) * bool(links)
        selections = all_selections(len(rows))
        truth = [all(t(list(itertools.compress(rows, x))) for t in tests) for x in selections]
        outcomes.add(any(truth))

        columns = {title: [row[title] for row in rows] for title in rows[0]}
        written = {title: list(map(str, cells)) for title, cells in columns.items()}
        choice = {"maximize": "npv", "name": "name", "decimal": "point", **links}
        instance = from_table(written, rules=texts, **choice)
        for same in (
            instance,
            with_rules(pickle.loads(pickle.dumps(from_table(written, **choice))), texts),
            instance_from_json(instance_to_json(instance), "copy"),
            Instance(
                columns["npv"], columns=columns, item_names=columns["name"], rules=texts, **links
            ),
        ):
            assert solver_allows(same._problem, selections) == truth, texts
            assert rules_allow(same._all_rules, selections) == truth, texts
            assert same.hash == instance.hash
        part = [r.only(range(0, len(r), 2)) for r in instance._all_rules[::2]]
        assert solver_allows(instance._problem_of(part), selections) == rules_allow(
            part, selections
        )
    assert outcomes == {False, True}


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("INCLUDE  solar_ROOF  # for the press", [[0]]),
        ("include Pump #3", [[3]]),
        ('include "Lot #B"', [[6]]),
        ("exclude “Fee per day”; 'Lot'", [[4], [5]]),
        ("ERP upgrade requires Data centre; Lot", [[1, 2], [2, 5]]),
        ("count≤1 per SITE", [[0, 1], [3, 4], [5], [6]]),
        ("count = 1 per site per year", [[0], [1], [4], [3], [5], [6]]),
        ("count >= 1 where year = 2028 per site", [[1], [3], [5]]),
        ("2 <= count <= 3 where site = A; pier", [[0, 1, 6]]),
        ("count >= 1 where site = parks and gardens and year = 2027.0", [[4]]),
        ("count >= 1 where year > 2027 and site != A-", [[1, 3, 6]]),
        ("count >= 1 where tags contains x", [[0, 3]]),
        ('count >= 1 where site = ""', [[2]]),
        ("cost per unit >= $1,200.25 where cost per unit < 2", [[3, 4]]),
        ("jobs >= 1 per site", [[0, 1], [3, 4], [5], [6]]),  # its blank is in no group
    ],
)
def test_the_items_of_each_row(text, rows):
    (made,) = table(text)._rules
    assert [part.tolist() for part in np.split(made.items, made.starts[1:-1])] == rows


def test_quotes_settle_a_column_called_count(caplog):
    quoted, bare = table('"count" >= 2', "count >= 2")._rules
    assert (quoted.weights.tolist(), bare.weights.tolist()) == (TABLE["count"], [1] * 7)
    assert 'for the column, write "count"' in caplog.text


def test_rules_keep_their_words_and_labels():
    needs = ["data centre", "Solar roof;Lot", "-", "none", "", "", ""]
    instance = table("npv  <= 5 per site # why", requires="needs", more={"needs": needs})
    links, groups = instance._rules
    assert instance.rules == ("requires (column 'needs')", "npv  <= 5 per site")
    assert (len(links), links.row_text(1)) == (3, "Data centre requires Solar roof")
    assert groups.labels == ("Pier", "Parks and Gardens", "A-", "A")


def test_a_cap_on_a_whole_column_is_a_limit():
    limited = table(limits={"npv": 5})
    for same in (
        table("NPV <= 5"),
        table("npv <= 5", limits={"npv": 9}),
        with_rules(limited, "npv<=6"),
    ):
        assert (same.hash, same.constraint_names, same.rules) == (limited.hash, ("npv",), ())


def test_items_without_names_are_counted_from_one():
    plain = generate(5)
    instance = with_rules(plain, ["include 1", "5 requires 2", "z1 >= 10"])
    assert [r.items.tolist() for r in instance._rules[:2]] == [[0], [1, 4]]
    assert with_rules(instance, instance.rules).hash == instance.hash != plain.hash
    with pytest.raises(
        InputError, match="no item '0'; the items have no names, so call them 1 to 5"
    ):
        with_rules(plain, "include 0")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("include Solar rof", "no item 'Solar rof'; did you mean 'Solar roof'"),
        ("nvp >= 3", "no column 'nvp'; did you mean 'npv'"),
        ("count = 1 per sit", "did you mean 'site'"),
        ("count = 1 where site = Peir", "no row has 'Peir' in 'site'; did you mean 'Pier'"),
        ("count = 1 where tags contains q", "no row lists 'q'"),
        ("count = 1 where year > 2030", "no row matches"),
        ("count = 1 where year = 2029 and site = Pier", "no row matches"),
        ("jobs >= 1", "row 2, column 'jobs': .* a blank; .* --blank zero"),
        ("site >= 1", "row 0, column 'site': expected a number"),
        ("npv >= lots", "expected a number, found 'lots'"),
        ("npv >= -", "expected a number"),
        ("5 <= npv <= 4", "least value is above the most"),
        ("include Lot #B", "there is an item 'Lot #B'; .* needs quotes"),
        ("Lot excludes lot", "the same item"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=f"rule '{text}': .*{message}".replace(" #B':", "':")):
        table(text)


def test_a_fault_in_a_column_of_links_is_named():
    with pytest.raises(InputError, match=r"'needs'.*row 6: .*did you mean 'Data centre'"):
        table(requires="needs", more={"needs": [""] * 6 + ["Lot; Data center"]})
    with pytest.raises(InputError, match="several items are called 'Lot'"):
        table("include Lot", more={"name": ["Lot"] * 7})


def test_rules_past_the_limits_are_refused(monkeypatch):
    with pytest.raises(InputError, match="over 100,000 rules"):
        table(*["not even parsed"] * (language.MAX_TEXTS + 1))
    monkeypatch.setattr(rule, "MAX_ENTRIES", 10)
    with pytest.raises(InputError, match=r"'count <= 2': .* over 10 non-zeros"):
        table("count >= 1", "count <= 2")


def test_many_links_and_groups_stay_sparse():
    n = 10_000
    columns = {"needs": [str(k) if k % 2 else "" for k in range(n)], "site": np.arange(n) // 4}
    problem = Instance(
        np.ones(n), columns=columns, requires="needs", rules="count <= 2 per site"
    )._problem
    assert (problem.n_constraints, len(problem.rules), len(problem.rules.items)) == (0, 7500, 2 * n)


@pytest.mark.parametrize("text", ["npv <= 1 per kind", "npv <= 1 where kind = off-road"])
@pytest.mark.parametrize("slip", ["off-road.", "Off road", "öffroad"])
def test_values_that_look_alike_get_a_notice(caplog, text, slip):
    table(text, more={"kind": ["off-road", "1.1", "11", "A", "A-", "-1", "1"]})
    assert not caplog.text
    table(text, more={"kind": ["off-road", slip, *"abcde"]})
    assert f"row 1, column 'kind': '{slip}' is taken for another value" in caplog.text


def test_whole_numbers_that_a_program_wrote_with_a_point():
    more = {"name": list("1234567"), "needs": ["2.0", *[""] * 6], "year": ["5", "5.0", *"67890"]}
    links, groups = table("count <= 1 per year", requires="needs", more=more)._rules
    assert (links.labels, len(groups)) == (("1 requires 2",), 6)


def test_an_instance_pickles_whatever_else_its_table_held():
    instance = table(
        more={"odd": [lambda: 0] * 7, "needs": [("Lot",), *[None] * 6]}, requires="needs"
    )
    assert pickle.loads(pickle.dumps(instance)).hash == instance.hash
