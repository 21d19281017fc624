"""The backends that advance lanes, and the choice between them."""

import logging

import numpy as np

from gpu_mokp._engine.backends.compiled import CompiledBackend
from gpu_mokp._engine.backends.cpu import CpuDevice
from gpu_mokp._engine.backends.cuda import CudaDevice
from gpu_mokp._engine.backends.cupy_driver import CupyDriver, likely_gpu
from gpu_mokp._engine.backends.paired import PairedBackend
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.sieve import sieve_on
from gpu_mokp._engine.backends.twin import NumpyBackend
from gpu_mokp._model.errors import BackendError, notices

__all__ = ["BrokenDevice", "NumpyBackend", "open_backend"]


class BrokenDevice(BackendError):
    """A GPU is there, but does not run a test kernel rightly."""


def open_backend(name: str, threads: int | None = None) -> Backend:
    """The named backend. `auto` gives a notice of any that it passes over."""
    if name == "auto":
        return _open_auto(threads)
    try:
        if name == "cuda":
            gpu = _open_gpu(None)
            return PairedBackend(_open_host(threads, logging.DEBUG), gpu)
        return CompiledBackend(CpuDevice(threads)) if name == "cpu" else NumpyBackend()
    except BackendError as error:
        raise BackendError(f"backend {name} cannot run: {error}") from error


def _open_auto(threads: int | None) -> Backend:
    try:
        gpu = likely_gpu()
    except BackendError as error:
        notices.info("not using cuda: %s", error)
        return _open_host(threads, logging.WARNING)
    from gpu_mokp._engine.backends.auto import AutoBackend

    return AutoBackend(_open_host(threads, logging.WARNING), lambda: _open_gpu(gpu))


def _open_host(threads: int | None, level: int) -> Backend:
    try:
        return CompiledBackend(CpuDevice(threads))
    except BackendError as error:
        notices.log(level, "not using cpu: %s; fell back to NumPy, which is far slower", error)
        return NumpyBackend()


def _open_gpu(gpu: int | None) -> Backend:
    device = CudaDevice(CupyDriver(gpu))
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
