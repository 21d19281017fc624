"""One epoch of the lanes. The field names are those of `ViolationArgs`."""

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.device import Device
from gpu_mokp._engine.backends.epoch import Epoch, Footprint
from gpu_mokp._engine.backends.output import FoundOutput
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._engine.searches.violation.arguments import HEADER, Allowance, Reports, Rows, Starts
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Ints, StopCheck

_KERNEL = Kernel(HEADER, np.dtype(np.int64))
Outcome = tuple[Found, Reports]


@frozen
class ViolationEpoch(Epoch[Outcome]):
    rows: Rows
    starts: Starts
    allowance: Allowance
    known: Filter

    def footprint(self) -> Footprint:
        rows, n_bytes = self.rows, self.starts.starts.shape[1]
        sizes = {"n": rows.n_items, "o": rows.n_objectives, "n_rows": rows.n_rows}
        output = self.allowance.slots * FoundOutput.slot_bytes(rows.n_objectives, n_bytes)
        return Footprint(_KERNEL, output, _KERNEL.scratch_bytes(HEADER, **sizes))

    def on_device(self, device: Device, should_stop: StopCheck) -> Outcome | None:
        lanes, o, n_bytes = len(self), self.rows.n_objectives, self.starts.starts.shape[1]
        found = FoundOutput(device, _KERNEL, self.allowance.slots, lanes, o, n_bytes)
        reports = {name: device.allocate((lanes,), np.int64) for name in ("works", "steps")}
        arguments = device.arguments(self.rows, self.starts, self.allowance)
        arguments |= device.filter_arguments(self.known, _KERNEL.dtype) | found.arguments | reports
        scratch_bytes = self.footprint().scratch_bytes
        if not device.launch(_KERNEL, arguments, lanes, scratch_bytes, should_stop):
            return None
        return found.found(), Reports(*map(device.download, reports.values()))

    def in_numpy(self, should_stop: StopCheck) -> Outcome | None:
        from gpu_mokp._engine.searches.violation.twin import run_lanes

        return run_lanes(self.rows, self.starts, self.allowance, self.known, should_stop)

    def work(self, outcome: Outcome) -> Ints:
        return outcome[1].works
