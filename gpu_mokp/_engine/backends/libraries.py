"""Finds and loads the compiled CPU kernels."""

import ctypes
from functools import cache
from importlib.util import find_spec

from gpu_mokp._model.errors import BackendError

INSTRUCTION_SETS = ("portable", "avx2", "avx512")


@cache
def load_libraries() -> dict[str, ctypes.CDLL]:
    """The builds that exist and that this CPU can run, the narrowest first."""
    paths = {name: find_spec(f"{__package__}._lanes_{name}") for name in INSTRUCTION_SETS}
    if not paths["portable"]:
        raise BackendError("its kernels were not built: install a C++17 compiler, then reinstall")
    try:
        widest = ctypes.CDLL(paths["portable"].origin).widest_instruction_set()
        usable = list(paths.items())[: widest + 1]
        return {name: ctypes.CDLL(spec.origin) for name, spec in usable if spec}
    except OSError as error:
        raise BackendError(f"its kernels do not load: {error}") from error
