"""The formats that can be read back: `.json` and `.npz`."""

import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_results import (
    AWKWARD_NAMES,
    exact_result,
    long_front,
    obeys_site_rules,
    projects,
    random_instance,
    sites,
)

from gpu_mokp import InputError, MokpError, read_result, verify, write_result
from gpu_mokp._io.instances.json_instance import instance_from_json, instance_to_json
from gpu_mokp._io.instances.npz_instance import load_npz
from gpu_mokp._io.results import check_result_path

FIXTURES = Path(__file__).parents[2] / "fixtures"
both_formats = pytest.mark.parametrize("suffix", [".json", ".npz"])


def plain(result):
    """Everything in a result, as values that == can compare."""
    values = {field.name: getattr(result, field.name) for field in fields(result)}
    values["instance"] = {k: v for k, v in vars(result.instance).items() if k[0] != "_"}
    values["instance"]["hash"] = result.instance.hash
    values["certificate"] = result.certificate and vars(result.certificate)
    return json.loads(json.dumps(values, default=np.ndarray.tolist))


@both_formats
@pytest.mark.parametrize(
    "make",
    [
        lambda: exact_result(projects([*AWKWARD_NAMES, "a\nb", "", "], [", ' "selections": [\n'])),
        lambda: exact_result(random_instance(1, n_items=8, n_objectives=1)),
        lambda: replace(exact_result(random_instance(2, n_objectives=4)), seed=2**64 - 1),
        lambda: long_front(2**15, 61),  # ends exactly on a block of the writer
        lambda: long_front(3000, 750),
        lambda: replace(
            long_front(1, 9),
            objectives=np.empty((0, 2), int),
            packed_selections=np.empty((0, 2), np.uint8),
        ),
    ],
)
def test_a_result_comes_back_whole(tmp_path, suffix, make):
    result, path = make(), tmp_path / f"result{suffix}"
    write_result(result, path)
    again = read_result(path)
    assert plain(again) == plain(result)
    assert again.objectives.dtype == result.objectives.dtype


def test_json_has_the_promised_keys(tmp_path):
    result = long_front(3000, 750)
    write_result(result, tmp_path / "r.json")
    record = json.loads((tmp_path / "r.json").read_text())
    assert record["objectives"] == [[k, k] for k in range(3000)]
    assert record["selections"][-3:] == [
        "".join("01"[int(b)] for b in s) for s in result.selections[-3:]
    ]
    promised = {
        "format_version": 1,
        "backend": "cpu",
        "algorithm": "guided",
        "seed": 7,
        "stop_reason": "iterations",
        "iterations": 1000,
        "evaluations": 64000,
        "instance_hash": result.instance.hash,
    }
    assert promised.items() <= record.items()


def test_npz_loads_without_pickle(tmp_path):
    result = exact_result(projects())
    write_result(result, tmp_path / "r.NPZ")
    with np.load(tmp_path / "r.NPZ", allow_pickle=False) as archive:
        arrays = dict(archive)
    assert np.array_equal(arrays["objectives"], result.objectives)
    assert np.array_equal(np.unpackbits(arrays["selections"], axis=1, count=10), result.selections)


@both_formats
def test_format_version_1_still_opens(suffix):
    result = read_result(FIXTURES / f"result_v1{suffix}")
    instance = projects([*"ABCDEFGHI", "Café"])
    assert plain(result) == plain(exact_result(instance)) | {
        "objectives": [[75.05, 0.0], [1866.29, 3.4], [4876.65, 13.5]],
        "packed_selections": [[0b00000000, 128], [0b01001000, 128], [0b11100011, 128]],
        "thinned": True,
        "version": "0.1.0",
        "certificate": {
            "gap": 0.001,
            "hypervolume_share": 0.75,
            "exact": False,
            "epsilon": None,
            "directions": [[1, 0], [0, -1], [1, -1]],
            "bounds": [4876.65, 0, 4863.15],
        },
    }
    verify(instance, result)


@both_formats
def test_rules_need_format_version_2_which_still_opens(tmp_path, suffix):
    without_notices = instance_from_json(instance_to_json(sites()) | {"caveats": None}, "sites")
    result, path = exact_result(without_notices, obeys_site_rules), tmp_path / f"r{suffix}"
    write_result(result, path)
    saved = json.loads(path.read_text()) if suffix == ".json" else load_npz(path)
    assert saved["format_version"] == 2
    for again in read_result(path), read_result(FIXTURES / f"result_v2{suffix}"):
        assert plain(replace(again, version=result.version)) == plain(result)
        verify(sites(), again)


@both_formats
@pytest.mark.parametrize("epsilon", [None, 0.0, 2**-40])
def test_epsilon_comes_back(tmp_path, suffix, epsilon):
    result, path = exact_result(projects()), tmp_path / f"result{suffix}"
    write_result(replace(result, certificate=replace(result.certificate, epsilon=epsilon)), path)
    assert read_result(path).certificate.epsilon == epsilon


def test_an_exact_front_saved_without_epsilon_has_epsilon_0(tmp_path):
    text = (FIXTURES / "result_v1.json").read_text().replace('"exact": false', '"exact": true')
    (tmp_path / "r.json").write_text(text)
    assert read_result(tmp_path / "r.json").certificate.epsilon == 0


@pytest.mark.parametrize(
    "reformat",
    [
        lambda text: json.dumps(json.loads(text), sort_keys=True).encode(),
        lambda text: json.dumps(json.loads(text), indent=1).encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.rstrip().encode(),
    ],
)
def test_json_saved_by_another_program_reads_the_same(tmp_path, reformat):
    original = FIXTURES / "result_v1.json"
    (tmp_path / "r.json").write_bytes(reformat(original.read_text()))
    assert plain(read_result(tmp_path / "r.json")) == plain(read_result(original))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format_version": 1', '"format_version": 4', "format 4 is newer"),
        ('"format_version": 1,', "", "no format_version"),
        ('"selections"', '"other"', "is it an instance"),
        ('"seed": 7', '"seed": true', "seed must be a whole number"),
        ('"seed": 7,', "", "seed is missing"),
        ('"seed": 7', '"seed": ', "line 6: not valid JSON"),
        ('"0000000010"', '"0000000020"', "selection 1 must be a string of 10"),
        ('"0000000010"', '"000000001"', "selection 1 must be a string of 10"),
        ('\n  "', '\n  "0', "selection 1 must be a string of 10"),
        ('  "0000000010",\n', "", "3 rows of objectives but 2 selections"),
        ("[75.05, 0.0]", "[75.05]", "objectives must be rows of 2"),
        ("[75.05, 0.0]", "[NaN, 0.0]", "objectives must be rows of 2"),
        ("[75.05, 0.0]", '["75.05", 0.0]', "objectives must be rows of 2"),
        ('"bounds": [', '"bounds": [1, ', "one number for each direction"),
        ("1200.5", "1200.6", "does not match instance_hash"),
    ],
)
def test_bad_json_is_refused_with_its_cause(tmp_path, old, new, cause):
    (tmp_path / "r.json").write_text((FIXTURES / "result_v1.json").read_text().replace(old, new))
    with pytest.raises(InputError, match=f"r.json.*{cause}"):
        read_result(tmp_path / "r.json")


def test_json_saved_in_a_code_page_is_refused_with_its_cause(tmp_path):
    (tmp_path / "r.json").write_text('{\n"name": "café"}', "cp1252")
    with pytest.raises(InputError, match=r"r\.json, line 2: not utf-8"):
        read_result(tmp_path / "r.json")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 4, "run": "anything"}, "format 4 is newer"),
        ({"run": "[]"}, "run must be"),
        ({"selections": np.zeros((3, 10), np.uint8)}, "rows of 2 bytes"),
        ({"selections": np.zeros((3, 2), int)}, "rows of 2 bytes"),
        ({"objectives": np.zeros((3, 3))}, "objectives must be rows of 2"),
        ({"objectives": np.array([{}])}, "pickled"),
    ],
)
def test_bad_npz_is_refused_with_its_cause(tmp_path, changes, cause):
    with np.load(FIXTURES / "result_v1.npz") as archive:
        np.savez(tmp_path / "r.npz", **dict(archive) | changes)
    with pytest.raises(InputError, match=f"r.npz.*{cause}"):
        read_result(tmp_path / "r.npz")


@both_formats
@given(
    place=st.floats(0, 1), removed=st.sampled_from([0, 1, 9, 10**6]), added=st.binary(max_size=2)
)
def test_damage_gives_a_true_result_or_our_error(tmp_path_factory, suffix, place, removed, added):
    original = FIXTURES / f"result_v1{suffix}"
    data, path = original.read_bytes(), tmp_path_factory.getbasetemp() / f"damaged{suffix}"
    start = int(place * len(data))
    path.write_bytes(data[:start] + added + data[start + removed :])
    try:
        result = read_result(path)
        verify(projects(), result)
    except MokpError:
        return
    assert result.objectives.tolist() == read_result(original).objectives.tolist()


@pytest.mark.parametrize(
    ("name", "cause"), [("r.xlsx", "must end in"), ("r", "must end in"), ("no/r.json", "no folder")]
)
def test_a_bad_output_path_is_found_early(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_result_path(tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "cause"),
    [("r.json", "cannot read"), ("r.npz", "cannot read"), ("r.csv", "not a .json or .npz")],
)
def test_a_file_that_cannot_be_read_back(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_result(tmp_path / name)
