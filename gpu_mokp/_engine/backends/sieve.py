"""Finds the non-dominated points on a device. With many objectives moocore takes seconds."""

from contextlib import suppress

import numpy as np

from gpu_mokp._engine.archive import Filter, non_dominated
from gpu_mokp._engine.backends.device import Buffer, Device
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.problem import Bools, Ints

_FEWEST_POINTS = 4000
_QUERIES_PER_LANE = 256


def sieve(device: Device, points: Ints) -> Bools:
    """The same answer as `non_dominated`, which also stands in for a device that has failed."""
    if points.shape[1] > 3 and len(points) >= _FEWEST_POINTS:
        with suppress(BackendError):
            return sieve_on(device, points)
    return non_dominated(points)


def sieve_on(device: Device, points: Ints) -> Bools:
    # A point has a higher rank than those that it dominates, or equals and precedes. With rank as
    # one more objective, a point is out if another covers it one rank above its own.
    count = len(points)
    ranks = np.empty(count, np.int64)
    ranks[np.argsort(-points.sum(axis=1), kind="stable")] = np.arange(count, 0, -1)
    known = Filter(np.column_stack([points, ranks]))
    dtype = np.dtype(np.int32 if np.abs(points).max() < 2**30 else np.int64)
    queries = known.points.astype(dtype)[known.order]  # neighbours in the tree share its nodes
    queries[:, -1] += 1
    covered = device.allocate((count,), np.uint8)
    arguments: dict[str, Buffer | int] = {
        "n_objectives": queries.shape[1],
        "n_queries": count,
        "queries_per_lane": _QUERIES_PER_LANE,
        "queries": device.upload(queries),
        "covered": covered,
    }
    arguments |= device.filter_arguments(known, dtype)
    device.launch(Kernel("archive/sieve.h", dtype), arguments, -(-count // _QUERIES_PER_LANE), 0)
    kept = np.empty(count, bool)
    kept[known.order] = device.download(covered) == 0
    return kept
