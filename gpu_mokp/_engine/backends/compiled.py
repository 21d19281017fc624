"""The host side of the lane kernels, the same for a CPU and a GPU."""

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.device import Device, scratch_size
from gpu_mokp._engine.backends.protocol import (
    BLOCK,
    CORE,
    LEVELS,
    Aims,
    Allowance,
    Cores,
    Found,
    Reports,
    TabuJob,
    TabuState,
)
from gpu_mokp._engine.backends.sieve import sieve
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.problem import Bools, Ints, StopCheck

Arguments = dict[str, Any]  # each a Buffer or an int
TABU_OUTPUT_BYTES = 32 << 20
_GROUP = 30  # as in kernels/tabu/neighbourhood.h


class CompiledBackend:
    def __init__(self, device: Device) -> None:
        self.device = device
        self.name, self.description = device.name, device.description
        self._filter: tuple[Filter, np.dtype[Any], Arguments] | None = None

    def tabu_lanes(self, job: TabuJob, state: TabuState) -> "_TabuLanes":
        return _TabuLanes(self, job, state)

    def guided_lanes(self, cores: Cores, core_size: int) -> "_GuidedLanes":
        return _GuidedLanes(self, cores, core_size)

    def non_dominated(self, points: Ints) -> Bools:
        return sieve(self.device, points)

    def close(self) -> None:
        self.device.close()

    def upload(self, values: Mapping[str, Any]) -> Arguments:
        return {
            name: self.device.upload(value) if isinstance(value, np.ndarray) else value
            for name, value in values.items()
        }

    def upload_filter(self, known: Filter, dtype: np.dtype[Any]) -> Arguments:
        """The filter changes only when the archive merges, so the last one stays on the device."""
        if self._filter is None or self._filter[:2] != (known, dtype):
            nodes, starts = known.tree(dtype)
            tree = {"filter_nodes": nodes, "filter_levels": starts, "filter_depth": len(starts)}
            self._filter = known, dtype, self.upload(tree)
        return self._filter[2]


class _Output:
    """Buffers for the points that lanes find."""

    def __init__(
        self, device: Device, kernel: Kernel, slots: int, lanes: int, o: int, record_bytes: int
    ) -> None:
        word = np.dtype(kernel.fields["found_records"])
        self._device = device
        self._counts = device.allocate((lanes,), np.int32)
        self._columns = {
            "found_stamps": device.allocate((slots, lanes), np.int64),
            "found_points": device.allocate((slots, lanes, o), kernel.dtype),
            "found_records": device.allocate((slots, lanes, record_bytes // word.itemsize), word),
        }
        self.arguments: Arguments = {"n_lanes": lanes, "slots": slots, "n_found": self._counts}
        self.arguments |= self._columns

    @staticmethod
    def slot_bytes(o: int, record_bytes: int) -> int:
        return 8 + 8 * o + record_bytes

    def collect(self) -> Found:
        counts = self._device.download(self._counts)
        slot, lane = np.nonzero(np.arange(counts.max())[:, None] < counts)
        stamps, points, records = (
            self._device.download(column, max(1, int(counts.max())))[slot, lane]
            for column in self._columns.values()
        )
        return Found(lane, stamps, points.astype(np.int64), records.view(np.uint8))


class _TabuLanes:
    """State stays on the device. If it does not all fit, batches of lanes take turns there."""

    def __init__(self, backend: CompiledBackend, job: TabuJob, state: TabuState) -> None:
        self._backend, self._device, self._host_state = backend, backend.device, state
        self._kernel = Kernel("tabu", job.profits.dtype)
        (o, n), m = job.profits.shape, len(job.weights)
        self._shape = {"n_items": n, "n_objectives": o, "n_constraints": m}
        self._job = backend.upload(vars(job) | self._shape)
        self._scratch_bytes = tabu_scratch_bytes(self._kernel.dtype.itemsize, o, m, n)

        slot_bytes = _Output.slot_bytes(o, n // 8)
        self._slots = int(np.clip(TABU_OUTPUT_BYTES // (len(state) * slot_bytes), 4, 256))
        lane_bytes = sum(rows[0].nbytes for rows in state.arrays().values())
        self._batch = self._device.lanes_that_fit(
            len(state), lane_bytes + self._slots * slot_bytes, self._scratch_bytes
        )
        self._resident = backend.upload(state.arrays()) if self._batch == len(state) else None

    def advance(self, last_iteration: int, known: Filter, margins: Ints) -> tuple[Found, int]:
        shared = self._job | self._backend.upload_filter(known, self._kernel.dtype)
        shared |= self._backend.upload(
            {"last_iteration": last_iteration, "margins": margins.astype(self._kernel.dtype)}
        )
        if self._resident:
            new = self._run(shared | self._resident, self._batch, last_iteration)
            return new, int(self._device.download(self._resident["scans"]).sum())
        found, states = [], []
        for first in range(0, len(self._host_state), self._batch):
            batch = self._host_state[first : first + self._batch]
            visiting = self._backend.upload(batch.arrays())
            found.append(self._run(shared | visiting, len(batch), last_iteration).from_lane(first))
            states.append(self._download(visiting))
            del visiting  # frees the device for the next batch
        self._host_state = TabuState.concatenate(states)
        return Found.concatenate(found), int(self._host_state.scans.sum())

    def _run(self, arguments: Arguments, n_lanes: int, last_iteration: int) -> Found:
        o, record_bytes = self._shape["n_objectives"], self._shape["n_items"] // 8
        output = _Output(self._device, self._kernel, self._slots, n_lanes, o, record_bytes)
        found = []
        while True:  # lanes pause when their slots are full
            self._device.launch(
                self._kernel, arguments | output.arguments, n_lanes, self._scratch_bytes
            )
            found.append(output.collect())
            if self._device.download(arguments["iterations"]).min() >= last_iteration:
                return Found.concatenate(found)

    def state(self) -> TabuState:
        return self._download(self._resident) if self._resident else self._host_state

    def _download(self, buffers: Arguments) -> TabuState:
        return TabuState(**{name: self._device.download(rows) for name, rows in buffers.items()})


class _GuidedLanes:
    def __init__(self, backend: CompiledBackend, cores: Cores, core_size: int) -> None:
        self._backend, self._device, self._cores = backend, backend.device, cores
        self._kernel = Kernel("guided", cores.bases.dtype)
        self._core_size = core_size
        self._resident: tuple[slice, Arguments] | None = None

    def advance(
        self, aims: Aims, allowance: Allowance, known: Filter, should_stop: StopCheck
    ) -> tuple[Found, Reports] | None:
        o, m = aims.margins.shape[1], aims.spare_shifts.shape[1]
        row, capacity = self._cores.bases.shape[1], int(aims.list_sizes.max())
        shared = self._backend.upload_filter(known, self._kernel.dtype) | asdict(allowance)
        shared |= {"n_objectives": o, "n_constraints": m, "row_length": row}
        shared |= {"core_size": self._core_size, "list_capacity": capacity}
        scratch_bytes = guided_scratch_bytes(self._kernel.dtype.itemsize, o, m, row, capacity)
        lane_bytes = sum(rows[0].nbytes for rows in self._cores.arrays().values())
        lane_bytes += allowance.slots * _Output.slot_bytes(o, CORE // 8)
        batch = self._device.lanes_that_fit(len(aims), lane_bytes, scratch_bytes)

        found, reports = [], []
        for first in range(0, len(aims), batch):
            lanes = slice(first, first + batch)
            n_lanes = len(aims[lanes])
            output = _Output(self._device, self._kernel, allowance.slots, n_lanes, o, CORE // 8)
            report = self._device.allocate((n_lanes, len(fields(Reports))), np.int64)
            arguments = shared | self._upload_cores(lanes) | output.arguments | {"reports": report}
            arguments |= self._backend.upload(aims[lanes].arrays())
            if not self._device.launch(
                self._kernel, arguments, n_lanes, scratch_bytes, should_stop
            ):
                return None
            found.append(output.collect().from_lane(first))
            reports.append(Reports(*self._device.download(report).T))
            del output, arguments  # frees the device for the next batch
        return Found.concatenate(found), Reports.concatenate(reports)

    def _upload_cores(self, lanes: slice) -> Arguments:
        if self._resident is None or self._resident[0] != lanes:
            self._resident = None
            self._resident = lanes, self._backend.upload(self._cores[lanes].arrays())
        return self._resident[1]


def tabu_scratch_bytes(itemsize: int, o: int, m: int, n: int) -> int:
    """Mirrors the `take` calls of the tabu kernel."""
    blocks = n // BLOCK
    rows = [o * n, m * n, (o + 1) * n, blocks, 32 * min(blocks, _GROUP), m, *[o] * 6]
    return scratch_size(*(itemsize * row for row in rows), 4 * 32 * (blocks // _GROUP + 1))


def guided_scratch_bytes(itemsize: int, o: int, m: int, row: int, capacity: int) -> int:
    """Mirrors the `take` calls of the guided kernel, whose phases reuse the same memory."""
    core = scratch_size(32 * o * itemsize, 4)
    walk = scratch_size(
        (m + 1) * BLOCK * itemsize, 4 * BLOCK * (m + 2), 4 * 320, (o + m + 1) * itemsize, 4 * m
    )
    halves = 2 * scratch_size(capacity * row * itemsize, 4 * capacity)
    listing = scratch_size(2 * CORE, 4 * (capacity + BLOCK), 16 * LEVELS)
    stride = capacity + 16
    grid = scratch_size(4 * (2 * capacity + 2), 4 * stride, (m + 1) * stride * itemsize)
    return core + max(walk, halves + max(listing, grid))
