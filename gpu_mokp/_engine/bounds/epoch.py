"""LPs and their dives, as lanes that any backend runs."""

from dataclasses import replace

import numpy as np

from gpu_mokp._engine.backends.device import MOST_SERIAL_LOADS, Device
from gpu_mokp._engine.backends.epoch import Epoch, Footprint, joined
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._engine.bounds.arguments import (
    CORE,
    HEADER,
    MOST_WARPS,
    UNFINISHED,
    Dives,
    Plans,
    Table,
    pivot_limit,
)
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Ints, StopCheck

_WARPS = MOST_WARPS  # of a lane that is wide, or that one warp would take too long over
_WIDE = 4096  # columns: enough to give each of their threads eight
_CACHED_CELLS = 2_000_000  # 16 MB of the table stay in a CPU's cache; the rest cost more to visit
# Work, in about nanoseconds.
_LANE_WORK = 30_000  # to choose the core
_STEP_WORK = 500  # to select a column
_FIXED_STEPS = 6  # the start, the bound and the rounding cost as much as so many pivots


@frozen
class DiveEpoch(Epoch[tuple[Dives]]):
    table: Table
    plans: Plans

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        """Of one lane's outputs."""
        o, m = self.table.n_objectives, self.table.n_rows
        return (
            dict.fromkeys(["status", "heights", "pivots", "decided", "core_sizes"], ())
            | dict.fromkeys(["basis", "prices", "slacks"], (m,))
            | {"inverse": (m, m), "points": (o,), "cores": (CORE,)}
            | {"selections": self.plans.guides.shape[1:]}
        )

    def footprint(self) -> Footprint:
        table, m = self.table, self.table.n_rows
        sizes = {"n_columns": table.n_columns, "m": m, "n_objectives": table.n_objectives}
        is_wide = table.n_columns >= _WIDE or table.serial_loads(1) > MOST_SERIAL_LOADS
        kernel = Kernel(HEADER, np.dtype(np.int64), _WARPS if is_wide else 1)
        headers = "team/warps.h", "bounds/select.h", "bounds/tableau.h"
        scratch = kernel.scratch_bytes(*headers, **sizes)
        output = table.n_items // 8 + 4 * CORE + 8 * (m * (m + 3) + table.n_objectives + 6)
        return Footprint(kernel, output, scratch)

    def on_device(self, device: Device, should_stop: StopCheck) -> tuple[Dives] | None:
        kernel = self.footprint().kernel
        loads = self.table.serial_loads(kernel.warps, int(self.plans.depths.max()))
        size = device.lanes_in_time(kernel, len(self), loads)
        if not size:  # even the fewest pivots might outlast a display's watchdog
            return self.in_numpy(should_stop)
        if size == len(self):
            return self._launch(device, should_stop)
        shards = []
        for first in range(0, len(self), size):
            outcome = self.shard(slice(first, first + size))._launch(device, should_stop)
            if outcome is None:
                return None
            shards.append((first, outcome))
        return joined(shards)

    def _launch(self, device: Device, should_stop: StopCheck) -> tuple[Dives] | None:
        kernel, _, scratch_bytes = self.footprint()
        outputs = {
            name: device.allocate((len(self), *shape), np.dtype(kernel.fields[name]))
            for name, shape in self._shapes().items()
        }
        arguments = device.arguments(self.table, self.plans) | outputs
        if not device.launch(kernel, arguments, len(self), scratch_bytes, should_stop):
            return None
        return (Dives(**{name: device.download(rows) for name, rows in outputs.items()}),)

    def in_numpy(self, should_stop: StopCheck) -> tuple[Dives] | None:
        from gpu_mokp._engine.bounds.twin.dive import dive

        dives = []
        for lane in range(len(self)):
            if (ended := dive(self.table, self.plans[lane], should_stop)) is None:
                return None
            dives.append(ended)
        return (Dives.concatenate(dives),)

    def work(self, outcome: tuple[Dives]) -> Ints:
        return dive_work(self.table, outcome[0].pivots + outcome[0].decided)


def dive_work(table: Table, steps: Ints) -> Ints:
    """Roughly nanoseconds on one core, for lanes that made so many pivots and decisions."""
    m = table.n_rows
    cells = table.n_columns * (m + 8)
    visit = cells // 4 + max(cells - _CACHED_CELLS, 0) // 2
    return _LANE_WORK + (steps + _FIXED_STEPS) * (visit + 3 * m * m + _STEP_WORK)


def run_dives(backend: Backend, table: Table, plans: Plans, should_stop: StopCheck) -> Dives | None:
    """A large LP takes several launches, so that none of them holds up a stop."""
    pivots = np.zeros(len(plans), np.int64)
    pending, dives = np.arange(len(plans)), None
    while len(pending):
        if (outcome := backend.run(DiveEpoch(table, plans), should_stop)) is None:
            return None
        latest = outcome[0]
        pivots[pending] += latest.pivots
        if dives is None:
            dives = latest[pending]  # a copy
        for name, rows in latest.arrays().items():
            getattr(dives, name)[pending] = rows
        goes_on = (latest.status == UNFINISHED) & (pivots[pending] < pivot_limit(table.n_rows))
        plans = replace(plans, first_basis=latest.basis, first_inverse=latest.inverse)[goes_on]
        pending = pending[goes_on]
        if len(pending) and should_stop():
            return None
    assert dives is not None
    return replace(dives, pivots=pivots)
