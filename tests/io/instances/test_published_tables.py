"""Tables as offices publish them, with more in them than items."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gpu_mokp import InputError, from_table, read

PROBLEM = {"maximize": "npv", "limits": {"cash": 14, "hours": 8}, "name": "item"}
HEADER, ROWS = "item,npv,cash,hours\n", "Dock,11,6,3\nCrane,15,9,2\nShed,7,4,5\n"
WEIGHTS = [[6, 9, 4], [3, 2, 5]]


@pytest.fixture
def read_text(tmp_path):
    def run(text, **options):
        (tmp_path / "t.csv").write_text(text)
        return read(tmp_path / "t.csv", **PROBLEM | options)

    return run


def accounting(amount):
    return " $-   " if amount == 0 else f" ${amount:,} " if amount > 0 else f" $({-amount:,})"


@pytest.mark.parametrize("currency", ["$", ""])
def test_a_citys_capital_plan(read_text, currency):
    rng = np.random.default_rng(0)
    years = rng.integers(-200_000, 3_000_000, (3000, 3)) * (rng.random((3000, 3)) < 0.5)
    amounts = np.column_stack([years, years.sum(axis=1)])

    def line(labels, row):
        return ",".join([*labels, *(f'"{accounting(a)}"' for a in row)]).replace("$", currency)

    lines = ["City of Nowhere,,,,,,", "Capital plan 2027-2029,,,,,,", ""]
    lines.append("Department,Program,Project,2027,2028,2029,Total")
    for first in range(0, 3000, 500):
        department = f"Department {first}"
        for row in range(first, first + 500):
            lines.append(line([department, "Renewal", f"Resurfacing {row % 40}"], amounts[row]))
        lines.append(line([department, "Subtotal", ""], amounts[first : first + 500].sum(axis=0)))
    lines.append(line(["Grand Total", "", ""], amounts.sum(axis=0)))
    limits = {2027: "$400,000,000", "2028": 4e8, "2029": -5}
    instance = read_text("\n".join(lines), maximize="total", limits=limits, name="Project")
    assert instance.profits.tolist() == [amounts[:, 3].tolist()]
    assert instance.weights.tolist() == years.T.tolist()
    assert instance.capacities.tolist() == [4e8, 4e8, -5]


@pytest.mark.parametrize("dash", ["-", " -   ", "\u2013", "\u2014", "$ -", "- €"])
def test_a_dash_is_zero(read_text, dash):
    assert read_text(HEADER + ROWS.replace("6", dash)).weights[0].tolist() == [0, 9, 4]


def test_a_dash_among_percentages(read_text):
    assert read_text(HEADER + "A,5%,1,1\nB,-,1,2\n").profits.tolist() == [[0.05, 0]]


def test_a_blank_is_zero_only_on_request(read_text):
    text = HEADER + ROWS.replace("9", "").replace("7", " ")
    with pytest.raises(InputError, match=r"line 4, column 'npv'.* --blank zero"):
        read_text(text)
    frame = pd.read_csv(io.StringIO(text))
    for instance in read_text(text, blank="zero"), from_table(frame, **PROBLEM, blank="zero"):
        assert (instance.profits[0, 2], instance.weights[0, 1]) == (0, 0)
    with pytest.raises(InputError, match=r"found 'n/a'$"):
        read_text(HEADER + ROWS.replace("9", "n/a"), blank="zero")


@pytest.mark.parametrize(
    "units", [",EUR,EUR,h", "Unit,jobs,crates,shifts", "(name),$000,£'000,", "text,(k€),,m2"]
)
def test_a_row_of_units_is_skipped(read_text, caplog, units):
    text = f"{HEADER}{units}\n{ROWS}"
    assert read_text(text).weights.tolist() == WEIGHTS
    assert "line 2: left out as a row of units" in caplog.text
    assert from_table(pd.read_csv(io.StringIO(text)), **PROBLEM).weights.tolist() == WEIGHTS
    with pytest.raises(InputError, match="line 4, column 'cash'"):
        read_text(text.replace("9", "x"))


@pytest.mark.parametrize("first", ["Pier,high,low,few", ",n/a,n/a,n/a", "Pier,EUR,3,h"])
def test_a_first_item_without_numbers_is_no_row_of_units(read_text, first):
    with pytest.raises(InputError, match="line 2, column 'npv'"):
        read_text(f"{HEADER}{first}\n{ROWS}")


@pytest.mark.parametrize("blank", [None, "zero"])
@pytest.mark.parametrize("last", ["Available,,14,8", "Annual budget:,-,14,8", ",,14,8"])
def test_a_row_of_limits_is_refused(read_text, last, blank):
    with pytest.raises(InputError, match=r"line 5: the last row.* looks like the limits"):
        read_text(HEADER + ROWS + last, blank=blank)


def test_a_limit_on_a_column_of_groups_points_to_the_rule(read_text):
    with pytest.raises(InputError, match='--rule "count <= 1 per site"'):
        read_text("item,npv,site\nA,1,Pier\nB,2,Park\n", limits={"site": 1})


def test_items_that_run_across(read_text, caplog):
    instance = read_text(",Dock,Crane,Shed\ncash,6,9,4\nhours,3,2,5\nnpv,11,15,7\n", name=None)
    assert (instance.item_names, instance.weights.tolist()) == (("Dock", "Crane", "Shed"), WEIGHTS)
    assert "run across" in caplog.text
    with pytest.raises(InputError, match=r"column 4 .*run across.*'Budget', looks like the limits"):
        read_text("item,Dock,Crane,Budget\ncash,6,9,14\nhours,3,2,8\nnpv,11,15,\n")


def test_hidden_rows_are_items_with_a_notice(tmp_path, caplog):
    book = openpyxl.Workbook()
    for line in (HEADER + ROWS).split():
        book.active.append([int(cell) if cell.isdigit() else cell for cell in line.split(",")])
    book.active.row_dimensions[9].hidden = True  # no item
    book.save(tmp_path / "t.xlsx")
    read(tmp_path / "t.xlsx", **PROBLEM)
    assert not caplog.text
    book.active.row_dimensions[3].hidden = book.active.row_dimensions[4].hidden = True
    book.save(tmp_path / "t.xlsx")
    assert read(tmp_path / "t.xlsx", **PROBLEM).weights.tolist() == WEIGHTS
    assert "row 3: hidden or filtered rows are read like the others (2," in caplog.text


def test_a_heading_among_the_items_gets_a_notice(read_text, caplog):
    assert read_text(f"{HEADER}HARBOUR,,,\n{ROWS}", blank="zero").n_items == 4
    assert "line 2: rows without a number" in caplog.text


def test_totals_of_subtotals(read_text, caplog):
    def office(name, a, b):
        rows = [(f"{name} 1", a), ("Works total", a), (f"{name} 2", b), ("Fleet total", b)]
        return "".join(f"{label},{n},{2 * n},1\n" for label, n in [*rows, (f"{name} total", a + b)])

    text = HEADER + office("Parks", 3, 50) + office("Roads", 700, 11) + office("Water", 29, 400)
    instance = read_text(text, limits={"cash": 9})
    assert instance.profits.tolist() == [[3, 50, 700, 11, 29, 400]]
    read_text(text.replace("711", "811"), limits={"cash": 9})
    assert "line 11: 'Roads total' is not the sum of the other rows" in caplog.text


def test_one_notice_covers_the_decimal_mark_of_every_column(read_text, caplog):
    assert read_text(HEADER + 'A,"1,200","2,500","3,000"\n').weights.tolist() == [[2500], [3000]]
    assert caplog.text.count("--decimal comma") == 1
