"""A pipe on Windows has the local code page, which lacks most characters."""

import os
import subprocess
import sys

import pytest

TABLE = "project,npv,risk,cost\n東京,9,1,1\nZürich,5,1,1\nLima,1,9,9\n"


def run(encoding, *arguments):
    command = [sys.executable, "-m", "gpu_mokp", *arguments]
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run(command, env=environment, capture_output=True, encoding=encoding)
    assert "Traceback" not in done.stderr
    return done


@pytest.fixture
def front(cli, tmp_path):
    table, out = tmp_path / "大阪.csv", tmp_path / "front.json"
    table.write_text(TABLE, "utf-8")
    flags = "--maximize npv --minimize risk --limit cost=2 --name project --iterations 9"
    assert cli("solve", table, *flags.split(), "--out", out).exit_code == 0
    return out


@pytest.mark.parametrize(("encoding", "shown"), [("cp1252", r"\u6771\u4eac"), ("utf-8", "東京")])
def test_a_name_is_escaped_only_where_the_encoding_lacks_it(front, encoding, shown):
    picked = run(encoding, "pick", front, "--at-least", "npv=14")
    assert picked.returncode == 0
    assert shown in picked.stdout
    assert "Zürich" in picked.stdout


def test_an_error_names_a_file_outside_the_code_page(tmp_path):
    failed = run("cp437", "solve", tmp_path / "東京.csv")
    assert failed.returncode == 2
    assert r"\u6771\u4eac.csv" in failed.stderr
