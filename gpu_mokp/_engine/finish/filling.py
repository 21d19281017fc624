"""Finds the items that selections still have room for and that worsen no objective, as lanes."""

import numpy as np

from gpu_mokp._engine.backends.device import Device
from gpu_mokp._engine.backends.epoch import Epoch, Footprint
from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._engine.finish import twin
from gpu_mokp._engine.finish.deltas import Deltas, Runs
from gpu_mokp._engine.finish.table import BLOCK, HEADER, FillTable
from gpu_mokp._engine.matrix import unroll
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Ints, Problem, StopCheck

_PER_LANE = 64  # selections
_SLOTS = 4  # for each selection, at first


@frozen
class Additions(PerLane):
    """Any number of items for each selection: in the order of the lanes, then as they came."""

    selections: Ints
    items: Ints


@frozen
class FillEpoch(Epoch[tuple[Additions]]):
    """With its additions each selection is still feasible, and no single item improves it."""

    table: FillTable
    deltas: Deltas
    order: Ints  # of the selections, by base
    runs: Runs

    @classmethod
    def of(cls, problem: Problem, deltas: Deltas) -> "FillEpoch":
        """For at least one selection, all of them feasible."""
        sizes = np.bincount(deltas.base_numbers)
        base, turn = unroll(np.zeros_like(sizes), -(-sizes // _PER_LANE))
        runs = Runs.starting_at((sizes.cumsum() - sizes)[base] + turn * _PER_LANE, len(deltas))
        return cls(FillTable.of(problem), deltas, ascending(deltas.base_numbers), runs)

    def footprint(self) -> Footprint:
        table, kernel = self.table, Kernel(HEADER, self.table.weights.dtype)
        sizes = {"n_blocks": table.n_blocks, "n_bytes": self.deltas.bases.shape[1]}
        scratch = kernel.scratch_bytes(HEADER, n_rows=len(table.capacities), **sizes)
        return Footprint(kernel, 8 * (_SLOTS * _PER_LANE + 2), scratch)

    def on_device(self, device: Device, should_stop: StopCheck) -> tuple[Additions] | None:
        """Lanes that run out of slots say how many they need, and run again."""
        kernel, _, scratch_bytes = self.footprint()
        shared = device.arguments(self.table) | self.deltas.arguments(device)
        shared["order"] = device.upload(self.order)
        lanes, slots = np.arange(len(self)), _SLOTS * self.runs.counts
        owners, words = [], []
        while len(lanes):
            starts = np.append(0, slots.cumsum())
            n_added = device.allocate((len(lanes),), np.int64)
            added = device.allocate((int(starts[-1]),), np.int64)
            arguments = device.upload_all(self.runs[lanes].arrays() | {"slot_starts": starts})
            arguments |= shared | {"n_added": n_added, "added": added}
            if not device.launch(kernel, arguments, len(lanes), scratch_bytes, should_stop):
                return None
            counts = device.download(n_added)
            is_done = counts <= slots
            owner, slot = unroll(starts[:-1], counts * is_done)
            owners.append(lanes[owner])
            words.append(device.download(added)[slot])
            lanes, slots = lanes[~is_done], counts[~is_done]
        in_order = np.concatenate(words)[ascending(np.concatenate(owners))]
        return (Additions(in_order >> 32, in_order & 0xFFFFFFFF),)

    def in_numpy(self, should_stop: StopCheck) -> tuple[Additions] | None:
        pairs = twin.fill(self.table, self.deltas, self.order[self.runs.span], should_stop)
        return None if pairs is None else (Additions(*pairs),)

    def work(self, outcome: tuple[Additions]) -> Ints:
        return self.table.n_blocks * (BLOCK + self.runs.counts)
