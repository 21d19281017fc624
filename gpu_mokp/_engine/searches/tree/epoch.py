"""One epoch of tree lanes. The field names are those of `TreeArgs`."""

from contextlib import closing
from weakref import WeakKeyDictionary

import numpy as np

from gpu_mokp._engine.backends.cpu import CpuDevice
from gpu_mokp._engine.backends.device import Arguments, Device
from gpu_mokp._engine.backends.epoch import Epoch, Footprint
from gpu_mokp._engine.backends.epoch import Outcome as AnyOutcome
from gpu_mokp._engine.backends.output import FoundOutput, Output
from gpu_mokp._engine.backends.rows import Found, PerLane, Stamped
from gpu_mokp._engine.backends.sources import Kernel, constants
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.searches.proof.arguments import Goal, Unfinished
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Floats, Ints, StopCheck

KERNEL = Kernel("tree/tree.h", np.dtype(np.int64))
NODE_CORNERS, _MOST_PLANES = constants("tree/arguments.h", "TREE_CORNERS", "MOST_PLANES")
SLOTS, STACK_DEPTH = 256, 256  # of a lane; one that needs more hands its nodes back
# Of scratch memory, with room for levels below the first. Most of it is never touched.
_BYTES_PER_ENTRY, _BYTES_PER_ITEM, _BYTES_PER_ROW, _SPARE_BYTES = 450, 400, 1000, 64 << 20


def scratch_bytes(n_items: int, n_rows: int, n_entries: int) -> int:
    entries = _BYTES_PER_ENTRY * n_entries
    return entries + _BYTES_PER_ITEM * n_items + _BYTES_PER_ROW * n_rows + _SPARE_BYTES


@frozen
class Rows:
    n_items: int
    n_words: int
    n_objectives: int
    n_rows: int
    basis_words: int
    row_starts: Array
    row_items: Array
    row_values: Array
    lower: Array
    upper: Array
    scales: Floats
    numbers: Array

    @property
    def output_bytes(self) -> int:
        """Of one lane."""
        stack = STACK_DEPTH * (2 * self.n_words + self.basis_words)
        return 8 * (SLOTS * self.n_words + stack) + 32 * self.n_items

    @classmethod
    def of(cls, model: Model) -> "Rows":
        n, o, rows = model.n_items, model.n_objectives, model.objectives_and_rows
        order = ascending(rows.owners, -np.abs(rows.values))
        scales: Array = np.ldexp(1.0, -np.frexp(rows.largest)[1])
        return cls(
            *(n, -(-n // 64), o, len(rows), -(-(n + 1 + len(rows)) // 64)),
            row_starts=rows.starts.astype(np.int32),
            row_items=rows.indices[order].astype(np.int32),
            row_values=rows.values[order] * rows.spread(scales),
            lower=np.append(rows.least[:o], model.lower) * scales,
            upper=np.append(rows.most[:o], model.upper) * scales,
            scales=scales,
            numbers=np.arange(max(n, len(rows)), dtype=np.int32),
        )


_ROWS: WeakKeyDictionary[Model, Rows] = WeakKeyDictionary()


def rows_of(model: Model) -> Rows:
    """Laid out once, for all subsolvers."""
    if model not in _ROWS:
        _ROWS[model] = Rows.of(model)
    return _ROWS[model]


@frozen
class Allowance:
    work_limit: int
    keeps_open: bool  # without it, a lane that is cut short hands back one node that means nothing
    pseudocosts: Floats


@frozen
class Tasks(PerLane):
    node_items: Array
    node_corners: Array
    corner_counts: Array
    known_points: Ints


@frozen
class OpenNodes(Unfinished):
    gaps: Floats


@frozen
class Planes(Stamped):
    planes: Floats


@frozen
class Reports(PerLane):
    works: Ints
    n_lps: Ints
    observed: Floats
    root_bases: Array


Outcome = tuple[Found, OpenNodes, Planes, Reports]


@frozen
class CpuEpoch(Epoch[AnyOutcome]):
    """It has no twin: the `numpy` backend runs the compiled kernel too, on one thread."""

    needs_cpu = True

    def _launch(self, device: Device, arguments: Arguments, should_stop: StopCheck) -> bool:
        """These lanes can be long, so they watch a flag and end as soon as the run is to stop."""
        kernel, _, scratch_bytes = self.footprint()
        is_halted = np.zeros(1, np.uint8)

        def watch() -> bool:
            is_halted[0] = should_stop()
            return bool(is_halted[0])

        arguments = arguments | {"is_halted": device.upload(is_halted)}  # a CPU shares the memory
        return device.launch(kernel, arguments, len(self), scratch_bytes, watch)

    def in_numpy(self, should_stop: StopCheck) -> AnyOutcome | None:
        with closing(CpuDevice(1)) as device:
            return self.on_device(device, should_stop)


@frozen
class TreeEpoch(CpuEpoch[Outcome]):
    rows: Rows
    goal: Goal
    allowance: Allowance
    tasks: Tasks

    def footprint(self) -> Footprint:
        rows = self.rows
        scratch = scratch_bytes(rows.n_items, rows.n_rows, len(rows.row_items))
        return Footprint(KERNEL, rows.output_bytes, scratch)

    def on_device(self, device: Device, should_stop: StopCheck) -> Outcome | None:
        rows, lanes, scratch = self.rows, len(self), self.footprint().scratch_bytes
        found = FoundOutput(device, KERNEL, SLOTS, lanes, rows.n_objectives, 8 * rows.n_words)
        entry = (self.tasks.node_items.shape[1] + 2,)
        stacks = Output(
            device, KERNEL, "open", STACK_DEPTH, lanes, stamps=(), entries=entry, gaps=()
        )
        plane = (rows.n_objectives + 1,)
        planes = Output(device, KERNEL, "bound", _MOST_PLANES, lanes, stamps=(), planes=plane)
        shapes = {"works": (), "n_lps": (), "observed": (rows.n_items, 2, 2)}
        reports = {
            name: device.allocate((lanes, *shape), np.dtype(KERNEL.fields[name]))
            for name, shape in (shapes | {"root_bases": (rows.basis_words,)}).items()
        }
        arguments = device.arguments(rows, self.goal, self.allowance, self.tasks)
        arguments |= {"corner_stride": self.tasks.node_corners.shape[1]}
        arguments |= {"n_known": self.tasks.known_points.shape[1]}
        arguments |= {"stack_depth": STACK_DEPTH, "scratch_bytes": scratch}
        arguments |= found.arguments | stacks.arguments | planes.arguments | reports
        if not self._launch(device, arguments, should_stop):
            return None
        report = Reports(*map(device.download, reports.values()))
        assert (report.works >= 0).all(), "a lane's node does not fit its scratch memory"
        return found.found(), OpenNodes(*stacks.collect()), Planes(*planes.collect()), report

    def work(self, outcome: Outcome) -> Ints:
        return outcome[3].works
