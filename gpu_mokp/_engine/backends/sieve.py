"""Finds the non-dominated points on a device. With many objectives moocore takes seconds."""

from contextlib import suppress

import numpy as np

from gpu_mokp._engine.archive import Filter, non_dominated
from gpu_mokp._engine.backends.device import Buffer, Device
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.problem import Array, Bools, Bytes, Ints, StopCheck

HEADER = "archive/sieve.h"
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
    covered = covered_on(device, known, queries, _QUERIES_PER_LANE)
    assert covered is not None  # nothing asked it to stop
    kept = np.empty(count, bool)
    kept[known.order] = covered == 0
    return kept


def covered_on(
    device: Device,
    known: Filter,
    queries: Array,
    per_lane: int,
    should_stop: StopCheck | None = None,
) -> Bytes | None:
    """`known.covers(queries)`, in the queries' own arithmetic. None once `should_stop()`."""
    count, o = queries.shape
    covered = device.allocate((count,), np.uint8)
    arguments: dict[str, Buffer | int] = {
        "n_objectives": o,
        "n_queries": count,
        "queries_per_lane": per_lane,
        "queries": device.upload(queries),
        "covered": covered,
    }
    arguments |= device.filter_arguments(known, queries.dtype)
    kernel, lanes = Kernel(HEADER, queries.dtype), -(-count // per_lane)
    is_done = device.launch(kernel, arguments, lanes, 0, should_stop)
    return device.download(covered) if is_done else None
