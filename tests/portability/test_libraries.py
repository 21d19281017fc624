"""Each system looks for its own kind of library, and gets advice that works there."""

from types import SimpleNamespace

import pytest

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
