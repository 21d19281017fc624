"""Launches the kernel that scores every flip of given selections."""

import struct

import numpy as np

from gpu_mokp._engine.backends.device import Buffer, Device, pack_fields
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.problem import Array, Bools, Floats, Problem

_FLOAT, _BYTE = np.dtype(np.float64), np.dtype(np.uint8)
# The end of FlipsArgs, packed directly: by name that would take a sixth of a short call.
_ADDRESSES = struct.Struct("5q")
_ENCODINGS = {  # `selection_bytes` and `one`, for the elements that the kernel can read
    dtype: struct.pack("2q", dtype.itemsize, np.ones((), dtype).view(f"i{dtype.itemsize}"))
    for dtype in map(np.dtype, ("?", "i1", "u1", "i4", "u4", "f4", "i8", "u8", "f8"))
}


class FlipScorer:
    """A problem that stays on a device, for any number of calls."""

    def __init__(self, device: Device, problem: Problem, gains: Floats, summed: bool) -> None:
        self.device, self._n_items = device, problem.n_items
        self._kernel = Kernel("tabu/flips.h", np.dtype(problem.dtype))
        reach = np.abs(problem.weights).sum(axis=1)
        self._shared = device.upload_all(
            {
                "n_items": problem.n_items,
                "n_objectives": problem.n_objectives,
                "n_constraints": problem.n_constraints,
                "sum_score": summed,
                "gains": gains,
                "weights": problem.weights.astype(problem.dtype),
                "largest_weights": np.abs(problem.weights).max(axis=1).astype(problem.dtype),
                "capacities": problem.capacities.clip(-reach - 1, reach).astype(problem.dtype),
            }
        )
        names, split = list(self._kernel.fields), len(self._shared)  # the struct has those first
        self._head = pack_fields(self._kernel, names[:split], self._shared)
        self._unread = device.upload(np.zeros(1, np.int32))  # for doubts about checked input

    def __call__(
        self, selections: Buffer, directions: Buffer, n_lanes: int, device: Device | None = None
    ) -> tuple[Buffer, Buffer]:
        """Scores (float64) and feasibility (uint8), each (lanes, items), left on the device.

        The inputs, of uint8 and float64, must have been checked. Another `device` must share the
        memory of the first.
        """
        return self._launch(device or self.device, selections, directions, n_lanes, self._unread)

    def unchecked(
        self, device: Device, selections: Array, directions: Floats
    ) -> tuple[Floats, Bools] | None:
        """On a CPU, for arrays of the right shapes. None if they need checking or converting."""
        if selections.dtype not in _ENCODINGS or not selections.flags.aligned:
            return None
        inputs = device.upload(selections), device.upload(directions), len(selections)
        doubts = device.upload(np.zeros(1, np.int32))
        scores, feasible = self._launch(device, *inputs, doubts)
        return None if doubts.owner[0] else (scores.owner, feasible.owner.view(bool))

    def _launch(
        self, device: Device, selections: Buffer, directions: Buffer, n_lanes: int, doubts: Buffer
    ) -> tuple[Buffer, Buffer]:
        shape = n_lanes, self._n_items
        scores, feasible = device.allocate(shape, _FLOAT), device.allocate(shape, _BYTE)
        if directions.dtype != _FLOAT:
            raise TypeError(f"directions has elements of {directions.dtype}, not {_FLOAT}")
        if n_lanes:
            addresses = _ADDRESSES.pack(
                selections.address,
                directions.address,
                scores.address,
                feasible.address,
                doubts.address,
            )
            packed = self._head + _ENCODINGS[selections.dtype] + addresses
            device.launch(self._kernel, packed, n_lanes, 0)
        return scores, feasible
