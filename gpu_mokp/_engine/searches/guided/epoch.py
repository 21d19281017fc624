"""One epoch of the guided lanes, as backends run it."""

from dataclasses import fields

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.cuda import WARP
from gpu_mokp._engine.backends.device import Device
from gpu_mokp._engine.backends.epoch import Epoch, Footprint
from gpu_mokp._engine.backends.output import FoundOutput
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.backends.sources import Kernel, constants
from gpu_mokp._engine.searches.guided.arguments import (
    CORE,
    HEADER,
    Cores,
    GuidedAllowance,
    GuidedReports,
    LaneParameters,
)
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Ints, StopCheck

(OVERHANG,) = constants(HEADER, "OVERHANG")
WARPS = 16  # for each lane, on a GPU


def step_work(n_rows: int) -> int:
    """Of one step of a walk, in the units of the join's work."""
    return 30 + 6 * n_rows


@frozen
class GuidedEpoch(Epoch[tuple[Found, GuidedReports]]):
    cores: Cores
    parameters: LaneParameters
    allowance: GuidedAllowance
    known: Filter

    def footprint(self) -> Footprint:
        kernel = Kernel(HEADER, self.cores.bases.dtype, WARPS)
        o, m = self.parameters.margins.shape[1], self.parameters.spare_shifts.shape[1]
        sizes = self._sizes() | {
            "o": o,
            "m": m,
            "stride": int(self.parameters.list_sizes.max()) + OVERHANG,
            "slots": self.allowance.slots,
        }
        core, walk, half, listing, grid, finds = (
            kernel.scratch_bytes(f"guided/{name}.h", **sizes)
            for name in ("core", "walk", "join", "subsets", "grid", "finds")
        )
        core += kernel.scratch_bytes("team/warps.h")
        output_bytes = self.allowance.slots * FoundOutput.slot_bytes(o, CORE // 8)
        # The phases reuse the same memory.
        phases = walk, 2 * half + max(listing, grid), finds
        return Footprint(kernel, output_bytes, core + max(phases))

    def _sizes(self) -> dict[str, int]:
        return {
            "n_objectives": self.parameters.margins.shape[1],
            "n_constraints": self.parameters.spare_shifts.shape[1],
            "row_length": self.cores.bases.shape[1],
            "list_capacity": int(self.parameters.list_sizes.max()),
        }

    def on_device(
        self, device: Device, should_stop: StopCheck
    ) -> tuple[Found, GuidedReports] | None:
        kernel, _, scratch_bytes = self.footprint()
        o = self.parameters.margins.shape[1]
        output = FoundOutput(device, kernel, self.allowance.slots, len(self), o, CORE // 8)
        reports = device.allocate((len(self), len(fields(GuidedReports))), np.int64)
        arguments = device.arguments(self.cores, self.parameters, self.allowance) | self._sizes()
        arguments |= device.filter_arguments(self.known, kernel.dtype)
        arguments |= output.arguments | {"reports": reports}
        if not device.launch(kernel, arguments, len(self), scratch_bytes, should_stop):
            return None
        return output.found(), GuidedReports(*device.download(reports).T)

    def in_numpy(self, should_stop: StopCheck) -> tuple[Found, GuidedReports] | None:
        from gpu_mokp._engine.searches.guided.twin.lanes import run_lanes

        return run_lanes(self.cores, self.parameters, self.allowance, self.known, should_stop)

    def work(self, outcome: tuple[Found, GuidedReports]) -> Ints:
        reports, m = outcome[1], self.parameters.spare_shifts.shape[1]
        return reports.work + reports.steps * step_work(m)

    def longest_warps(self, outcome: tuple[Found, GuidedReports]) -> Array:
        """A warp takes whole walks, and 32 subsets of each round of the join."""
        reports, n_walks = outcome[1], self.allowance.n_walks
        walking = (self.work(outcome) - reports.work) * -(-n_walks // WARPS) / n_walks
        shares = np.minimum(WARP * np.maximum(reports.rounds, 1) / np.maximum(reports.joined, 1), 1)
        return walking + reports.work * shares
