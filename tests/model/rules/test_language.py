import random

import pytest

from gpu_mokp import InputError, Instance
from gpu_mokp._io.instances.json_instance import instance_from_json, instance_to_json
from gpu_mokp._model.rules.language import parse_lines, statements

GOOD = [
    "cost <= 2,500.5 per site where type = green",
    "1 <= count <= 2 where cost > 1 and type != grey; green",
    "include where type contains green",
    'exclude "B requires"; A',
    "A requires C # why",
    "C excludes 'B requires'",
    "1 <= distinct each type <= 2 per site if used",
    "share of cost >= 40% per type if used",
    "A requires C or 'B requires'",
    "A requires 2 of C; 'B requires'",
]
PIECES = [
    *["distinct", "each", "if", "used", "or", "of", "average", "share"],
    *[
        "count",
        "cost",
        "site",
        "type",
        "per",
        "where",
        "and",
        "include",
        "exclude",
        "requires",
        "excludes",
        "contains",
        "A",
        "C",
    ],
    *[
        "<=",
        ">=",
        "=",
        "<",
        "!=",
        "≥",
        ";",
        "#",
        '"',
        "'",
        "“",
        "”",
        "(",
        ")",
        "-",
        "%",
        "$",
        "0",
        "1e999",
        "1e-999",
        "nan",
        "1,5",
        "²",
        "٣",
        "\x00",
        "\n",
        "�",
    ],
    " ",
    "9" * 400,
]


def test_comments_and_blank_lines_are_skipped_but_counted():
    found = parse_lines("# ours\r\n\r\n  include A #note\n\t#1 priority\ninclude O'Hare", "r.txt")
    assert [(s.names, s.place) for s in found] == [
        (("A",), "r.txt, line 3"),
        (("O'Hare",), "r.txt, line 5"),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("be thrifty", "expected a rule such as"),
        ("inclde A", "did you mean 'include'"),
        ("A require B", "did you mean 'requires'"),
        ("A requires B requires C", "needs quotes"),
        ("A requires", "expected an item after"),
        ("include", "expected an item or 'where'"),
        ('include "A', "not closed"),
        ("count < 5", "takes <=, >= or =, not <"),
        ("count <=", "expected a number after"),
        ("<= 5", "expected a column"),
        ("count <= 5, cost <= 3 = 4", "one rule a line"),
        ("count = 1 per", "expected a column after 'per'"),
        ("count = 1 where green", "expected a condition"),
        ("count = 1 where a = b or a = c", "type = green; blue"),
        ("include where a = b per site", "'per' does not go with 'include'"),
    ],
)
def test_a_fault_is_named_with_its_line(text, message):
    with pytest.raises(InputError, match=rf"^r\.txt, line 2: rule .*{message}"):
        parse_lines(f"count = 1\n{text}", "r.txt")


@pytest.mark.parametrize("rules", [5, [5], {"count": 5}, b"count = 5"])
def test_rules_must_be_texts(rules):
    with pytest.raises(InputError, match="texts"):
        statements(rules)


def test_any_text_gives_sound_rows_or_an_input_error():
    rng, accepted = random.Random(0), 0
    columns = {"cost": [1.5, -2, 3], "site": ["a", "", "b"], "type": ["green", "grey", "green"]}
    for _ in range(3000):
        words = rng.choice(GOOD).split()
        for _ in range(rng.choice([1, 1, 2, 5])):
            at = rng.randrange(len(words) + 1)
            words[at : at + rng.randrange(3)] = rng.choices(PIECES, k=rng.randrange(3))
        text = rng.choice([" ", " ", " ", ""]).join(words)
        try:
            instance = Instance(
                [1, 2, 3],
                quantities=rng.choice([None, [3, 0, 1]]),
                item_names=["A", "B requires", "C"],
                columns=columns,
                rules=[text],
            )
        except InputError as error:
            assert len(str(error)) < 500 and str(error).isprintable()
            continue
        accepted += 1
        assert instance_from_json(instance_to_json(instance), "copy").hash == instance.hash
    assert 200 < accepted < 2000


def test_a_whole_rule_may_stand_in_quotes():
    (found,) = parse_lines('"include ""Pier, north"""')
    assert (found.text, found.names) == ('include "Pier, north"', ("Pier, north",))
