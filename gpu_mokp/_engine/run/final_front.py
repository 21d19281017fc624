"""Turns a search's archive into the front that a run returns."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.archive import Archive, Filter
from gpu_mokp._engine.archive.representatives import MOST_BEST, best_few, extremes, within
from gpu_mokp._engine.backends import NumpyBackend, open_backend
from gpu_mokp._engine.backends.covering import covers_on
from gpu_mokp._engine.backends.paired import PairedBackend
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.epsilon import Proved
from gpu_mokp._engine.bounds.tolerance import Tolerance
from gpu_mokp._engine.finish.deltas import Deltas, flip
from gpu_mokp._engine.finish.filling import Additions, FillEpoch
from gpu_mokp._engine.finish.packing import pack
from gpu_mokp._engine.run.placement import Placement
from gpu_mokp._engine.searches.protocol import Prover, Search
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.errors import BackendError, notices
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Array, Bytes, Ints, Problem, StopCheck

_DISTINCT_AS_DECIMALS = 2**51  # larger whole numbers may round to one float when they are scaled


class FinalFront(NamedTuple):
    points: Ints
    selections: Callable[[Ints], Bytes]  # writes them out, packed, in any order of the points
    thinned: bool
    proved: Proved | None


class Finishers(NamedTuple):
    """Where the front is finished."""

    host: Backend  # this machine's CPU, which outlasts a fault and has the result's memory
    gpu: Backend | None
    is_interrupted: StopCheck

    def fill(self, epoch: FillEpoch) -> Additions:
        outcome = None
        if self.gpu and not self.is_interrupted():
            with suppress(BackendError):
                outcome = self.gpu.run(epoch, self.is_interrupted)
        outcome = outcome or self.host.run(epoch, lambda: False)
        assert outcome is not None  # nothing asked it to stop
        return outcome[0]


@contextmanager
def finishers(
    backend: Backend, placement: Placement, is_interrupted: StopCheck
) -> Iterator[Finishers]:
    """A GPU takes part only if it was named: one launch repays no trial, and no cluster."""
    if isinstance(backend, PairedBackend):
        yield Finishers(
            backend.cpu, backend if placement.backend == "cuda" else None, is_interrupted
        )
    elif placement.on_cluster:
        host: Backend = NumpyBackend()
        with suppress(BackendError):
            host = open_backend("cpu")
        with closing(host):
            yield Finishers(host, None, is_interrupted)
    else:
        yield Finishers(backend, None, is_interrupted)


def final_front(
    search: Search,
    prover: Prover | None,
    where: Finishers,
    problem: Problem,
    max_points: int,
    tolerance: Tolerance | None = None,
) -> FinalFront | None:
    """None if no feasible selection is known. The default search's selections are filled up.

    With a `tolerance`, which must have been reached, only the points that it needs are left.
    """
    front = search.front()
    if front.is_empty:
        return None
    if not prover:
        front.merge(max_points)
        _say_if_thinned(front, max_points)
        packed = search.selections(front.records)
        return FinalFront(front.points, packed.__getitem__, front.thinned, None)
    if (proved := prover.proved) or max_points <= MOST_BEST:
        front.merge_all()
    if proved and tolerance:
        proved = _cut_to_tolerance(front, proved, tolerance, where.host)
    proved = _cut_to_size(front, proved, max_points)
    _say_if_thinned(front, max_points, is_chosen=max_points <= MOST_BEST)
    deltas = prover.deltas(front.records)
    as_found = FinalFront(front.points, partial(pack, where.host, deltas), front.thinned, proved)
    if proved and not proved.margins.any():
        return as_found
    points, selections = filled(problem, front.points, deltas, where)
    if proved and tolerance and (proved.margins > tolerance.margins(points)).any():
        return as_found  # filling has shrunk a span
    return as_found._replace(points=points, selections=selections)


def _cut_to_tolerance(
    front: Archive, proved: Proved, tolerance: Tolerance, host: Backend
) -> Proved:
    allowed = tolerance.margins(front.points)
    if proved.points is not None:
        needed = front.filter.covering_points(proved.points)
        front.keep_only(np.union1d(needed, extremes(front.points)))
    rows = within(front.points, allowed - proved.margins, partial(covers_on, host, lambda: False))
    margins = allowed if len(rows) < len(front.points) else proved.margins
    front.keep_only(rows)
    front.thinned = False
    return Proved(None, margins)


def _cut_to_size(front: Archive, proved: Proved | None, max_points: int) -> Proved | None:
    """Returns what is proved of the points that are left."""
    if proved and not proved.margins.any():
        front.thinned = False  # whatever it once dropped, it has the whole front now
    is_over = len(front.points) > max_points
    is_few = is_over and max_points <= MOST_BEST
    if proved and proved.points is not None and len(proved.points) <= max_points and not is_few:
        front.merge(max_points)  # those are pinned
        return Proved(None, proved.margins)
    if proved:
        points = front.points if proved.points is None else proved.points
        proved = Proved(points if is_over else None, proved.margins)
    front.unpin()
    if is_few:
        front.keep_only(best_few(front.points, max_points))
        front.thinned = True
    front.merge(max_points)
    return proved


def _say_if_thinned(front: Archive, max_points: int, *, is_chosen: bool = False) -> None:
    if front.thinned:
        notices.info(
            "the front has more than %s points, so it was thinned %s; "
            "raise --max-points to keep more",
            f"{max_points:,}",
            "to those that stand for it best" if is_chosen else "evenly",
        )


def filled(
    problem: Problem, points: Ints, deltas: Deltas, where: Finishers
) -> tuple[Ints, Callable[[Ints], Bytes]]:
    """The front that is left of a front once no single item improves any of its selections."""
    added = where.fill(FillEpoch.of(problem, deltas))
    if not len(added):
        return points, partial(pack, where.host, deltas)
    firsts = np.flatnonzero(np.diff(added.selections, prepend=-1))
    changed = added.selections[firsts]
    raised = points[changed] + np.add.reduceat(problem.profits[:, added.items], firsts, axis=1).T
    # No other point can cover one that has risen, or it would have dominated that one before.
    is_best = where.host.non_dominated(raised)
    is_kept = ~covers_on(where.host, lambda: False, Filter(raised[is_best]), points)
    others = np.flatnonzero(is_kept)
    kept = np.append(others, changed[is_best])

    def selections(order: Ints) -> Bytes:
        chosen, rows = kept[order], np.full(len(deltas), -1)
        packed, rows[chosen] = pack(where.host, deltas, chosen), np.arange(len(chosen))
        row = rows[added.selections]
        flip(packed, row[row >= 0], added.items[row >= 0])
        return packed

    return np.concatenate([points.take(others, axis=0), raised[is_best]]), selections


def with_true_coverage(
    front: FinalFront, instance: Instance, units: Ints, host: Backend
) -> FinalFront:
    """Helpers may understate what a selection covers, so its points are counted anew."""
    if not instance._gains.coverage:
        return front
    packed, gains = front.selections(np.arange(len(front.points))), instance._gains
    blocks = row_blocks(len(packed), gains.width)
    amounts = (instance._encoding.amounts(packed[rows]) for rows in blocks)
    points = np.concatenate(list(map(gains.points, amounts))) // units
    if np.array_equal(points, front.points):
        return front
    kept = host.non_dominated(points)
    return front._replace(points=points[kept], selections=packed[kept].__getitem__)


def in_users_items(instance: Instance, packed: Bytes) -> tuple[Bytes, Array | None]:
    """Selections of the solver's problem as a result has them, and their quantities if any."""
    if instance._encoding.is_identity:
        return packed, None
    amounts = instance._encoding.amounts(packed)
    return np.packbits(amounts > 0, axis=1), None if instance._quantities is None else amounts


def in_users_order(instance: Instance, units: Ints, points: Ints) -> tuple[Array, Ints]:
    """The objectives as a result has them, and the point that each row is."""
    columns = points.T.copy()  # NumPy is slow along short rows
    columns *= instance._signs[:, None]
    if int(max(columns.max(), -columns.min())) * int(units.max()) < _DISTINCT_AS_DECIMALS:
        order = ascending(*columns)
    else:
        order = np.lexsort(instance._user_objectives(points * units).T[::-1])
    return instance._user_objectives(points.take(order, axis=0) * units), order
