import pytest

from gpu_mokp import InputError, read

BODY = " 10 20.5 30\n 1 2 3\n 4 5 6\n 4 9\n"
SEVERAL = " 2\n\n 2 1 7\n 7 5\n 3 4\n 6\n\n 3 2 0\n" + BODY


@pytest.fixture
def read_text(tmp_path):
    def run(text, **options):
        (tmp_path / "mknap.txt").write_text(text)
        return read(tmp_path / "mknap.txt", **options)

    return run


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (" 3 2 \r\n" + BODY, {}),
        ("3 2 30.5\n" + BODY, {}),
        ("1\n3 2 0\n" + BODY, {}),
        ("3 2\n" + "\n".join(BODY.split()), {}),
        (SEVERAL, {"problem": 2}),
        (" ".join(SEVERAL.split()), {"problem": 2, "format": "orlib"}),
    ],
)
def test_each_layout(read_text, caplog, text, options):
    instance = read_text(text, **options)
    assert instance.profits.tolist() == [[10, 20.5, 30]]
    assert instance.weights.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert instance.capacities.tolist() == [4, 9]
    assert not caplog.text


def test_lines_that_cut_across_the_rows_get_a_notice(read_text, caplog):
    assert read_text("3 2\n10 20 30 1 2\n3 4 5 6 4\n9\n").capacities.tolist() == [4, 9]
    assert "read as OR-Library's" in caplog.text


def test_a_mobkp_file_with_as_many_numbers_is_told_apart(read_text):
    instance = read_text("3 1\n6\n1 10\n2 20\n3 30\n")
    assert (instance.profits.tolist(), instance.weights.tolist()) == ([[10, 20, 30]], [[1, 2, 3]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SEVERAL, {}, "holds 2 problems: choose one with --problem 1 to 2"),
        (SEVERAL, {"problem": 3}, "no problem 3"),
        (SEVERAL, {"problem": "2"}, "whole number"),
        (SEVERAL[:-3], {"problem": 1}, "line 12: the file ends before the end of problem 2"),
        (SEVERAL + "8\n", {"problem": 1}, "line 13: '8' follows"),
        (SEVERAL.replace("20.5", "x"), {"problem": 2}, "line 9: expected a number"),
        ("1\n99999999999 5 0\n1 2\n", {}, "line 2: 99,999,999,999 items"),
        ("4 2\n1 2 3 4\n1 2 3 4\n1 2\n", {}, "ends before .* OR-Library format was assumed"),
        ("2 2\n7\n3 10 40\n5 20 30\n", {"problem": 1}, "--problem is for an OR-Library file"),
        # Other people's layouts: capacities first, or a line for each item.
        ("3\n500\n520\n1 2 3 4\n", {}, "no format fits"),
        ("2 20\n500\n52 55\n13 22\n", {}, "no format fits"),
        ("2\n3\n1500\n[[5,7,2],\n [3,1,9]]\n", {}, "no format fits"),
        ("4 2\n9 9\n1 2 3\n4 5 6\n7 8 9\n1 1 1\n", {}, "mobkp format was assumed"),
        ("3\n10\n1\n2\n3\n", {}, "vOptLib format was assumed"),
    ],
)
def test_a_fault_is_named(read_text, text, options, message):
    with pytest.raises(InputError, match=message):
        read_text(text, **options)


def test_the_published_files(data):
    sizes = [read(data / "orlib/mknap1.txt", problem=k).weights.shape for k in range(1, 8)]
    assert sizes == [(10, 6), (10, 10), (10, 15), (10, 20), (10, 28), (5, 39), (5, 50)]
    instance = read(data / "orlib/OR30x250-0.25_1.dat")
    assert instance.weights.shape == (30, 250)
    assert instance.capacities == pytest.approx(instance.weights.sum(axis=1) / 4, abs=1)
