"""Finds and loads the compiled CPU kernels, or says how to get them on this system."""

import ctypes
import sys
import sysconfig
from functools import cache
from pathlib import Path

from gpu_mokp._engine.backends.checksum import sources_checksum
from gpu_mokp._engine.backends.sources import kernels_folder
from gpu_mokp._model.errors import BackendError

INSTRUCTION_SETS = ("portable", "avx2", "avx512")
_FOLDER = Path(__file__).parent
_REINSTALL = 'in the gpu-mokp folder, run "pip install -v .", which shows any error'


@cache
def load_libraries() -> dict[str, ctypes.CDLL]:
    """The builds that exist and that this CPU can run, the narrowest first."""
    suffix = ".dll" if sys.platform == "win32" else ".so"
    paths = {name: _FOLDER / f"_lanes_{name}{suffix}" for name in INSTRUCTION_SETS}
    if not paths["portable"].exists():
        raise BackendError(f"its kernels were not built: {_advice()}")
    try:
        widest = ctypes.CDLL(str(paths["portable"])).widest_instruction_set()
        usable = list(paths.items())[: widest + 1]
        libraries = {name: ctypes.CDLL(str(path)) for name, path in usable if path.exists()}
    except OSError as error:
        raise BackendError(f"its kernels do not load ({error}): {_advice()}") from error
    if not all(map(_is_current, libraries.values())):
        raise BackendError(
            'its kernels are out of date: in the gpu-mokp folder, run "pip install -e ."'
        )
    return libraries


def has_kernels() -> bool:
    try:
        return bool(load_libraries())
    except BackendError:
        return False


def _is_current(library: ctypes.CDLL) -> bool:
    """After a pull into an editable install, an old library would misread its arguments."""
    built_from = getattr(library, "sources_checksum", lambda: None)
    return built_from() == sources_checksum(kernels_folder())


def _advice() -> str:
    if sys.maxsize < 2**32:
        return "they need a 64-bit Python"
    if sysconfig.get_platform() == "win-arm64":
        return "install gpu-mokp in a Python for x64, which Windows on ARM also runs"
    if sys.platform == "win32":
        return _REINSTALL  # the install brings its own compiler, and uses no other
    if sys.platform == "darwin":
        return f'run "xcode-select --install"; then, {_REINSTALL}'
    return f"install g++ or clang++; then, {_REINSTALL}"
