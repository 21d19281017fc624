"""Runs the lane kernels on the CPU's threads, with the widest vectors that it has."""

import ctypes
import os
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
import psutil
from numpy.typing import DTypeLike

from gpu_mokp._engine.backends.device import Buffer, Device, pack_arguments
from gpu_mokp._engine.backends.libraries import load_libraries
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.problem import Array, Bytes, StopCheck
from gpu_mokp._system.control_groups import cpu_quotas

_POLL_SECONDS = 0.01
_PAGE = 4096
_Counter = ctypes.c_int64 * 1


def available_threads() -> int:
    """The cores that this process may use: under SLURM or in a container, not all that it sees."""
    process = psutil.Process()
    cores = len(process.cpu_affinity()) if hasattr(process, "cpu_affinity") else os.cpu_count()
    return min([cores or 1, *cpu_quotas()])


def _address(array: Array) -> int:
    try:  # three times as quick as `array.ctypes`, which tells in a call of a few microseconds
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    except (TypeError, ValueError):  # read-only, or empty
        return array.ctypes.data


class _Scratch(threading.local):
    """Each thread's own, in pages that no other thread's prefetcher touches."""

    _memory: Bytes = np.empty(0, np.uint8)
    _address = 0

    def address(self, size: int) -> int:
        if size and len(self._memory) < size + 2 * _PAGE:
            self._memory = np.empty(size + size // 2 + 2 * _PAGE, np.uint8)
            self._address = -(-self._memory.ctypes.data // _PAGE) * _PAGE
        return self._address


class CpuDevice(Device):
    name = "cpu"
    launches_at_once = 3  # threads that run out of lanes go on to the next launch

    def __init__(self, threads: int | None = None, instruction_set: str | None = None) -> None:
        super().__init__()
        libraries = load_libraries()
        instruction_set = instruction_set or list(libraries)[-1]
        # Widest first. A build leaves out any kernel that a narrower one runs faster.
        self._libraries = list(libraries.values())[list(libraries).index(instruction_set) :: -1]
        self._functions: dict[str, Any] = {}
        self._threads = threads or available_threads()
        self._pool = ThreadPoolExecutor(self._threads, "lanes")
        self._scratch = _Scratch()
        self.description = f"{instruction_set}, {self._threads} thread{'s' * (self._threads > 1)}"

    def upload(self, array: Array) -> Buffer:
        array = np.ascontiguousarray(array)
        return Buffer(array, _address(array), array.dtype)

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Buffer:
        array = np.empty(shape, dtype)
        return Buffer(array, _address(array), array.dtype)

    def download(self, buffer: Buffer, rows: int | None = None) -> Array:
        return buffer.owner[:rows]

    def lanes_that_fit(self, n_lanes: int, lane_bytes: int, scratch_bytes: int) -> int:
        return n_lanes

    def launch(
        self,
        kernel: Kernel,
        arguments: Mapping[str, Buffer | int] | bytes,
        n_lanes: int,
        scratch_bytes: int,
        should_stop: StopCheck | None = None,
    ) -> bool:
        function, packed = self._function(kernel), pack_arguments(kernel, arguments)
        next_lane, n_threads = _Counter(), min(self._threads, n_lanes)

        def take_lanes() -> None:
            function(packed, next_lane, n_lanes, self._scratch.address(scratch_bytes))

        # A caller that need not watch for a stop takes lanes too, and so waits for no other launch.
        running = [self._pool.submit(take_lanes) for _ in range(n_threads - (not should_stop))]
        try:
            if not should_stop:
                take_lanes()
            while should_stop and wait(running, _POLL_SECONDS).not_done:
                if should_stop():
                    return False
        finally:
            # Even on an exception, no thread may outlive the arrays that it writes.
            next_lane[0] = n_lanes
            for each in running:
                if not each.cancel():
                    each.exception()
        for each in running:
            if not each.cancelled():
                each.result()  # there may have been no memory for its scratch
        return True

    def _function(self, kernel: Kernel) -> Any:
        if (name := kernel.symbol) not in self._functions:
            function = next(getattr(each, name) for each in self._libraries if hasattr(each, name))
            function.argtypes = [ctypes.c_char_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p]
            function.restype = None
            self._functions[name] = function
        return self._functions[name]

    def close(self) -> None:
        self._pool.shutdown()
