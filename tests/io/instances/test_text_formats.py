import pytest

from gpu_mokp import InputError, generate, read
from gpu_mokp._io.instances import read_known_front, write_instance

ZITZLER_THIELE = """\
knapsack problem specification (2 knapsacks, 2 items)
=
knapsack 1:
 capacity: +7.5
 item 1:
  weight: +3
  profit: +10
 item 2:
  weight: +5
  profit: +20
=
knapsack 2:
 capacity: +9
 item 1:
  weight: +4
  profit: +40
 item 2:
  weight: +6
  profit: +30
"""
VOPTLIB = "# N\n2\n# P\n2\n# K\n1\n\n# Objectif 1\n10\n20\n# Objectif 2\n40\n30\n\n3\n5\n\n7.5\n"
MOBKP = "2 2\n7.5\n3 10 40\n5 20 30\n2\n10 40\n20 30\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sample"


@pytest.mark.parametrize("text", [ZITZLER_THIELE, VOPTLIB, MOBKP], ids=["zt", "voptlib", "mobkp"])
@pytest.mark.parametrize(
    ("encoding", "newline"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("utf-16-be", " \n\n")],
)
def test_the_format_is_found_and_read(path, text, encoding, newline):
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    instance = read(path)
    assert instance.profits.tolist() == [[10, 20], [40, 30]]
    assert instance.weights[0].tolist() == [3, 5]
    assert instance.capacities[0] == 7.5


def test_the_embedded_front_is_optional(path):
    path.write_text(MOBKP)
    assert read_known_front(path).tolist() == [[10, 40], [20, 30]]
    path.write_text("2 2\n7\n3 10 40\n5 20 30\n")
    assert read_known_front(path) is None


@pytest.mark.parametrize(
    ("text", "old", "new", "message"),
    [
        (ZITZLER_THIELE, "  profit: +30\n", "", "line 18: the file ends"),
        (ZITZLER_THIELE, "2 items", "3 items", "line 12: expected 'item', found 'knapsack'"),
        (ZITZLER_THIELE, "2 items", "1 items", "line 8: expected 'knapsack', found 'item'"),
        (ZITZLER_THIELE, "2 items", "9999999 items", "line 12: .* 9,999,999 items"),
        (ZITZLER_THIELE, "2 items", "99999999999 items", "line 1: 99,999,999,999 items"),
        (ZITZLER_THIELE, "2 knapsacks", "1 knapsacks", "line 12: 'knapsack' follows"),
        (ZITZLER_THIELE, "+6", "-6", "line 18: the weight '-6' is negative"),
        (ZITZLER_THIELE, "+6", "", "line 18: the weight is blank"),
        (ZITZLER_THIELE, "+40", "", "line 16: the profit is blank"),
        (ZITZLER_THIELE, "+40", "NaN", "line 16: expected a number"),
        (ZITZLER_THIELE, "+9", "-9", "line 13: the capacity"),
        (ZITZLER_THIELE, "+40", str(2**53), r"2\^53"),
        (VOPTLIB, "\n7.5\n", "", "line 16: the file ends"),
        (VOPTLIB, "7.5", "7.5\n8", "line 19: '8' follows the capacity"),
        (VOPTLIB, "40", "4_0", "line 12: expected a number"),
        (VOPTLIB, "N\n2", "N\n2.5", "line 2: expected the number of items"),
        (VOPTLIB, "K\n1", "K\n2", "line 6: the header says 2 constraints"),
        (MOBKP, "2 2\n", "3 2\n", "line 5: found 1 values where 3"),
        (MOBKP, "2 2\n", "1 2\n", "line 4: found 3 values where 1"),
        (MOBKP, "2 2\n", "2 17\n", "no format fits"),
        (MOBKP, "\n20 30\n", "\n", "line 6: the file ends"),
        (MOBKP, "5 20", "5 x", "line 4: expected a number for the profit, found 'x'"),
    ],
    ids=lambda value: value[:20],
)
def test_a_fault_is_named_with_its_line(path, text, old, new, message):
    path.write_text(text.replace(old, new))
    with pytest.raises(InputError, match=f"sample.*{message}"):
        read(path)


def test_a_large_file_keeps_its_order_and_its_line_numbers(path):
    instance = generate(45_000, 1)
    write_instance(instance, path)
    assert read(path).hash == instance.hash
    path.write_text(path.read_text().replace("item 44000:\n  weight: +", "item 44000:\nweight: -"))
    with pytest.raises(InputError, match=f"line {3 + 3 * 44_000}: the weight"):
        read(path)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, {}, "cannot read: No such file"),
        (b" \n", {}, "empty"),
        (b"\x1f\x8b\x08", {}, "gzip"),
        (b"\xd0\xcf\x11\xe0", {}, "save it as .xlsx"),
        (b"Dear reader\n", {}, "not a table of items, nor"),
        (MOBKP.encode(), {"format": "zitzler-thiele"}, "line 1: expected 'knapsack problem"),
        (MOBKP.encode(), {"format": "nl"}, "no format 'nl'"),
        (MOBKP.encode(), {"minimize": ["z1"]}, "are for tables"),
        (MOBKP.encode(), {"sheet": "a"}, "--sheet"),
        (MOBKP.encode(), {"encoding": "klingon"}, "no text encoding"),
    ],
)
def test_files_and_options_that_do_not_fit(path, content, options, message):
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        read(path, **options)
