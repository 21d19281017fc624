"""Finds the non-dominated points on a device. moocore has one thread, and knows no filter."""

from contextlib import suppress

import numpy as np

from gpu_mokp._engine.archive import Filter, non_dominated
from gpu_mokp._engine.backends.device import Buffer, Device
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.problem import Array, Bools, Bytes, Ints, StopCheck

HEADER = "archive/sieve.h"
_FEWEST_POINTS = 4000  # with fewer, moocore is done before a tree is built
_QUERIES_PER_LANE = 256  # so that a lane outweighs the cost of starting it


def sieve(device: Device, points: Ints, known: Filter | None = None) -> Bools:
    """The same answer as `non_dominated`, which also stands in for a device that has failed."""
    n_known = len(known.points) if known else 0
    is_quicker = points.shape[1] > 3 or (points.shape[1] == 3 and 2 * n_known > len(points))
    if is_quicker and len(points) >= _FEWEST_POINTS:
        with suppress(BackendError):
            return sieve_on(device, points, known)
    return non_dominated(points)


def sieve_on(device: Device, points: Ints, known: Filter | None = None) -> Bools:
    known = known or Filter(points[:0])
    is_narrow = max(points.max(), -points.min()) < 2**30
    dtype, n_known = np.dtype(np.int32 if is_narrow else np.int64), len(known.points)

    def uncovered(front: Filter, queries: Array) -> Bools:
        covered = covered_on(device, front, queries.astype(dtype, copy=False), _QUERIES_PER_LANE)
        assert covered is not None  # nothing asked it to stop
        return covered == 0

    is_kept = np.ones(len(points), bool)
    if 0 < n_known < len(points):
        is_kept[n_known:] = uncovered(known, points[n_known:])
    if not len(fresh := n_known + np.flatnonzero(is_kept[n_known:])):
        return is_kept
    # A point has a higher rank than those that it dominates, or equals and precedes. With rank as
    # one more objective, a point is out if another covers it one rank above its own.
    candidates, ranks = points.take(fresh, axis=0), np.zeros(len(points), np.int64)
    ranks[fresh[ascending(-np.einsum("ij->i", candidates))]] = np.arange(len(fresh), 0, -1)
    ranked = Filter(np.column_stack([candidates, ranks[fresh]]))
    order = np.append(known.order, fresh[ranked.order])  # neighbours in a tree share its nodes
    queries = np.empty((len(order), points.shape[1] + 1), dtype)
    queries[:, :-1], queries[:, -1] = points.take(order, axis=0), ranks[order] + 1
    is_kept[order] = uncovered(ranked, queries)
    return is_kept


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
