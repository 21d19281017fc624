"""Quantities, coverage and ratios from a file, through saved results, to what people read."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from questions import instance_of, made_table

import gpu_mokp
from gpu_mokp import InputError, MokpError

FIXTURES = Path(__file__).parents[1] / "fixtures"
STOCK = """part,gain,cost,stock,maker,grade
Pump,10,4,3,Acme,5
Valve,3,1,5,Brill,2
Hose,1,1,2,Cole,4
Total,14,6,10,,
"""
RULES = ["distinct maker <= 2", "average grade >= 3.5", "share of cost >= 10% per maker if used"]


@pytest.fixture
def solved(cli, tmp_path):
    (tmp_path / "t.csv").write_text(STOCK)
    flags = ["--name", "part", "--maximize", "gain", "--limit", "cost=14", "--quantity", "stock"]
    flags += [word for rule in RULES for word in ("--rule", rule)]
    flags += [word for end in ("json", "npz", "csv") for word in ("--out", tmp_path / f"r.{end}")]
    assert cli("solve", tmp_path / "t.csv", *flags).exit_code == 0
    return tmp_path


def test_units_and_ratios_show_in_the_users_words(cli, solved):
    lines = [" ".join(line.split()) for line in cli("pick", solved / "r.npz").stdout.splitlines()]
    assert lines[-2:] == ["3 × Pump", "2 × Valve"]
    for start in f"{RULES[0]} 2 yes", f"{RULES[1]} 3.8 ", f"{RULES[2]} 14.29% to 85.71% ":
        assert any(line.startswith(start) for line in lines), start
    (row,) = csv.DictReader((solved / "r.csv").read_text("utf-8-sig").splitlines())
    assert (row["items"], row["cost used"]) == ("3 × Pump; 2 × Valve", "14")
    assert row[f"{RULES[1]}: value"] == "3.8"
    saved = json.loads((solved / "r.json").read_text())
    assert (saved["format_version"], saved["selections"]) == (3, ["110"])
    assert saved["quantities"] == [[3, 2, 0]]


def test_verify_reads_the_table_anew(cli, solved):
    table, result = solved / "t.csv", solved / "r.json"
    assert cli("verify", table, result).exit_code == 0
    assert cli("verify", table, result, "--quantity", "stock").exit_code == 0
    table.write_text(STOCK.replace("3,Acme", "4,Acme"))
    assert "quantities" in cli("verify", table, result, "--quantity", "stock").output
    table.write_text(STOCK.replace("Cole", "Brill"))
    assert cli("verify", table, result).exit_code == 1


@pytest.mark.parametrize(
    ("units", "fault"),
    [
        ([1, 1, 1], "breaks distinct maker <= 2, with 3"),
        ([1, 2, 0], "breaks average grade >= 3.5, with 3"),
        ([3, 1, 0], "breaks share of cost >= 10% per maker if used: Brill"),
        ([0, 0, 3], "takes 3 of Hose, whose quantity is 2"),
        ([3, 0, 0], "states gain = 36, but its items sum to 30"),
    ],
)
def test_verify_checks_rules_as_they_were_written(units, fault, solved):
    result, units = gpu_mokp.read_result(solved / "r.npz"), np.array([units])
    wrong = replace(result, _quantities=units, packed_selections=np.packbits(units > 0, axis=1))
    with pytest.raises(MokpError, match=fault):
        gpu_mokp.verify(result.instance, wrong)


def test_a_conflict_is_in_the_users_words(solved):
    instance = gpu_mokp.read_result(solved / "r.npz").instance
    with pytest.raises(gpu_mokp.InfeasibleError) as caught:
        gpu_mokp.solve(instance, rules=["count >= 9", "cost <= 99"])
    assert "count >= 9" in caught.value.conflict
    assert all(text.startswith(("count", "cost", *RULES)) for text in caught.value.conflict)


@pytest.mark.parametrize("quantities", ["[3, 0, 0]", "[3, 2.5, 0]", "[3, 2]", "[3, -2, 0]"])
def test_damaged_quantities_are_refused(quantities, solved):
    path = solved / "r.json"
    path.write_text(path.read_text().replace("[3, 2, 0]", quantities))
    with pytest.raises(InputError, match=r"r\.json: quantities"):
        gpu_mokp.read_result(path)


def test_a_bad_quantity_is_named_with_its_line(tmp_path):
    (tmp_path / "t.csv").write_text(STOCK.replace("5,Brill", "4.5,Brill"))
    with pytest.raises(InputError, match=r"t\.csv: line 3, column 'stock': a quantity is a whole"):
        gpu_mokp.read(tmp_path / "t.csv", maximize="gain", quantity="stock")


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_saved_quantities_and_coverage_still_open(suffix):
    result = gpu_mokp.read_result(FIXTURES / f"result_v3_quantities{suffix}")
    instance = result.instance
    assert instance.quantities.tolist() == [3, 5, 2]
    assert (instance._constants, list(instance._gains.coverage)) == ({0: 0.5}, [1])
    assert result.quantities.tolist() == [[3, 0, 2], [3, 2, 0]]
    gpu_mokp.verify(instance, result)
    assert np.array_equal(gpu_mokp.solve(instance, seed=0).objectives, result.objectives)


def test_quantities_go_through_a_start_and_a_checkpoint(tmp_path):
    table = made_table(3, with_stock=True)
    instance = instance_of(table, ["value", "distinct each species"], ["cost"], [])
    whole = gpu_mokp.solve(instance, seed=0, threads=1)
    for start in whole, whole.quantities:
        again = gpu_mokp.solve(instance, start=start, iterations=0, seed=1, threads=1)
        assert np.array_equal(again.quantities, whole.quantities)
    less = instance_of(table | {"stock": [1, 2, 0, 1, 2]}, ["value"], [], [])
    gpu_mokp.verify(less, gpu_mokp.solve(less, start=whole, iterations=0, seed=1, threads=1))
    gpu_mokp.solve(instance, iterations=0, seed=0, threads=1, checkpoint=tmp_path / "c.npz")
    resumed = gpu_mokp.resume(tmp_path / "c.npz", exact=True, threads=1)
    assert np.array_equal(resumed.objectives, whole.objectives)
    gpu_mokp.verify(instance, resumed)


def test_objectives_need_no_column_of_numbers(cli, tmp_path):
    (tmp_path / "t.csv").write_text(
        "Our sites\n\nsite;species\nFen;frog, newt\nWood;owl\nPond;newt\n"
    )
    flags = ["--maximize", "distinct each species", "--minimize", "count"]
    assert cli("solve", tmp_path / "t.csv", *flags, "--out", tmp_path / "r.json").exit_code == 0
    result = gpu_mokp.read_result(tmp_path / "r.json")
    assert result.objectives.tolist() == [[0, 0], [2, 1], [3, 2]]
    assert cli("verify", tmp_path / "t.csv", tmp_path / "r.json").exit_code == 0
    # A saved result has no table, but its objectives can be bounded.
    bounded = gpu_mokp.solve(result.instance, rules=["distinct each species >= 1", "count <= 1"])
    assert (bounded.objectives.tolist(), bounded.instance.notices) == ([[2, 1]], ())


def test_voters_of_a_pabulib_file(cli, tmp_path):
    text = "META\nkey;value\nbudget;2\nPROJECTS\nproject_id;cost\na;1\nb;1\nc;1\n"
    text += "VOTES\nvoter_id;vote\n"
    path = tmp_path / "t.pb"
    path.write_text(text + "1;a,b\n2;b,a\n3;a\n4;c\n5;\n")
    result = gpu_mokp.solve(gpu_mokp.read(path, maximize=["votes", "voters"]), seed=0)
    assert result.objectives.tolist() == [[4, 4], [5, 3]]
    gpu_mokp.write_result(result, tmp_path / "r.json")
    assert cli("verify", path, tmp_path / "r.json").exit_code == 0
    assert gpu_mokp.solve(gpu_mokp.read(path, rules="voters >= 4")).objectives.tolist() == [[4]]
    path.write_text(text)
    with pytest.raises(InputError, match="needs ballots"):
        gpu_mokp.read(path, maximize="voters")
