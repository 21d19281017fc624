"""The backends that advance lanes, and the choice between them."""

import numpy as np

from gpu_mokp._engine.backends.compiled import CompiledBackend
from gpu_mokp._engine.backends.cpu import CpuDevice
from gpu_mokp._engine.backends.cuda import CudaDevice
from gpu_mokp._engine.backends.cupy_driver import CupyDriver
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.sieve import sieve_on
from gpu_mokp._engine.backends.twin import NumpyBackend
from gpu_mokp._model.errors import BackendError, notices

__all__ = ["BrokenDevice", "NumpyBackend", "open_backend"]


class BrokenDevice(BackendError):
    """A GPU is there, but does not run a test kernel rightly."""


def open_backend(name: str, threads: int | None = None) -> Backend:
    """The named backend; for `auto`, the first that works, with a notice of those passed over."""
    if name != "auto":
        try:
            return _open(name, threads)
        except BackendError as error:
            raise BackendError(f"backend {name} cannot run: {error}") from error
    for candidate in ("cuda", "cpu"):
        try:
            return _open(candidate, threads)
        except BackendError as error:
            if candidate == "cuda":
                notices.info("not using cuda: %s", error)
            else:
                notices.warning("not using cpu: %s; fell back to NumPy, which is far slower", error)
    return NumpyBackend()


def _open(name: str, threads: int | None) -> Backend:
    if name == "numpy":
        return NumpyBackend()
    if name == "cpu":
        return CompiledBackend(CpuDevice(threads))
    device = CudaDevice(CupyDriver())
    try:
        _probe(device)
    except BackendError as error:
        raise BrokenDevice(f"{device.description}: {error}") from error
    return CompiledBackend(device)


def _probe(device: CudaDevice) -> None:
    """CuPy imports without a compiler or a driver; only a launch that is read back shows both."""
    points = np.array([[1, 4], [0, 3], [2, 2], [2, 2], [3, 0]])
    if sieve_on(device, points).tolist() != [True, False, True, False, True]:
        raise BackendError("a test kernel gave a wrong answer")
