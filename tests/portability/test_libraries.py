"""Each system looks for its own kind of library, and gets advice that works there."""

import shutil
import sys
from types import SimpleNamespace

import pytest
from numpy._core import _multiarray_umath

from gpu_mokp import BackendError
from gpu_mokp._engine.backends import libraries


@pytest.fixture
def failure_on(monkeypatch, tmp_path):
    def load(system, platform, bits=64):
        python = SimpleNamespace(platform=system, maxsize=2 ** (bits - 1) - 1)
        monkeypatch.setattr(libraries, "sys", python)
        monkeypatch.setattr(libraries, "sysconfig", SimpleNamespace(get_platform=lambda: platform))
        monkeypatch.setattr(libraries, "_FOLDER", tmp_path)
        with pytest.raises(BackendError) as failure:
            libraries.load_libraries.__wrapped__()
        return str(failure.value)

    return load


@pytest.mark.parametrize(
    ("system", "advice"),
    [
        (("linux", "linux-x86_64"), "install g++ or clang++"),
        (("darwin", "macosx-11.0-arm64"), 'run "xcode-select --install"'),
        (("win32", "win-amd64"), 'in the gpu-mokp folder, run "pip install -v ."'),
        (("win32", "win-arm64"), "install gpu-mokp in a Python for x64"),
        (("win32", "win32", 32), "they need a 64-bit Python"),
    ],
)
def test_the_advice_fits_the_system(failure_on, system, advice):
    assert failure_on(*system).startswith(f"its kernels were not built: {advice}")


def test_a_damaged_library_is_named(failure_on, tmp_path):
    (tmp_path / "_lanes_portable.dll").write_bytes(b"not a library")
    assert "do not load" in failure_on("win32", "win-amd64")
    assert "were not built" in failure_on("linux", "linux-x86_64")


def test_libraries_built_from_other_sources_are_refused(tmp_path, monkeypatch):
    kernels = shutil.copytree(libraries.kernels_folder(), tmp_path / "kernels")
    monkeypatch.setattr(libraries, "kernels_folder", lambda: kernels)
    assert "portable" in libraries.load_libraries.__wrapped__()
    with (kernels / "tabu/tabu.h").open("a") as header:
        header.write("struct Added {};")
    with pytest.raises(BackendError, match="out of date"):
        libraries.load_libraries.__wrapped__()


def test_the_builds_in_use_are_those_that_numpy_says_this_cpu_runs():
    has = _multiarray_umath.__cpu_features__
    expected = ["portable"] + ["avx2"] * has["AVX2"] + ["avx512"] * has["AVX512_SKX"]
    if sys.platform == "darwin":  # it enables AVX-512 on first use, so the loader cannot tell
        expected = expected[:2]
    assert list(libraries.load_libraries()) == expected
