"""Allocate, copy and launch through CuPy: the only code that needs a real GPU."""

import ctypes
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from gpu_mokp._engine.backends.cuda import COMPILER_OPTIONS, ENTRY_POINT
from gpu_mokp._engine.backends.device import Buffer
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.problem import Array

_NO_CUPY = "CuPy is not installed (extra cuda12 or cuda13)"
DRIVER_LIBRARY = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
# Keyed by a part of CuPy's message, in lower case and without underscores.
_ADVICE = {
    "insufficientdriver": "there is no NVIDIA driver, or one too old for this CuPy",
    "launchtimeout": "a display's watchdog ended it: use a GPU with no display, or --backend cpu",
    "gpu-architecture": "CUDA 13 cannot compile for GPUs before sm_75: use the extra cuda12",
    "libnvrtc": "the extras cuda12 and cuda13 bring NVRTC",
}


def _cause(error: BaseException) -> str:
    """One line. A compiler's log may have warnings before its first error."""
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    telling = [line for line in lines if "error:" in line] or lines or [type(error).__name__]
    plain = telling[0].lower().replace("_", "")
    return telling[0] + "".join(f" ({advice})" for key, advice in _ADVICE.items() if key in plain)


@contextmanager
def _reported(doing: str) -> Iterator[None]:
    """CuPy's errors share no base class short of `Exception`."""
    try:
        yield
    except MemoryError as error:
        raise BackendError("the GPU ran out of memory; free some, or lower --lanes") from error
    except Exception as error:
        raise BackendError(f"CUDA failed {doing}: {_cause(error)}") from error


def import_cupy() -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):  # what matters is raised below
            import cupy
    except Exception as error:  # a broken CuPy must not keep `auto` from the CPU
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise BackendError(_NO_CUPY) from error
        cause = _cause(error.__cause__ or error)  # CuPy wraps it in a page of advice
        raise BackendError(f"CuPy does not import: {cause}") from error
    return cupy


def current_gpu(cupy: Any) -> int:
    """CUDA keeps one for each thread."""
    with _reported("to find a GPU"):
        return cupy.cuda.runtime.getDevice()


def likely_gpu() -> int:
    """The GPU to try, unless it is plain that there is none. Importing CuPy takes far longer."""
    if cupy := sys.modules.get("cupy"):
        return current_gpu(cupy)
    if not find_spec("cupy"):
        raise BackendError(_NO_CUPY)
    try:
        ctypes.CDLL(DRIVER_LIBRARY)
    except OSError as error:
        raise BackendError("there is no NVIDIA driver") from error
    return 0


def _create_context(gpu: int | None) -> None:
    """Start the driver and, given a GPU, its context. CuPy would hold the GIL for all that time.

    ctypes lets go of it. Any fault is left for CuPy to meet again, and to put into words.
    """
    with suppress(OSError):
        cuda, device, context = ctypes.CDLL(DRIVER_LIBRARY), ctypes.c_int(), ctypes.c_void_p()
        if cuda.cuInit(0) or gpu is None or cuda.cuDeviceGet(ctypes.byref(device), gpu):
            return
        cuda.cuDevicePrimaryCtxRetain(ctypes.byref(context), device)  # the one that CuPy uses


class CupyDriver:
    """Works on one GPU, by default the current one, from whichever thread calls it."""

    def __init__(self, gpu: int | None = None) -> None:
        self._cupy = cupy = import_cupy()
        self._kernels: dict[str, Any] = {}
        if gpu is None:
            _create_context(None)
            gpu = current_gpu(cupy)
        _create_context(gpu)
        self._gpu, runtime = gpu, cupy.cuda.runtime
        with self._on_gpu("to find a GPU"):
            properties = runtime.getDeviceProperties(gpu)
            timeout = runtime.deviceGetAttribute(runtime.cudaDevAttrKernelExecTimeout, gpu)
        self.has_watchdog = bool(timeout)
        name = properties["name"].decode(errors="replace")
        self.description = f"{name}, sm_{properties['major']}{properties['minor']}"
        self.multiprocessors: int = properties["multiProcessorCount"]

    @contextmanager
    def _on_gpu(self, doing: str) -> Iterator[None]:
        with _reported(doing):
            self._cupy.cuda.runtime.setDevice(self._gpu)  # a new thread starts on the first
            yield

    def free_bytes(self, wanted: int) -> int:
        with self._on_gpu("to measure its memory"):
            pool = self._cupy.get_default_memory_pool()
            if (free := self._free_beside(pool)) >= wanted:
                return free
            # What the pool still holds after this is in fragments, too small to count on.
            pool.free_all_blocks()
            return self._free_beside(pool)

    def _free_beside(self, pool: Any) -> int:
        free, limit = self._cupy.cuda.runtime.memGetInfo()[0], pool.get_limit()
        return min(free, max(limit - pool.total_bytes(), 0)) if limit else free

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Buffer:
        with self._on_gpu("to allocate"):
            return self.wrap(self._cupy.empty(shape, dtype))

    def upload(self, array: Array) -> Buffer:
        with self._on_gpu("to copy to the device"):
            return self.wrap(self._cupy.asarray(array))

    @staticmethod
    def wrap(array: Any) -> Buffer:
        """A contiguous CuPy array as a buffer."""
        return Buffer(array, array.data.ptr, np.dtype(array.dtype))

    def download(self, buffer: Buffer, rows: int | None) -> Array:
        with self._on_gpu("to copy from the device"):
            return buffer.owner[:rows].get()

    def launch(
        self, source: str, blocks: int, threads: int, shared_bytes: int, parameters: list[Any]
    ) -> None:
        if source not in self._kernels:
            with self._on_gpu("to compile a kernel"):
                module = self._cupy.RawModule(code=source, options=COMPILER_OPTIONS)
                self._kernels[source] = module.get_function(ENTRY_POINT)
        with self._on_gpu("in a kernel"):
            self._kernels[source]((blocks,), (threads,), tuple(parameters), shared_mem=shared_bytes)
            self._cupy.cuda.get_current_stream().synchronize()
