"""In CI, a test that lacks a tool or a package fails, however it skips."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

TESTS = """
import pytest

@pytest.fixture(scope="module")
def browser():
    pytest.skip("no browser")

def test_fixture(browser): ...

@pytest.mark.skipif(True, reason="no compiler")
def test_mark(): ...

def test_import():
    pytest.importorskip("no_such_package")

def test_data(data): ...

@pytest.mark.xfail
def test_known_fault():
    raise ValueError
"""


def test_only_the_data_may_be_missing_in_ci(tmp_path):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_some.py").write_text(TESTS)
    (tmp_path / "test_module.py").write_text("import pytest; pytest.importorskip('no_such_one')")
    variables = {"CI": "true", "GPU_MOKP_DATA": "", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors", "."],
        cwd=tmp_path,
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert "1 failed, 1 skipped, 1 xfailed, 3 errors in" in done.stdout
    assert done.returncode == 1
