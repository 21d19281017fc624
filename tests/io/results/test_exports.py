"""The formats for other programs: `.csv` and `.txt`."""

import csv

import moocore
import numpy as np
import pytest
from made_results import AWKWARD_NAMES, exact_result, exact_sums, long_front, projects, result_of

from gpu_mokp import Instance, write_result


def csv_rows(result, folder, delimiter=","):
    write_result(result, folder / "r.csv")
    with (folder / "r.csv").open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream, delimiter=delimiter))


def test_csv_has_a_row_for_each_point(tmp_path):
    result = exact_result(projects())
    header, *rows = csv_rows(result, tmp_path)
    assert header == ["point", "npv", "risk", "cost used", "staff used", "item count", "items"]
    use = exact_sums(result.instance.weights, result.selections)
    for k, (row, selection) in enumerate(zip(rows, result.selections, strict=True)):
        names = [name for name, chosen in zip("ABCDEFGHIJ", selection, strict=True) if chosen]
        assert list(map(float, row[:-1])) == [k + 1, *result.objectives[k], *use[k], len(names)]
        assert row[-1] == "; ".join(names)


def test_csv_numbers_points_and_unnamed_items_from_1(tmp_path):
    result = long_front(1500, 750)
    last = csv_rows(result, tmp_path)[-1]
    assert last[:2] == ["1500", "1499"]
    assert last[-1] == "; ".join(map(str, np.flatnonzero(result.selections[-1]) + 1))


def test_csv_item_lists_can_be_split_again(tmp_path):
    names = [name for name in AWKWARD_NAMES if name[0] != "="]
    instance = Instance([1] * 5, [1] * 5, 5, item_names=names)
    cell = csv_rows(result_of(instance, [[5]], [[1] * 5]), tmp_path)[1][-1]
    assert next(csv.reader([cell], delimiter=";", skipinitialspace=True)) == names
    assert (tmp_path / "r.csv").read_bytes().startswith(b"\xef\xbb\xbf")


@pytest.mark.parametrize("delimiter", [",", ";"])
@pytest.mark.parametrize("name", ["=1+1", "+1+1", "-1+1", "@A1+1", "\t=1+1", "a;=1+1", "a\n=1+1"])
def test_csv_names_never_become_formulas(tmp_path, name, delimiter):
    labels = {key: [name] for key in ("item_names", "objective_names", "constraint_names")}
    rows = csv_rows(result_of(Instance([1], [2], 2, **labels), [[1]], [[1]]), tmp_path, delimiter)
    cells = [cell for row in rows for cell in row]
    assert len(rows) == 2
    assert "".join(cells).count("1+1") == 3
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)


@pytest.mark.parametrize(
    "make",
    [
        lambda: exact_result(projects()),
        lambda: long_front(20_000, 16),
        lambda: exact_result(
            Instance([[2**52, 3], [-1e-7, 0.1]], [1, 1], 1, objective_names=["a\n1 2", "é" * 3000])
        ),
    ],
)
def test_moocore_reads_txt_back_the_same(tmp_path, make):
    result = make()
    write_result(result, tmp_path / "r.txt")
    table = moocore.read_datasets(tmp_path / "r.txt")
    assert np.array_equal(table[:, :-1], result.objectives)
    assert set(table[:, -1]) == {1}
