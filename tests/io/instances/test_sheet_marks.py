"""Workbook cells that are not what a quick reader sees: merged, uncalculated, dates and shares."""

import datetime
import zipfile

import openpyxl
import pytest

from gpu_mokp import InputError, read

SITES = [
    ["site", "year", "npv", "cost"],
    ["Pier", 2027, 9, 5],
    [None, None, 8, 4],
    ["Mill", 2028, 7, 3],
    [None, None, 6, 2],
]


@pytest.fixture
def read_sheet(tmp_path):
    def run(rows, merged=(), percent=(), xml=(), **options):
        book, path = openpyxl.Workbook(), tmp_path / "t.xlsx"
        for row in rows:
            book.active.append(row)
        for cells in merged:
            book.active.merge_cells(cells)
        for cell in percent:
            book.active[cell].number_format = "0%"
        book.save(path)
        with zipfile.ZipFile(path) as saved:
            parts = {name: saved.read(name).replace(b" />", b"/>") for name in saved.namelist()}
        with zipfile.ZipFile(path, "w") as edited:
            for name, data in parts.items():
                for old, new in xml:
                    data = data.replace(b"<v></v>", b"<v/>").replace(old, new)
                edited.writestr(name, data)
        return read(path, **{"maximize": "npv"} | options)

    return run


def rows_of(instance):
    (rule,) = instance._rules
    return [rule.only([row]).items.tolist() for row in range(len(rule))]


@pytest.mark.parametrize(
    ("rule", "rows"),
    [
        ("count <= 1 per site", [[0, 1], [2, 3]]),
        ("count <= 1 per year", [[0, 1], [2, 3]]),
        ("exclude where site = Pier", [[0], [1]]),
        ("count <= 1 where year > 2027", [[2, 3]]),
    ],
)
def test_a_merged_cell_counts_for_all_its_rows(read_sheet, rule, rows):
    instance = read_sheet(SITES, ["A2:A3", "A4:A5", "B2:B3", "B4:B5"], rules=rule)
    assert (rows_of(instance), instance.notices) == (rows, ())


def test_merged_cells_where_the_items_run_across(read_sheet):
    across = list(zip(*SITES, strict=True))
    instance = read_sheet(
        across, ["B1:C1", "D1:E1"], limits={"cost": 9}, rules="count <= 1 per site"
    )
    assert rows_of(instance) == [[0, 1], [2, 3]]


@pytest.mark.parametrize("cells", ["D2:D3", "C2:D2"])
def test_a_merged_number_is_not_added_up(read_sheet, cells):
    with pytest.raises(InputError, match=r"row 2, column .* merged over several cells"):
        read_sheet(SITES, [cells], limits={"cost": 9}, blank="zero")


def test_merged_titles_and_tall_rows_add_no_items(read_sheet):
    rows = [["Our plan"], ["name", "npv"], ["A", 3], [], ["B", 4], []]
    instance = read_sheet(rows, ["A1:B1", "A3:A4", "B3:B4", "A5:A6", "B5:B6"], name="name")
    assert (instance.item_names, instance.profits.tolist()) == (("A", "B"), [[3, 4]])


FORMULAS = [["name", "npv", "cost", "needs"], ["A", 9, 5, "=A3"], ["B", 8, "=B3/2", "A"]]


@pytest.mark.parametrize("saved", [b"<v/>", b"<v>0</v>"])
@pytest.mark.parametrize(
    "options",
    [
        {"limits": {"cost": 5}, "blank": "zero"},
        {"name": "name", "requires": "needs"},
        {"name": "needs"},
        {"rules": "count <= 1 per needs"},
        {"rules": "exclude where needs = A"},
        {"rules": "exclude where cost > 4", "blank": "zero"},
    ],
)
def test_a_formula_without_a_value_is_refused_wherever_it_is_used(read_sheet, options, saved):
    with pytest.raises(InputError, match=r"row \d.*never calculated: .*recalculate and save$"):
        read_sheet(FORMULAS, xml=[(b"<v/>", saved)], **options)


def test_a_row_of_such_formulas_is_not_taken_for_empty(read_sheet):
    with pytest.raises(InputError, match=r"row 5.*never calculated"):
        read_sheet([*FORMULAS, [], ["=A2", "=B2"]])


def test_formulas_that_are_unused_or_have_values_are_fine(read_sheet):
    assert read_sheet([*FORMULAS, ["Total", "=SUM(B2:B3)"]]).n_items == 2
    saved = [(b'r="D2"', b'r="D2" t="str"'), (b"B3/2</f><v/>", b"B3/2</f><v>4</v>")]
    instance = read_sheet(FORMULAS, xml=saved, name="name", requires="needs", limits={"cost": 9})
    assert (instance.weights.tolist(), rows_of(instance)) == ([[5, 4]], [[0, 1]])


@pytest.mark.parametrize(
    ("condition", "items"),
    [
        ("= 2027-01-01", [0, 1]),
        ("= 2027-01-01 00:00:00", [0]),
        ("!= 2027-01-01", [2]),
        ("<= 2027-01-01", [0, 1]),
        ("> 2027-01-01 08:00", [1, 2]),
    ],
)
def test_dates(read_sheet, condition, items):
    starts = datetime.date(2027, 1, 1), datetime.datetime(2027, 1, 1, 9), datetime.date(2028, 6, 1)
    rows = [["npv", "start"], *zip([5, 7, 3], starts, strict=True)]
    assert rows_of(read_sheet(rows, rules=f"count <= 1 where start {condition}")) == [items]


def test_a_column_shown_as_percentages_takes_such_a_limit(read_sheet):
    rows = [["npv", "load"], [5, 1.2], [7, 0.3]]
    instance = read_sheet(rows, percent=["B2", "B3"], limits={"load": "140%"})
    assert instance.capacities.tolist() == [1.4]
    with pytest.raises(InputError, match="holds no percentages"):
        read_sheet(rows, limits={"load": "140%"})
