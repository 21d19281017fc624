"""Decides when anchors are made, and which of them the lanes search."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.bounds.heights import MOST_DIRECTIONS, Bounds
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.directions import progressive_directions
from gpu_mokp._engine.random import derive_keys, lane_keys
from gpu_mokp._engine.searches.guided.anchors import AnchorStore
from gpu_mokp._engine.searches.guided.planning import AnchorRequests, Planner
from gpu_mokp._engine.searches.guided.pricing import Batch, Pricer
from gpu_mokp._engine.searches.subsolver import Context
from gpu_mokp._model.problem import Array, Ints

_MOST_ANCHORS = 2048  # directions; the lanes take sixteen epochs to search so many
_ITEMS_PER_ANCHOR = 6  # with two objectives
_ANCHOR_BITS = 1 << 30  # what the anchors' selections may take
_FIRST_CREDIT, _BATCH_WORK = 20_000_000, 400_000_000  # a longer batch would starve the lanes
_MOST_CREDIT = 10 * _BATCH_WORK  # so that a long pause is not made up for all at once
_SMALLEST_BATCH = 8  # so that a few threads stay busy
_SPREAD = 128  # directions; until there are so many, every epoch adds some, whatever the credit
_COUNTS = ("n_ready", "n_batches", "_next", "_next_old", "_credit", "cost")


def count_anchors(n: int, o: int, lanes: int) -> int:
    """Enough that neighbouring anchors differ by a few items, in whole groups of lanes."""
    wanted = min(max(n // _ITEMS_PER_ANCHOR, 1) ** (o - 1), _ANCHOR_BITS // n, _MOST_ANCHORS)
    return max(1, round(wanted / lanes)) * lanes


class AnchorPool:
    """Each direction has one present anchor. They are made in order, in batches.

    Where anchors dive, that goes round and round. Pricing earns its credit from the lanes' work.
    At most one batch is under way.
    """

    def __init__(self, context: Context) -> None:
        self._context, self._lanes, model = context, context.lanes, context.model
        self.relaxation = relaxation = Relaxation(model)
        self.size = count_anchors(model.n_items, model.n_objectives, context.lanes)
        self._directions = progressive_directions(self.size, model.n_objectives)
        self.planner, self.store = Planner(relaxation), AnchorStore(relaxation)
        self.pricer = Pricer(relaxation, self._directions)
        self.numbers = np.zeros(self.size, np.int64)  # of each direction's anchor
        self.fresh = np.zeros(0, np.int64)  # directions whose anchors no lane has searched
        self._heights = np.full(min(self.size, MOST_DIRECTIONS), np.inf)
        self.n_ready = self.n_batches = self._next = self._next_old = 0
        self._credit, self.cost = _FIRST_CREDIT, 1  # the latter of an anchor in the last batch

    @property
    def can_be_searched(self) -> bool:
        """The first few anchors wait for the second batch."""
        return self.n_batches > 1

    def order(self) -> AnchorRequests | None:
        """The batch that is due, if any. The first spans the front."""
        if not self.n_batches:
            o = self._directions.shape[1]
            count = 1 if o == 1 else o + 1 + 2 * self.pricer.is_quick
        else:
            count = max(self._credit // self.cost, self.n_ready)
            count = max(min(count, _BATCH_WORK // self.cost), _SMALLEST_BATCH)
        waiting = 0 if self.can_be_searched else len(self.fresh)
        count = min(count, self._lanes - waiting, self.size - self._next)
        if self._credit <= 0 or not count:
            return None
        direction_ids = self._next + np.arange(count)
        keys = derive_keys(lane_keys(self._context.seed, count, self.n_batches), 1)
        return self.planner.requests(
            direction_ids, self._directions[direction_ids], keys, self._context
        )

    def add_starts(self, batch: Batch, archive: Archive) -> Ints:
        """Stores a batch's anchors, and their points and bounds. Returns their numbers."""
        direction_ids, numbers = batch.anchors.numbers, self.store.add(batch.anchors)
        archive.add(*replace(batch.anchors, numbers=numbers).starts())
        bounded = direction_ids < len(self._heights)
        np.fmin.at(self._heights, direction_ids[bounded], batch.heights[bounded])
        return numbers

    def take_in(self, batch: Batch) -> None:
        direction_ids = batch.anchors.numbers
        self.numbers[direction_ids] = self.add_starts(batch, self._context.archive)
        self.fresh = _union(self.fresh, direction_ids)
        self.n_ready = max(self.n_ready, int(direction_ids[-1]) + 1)
        self._next += len(direction_ids)
        if self.planner.dives:
            self._next %= self.size
        self.n_batches += 1
        self.pricer.state, self.cost = batch.state, batch.work // len(direction_ids)
        self.earn(-batch.work)

    def next_directions(self) -> tuple[Ints, Ints]:
        """The directions for the lanes' next epoch, and which are fresh. The others take turns."""
        count, fresh = min(self._lanes, self.n_ready), self.fresh
        others = (self._next_old + np.arange(count)) % self.n_ready
        others = others[~np.isin(others, fresh)][: count - len(fresh)]
        self._next_old, self.fresh = (self._next_old + len(others)) % self.n_ready, fresh[:0]
        return _union(fresh, others), fresh

    def earn(self, work: int) -> None:
        self._credit = min(self._credit + work, _MOST_CREDIT)
        if self.n_ready < min(_SPREAD, self.size) and self._directions.shape[1] > 1:
            self._credit = max(self._credit, 1)

    def bounds(self) -> Bounds | None:
        heights, directions = self._heights, self._directions[: len(self._heights)]
        if directions.shape[1] == 1:
            heights, directions = heights.min(keepdims=True), directions[:1]
        if not (is_known := np.isfinite(heights)).any():
            return None
        weightings = directions[is_known] / self.relaxation.profit_scales
        return Bounds(weightings, heights[is_known])

    def snapshot(self) -> dict[str, Array]:
        parts = {name: getattr(self, name) for name in (*_COUNTS, "numbers", "fresh", "_heights")}
        own = {f"pool_{name.strip('_')}": np.array(part) for name, part in parts.items()}
        pricing = {f"pricing_{name}": rows for name, rows in self.pricer.state.items()}
        return own | pricing | self.store.snapshot()

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        for name in _COUNTS:
            setattr(self, name, snapshot[f"pool_{name.strip('_')}"].item())
        for name in ("numbers", "fresh", "_heights"):
            setattr(self, name, snapshot[f"pool_{name.strip('_')}"].copy())
        self.pricer.state = {name: snapshot[f"pricing_{name}"] for name in self.pricer.state}
        self.store.restore(snapshot)


def _union(first: Ints, second: Ints) -> Ints:
    """`np.union1d` would import `numpy.ma`, which takes longer than a small run."""
    return np.flatnonzero(np.bincount(np.concatenate([first, second])))
