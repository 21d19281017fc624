"""Runs the lane kernels on a GPU, one block to a lane."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from gpu_mokp._engine.backends.device import MOST_SERIAL_LOADS, Buffer, Device, pack_arguments
from gpu_mokp._engine.backends.sources import Kernel, constants
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.problem import Array, StopCheck

ENTRY_POINT = "run_lanes"
COMPILER_OPTIONS = ("--std=c++17", "--fmad=false")  # fused floats would differ from NumPy's
WARP = 32
SHARED_BYTES = 48 * 1024  # what every GPU gives a block without being asked
NEAR_BYTES, _NEAR_BYTES_PER_WARP = constants("team/objects.h", "NEAR_BYTES", "NEAR_BYTES_PER_WARP")
_USABLE_SHARE = 0.8  # of free memory; the rest is for the filter, which grows
_RESIDENT_WARPS = 20  # that a multiprocessor runs at once, at 96 registers a thread
# A few times as many even out lanes of unlike lengths. More would only make the launch long enough
# for a display's watchdog to end it.
WARPS_PER_MULTIPROCESSOR = 64


def fits_shared_memory(scratch_bytes: int) -> bool:
    return scratch_bytes <= SHARED_BYTES


def near_bytes(warps: int) -> int:
    """The shared memory of a lane whose scratch memory is global."""
    return NEAR_BYTES + (warps - 1) * _NEAR_BYTES_PER_WARP


class Driver(Protocol):
    """The thin layer under `CudaDevice`. It reports every fault as a `BackendError`."""

    description: str
    multiprocessors: int
    has_watchdog: bool

    def free_bytes(self, wanted: int) -> int:
        """Memory kept for reuse is given back first only if less than `wanted` is free."""

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Buffer: ...

    def upload(self, array: Array) -> Buffer: ...

    def download(self, buffer: Buffer, rows: int | None) -> Array: ...

    def launch(
        self, source: str, blocks: int, threads: int, shared_bytes: int, parameters: list[Any]
    ) -> None:
        """Run ENTRY_POINT and wait. Parameters are passed by value."""


class CudaDevice(Device):
    name = "cuda"

    def __init__(self, driver: Driver) -> None:
        super().__init__()
        self._driver = driver
        self.description = driver.description
        self._most_warps = driver.multiprocessors * WARPS_PER_MULTIPROCESSOR

    def upload(self, array: Array) -> Buffer:
        return self._driver.upload(np.ascontiguousarray(array))

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Buffer:
        return self._driver.allocate(shape, dtype)

    def download(self, buffer: Buffer, rows: int | None = None) -> Array:
        return self._driver.download(buffer, rows)

    def lanes_that_fit(self, n_lanes: int, lane_bytes: int, scratch_bytes: int) -> int:
        global_bytes = 0 if fits_shared_memory(scratch_bytes) else scratch_bytes
        # Only the lanes of one launch need scratch memory.
        wanted = n_lanes * lane_bytes + min(n_lanes, self._most_warps) * global_bytes
        free = self._driver.free_bytes(int(wanted / _USABLE_SHARE) + 1)
        needed, usable = lane_bytes + global_bytes, int(free * _USABLE_SHARE)
        if needed > usable:
            raise BackendError(
                f"one lane needs {needed / 2**20:,.1f} MiB, but the GPU has {free / 2**20:,.1f} "
                "MiB free; free some, or use --backend cpu"
            )
        if needed * self._most_warps > usable:
            return min(n_lanes, usable // needed)
        return min(n_lanes, (usable - global_bytes * self._most_warps) // max(lane_bytes, 1))

    def lanes_in_time(self, kernel: Kernel, n_lanes: int, serial_loads: int) -> int:
        if not self._driver.has_watchdog:
            return n_lanes
        at_once = self._driver.multiprocessors * (_RESIDENT_WARPS // kernel.warps)
        return min(n_lanes, MOST_SERIAL_LOADS // serial_loads * at_once)

    def launch(
        self,
        kernel: Kernel,
        arguments: Mapping[str, Buffer | int] | bytes,
        n_lanes: int,
        scratch_bytes: int,
        should_stop: StopCheck | None = None,
    ) -> bool:
        words = pack_arguments(kernel, arguments)
        # CuPy passes a NumPy array by value if it has one element, so make the struct one.
        struct = np.frombuffer(words, [("words", np.int64, (len(words) // 8,))]).copy()
        blocks, scratch = min(n_lanes, self._most_warps // kernel.warps), None
        if not fits_shared_memory(scratch_bytes):
            blocks = self.lanes_that_fit(blocks, 0, scratch_bytes)
            scratch = self.allocate((blocks * scratch_bytes,), np.uint8)
        source = kernel.cuda_source(in_shared=scratch is None)
        for first_lane in range(0, n_lanes, blocks):
            if should_stop and should_stop():
                return False
            address = np.uint64(scratch.address if scratch else 0)
            self._driver.launch(
                source,
                min(blocks, n_lanes - first_lane),
                kernel.warps * WARP,
                near_bytes(kernel.warps) if scratch else scratch_bytes,
                [struct, np.int64(first_lane), address, np.int64(scratch_bytes)],
            )
        return True

    def close(self) -> None:
        """Buffers free themselves."""
