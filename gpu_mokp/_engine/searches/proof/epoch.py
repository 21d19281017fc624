"""One epoch of the proof's lanes, as backends run it."""

from dataclasses import fields

import numpy as np

from gpu_mokp._engine.backends.device import Device
from gpu_mokp._engine.backends.epoch import Epoch, Footprint
from gpu_mokp._engine.backends.output import FoundOutput, Output
from gpu_mokp._engine.backends.sources import Kernel, constants
from gpu_mokp._engine.searches.proof.arguments import (
    HEADER,
    MASK_WORDS,
    WARPS,
    Goal,
    Outcome,
    ProofReports,
    Room,
    Tasks,
    Unfinished,
)
from gpu_mokp._engine.searches.proof.rows import Rows
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Ints, StopCheck

_PARTS = ("node", "simplex", "corners", "raising", "moves", "plan", "lists", "join", "proof")
_HEADERS = ("team/warps.h", *(f"proof/{part}.h" for part in _PARTS))
BLOCK, OVERHANG = constants(HEADER, "BLOCK", "OVERHANG")


def footprint(rows: Rows, room: Room) -> Footprint:
    kernel = Kernel(HEADER, rows.columns.dtype, min(room.warps, WARPS))
    sizes = {name: size for name, size in vars(rows).items() if isinstance(size, int)}
    sizes |= {"list_capacity": room.list_capacity, "slots": room.slots}
    sizes |= {"n": rows.n_items, "o": rows.n_objectives, "d": rows.n_dense, "rows": rows.n_rows}
    sizes |= {"room": room.list_capacity + BLOCK, "stride": room.list_capacity + OVERHANG}
    scratch_bytes = kernel.scratch_bytes(*_HEADERS, **sizes)
    output_bytes = room.slots * FoundOutput.slot_bytes(rows.n_objectives, 8 * rows.n_words)
    output_bytes += room.stack_depth * 8 * (2 * rows.n_words + MASK_WORDS + 2)
    return Footprint(kernel, output_bytes, scratch_bytes)


@frozen
class ProofEpoch(Epoch[Outcome]):
    rows: Rows
    goal: Goal
    room: Room
    tasks: Tasks

    def footprint(self) -> Footprint:
        return footprint(self.rows, self.room)

    def on_device(self, device: Device, should_stop: StopCheck) -> Outcome | None:
        kernel, _, scratch_bytes = self.footprint()
        rows, room, lanes = self.rows, self.room, len(self)
        found = FoundOutput(device, kernel, room.slots, lanes, rows.n_objectives, 8 * rows.n_words)
        entry = (2 * rows.n_words + MASK_WORDS + 1,)
        stacks = Output(device, kernel, "open", room.stack_depth, lanes, stamps=(), entries=entry)
        reports = {
            field.name: device.allocate((lanes,), np.dtype(kernel.fields[field.name]))
            for field in fields(ProofReports)
        }
        arguments = device.arguments(rows, self.goal, room, self.tasks)
        arguments |= {"corner_stride": self.tasks.node_corners.shape[1]}
        arguments |= {"work_ceiling": room.work_ceiling}
        arguments |= found.arguments | stacks.arguments | reports
        if not device.launch(kernel, arguments, lanes, scratch_bytes, should_stop):
            return None
        report = ProofReports(*map(device.download, reports.values()))
        return found.found(), Unfinished(*stacks.collect()), report

    def in_numpy(self, should_stop: StopCheck) -> Outcome | None:
        from gpu_mokp._engine.searches.proof.twin.lane import run_lanes

        return run_lanes(self.rows, self.goal, self.room, self.tasks, should_stop)

    def work(self, outcome: Outcome) -> Ints:
        return outcome[2].works

    def longest_warps(self, outcome: Outcome) -> Ints:
        """Each lane's work on its busiest warp. kernels/proof/work.h says how it is counted."""
        return outcome[2].longest_warps
