"""Windows refuses to replace a file that another program has open."""

import errno
import os
from pathlib import Path

import pytest

import gpu_mokp
from gpu_mokp._io import files


@pytest.fixture
def held(tmp_path, monkeypatch):
    """A file that resists the given number of attempts to replace it."""
    monkeypatch.setattr(files, "_PAUSES", (0,) * len(files._PAUSES))
    path, replace = tmp_path / "front.json", Path.replace
    path.write_bytes(b"old")

    def hold(attempts, winerror=5):
        refusals = iter(range(attempts))

        def refuse(draft, target):
            if target.name == path.name and next(refusals, None) is not None:
                error = PermissionError(errno.EACCES, "Access is denied")
                error.winerror = winerror
                raise error
            return replace(draft, target)

        monkeypatch.setattr(Path, "replace", refuse)
        return path

    return hold


def write(path, content):
    with files.atomic_write(path) as stream:
        stream.write(content)


def test_a_brief_hold_is_waited_out(held):
    write(path := held(3), b"new")
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"new"]


def test_a_lasting_hold_costs_neither_file(cli, held):
    path = held(100)
    run = cli("solve", "--iterations", 5, "--out", path)
    [spare] = set(path.parent.iterdir()) - {path}
    assert run.exit_code == 1
    assert "another program has it open" in run.stderr
    assert f"{spare.name} instead" in run.stderr
    assert path.read_bytes() == b"old"
    assert len(gpu_mokp.read_result(spare)) > 0


def test_repeated_saves_leave_one_spare(held):
    path = held(100)
    for content in (b"first", b"last"):
        with pytest.raises(gpu_mokp.MokpError, match="instead"):
            write(path, content)
    assert sorted(file.read_bytes() for file in path.parent.iterdir()) == [b"last", b"old"]


def test_another_refusal_is_reported_as_it_is(held):
    path = held(1, winerror=None)
    with pytest.raises(gpu_mokp.MokpError, match="cannot write: Access is denied"):
        write(path, b"new")
    assert list(path.parent.iterdir()) == [path]


def test_a_file_open_in_excel_is_noticed_before_the_search(cli, tmp_path, monkeypatch):
    path, os_open = tmp_path / "front.csv", os.open
    path.write_bytes(b"old")

    def refuse(file, *options):
        if Path(file).name == path.name:
            raise PermissionError(errno.EACCES, "Permission denied")
        return os_open(file, *options)

    monkeypatch.setattr(os, "open", refuse)
    run = cli("solve", "--out", path)
    assert (run.exit_code, run.stdout) == (2, "")
    assert "front.csv: cannot write: another program has it open" in run.stderr


def test_two_names_of_one_file_are_the_same_file(tmp_path):
    first, second, other = (tmp_path / name for name in ("a", "b", "c"))
    first.touch()
    second.hardlink_to(first)  # as A and a are on a Mac
    assert files.is_same_file(first, second)
    assert not files.is_same_file(first, other)
    assert files.is_same_file(other, tmp_path / "." / "c")
