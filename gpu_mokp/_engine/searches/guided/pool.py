"""Decides when anchors are made, and which of them the lanes visit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.pipeline import Commit, Job
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.heights import MOST_DIRECTIONS, Bounds, unpriced_bounds
from gpu_mokp._engine.bounds.refutation import has_refutation
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.directions import progressive_directions
from gpu_mokp._engine.random import derive_keys, lane_keys
from gpu_mokp._engine.searches.guided.anchors import AnchorStore
from gpu_mokp._engine.searches.guided.dense_pricing import Batch, DensePricing
from gpu_mokp._engine.searches.guided.planning import Orders, Planner
from gpu_mokp._engine.searches.guided.sparse_pricing import SparsePricing
from gpu_mokp._engine.snapshots import prefixed, section
from gpu_mokp._model.problem import Array, Ints, Problem, StopCheck

_MOST_PLACES = 2048
_ANCHOR_BITS = 1 << 30  # what the anchors' selections may take
_FIRST_CREDIT, _BATCH_WORK = 20_000_000, 400_000_000
_SPREAD = 128  # places; until there are so many, every epoch adds some, whatever the credit
_COUNTS = (
    *("n_ready", "work", "is_refuted", "_was_tried"),
    *("_n_batches", "_next", "_revisit", "_credit", "_cost"),
)


def count_anchors(problem: Problem, lanes: int) -> int:
    """Enough that neighbouring anchors differ by a few items, in whole groups of lanes."""
    n, o = problem.n_items, problem.n_objectives
    wanted = min(max(n // 6, 1) ** (o - 1), _ANCHOR_BITS // n, _MOST_PLACES)
    return max(1, round(wanted / lanes)) * lanes


class AnchorPool:
    """A place is a direction with its present anchor. Places are filled in order, in batches.

    Where anchors dive, that goes round and round. Pricing earns its credit from the lanes' work.
    At most one batch is under way.
    """

    def __init__(self, problem: Problem, lanes: int, seed: int, archive: Archive) -> None:
        self._archive = archive
        self.relaxation = relaxation = Relaxation(problem)
        self._lanes, self._seed, self.size = lanes, seed, count_anchors(problem, lanes)
        self._directions = progressive_directions(self.size, problem.n_objectives)
        self.planner, self.store = Planner(relaxation), AnchorStore(relaxation)
        kind = SparsePricing if len(relaxation.rules) else DensePricing
        self._pricing = kind(relaxation, self._directions)
        self.numbers = np.zeros(self.size, np.int64)  # of each place's anchor
        self.fresh = np.zeros(0, np.int64)  # places whose anchors no lane has visited
        self._heights = np.full(min(self.size, MOST_DIRECTIONS), np.inf)
        self.n_ready = self.work = self._n_batches = self._next = self._revisit = 0
        self._credit, self._cost = _FIRST_CREDIT, 1  # the latter of an anchor in the last batch
        self.is_refuted = relaxation.contradicted
        self._was_tried = False  # to prove that nothing is feasible

    @property
    def is_quick(self) -> bool:
        """Whether the first batch takes so little that it may overrun a limit."""
        return self._pricing.is_quick

    @property
    def can_be_visited(self) -> bool:
        """The first few anchors wait for the second batch, unless that takes long."""
        return self._n_batches > (not self._pricing.is_rough)

    def order(self) -> "Pricing | None":
        """The batch that is due, if any. The first spans the front."""
        if not self._n_batches:
            o = self._directions.shape[1]
            count = 1 if o == 1 else o + 1 + 2 * self.is_quick
        else:
            count = max(self._credit // self._cost, self.n_ready)
            count = max(min(count, _BATCH_WORK // self._cost), self._pricing.smallest_batch)
        waiting = 0 if self.can_be_visited else len(self.fresh)
        count = min(count, self._lanes - waiting, self.size - self._next)
        if self._credit <= 0 or not count:
            return None
        places = self._next + np.arange(count)
        keys = derive_keys(lane_keys(self._seed, count, self._n_batches), 1)
        orders = self.planner.orders(
            places, self._directions[places], keys, self._archive, self.store.selections
        )
        return Pricing(self, orders, not self._was_tried and self._archive.is_empty)

    def price(self, job: "Pricing", backend: Backend, should_stop: StopCheck) -> Commit | None:
        if (batch := self._pricing.make(job.orders, backend, should_stop)) is None:
            return None
        is_refuted = None
        if batch.is_doubtful and job.may_refute:
            is_refuted = has_refutation(self.relaxation, should_stop)
        return (
            None if should_stop() else partial(self._commit, job.orders.places, batch, is_refuted)
        )

    def _commit(self, places: Ints, batch: Batch, is_refuted: bool | None) -> None:
        self.numbers[places] = self.store.add(batch.anchors)
        self._archive.add(*replace(batch.anchors, numbers=self.numbers[places]).starts())
        self.fresh = np.union1d(self.fresh, places)
        self.n_ready = max(self.n_ready, int(places[-1]) + 1)
        bounded = places < len(self._heights)
        np.fmin.at(self._heights, places[bounded], batch.heights[bounded])
        if self._n_batches or not self._pricing.is_rough:
            self._next += len(places)
        if self.planner.dives:
            self._next %= self.size
        self._n_batches += 1
        self._pricing.state = batch.state
        if is_refuted is not None:
            self.is_refuted, self._was_tried = is_refuted, True
        self.work += batch.work
        self._cost = batch.work // len(places)
        self.earn(-batch.work)

    def visit(self) -> tuple[Ints, Ints]:
        """The places for the lanes' next epoch, and which are fresh. The others take turns."""
        count, fresh = min(self._lanes, self.n_ready), self.fresh
        others = (self._revisit + np.arange(count)) % self.n_ready
        others = others[~np.isin(others, fresh)][: count - len(fresh)]
        self._revisit, self.fresh = (self._revisit + len(others)) % self.n_ready, fresh[:0]
        return np.union1d(fresh, others), fresh

    def earn(self, work: int) -> None:
        self._credit = min(self._credit + work, 10 * _BATCH_WORK)
        if self.n_ready < min(_SPREAD, self.size) and self._directions.shape[1] > 1:
            self._credit = max(self._credit, 1)

    def bounds(self) -> Bounds:
        heights, directions = self._heights, self._directions[: len(self._heights)]
        if directions.shape[1] == 1:
            heights, directions = heights.min(keepdims=True), directions[:1]
        if not (is_known := np.isfinite(heights)).any():
            return unpriced_bounds(self.relaxation)
        weightings = directions[is_known] / self.relaxation.profit_scales
        return Bounds(weightings, self.relaxation.raised(heights[is_known], weightings))

    def snapshot(self) -> dict[str, Array]:
        parts = {name: getattr(self, name) for name in (*_COUNTS, "numbers", "fresh", "_heights")}
        own = {f"pool_{name.strip('_')}": np.array(part) for name, part in parts.items()}
        pricing = {f"pricing_{name}": rows for name, rows in self._pricing.state.items()}
        return own | pricing | self.store.snapshot()

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        for name in _COUNTS:
            setattr(self, name, snapshot[f"pool_{name.strip('_')}"].item())
        for name in ("numbers", "fresh", "_heights"):
            setattr(self, name, snapshot[f"pool_{name.strip('_')}"].copy())
        self._pricing.state = {name: snapshot[f"pricing_{name}"] for name in self._pricing.state}
        self.store.restore(snapshot)


@dataclass(frozen=True, eq=False)
class Pricing(Job):
    pool: AnchorPool
    orders: Orders
    may_refute: bool

    def run(self, backend: Backend, should_stop: StopCheck) -> Commit | None:
        return self.pool.price(self, backend, should_stop)

    def snapshot(self) -> dict[str, Array]:
        return prefixed("order_", self.orders.arrays()) | {"may_refute": np.array(self.may_refute)}

    @classmethod
    def restored(cls, pool: AnchorPool, snapshot: Mapping[str, Array]) -> "Pricing":
        return cls(pool, Orders(**section("order_", snapshot)), bool(snapshot["may_refute"]))
