import pandas as pd
import pytest

from gpu_mokp import InputError, read
from gpu_mokp._io.instances import read_known_front

PARTS = {
    "a": [[3, 5, 0], [4, 6, 1]],
    "b": [[7.5], [9]],
    "c": [[10, 20, 1], [40, 30, 1]],
    "pareto_sols": [[11, 41], [21, 31]],
}


def write_folder(folder, parts=PARTS, **options):
    for part, rows in parts.items():
        pd.DataFrame(rows).to_csv(folder / f"{part}.csv", **options)
    return folder


def write_workbook(folder, **options):
    with pd.ExcelWriter(folder / "book.xlsx") as book:
        for part, rows in PARTS.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=part, **options)
    return folder / "book.xlsx"


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (write_folder, {}),
        (write_folder, {"sep": ";", "decimal": ","}),
        (write_workbook, {}),
        (write_workbook, {"startrow": 2, "startcol": 1}),
    ],
)
def test_folders_and_workbooks(tmp_path, write, options):
    path = write(tmp_path, **options)
    instance = read(path)
    assert instance.weights.tolist() == PARTS["a"]
    assert instance.capacities.tolist() == [7.5, 9]
    assert instance.profits.tolist() == PARTS["c"]
    assert read_known_front(path).tolist() == PARTS["pareto_sols"]


@pytest.mark.parametrize(
    ("parts", "options", "message"),
    [
        ({"a": PARTS["a"]}, {}, "has no b.csv"),
        (PARTS, {"header": False}, "a.csv, line 1: expected a header row"),
        (PARTS | {"b": [[7.5]]}, {}, "capacities has 1"),
        (PARTS | {"c": PARTS["c"][:1]}, {}, "c has 1 objectives but pareto_sols has 2"),
    ],
)
def test_a_fault_is_named(tmp_path, parts, options, message):
    with pytest.raises(InputError, match=message):
        read(write_folder(tmp_path, parts, **options))


def test_very_long_lines(tmp_path):
    row = list(range(30_000))
    instance = read(write_folder(tmp_path, {"a": [row], "b": [[9]], "c": [row]}))
    assert instance.profits.tolist() == [row]
