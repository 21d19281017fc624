"""A front is kept even if its only output cannot be written."""

import tempfile

import pytest
from made_results import exact_result, projects

from gpu_mokp import MokpError, read_result
from gpu_mokp._cli.delivery import deliver


@pytest.fixture
def result():
    return exact_result(projects())


def test_another_folder_takes_it(tmp_path, monkeypatch, result):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(MokpError, match=r"cannot write.*saved as") as caught:
        deliver(lambda: result, [tmp_path / "gone" / "r.json", tmp_path / "r.txt"], None)
    (spare,) = tmp_path.glob("r-rescued-*.json")
    assert spare.name in str(caught.value)
    assert read_result(spare).selections.tolist() == result.selections.tolist()


def test_no_spare_is_made_beside_a_whole_result(tmp_path, monkeypatch, result):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(MokpError, match="cannot write"):
        deliver(lambda: result, [tmp_path / "gone" / "r.csv", tmp_path / "r.npz"], None)
    assert [path.name for path in tmp_path.iterdir()] == ["r.npz"]


def test_it_is_printed_if_every_disk_is_full(tmp_path, monkeypatch, capsys, result):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pathlib.Path.home", lambda: tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(MokpError, match=r"No space left.*printed as CSV"):
        deliver(lambda: result, [tmp_path / "r.json"], None)
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("point,npv,risk")
    assert lines[len(result)].startswith(f"{len(result)},{result.objectives[-1, 0]},")
    assert not list(tmp_path.iterdir())
