"""What reading may get wrong brings a notice, and the notice stays with the result."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from made_results import exact_result

from gpu_mokp import InputError, from_table, read, read_result, solve, verify, write_result
from gpu_mokp._io.instances import grid
from gpu_mokp._model.instance import with_rules

FIXTURES = Path(__file__).parents[1] / "fixtures"
NPV = {"npv": [9, 5, 7, 3]}


def ruled(cells, rule):
    return from_table(NPV | {"x": cells}, maximize="npv", rules=rule)


@pytest.mark.parametrize(
    ("cells", "rule", "words"),
    [
        (["a", "", "b", ""], "count <= 1 per x", "2 of 4 rows are blank"),
        (["a", "", "b", ""], "exclude where x = a", "each value once, with blanks below"),
        (["a,b", "a", "b", "c"], "count <= 1 per x", "hold lists, such as 'a,b'"),
        (["a|b", "a", "b", "c"], "count <= 1 per x", "hold lists, such as 'a|b'"),
        (["a,b", "a", "b", "c"], "exclude where x = a", "'contains' does"),
        (["a\nb", "a", "b", "c"], "exclude where x contains a", "only ',' and ';' make a list"),
        (["a.,b", "a", "b", "c"], "count <= 1 per each x", "another value"),
        (["2.5", "2.50", "3", "4"], "exclude where x = 2.5", "'2.50' is taken for another value"),
        (["aB", "Ab", "c", "c"], "count <= 1 per x", "'aB' and 'Ab' are taken for one value"),
        (["a", "n/a", "n/a", "b"], "count <= 1 per x", "'n/a' in 'x' make a group too"),
        (["a", "#N/A", "b", "b"], "exclude where x = a", "the error #N/A is taken for a value"),
        (["a", "a", "b", "b"], "count >= 1 per x per npv", "combinations of values that no row"),
        (["5%", "7%", "9%", "1%"], "exclude where x < 8", "so '8' is 800%"),
        ([0.1, 0.2, 0.5, 0.6], "x <= 40%", "'40%' is read as 0.4"),
        ([1, 2, 4, 9], "#1 requires 2", "taken for a comment"),
    ],
)
def test_a_doubt_is_said_and_kept(caplog, cells, rule, words):
    assert any(words in notice for notice in ruled(cells, rule).notices)
    assert words in caplog.text


@pytest.mark.parametrize(
    ("cells", "rule", "items"),
    [
        (["1,000", "2,000", "1,000", "3,000"], "count <= 1 per x", [0, 2, 1, 3]),
        (["yes", "", "", "yes"], "include where x = yes", [0, 3]),
        ([0.1 + 0.2, 0.3, 0.4, 0.4], "exclude where x = 0.3", [0, 1]),
        ([0.1 + 0.2, 0.3, 0.4, 0.4], "exclude where x > 0.3", [2, 3]),
        ([["a", "b"], ["b"], [], ["a"]], "exclude where x contains a", [0, 3]),
        (
            ["13/1/2027", "2/3/2027", "1/1/2027", "2027-05-01"],
            "exclude where x < 2027-02-15",
            [0, 2],
        ),
        (
            ["1/13/2027", "2/3/2027", "3/2/2027", "2027-05-01"],
            "exclude where x < 2027-02-15",
            [0, 1],
        ),
        (np.arange(4).astype("M8[D]").astype("M8[ns]"), "exclude where x = 1970-01-02", [1]),
    ],
)
def test_what_is_clear_is_read_without_one(cells, rule, items):
    instance = ruled(cells, rule)
    assert (instance._rules[0].items.tolist(), instance.notices) == (items, ())


@pytest.mark.parametrize(
    ("cells", "rule", "message"),
    [
        (["1/2/2027"] * 4, "exclude where x < 2027-02-15", "day and month cannot be told apart"),
        (["2027-01-02"] * 4, "exclude where x < 1/2/2027", "as year-month-day"),
        (["2027-01-02", "", "", ""], "exclude where x < 2028-01-01", "row 1.* found a blank"),
        (["Lot", "Lot #B", "c", "d"], "exclude where x = Lot #B", "there is a value 'Lot #B'"),
    ],
)
def test_what_is_ambiguous_is_refused(cells, rule, message):
    with pytest.raises(InputError, match=message):
        ruled(cells, rule)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A,5,1\nname,npv,cost\nB,7,2\nC,4,4\n", "line 1: this row has numbers, but is above"),
        ("name,npv,cost\n# A,5,1\nB,7,2\nC,4,4\n", "line 2: a row with numbers is an item"),
        ("name,npv,cost\nA,5,1\nB,7,2\nTotal,12,3\n", "line 4: the row 'Total' is left out"),
        ("name,npv,cost\nA,5,1\nB,7,2\n,12,3\nC,4,4\n", "line 4: this row sums those above it"),
        ("name,npv,cost\nA,5,1\nB,7,-\nC,4,4\n", "line 3, column 'cost': a dash is read as 0"),
    ],
)
def test_doubtful_rows(tmp_path, text, words):
    (tmp_path / "t.csv").write_text(text)
    (notice,) = read(tmp_path / "t.csv", maximize="npv", limits={"cost": 5}).notices
    assert words in notice


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_notices_reach_pick_and_the_report(cli, tmp_path, caplog, suffix):
    instance = with_rules(ruled(["a,<b>", "a", "c", "c"], "count <= 2 per x"), "count <= 4")
    (notice,), path = instance.notices, tmp_path / f"r{suffix}"
    write_result(exact_result(instance), path)
    assert read_result(path).instance.notices == (notice,)
    assert caplog.text.count(notice) == 1
    assert f"Notice: {notice}" in cli("pick", path).stdout
    assert json.loads(cli("pick", path, "--json").stdout)["notices"] == [notice]
    cli("report", path, "--out", tmp_path / "r.html")
    assert notice.replace("<", "\\u003c") in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_notices_survive_a_checkpoint(cli, tmp_path):
    instance = ruled(["a", "", "a", "b"], "count <= 1 per x")
    solve(instance, iterations=1, backend="cpu", checkpoint=tmp_path / "c.npz")
    cli("resume", tmp_path / "c.npz", "--out", tmp_path / "r.json")
    assert read_result(tmp_path / "r.json").instance.notices == instance.notices != ()


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_format_version_3_still_opens(suffix):
    result = read_result(FIXTURES / f"result_v3{suffix}")
    instance = result.instance
    assert instance.rules == ("share of count <= 50% per team", "mass >= 1")
    assert "1 of 4 rows are blank" in instance.notices[0]
    assert instance._rules[0].ratio.parts.labels == ("x", "y")
    assert instance._rules[1].slack > 0
    assert instance._caveats.limits["mass"].slack > 0
    verify(instance, result)


def test_too_many_rows_are_refused_before_they_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(grid, "MAX_ITEMS", 3)
    (tmp_path / "t.csv").write_text('npv,note\n5,"a\nb"\n\n7,c\n4,d\n')
    assert read(tmp_path / "t.csv", maximize="npv").n_items == 3
    (tmp_path / "t.csv").write_text('npv\n5\n7\n4\n9\n"never read')
    with pytest.raises(InputError, match=r"t\.csv, line 5: over 3 rows"):
        read(tmp_path / "t.csv", maximize="npv")


def test_many_limits_on_one_column_share_its_memory():
    table, rules = {"cost": np.arange(20_000) % 7}, [f"cost <= {k}" for k in range(9, 509)]
    tracemalloc.start()
    instance = from_table(table, maximize="cost", rules=rules)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert instance.capacities.tolist() == [9]
    assert peak < 20e6  # a row for each would take 80 MB
