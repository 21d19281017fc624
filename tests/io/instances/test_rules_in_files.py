import json
import random
from pathlib import Path

import pytest

from gpu_mokp import InputError, Instance, read
from gpu_mokp._io.instances import read_rules, write_instance
from gpu_mokp._io.instances.json_instance import instance_from_json, instance_to_json

FIXTURES = Path(__file__).parents[2] / "fixtures"
PLAIN = {
    "profits": [[4.5, 3, 7], [2, 1, 4]],
    "weights": [[10, 5.25, 12]],
    "capacities": [20],
    "minimize": [False, True],
    "item_names": ["Café", "Dock", "Mill"],
    "constraint_names": ["cost"],
}
RULED = PLAIN | {
    "minimums": [0.5],
    "columns": {"site": ["a", "a", "b"], "needs": ["Mill", "", ""]},
    "requires": "needs",
    "rules": ["cost <= 12.5 per site", "count = 2", "exclude Dock"],
}
HASHES = {
    1: "a473c91d2733e24b2972cc14c9055d13c418e239005d4bff23c42689eba20ba3",
    2: "36c219022103d7ec270aa978f2f0ddd855ed37217f5a7f6cef14f7f8e077abe1",
}


@pytest.mark.parametrize("suffix", ["json", "npz"])
@pytest.mark.parametrize(("version", "arguments"), [(1, PLAIN), (2, RULED)])
def test_each_version_opens_whole(version, arguments, suffix):
    saved, instance = read(FIXTURES / f"instance_v{version}.{suffix}"), Instance(**arguments)
    assert saved.hash == instance.hash == HASHES[version]
    assert instance_to_json(saved) == instance_to_json(instance)


@pytest.mark.parametrize(
    ("arguments", "version"),
    [
        (PLAIN, 1),
        (PLAIN | {"rules": ["z1 <= 9"]}, 1),
        (PLAIN | {"capacities": [-1]}, 2),
        ({"profits": [1, 2]}, 2),
        (RULED, 2),
        ({"profits": [1, 2], "weights": [1, -1], "capacities": 0}, 2),
    ],
)
def test_version_2_is_written_only_where_needed(tmp_path, arguments, version):
    instance = Instance(**arguments)
    for name in ("i.npz", "i.txt", "i.json"):
        write_instance(instance, tmp_path / name)
        copy = read(tmp_path / name)
        assert (copy.hash, copy.rules) == (instance.hash, instance.rules)
    assert json.loads((tmp_path / "i.json").read_text())["format_version"] == version


def test_a_json_file_may_state_rules_in_words(tmp_path):
    (tmp_path / "i.json").write_text(json.dumps(RULED))
    assert read(tmp_path / "i.json").hash == HASHES[2]
    assert read(tmp_path / "i.json", rules=["include café"]).rules[-1] == "include café"
    with pytest.raises(InputError, match="--requires, --excludes and --blank are for tables"):
        read(tmp_path / "i.json", requires="needs")


def test_damaged_rules_are_refused_or_sound():
    rng, text, refused = random.Random(0), json.dumps(instance_to_json(Instance(**RULED))), 0
    junk = [None, True, -1, 0, 3, 2**53, 2**63, 10**400, 0.5, float("nan"), "x", [], [[]], {}]
    for _ in range(600):
        fields = json.loads(text)
        holder = rng.choice(fields["rules"])
        key = rng.choice(list(holder))
        if isinstance(holder[key], list) and rng.random() < 0.7:
            holder, key = holder[key], rng.randrange(len(holder[key]))
        holder[key] = rng.choice(junk)
        try:
            problem = instance_from_json(fields, "copy")._problem
        except InputError:
            refused += 1
        else:
            assert set(problem.rules.items) <= {0, 1, 2} and problem.rules.weights.all()
    assert refused > 400


@pytest.mark.parametrize("saved_as", ["utf-8", "cp1251"])
def test_a_file_of_rules_need_not_share_the_tables_code_page(tmp_path, saved_as):
    (tmp_path / "rules.txt").write_text("include Шлюз", saved_as)
    assert read_rules(tmp_path / "rules.txt", "cp1251")[0].names == ("Шлюз",)
