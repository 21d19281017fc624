"""What the compiled backends need from a CPU or a GPU."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import DTypeLike

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.problem import Array, StopCheck

Arguments = dict[str, Any]  # by the kernel's names for them; each a Buffer or an int
# A display's watchdog ends a launch after about 2 s. A thread that waits for this many loads, one
# after another, has used at most 0.6 s of that: an estimate, at 0.5 us a load on a small GPU.
MOST_SERIAL_LOADS = 1_200_000


@dataclass(eq=False, slots=True)
class Buffer:
    """A contiguous array in a device's memory. `owner` keeps that memory alive."""

    owner: Any
    address: int
    dtype: np.dtype[Any]


class Device(ABC):
    name: str
    description: str
    launches_at_once = 1

    def __init__(self) -> None:
        self._held: WeakKeyDictionary[Any, dict[Any, Arguments]] = WeakKeyDictionary()

    def arguments(self, *parts: Any) -> Arguments:
        """The fields of dataclasses. Each one's arrays stay on the device while it lives."""
        arguments: Arguments = {}
        for part in parts:
            held = self._held.setdefault(part, {})
            if None not in held:
                held[None] = self.upload_all({f.name: getattr(part, f.name) for f in fields(part)})
            arguments |= held[None]
        return arguments

    def filter_arguments(
        self, known: Filter, dtype: np.dtype[Any], name: str = "filter"
    ) -> Arguments:
        """`<name>_nodes`, `<name>_levels` and `<name>_depth`, which stay while `known` lives."""
        held = self._held.setdefault(known, {})
        if dtype not in held:
            nodes, starts = known.tree(dtype)
            held[dtype] = self.upload_all({"nodes": nodes, "levels": starts, "depth": len(starts)})
        return {f"{name}_{field}": value for field, value in held[dtype].items()}

    def upload_all(self, values: Mapping[str, Any]) -> Arguments:
        return {
            name: self.upload(value) if isinstance(value, np.ndarray) else value
            for name, value in values.items()
        }

    @abstractmethod
    def upload(self, array: Array) -> Buffer:
        """The array on the device. A CPU may share its memory instead of copying it."""

    @abstractmethod
    def allocate(self, shape: tuple[int, ...], dtype: DTypeLike) -> Buffer: ...

    @abstractmethod
    def download(self, buffer: Buffer, rows: int | None = None) -> Array:
        """The buffer, or its first rows, on the host. A CPU may return a view."""

    @abstractmethod
    def lanes_that_fit(self, n_lanes: int, lane_bytes: int, scratch_bytes: int) -> int:
        """How many lanes can have their buffers on the device at once."""

    def lanes_in_time(self, kernel: Kernel, n_lanes: int, serial_loads: int) -> int:
        """How many lanes one launch may hold, if a thread of each may make so many loads. Or 0."""
        return n_lanes

    @abstractmethod
    def launch(
        self,
        kernel: Kernel,
        arguments: Mapping[str, Buffer | int] | bytes,
        n_lanes: int,
        scratch_bytes: int,
        should_stop: StopCheck | None = None,
    ) -> bool:
        """Run the lanes and wait. False if `should_stop()` left some of them undone."""

    @abstractmethod
    def close(self) -> None: ...


def pack_arguments(kernel: Kernel, arguments: Mapping[str, Buffer | int] | bytes) -> bytes:
    """The kernel's argument struct. Neither ctypes nor CuPy would notice a wrong one."""
    if isinstance(arguments, bytes):
        return arguments
    layout = kernel.fields
    if layout.keys() != arguments.keys():
        raise TypeError(f"{kernel.name}: arguments differ in {layout.keys() ^ arguments.keys()}")
    return pack_fields(kernel, layout, arguments)


def pack_fields(kernel: Kernel, names: Iterable[str], values: Mapping[str, Buffer | int]) -> bytes:
    """A run of the struct's fields, for a caller that packs the constant ones just once."""
    words, layout = [], kernel.fields
    for name in names:
        value, wanted = values[name], layout[name]
        given = value.dtype if isinstance(value, Buffer) else None
        if given is not wanted and (given is None or wanted is None or given != wanted):
            raise TypeError(f"{kernel.name}: {name} has elements of {given}, not {wanted}")
        words.append(value.address if isinstance(value, Buffer) else int(value))
    return struct.pack(f"{len(words)}q", *words)
