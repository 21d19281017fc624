"""A whole search that no backend has heard of. toy.h is its kernel."""

import ctypes
from pathlib import Path

import numpy as np

from gpu_mokp._engine.archive import Archive, Filter
from gpu_mokp._engine.backends import cpu
from gpu_mokp._engine.backends.epoch import Epoch, Footprint
from gpu_mokp._engine.backends.output import Output
from gpu_mokp._engine.backends.rows import PerLane, Stamped
from gpu_mokp._engine.backends.sources import Kernel, constants
from gpu_mokp._engine.random import draw, lane_keys
from gpu_mokp._model.frozen import frozen

HEADER = Path(__file__).with_name("toy.h").as_posix()
(TRIES,) = constants(HEADER, "TRIES")
# What kernels/cpu.cpp would gain.
CPU_SOURCE = f'#include "team/cpu_entry.h"\n#include "{HEADER}"\nKERNEL(toy, ToyArgs)\n'


@frozen
class Job:
    n_items: int
    n_objectives: int
    table: np.ndarray
    capacity: int


@frozen
class Keys(PerLane):
    keys: np.ndarray


@frozen
class Guesses(Stamped):
    points: np.ndarray


@frozen
class Counts(PerLane):
    n_feasible: np.ndarray


@frozen
class ToyEpoch(Epoch):
    job: Job
    keys: Keys
    known: Filter

    def footprint(self):
        kernel, o = Kernel(HEADER, self.job.table.dtype), self.job.n_objectives
        return Footprint(kernel, TRIES * 8 * (o + 1), kernel.scratch_bytes(HEADER, n_objectives=o))

    def on_device(self, device, should_stop):
        kernel, _, scratch_bytes = self.footprint()
        o = self.job.n_objectives
        output = Output(device, kernel, "guess", TRIES, len(self), stamps=(), points=(o,))
        counts = device.allocate((len(self),), np.int64)
        arguments = device.arguments(self.job, self.keys) | output.arguments
        arguments |= device.filter_arguments(self.known, kernel.dtype)
        arguments |= {"n_lanes": len(self), "n_feasible": counts}
        if not device.launch(kernel, arguments, len(self), scratch_bytes, should_stop):
            return None
        return Guesses(*output.collect()), Counts(device.download(counts))

    def in_numpy(self, should_stop):
        selections = draw(self.keys.keys[:, None], np.arange(TRIES))
        sums = (selections[:, :, None] >> np.arange(self.job.n_items) & 1) @ self.job.table.T
        feasible = sums[:, :, -1] <= self.job.capacity
        guesses = Guesses(*np.nonzero(feasible), sums[feasible][:, :-1])
        return guesses[~self.known.covers(guesses.points)], Counts(feasible.sum(axis=1))

    def work(self, outcome):
        return np.full(len(self), TRIES)


def search(problem, backend, n_lanes=31, n_epochs=4):
    """The front, and all that the lanes handed back."""
    table = np.vstack([problem.profits, problem.weights]).astype(problem.dtype)
    job = Job(problem.n_items, problem.n_objectives, table, int(problem.capacities[0]))
    archive, history = Archive(problem.n_objectives, 0, 1000), []
    for number in range(n_epochs):
        epoch = ToyEpoch(job, Keys(lane_keys(1, n_lanes, number)), archive.filter)
        guesses, counts = backend.run(epoch, lambda: False)
        guesses = guesses.in_order()
        archive.add(guesses.points.astype(np.int64), np.empty((len(guesses), 0), np.uint8))
        archive.merge()
        history.append([rows.tolist() for t in (guesses, counts) for rows in t.arrays().values()])
    return sorted(archive.points.tolist()), history


def use_library(path, set_attribute=setattr):
    set_attribute(cpu, "load_libraries", lambda: {"toy": ctypes.CDLL(path)})
