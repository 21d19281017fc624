import io
import json
import zipfile

import numpy as np
import pytest

from gpu_mokp import InputError, Instance, read
from gpu_mokp._io.instances import write_instance
from gpu_mokp._io.instances.json_instance import instance_from_json, instance_to_json
from gpu_mokp._io.instances.npz_instance import instance_from_arrays, instance_to_arrays, load_npz

BARE = {"profits": [[1, 2], [3, 4]], "weights": [[1, 1]], "capacities": [1]}


def through_json(instance, folder):
    return instance_from_json(json.loads(json.dumps(instance_to_json(instance))), "here")


def through_arrays(instance, folder):
    np.savez_compressed(folder / "r.npz", objectives=[1], **instance_to_arrays(instance))
    return instance_from_arrays(load_npz(folder / "r.npz"), "here")


def through_file(name):
    def there_and_back(instance, folder):
        write_instance(instance, folder / name)
        return read(folder / name)

    return there_and_back


@pytest.mark.parametrize(
    "trip", [through_json, through_arrays, through_file("a.json"), through_file("a.npz")]
)
def test_nothing_is_lost(trip, tmp_path, caplog):
    instance = Instance(
        [[2**53 - 9, -7, 1], [1 / 3, 1e-7, 12345.678]],
        [[2 / 3, 0, 1e6], [1, 2, 3]],
        [2 / 3, 1e40],
        minimize=[False, True],
        name="plan",
        item_names=["Zürich", '"東京"\n', ""],
        objective_names=["npv", "risk"],
        constraint_names=["cost €", "staff"],
    )
    caplog.clear()
    copy = trip(instance, tmp_path)
    assert not caplog.text
    for key in ("hash", "minimize", "name", "item_names", "objective_names", "constraint_names"):
        assert getattr(copy, key) == getattr(instance, key)
    for key in ("profits", "weights", "capacities"):
        assert getattr(copy, key).tolist() == getattr(instance, key).tolist()


def test_decimals_and_negative_profits_survive_the_zitzler_thiele_format(tmp_path):
    instance = Instance([[-1.5, 1e-7]], [[0.25, 3]], [3.1])
    assert through_file("a.txt")(instance, tmp_path).hash == instance.hash


def test_three_keys_are_enough(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(BARE))
    np.savez(tmp_path / "a.npz", item_names=["x", "y"], **BARE)
    assert read(tmp_path / "a.json").profits.tolist() == BARE["profits"]
    assert read(tmp_path / "a.npz").item_names == ("x", "y")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(BARE)[:-9], "line 1: not valid JSON"),
        ("// plan\n" + json.dumps(BARE), "line 1: not valid JSON"),
        ('{"profits": [1], "profits": [2]}', "'profits' appears 2 times"),
        ('{"profits": ' + "[" * 100_000, "nested too deeply"),
        ('{"objectives": [], "selections": []}', "a result, not an instance"),
        ("[[1, 2]]", "expected an object"),
        (json.dumps(BARE | {"weights": None}), "'weights' is missing"),
        (json.dumps(BARE | {"weights": [[1, True]]}), r"weights\[0\]\[1\]: .* found true"),
        (json.dumps(BARE | {"weights": [[1, float("nan")]]}), "not a finite number"),
        (json.dumps(BARE | {"minimise": [True, False]}), "did you mean 'minimize'"),
        (json.dumps(BARE | {"format_version": 4}), "format_version is 4"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_json(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(InputError, match=f"a.json.*{message}"):
        read(tmp_path / "a.json")


@pytest.mark.parametrize(("kind", "shape"), [("<i8", (10**6, 10**6)), ("<U0", (10**12,))])
def test_an_array_that_claims_more_than_the_file_holds(tmp_path, kind, shape):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": kind, "fortran_order": False, "shape": shape}
    )
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("profits.npy", header.getvalue())
    with pytest.raises(InputError, match="'profits' claims the shape"):
        load_npz(tmp_path / "a.npz")


def test_pickles_are_not_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", item_names=np.array(["x", "y"], object), **BARE)
    with pytest.raises(InputError, match="pickled"):
        read(tmp_path / "a.npz")


def test_a_truncated_or_altered_npz_is_refused(tmp_path):
    path = tmp_path / "a.npz"
    np.savez(path, numbers=np.arange(10_000))
    whole = path.read_bytes()
    for content in (whole[:-30], whole[:50_000] + b"\xff" + whole[50_001:]):
        path.write_bytes(content)
        with pytest.raises(InputError, match="cut short or damaged"):
            load_npz(path)
