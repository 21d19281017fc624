"""Rules in `verify`, `pick` and the CSV."""

import csv
import json

import numpy as np
import pytest
from made_results import (
    SITE_RULES,
    SITES,
    exact_result,
    exact_sums,
    obeys_site_rules,
    random_instance,
    result_of,
    sites,
)

from gpu_mokp import Instance, MokpError, pick, read, verify, write_result
from gpu_mokp._io.instances import write_instance
from gpu_mokp._model.instance import with_rules
from gpu_mokp._model.problem import Problem
from gpu_mokp._model.rule_table import RuleTable


def of_items(instance, names):
    selection = [[name in names for name in instance.item_names]]
    return result_of(instance, exact_sums(instance.profits, selection), selection)


def test_verify_accepts_exactly_the_selections_that_obey_without_the_solvers_rows():
    instance = sites()
    assert instance.hash
    vars(instance)["_problem"] = Problem(instance._problem.profits, np.zeros((0, 8)), np.zeros(0))
    for selection in np.arange(256)[:, None] >> np.arange(8) & 1:
        result = result_of(instance, exact_sums(instance.profits, [selection]), [selection])
        if obeys_site_rules(selection):
            verify(instance, result)
        else:
            with pytest.raises(MokpError, match="point 1 is infeasible"):
                verify(instance, result)


@pytest.mark.parametrize(
    ("items", "fault"),
    [
        ("DF", "breaks jobs >= 5.5, with 3.5"),
        ("ABD", "breaks count <= 1 per site: East, with 2"),
        ("BDG", "breaks G requires E$"),
    ],
)
def test_verify_names_the_broken_rule(items, fault):
    with pytest.raises(MokpError, match=fault):
        verify(sites(), of_items(sites(), items))


def test_verify_checks_least_values_from_arrays():
    instance = Instance([[1, 1]], [[2, 3]], minimums=[3], item_names=["A", "B"])
    verify(instance, of_items(instance, "B"))
    with pytest.raises(MokpError, match="breaks w1 >= 3, with 2"):
        verify(instance, of_items(instance, "A"))


def test_verify_reads_a_table_with_the_results_rules_unless_they_are_given(cli, tmp_path):
    table, path = tmp_path / "sites.csv", tmp_path / "r.json"
    text = "\n".join(",".join(map(str, row)) for row in [SITES, *zip(*SITES.values(), strict=True)])
    table.write_text(text)
    write_result(exact_result(sites(), obeys_site_rules), path)
    run = cli("verify", table, path)
    assert run.exit_code == 0
    assert "rules taken from the result" in run.stderr

    flags = ["--name=project", "--requires=needs", *(f"--rule={r}" for r in reversed(SITE_RULES))]
    assert cli("verify", table, path, *flags).exit_code == 0
    assert cli("verify", table, path, *flags, "--rule=cost <= 110").exit_code == 0
    assert cli("verify", table, path, *flags, "--rule=cost <= 120").exit_code == 1
    assert "the result also has jobs >= 5.5" in cli("verify", table, path, *flags[:-1]).stderr
    assert (
        "the result lacks include D"
        in cli("verify", table, path, *flags, "--rule=include D").stderr
    )
    table.write_text(text.replace("1.5,East", "1.5,West"))
    assert "other items or numbers" in cli("verify", table, path).stderr


def test_verify_reads_a_pabulib_file_as_it_was_solved(cli, tmp_path):
    town, path = tmp_path / "town.pb", tmp_path / "r.json"
    meta = "META\nkey;value\nbudget;90\ncategories;parks\nbudget_per_category;50\n"
    town.write_text(meta + "PROJECTS\nproject_id;cost;votes;category\n1;45;3;parks\n2;20;2;parks\n")
    instance = read(town, maximize="votes", minimize="cost", rules="count >= 1")
    write_result(exact_result(instance, lambda x: x.sum() == 1), path)
    assert cli("verify", town, path).exit_code == 0
    town.write_text(town.read_text().replace("category;50", "category;40"))
    assert cli("verify", town, path).exit_code == 1


def test_verify_adds_the_results_rules_only_to_a_file_that_has_none(cli, tmp_path):
    plain, paths = random_instance(0), (tmp_path / "i.json", tmp_path / "r.json")
    write_result(exact_result(with_rules(plain, "count = 2"), lambda x: x.sum() == 2), paths[1])
    for rules, status in ([], 0), ("count = 2", 0), ("count = 3", 1):
        write_instance(with_rules(plain, rules), paths[0])
        assert cli("verify", *paths).exit_code == status


@pytest.mark.parametrize(
    ("rule", "items", "binds"),
    [
        ("cost <= 34", "A", True),  # neither of the others fits
        ("cost <= 35", "A", False),
        ("cost <= 61", "ABC", False),  # nothing is left to add
        ("cost <= 60", "ABC", True),
        ("cost >= 26", "AB", True),
        ("cost >= 25", "AB", False),
        ("count = 1", "B", True),
        ("A requires B", "AB", True),
        ("A requires B", "B", False),
        ("A requires B", "C", False),
        ("A excludes B", "B", True),
        ("exclude A", "B", True),
    ],
)
def test_a_rule_binds_when_it_leaves_no_room_for_one_item(rule, items, binds):
    instance = Instance([1, 1, 1], rules=rule, columns={"cost": [10, 25, 25]}, item_names=[*"ABC"])
    assert pick(of_items(instance, items)).binding == (rule,) * binds


@pytest.mark.parametrize(("least", "binds"), [(991, True), (990, False)])
def test_a_rule_binds_within_one_percent_of_its_bound(least, binds):
    instance = Instance([1, 1], [[1, 999]], minimums=[least], item_names=["A", "B"])
    assert len(pick(of_items(instance, "AB")).binding) == binds


def test_many_selections_stand_as_each_does_alone():
    table = RuleTable.of(sites()._all_rules)
    selections = (np.arange(64, 96)[:, None] >> np.arange(8) & 1).astype(bool)
    alone = [table.standing(selection[None]) for selection in selections]
    for together, parts in zip(table.standing(selections), zip(*alone, strict=True), strict=True):
        assert np.array_equal(together, np.vstack(parts))


def test_pick_shows_rules_in_the_users_words_and_a_column_once(cli, tmp_path):
    write_result(of_items(sites(), "BD"), tmp_path / "r.npz")
    lines = [" ".join(line.split()) for line in cli("pick", tmp_path / "r.npz").stdout.split("\n")]
    assert [line for line in lines if "cost" in line] == ["cost 30 110 no"]
    assert {
        "jobs >= 5.5 6.5 yes",
        "count <= 1 per site 0 to 1 2 of 3: East, West",
        "requires (column 'needs') 0 of 2",
        "A excludes C no",
    } <= set(lines)
    shown = json.loads(cli("pick", tmp_path / "r.npz", "--json").stdout)
    assert set(SITE_RULES) < set(shown["rules"])
    assert "count <= 1 per site: West" in shown["binding"]


def csv_row(result, path):
    write_result(result, path)
    titles, row = csv.reader(path.read_text().splitlines())
    return dict(zip(titles, row, strict=True))


def test_the_csv_has_each_rule_and_a_column_once(tmp_path):
    assert csv_row(of_items(sites(), "BD"), tmp_path / "r.csv") == {
        "point": "1",
        "npv": "70",
        "cost": "30",
        "jobs: total": "6.5",
        "count >= 1 where site = West: total": "1",
        "cost <= 110: binds": "no",
        "requires (column 'needs'): binds": "0 of 2",
        "jobs >= 5.5: binds": "yes",
        "count <= 1 per site: binds": "2 of 3",
        "count >= 1 where site = West: binds": "yes",
        "A excludes C: binds": "no",
        "item count": "2",
        "items": "B; D",
    }


def test_many_links_share_a_line(cli, tmp_path):
    names = [f"P{k}" for k in range(1201)]
    rules = [f"P{k + 1} requires P{k}" for k in range(1200)]
    result = of_items(Instance([1] * 1201, rules=rules, item_names=names), names[:6])
    assert csv_row(result, tmp_path / "r.csv")["1,200 links: binds"] == "5 of 1,200"
    write_result(result, tmp_path / "r.json")
    (line,) = (x for x in cli("pick", tmp_path / "r.json").stdout.split("\n") if "requires" in x)
    assert line.endswith("5 of 1,200: P1 requires P0, P2 requires P1, P3 requires P2 and 2 more")


@pytest.mark.parametrize("limit", [(), ([[-3, 1, -2, 4]], [-2])])
def test_every_command_takes_no_limit_or_a_negative_one(cli, tmp_path, monkeypatch, limit):
    monkeypatch.chdir(tmp_path)
    result = exact_result(Instance([[5, 1, -2, 3], [-4, 2, 3, -1]], *limit))
    write_instance(result.instance, "i.json")
    for name in "r.json", "r.npz", "r.csv", "r.txt":
        write_result(result, name)
    commands = ["verify i.json r.npz", "pick r.json", "pick r.json --json", "report r.json"]
    for command in [*commands, "metrics r.json r.txt", "plot r.json --out r.svg"]:
        assert cli(*command.split()).exit_code == 0
    assert ("Limit" in cli("pick", "r.json").stdout) == bool(limit)
