"""What the compiled backends need from a CPU or a GPU."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import DTypeLike

from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.problem import Array, Ints, StopCheck


@dataclass(frozen=True, eq=False)
class Buffer:
    """A contiguous array in a device's memory. `owner` keeps that memory alive."""

    owner: Any
    address: int
    dtype: np.dtype[Any]


class Device(Protocol):
    name: str
    description: str

    def upload(self, array: Array) -> Buffer:
        """The array on the device. A CPU may share its memory instead of copying it."""

    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Buffer: ...

    def download(self, buffer: Buffer, rows: int | None = None) -> Array:
        """The buffer, or its first rows, on the host. A CPU may return a view."""

    def lanes_that_fit(self, n_lanes: int, lane_bytes: int, scratch_bytes: int) -> int:
        """How many lanes can have their buffers on the device at once."""

    def launch(
        self,
        kernel: Kernel,
        arguments: Mapping[str, Buffer | int],
        n_lanes: int,
        scratch_bytes: int,
        should_stop: StopCheck | None = None,
    ) -> bool:
        """Run the lanes and wait. False if `should_stop()` left some of them undone."""

    def close(self) -> None: ...


def pack_arguments(kernel: Kernel, arguments: Mapping[str, Buffer | int]) -> Ints:
    """The kernel's argument struct. Neither ctypes nor CuPy would notice a wrong one."""
    fields = kernel.fields
    if fields.keys() != arguments.keys():
        raise TypeError(f"{kernel.name}: arguments differ in {fields.keys() ^ arguments.keys()}")
    words = []
    for name, wanted in fields.items():
        value = arguments[name]
        given = value.dtype if isinstance(value, Buffer) else None
        if (given is None) != (wanted is None) or given != wanted:
            raise TypeError(f"{kernel.name}: {name} has elements of {given}, not {wanted}")
        words.append(value.address if isinstance(value, Buffer) else int(value))
    return np.array(words, np.int64)


def scratch_size(*pieces: int) -> int:
    """The bytes that `Scratch::take` uses for pieces of these sizes."""
    return sum(-(-piece // 64) * 64 for piece in pieces)
