import re

import pytest

from gpu_mokp import InputError
from gpu_mokp._analysis.study.study_file import read_study

GOOD = """
seeds = [4, 9]
[[instance]]
label = "a.1"
generate = { items = 20 }
[[instance]]
path = "items.csv"
maximize = ["gain"]
minimize = "risk"
limits = { cost = 2.5 }
front = "best.txt"
[[experiment]]
name = "one"
iterations = 30
tenure = { "a.1" = 3, "items.csv" = 1 }
method = [{ algorithm = "ts" }, { label = "M", algorithm = "mogls", iterations = 2 }]
"""


@pytest.fixture
def read(tmp_path):
    (tmp_path / "items.csv").write_text("gain,risk,cost\n5,1,1\n7,3,1.5\n")
    (tmp_path / "best.txt").write_text("0 0\n5 1\n7 3\n12 4\n")
    (tmp_path / "wide.txt").write_text("1 2 3\n")

    def read(text):
        (tmp_path / "study.toml").write_text(text)
        return read_study(tmp_path / "study.toml")

    return read


def test_options_come_from_the_method_the_experiment_and_the_instance(read):
    study = read(GOOD)
    keys = ("seed", "iterations", "tenure")
    assert [
        (cell.method.label, cell.case.label, *map(run.options.get, keys))
        for cell in study.cells()
        for run in cell.runs
    ] == [
        ("ts", "a.1", 4, 30, 3),
        ("ts", "a.1", 9, 30, 3),
        ("ts", "items.csv", 4, 30, 1),
        ("ts", "items.csv", 9, 30, 1),
        ("M", "a.1", 4, 2, None),
        ("M", "a.1", 9, 2, None),
        ("M", "items.csv", 4, 2, None),
        ("M", "items.csv", 9, 2, None),
    ]
    assert study.cases[1].best_hypervolume == 5 * 3 + 2 * 1  # from no gain at a risk of 4


def test_quick_mode_cuts_seeds_and_budgets(read):
    text = GOOD.replace("[4, 9]", "7").replace("iterations = 30", "time_limit = 5")
    study = read(text).quick()
    assert study.seeds == (1, 2)
    options = [method.options[0] for method in study.experiments[0].methods]
    assert [(o["iterations"], o["time_limit"]) for o in options] == [(None, 0.5), (1, 0.5)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[4, 9]", "", "not valid TOML: Invalid value (at line 2"),
        ("seeds", "seed", "there is no key 'seed'; did you mean 'seeds'?"),
        ("seeds", "Seeds", "write 'Seeds' as 'seeds'"),
        ("[4, 9]", "[4, 4]", "the seed 4 is used more than once"),
        ("[4, 9]", "[]", "seeds must be a whole number"),
        ("[4, 9]", "[true]", "each seed must be a whole number"),
        ("[[experiment]]", "[experiment]", "needs one or more [[experiment]] tables"),
        ('label = "a.1"', "label = 3", "instance 1: label must be one line of text"),
        ('label = "a.1"', 'label = "items.csv"', "instance label 'items.csv' is used more"),
        ('label = "a.1"', 'path = "x"', "instance 1: give path or generate, but not both"),
        ("items = 20", "items = true", "instance 1: generate: items must be a number"),
        ("items = 20", "items = 0", "instance 1: generate: 0 items"),
        ("{ items = 20 }", "20", "instance 1: generate: must be a table"),
        ('path = "items.csv"', "", "instance 2: path is missing"),
        ('path = "items.csv"', 'path = "gone.csv"', "gone.csv"),
        ('["gain"]', "[1]", "instance 2: maximize must list names"),
        ("{ cost = 2.5 }", "2.5", "instance 2: limits must be a table"),
        ("best.txt", "wide.txt", "has 3 objectives, but the instance has 2"),
        ('"one"', '"../one"', "experiment 1: name must be"),
        ("iterations = 30", "", "experiment 1: method 1: needs iterations or time_limit"),
        ("iterations = 30", "iterations = 1e3", "method 1: iterations must be a whole number"),
        ("iterations = 30", "iterations = 3\nwindow = 5", "window applies to none of its methods"),
        ("iterations = 2", "lanes = 2", "method 2: lanes does not apply to mogls"),
        ("iterations = 2", "populaton = 2", "did you mean 'population'?"),
        ("iterations = 2", "population = [2, 3]", "population must be a whole number"),
        ('"mogls"', '"nsga"', "method 2: algorithm must be one of"),
        ('algorithm = "ts"', "", "method 1: algorithm is missing"),
        ('"M"', '"ts"', "the method label 'ts' is used more than once"),
        ('"a.1" = 3, ', "", "tenure: no value for the instance 'a.1'"),
        ('"a.1" = 3', '"a.2" = 3', "tenure: there is no instance 'a.2'"),
        ('"a.1" = 3', "a.1 = 3", "put a label that has a dot in quotes"),
    ],
)
def test_a_fault_is_named_with_its_file_and_place(read, old, new, message):
    assert old in GOOD
    with pytest.raises(InputError, match=rf"study\.toml: .*{re.escape(message)}"):
        read(GOOD.replace(old, new))
