"""One stretch of the tabu lanes, as backends run it."""

from dataclasses import replace
from functools import lru_cache
from typing import Self

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.cpu import CpuDevice
from gpu_mokp._engine.backends.device import Arguments, Device
from gpu_mokp._engine.backends.epoch import Footprint, ResidentEpoch
from gpu_mokp._engine.backends.output import FoundOutput
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.backends.sources import Kernel, constants
from gpu_mokp._engine.searches.tabu.arguments import BLOCK, HEADER, Scans, TabuJob, TabuState
from gpu_mokp._engine.searches.tabu.twin.lanes import TabuLanes
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Ints

OUTPUT_BYTES = 32 << 20  # for all lanes, so that copying it back stays quick
_FEWEST_SLOTS = 4  # an iteration may offer two points
_MOST_SLOTS = 256  # a lane seldom finds more in one launch
(_GROUP,) = constants(HEADER, "GROUP")
_ENOUGH_WARPS = 2048  # to fill a large GPU
_MOST_WARPS_PER_LANE = 16  # as many as its registers allow
_FEWEST_BLOCKS_PER_WARP = 4  # with fewer, the barriers between warps would outweigh the scan


def warps_per_lane(n_items: int, n_lanes: int) -> int:
    """Where lanes are too few to fill a GPU, several warps share each scan. No result changes."""
    useful = min(n_items // (BLOCK * _FEWEST_BLOCKS_PER_WARP), 2 * _ENOUGH_WARPS // (n_lanes + 1))
    return min(1 << max(useful.bit_length() - 1, 0), _MOST_WARPS_PER_LANE)


@lru_cache
def _scratch_bytes(kernel: Kernel, n: int, o: int, m: int) -> int:
    return kernel.scratch_bytes(HEADER, n=n, o=o, m=m)


@frozen
class TabuEpoch(ResidentEpoch[TabuState, tuple[Found, Scans]]):
    """Runs every lane to `last_iteration`. A point is new unless `known` covers point - margins."""

    job: TabuJob
    n_lanes: int  # of the whole search
    first_iteration: int
    last_iteration: int
    known: Filter
    margins: Ints

    @property
    def _slot_bytes(self) -> int:
        o, n = self.job.profits.shape
        return FoundOutput.slot_bytes(o, n // 8)

    @property
    def _slots(self) -> int:
        affordable = OUTPUT_BYTES // (self.n_lanes * self._slot_bytes)
        return min(max(affordable, _FEWEST_SLOTS), _MOST_SLOTS)

    def footprint(self) -> Footprint:
        (o, n), m = self.job.profits.shape, len(self.job.weights)
        kernel = Kernel(HEADER, self.job.profits.dtype, warps_per_lane(n, self.n_lanes))
        return Footprint(kernel, self._slots * self._slot_bytes, _scratch_bytes(kernel, n, o, m))

    def on_device(self, device: Device, state: Arguments, n_lanes: int) -> tuple[Found, Scans]:
        kernel, _, scratch_bytes = self.footprint()
        (o, n), m = self.job.profits.shape, len(self.job.weights)
        output = FoundOutput(device, kernel, self._slots, n_lanes, o, n // 8)
        arguments = state | device.arguments(self.job) | output.arguments
        arguments |= device.filter_arguments(self.known, kernel.dtype)
        arguments |= {"n_items": n, "n_objectives": o, "n_constraints": m}
        arguments["last_iteration"] = self.last_iteration
        arguments["margins"] = device.upload(self.margins.astype(kernel.dtype))
        if isinstance(device, CpuDevice) and n <= _GROUP * BLOCK:  # a GPU has no use for it
            scratch_bytes += kernel.scratch_bytes("tabu/short_list.h", n=n, n_objectives=o)
        found = []
        while True:  # lanes pause when their slots are full
            device.launch(kernel, arguments, n_lanes, scratch_bytes)
            found.append(output.found())
            if device.download(state["iterations"]).min() >= self.last_iteration:
                return Found.concatenate(found), Scans(device.download(state["scans"]).copy())

    def in_numpy(self, state: TabuState) -> tuple[Found, Scans]:
        found = TabuLanes(self.job, state).advance(self.last_iteration, self.known, self.margins)
        return found, Scans(state.scans.copy())

    def for_replay(self) -> Self:
        """A lane's path ignores the filter, so this one lets nothing through."""
        largest = np.iinfo(self.job.profits.dtype).max
        everything = Filter(np.full((1, len(self.margins)), largest, np.int64))
        return replace(self, known=everything, margins=np.zeros_like(self.margins))

    def work(self, outcome: tuple[Found, Scans]) -> Ints:
        return np.full(len(outcome[1]), self.last_iteration - self.first_iteration)
