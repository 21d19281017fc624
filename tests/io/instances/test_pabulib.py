import pytest

from gpu_mokp import InputError, read

TOWN = """META
key;value
description;"A made-up vote; no real town"
num_projects;3
num_votes;3
budget;100
categories;Green,Roads and paths
budget_per_category;70,45.5
PROJECTS
project_id;cost;name;category
7;60;Benches;Green
8;50;"Trees; oak";Green
9a;40;Bike racks;Roads and paths
VOTES
voter_id;vote;points
1;7,8;3,1
2;7,9a;2,2
3;8, 7;4,0.5
"""


@pytest.fixture
def read_text(tmp_path):
    def run(text, **options):
        (tmp_path / "town.pb").write_text(text)
        return read(tmp_path / "town.pb", **options)

    return run


def caps(instance):
    return [(rule.items.tolist(), *rule.most.tolist()) for rule in instance._rules]


def test_the_file_brings_its_budget_caps_and_ballots(read_text):
    instance = read_text(TOWN, maximize=["votes", "score"])
    assert instance.profits.tolist() == [[3, 2, 1], [5.5, 5, 2]]
    assert (instance.weights.tolist(), instance.capacities.tolist()) == ([[60, 50, 40]], [100])
    assert instance.item_names == ("Benches", "Trees; oak", "Bike racks")
    assert instance.rules[1] == "cost <= 45.5 where category = Roads and paths"
    assert caps(instance) == [([0, 1], 70), ([2], 45.5)]


def test_a_project_counts_in_each_of_its_categories(read_text):
    instance = read_text(TOWN.replace("Benches;Green", "Benches;Green,Roads and paths"))
    assert caps(instance) == [([0, 1], 70), ([0, 2], 45.5)]
    assert instance.objective_names == ("score",)


def test_the_user_has_the_last_word(read_text):
    instance = read_text(
        TOWN, maximize="votes", limits={"Cost": 150}, name="project_id", rules=["exclude 9a"]
    )
    assert instance.capacities.tolist() == [150]
    assert caps(instance)[-1] == ([2], 0)


def test_stated_votes_are_not_counted_again(read_text):
    text = "META\nkey; value\nbudget; 10,50\nPROJECTS\nproject_id; cost; votes; name\n"
    text += (
        '1; 1; 1; "Old" mill\n2; 2; 2; Total\n3; 4; 4; Total\n4; 7; 7; Sum\nVOTES\nvoter_id; vote\n'
    )
    instance = read_text(text)
    assert instance.profits.tolist() == [[1, 2, 4, 7]]  # and no row is taken for a total
    assert (instance.capacities.tolist(), instance.item_names) == ([10.5], ("1", "2", "3", "4"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget;100\n", "", "no budget: give --limit"),
        ("budget;100", "budget;much", "line 6, budget: expected a number"),
        ("70,45.5", "70", "line 8: 1 budgets, but 'categories' lists 2"),
        ("8;50", "8;", "line 12, column 'cost'"),
        ("Bike racks", "Bike; racks", "line 13: 5 cells"),
        ("7,9a", "7,9", "line 17: there is no project '9'"),
        ("2,2", "2", "line 17: expected points"),
        ("3;8, 7;4,0.5\n", "", "line 5: num_votes is '3', but the file has 2: it may be cut"),
        ("PROJECTS\n", "", "needs a PROJECTS section"),
    ],
)
def test_a_fault_is_named(read_text, old, new, message):
    with pytest.raises(InputError, match=message):
        read_text(TOWN.replace(old, new))
