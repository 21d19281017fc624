"""Runs the lane kernels on the CPU's threads, with the widest vectors that it has."""

import ctypes
import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
from numpy.typing import DTypeLike

from gpu_mokp._engine.backends.device import Buffer, Device, pack_arguments
from gpu_mokp._engine.backends.libraries import load_libraries
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.problem import Array, Bytes, StopCheck

_POLL_SECONDS = 0.01


def available_threads() -> int:
    """The cores that this process may use, which under SLURM are fewer than the machine's."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class CpuDevice(Device):
    name = "cpu"

    def __init__(self, threads: int | None = None, instruction_set: str | None = None) -> None:
        super().__init__()
        libraries = load_libraries()
        instruction_set = instruction_set or list(libraries)[-1]
        # Widest first. A build leaves out any kernel that a narrower one runs faster.
        self._libraries = list(libraries.values())[list(libraries).index(instruction_set) :: -1]
        self._threads = threads or available_threads()
        self._pool = ThreadPoolExecutor(self._threads, "lanes")
        self._scratch: Bytes = np.empty(0, np.uint8)
        self.description = f"{instruction_set}, {self._threads} thread{'s' * (self._threads > 1)}"

    def upload(self, array: Array) -> Buffer:
        array = np.ascontiguousarray(array)
        return Buffer(array, array.ctypes.data, array.dtype)

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Buffer:
        return self.upload(np.empty(shape, dtype))

    def download(self, buffer: Buffer, rows: int | None = None) -> Array:
        return buffer.owner[:rows]

    def lanes_that_fit(self, n_lanes: int, lane_bytes: int, scratch_bytes: int) -> int:
        return n_lanes

    def launch(
        self,
        kernel: Kernel,
        arguments: Mapping[str, Buffer | int],
        n_lanes: int,
        scratch_bytes: int,
        should_stop: StopCheck | None = None,
    ) -> bool:
        name = f"{kernel.name}_{kernel.integer}"
        function = next(getattr(each, name) for each in self._libraries if hasattr(each, name))
        function.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p]
        function.restype = None
        packed = pack_arguments(kernel, arguments)
        next_lane = np.zeros(1, np.int64)
        running = [
            self._pool.submit(function, packed.ctypes.data, next_lane.ctypes.data, n_lanes, scratch)
            for scratch in self._scratch_addresses(min(self._threads, n_lanes), scratch_bytes)
        ]
        try:
            while wait(running, _POLL_SECONDS if should_stop else None).not_done:
                if should_stop and should_stop():
                    return False
        finally:
            # Even on an exception, no thread may outlive the arrays that it writes.
            next_lane[0] = n_lanes
            wait(running)
        return True

    def _scratch_addresses(self, count: int, size: int) -> list[int]:
        page = 4096  # a page apart, so that no thread's prefetcher takes another's lines
        stride = (size // page + 2) * page
        if len(self._scratch) < count * stride + page:
            self._scratch = np.empty(count * stride + page, np.uint8)
        first = -(-self._scratch.ctypes.data // page) * page
        return [first + thread * stride for thread in range(count)]

    def close(self) -> None:
        self._pool.shutdown()
