"""Decides when anchors are made, and which of them the lanes visit."""

from collections.abc import Mapping

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.heights import MOST_DIRECTIONS, Bounds, unpriced_bounds
from gpu_mokp._engine.bounds.refutation import has_refutation
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.directions import progressive_directions
from gpu_mokp._engine.random import derive_keys, lane_keys
from gpu_mokp._engine.searches.guided.anchors import AnchorStore
from gpu_mokp._engine.searches.guided.dense_pricing import Batch, DensePricing
from gpu_mokp._engine.searches.guided.planning import Planner
from gpu_mokp._engine.searches.guided.sparse_pricing import SparsePricing
from gpu_mokp._model.problem import Array, Ints, Problem, StopCheck

_MOST_PLACES = 2048
_ANCHOR_BITS = 1 << 30  # what the anchors' selections may take
_FIRST_CREDIT, _BATCH_WORK = 20_000_000, 400_000_000
_SPREAD = 128  # places; until there are so many, every epoch adds some, whatever the credit
_COUNTS = (
    *("n_ready", "work", "is_refuted", "_is_doubted", "_was_tried"),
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
    """

    def __init__(self, problem: Problem, lanes: int, seed: int) -> None:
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
        self._is_doubted = self._was_tried = False

    @property
    def is_quick(self) -> bool:
        """Whether the first batch takes so little that it may overrun a limit."""
        return self._pricing.is_quick

    def prepare(self, backend: Backend, archive: Archive, should_stop: StopCheck) -> bool:
        """Make the anchors that are due. False if stopped first; whole batches remain."""
        should_stop = _lasting(should_stop)
        if not self._n_batches and not self.start(backend, archive, should_stop):
            return False
        while self._credit > 0:
            room = min(self._lanes - len(self.fresh), self.size - self._next)
            if not room or (self._n_batches == 1 and self._pricing.is_rough and len(self.fresh)):
                break
            count = max(self._credit // self._cost, self.n_ready)
            count = max(min(count, _BATCH_WORK // self._cost), self._pricing.smallest_batch)
            if should_stop() or not self._make(min(count, room), backend, archive, should_stop):
                return False
        return self._settle_doubt(archive, should_stop) and not should_stop()

    def start(self, backend: Backend, archive: Archive, should_stop: StopCheck) -> bool:
        """The first batch, which spans the front."""
        o = self._directions.shape[1]
        count = min(self._lanes, 1 if o == 1 else o + 1 + 2 * self.is_quick)
        return self._make(
            count, backend, archive, (lambda: False) if self.is_quick else should_stop
        )

    def _make(self, count: int, backend: Backend, archive: Archive, should_stop: StopCheck) -> bool:
        places = self._next + np.arange(count)
        keys = derive_keys(lane_keys(self._seed, count, self._n_batches), 1)
        orders = self.planner.orders(
            places, self._directions[places], keys, archive, self.store.selections
        )
        if (batch := self._pricing.make(orders, backend, should_stop)) is None:
            return False
        self._commit(places, batch)
        return True

    def _settle_doubt(self, archive: Archive, should_stop: StopCheck) -> bool:
        """Try once to prove that nothing is feasible. False if stopped first."""
        if self._is_doubted and not self._was_tried and not len(archive.points):
            self.is_refuted = has_refutation(self.relaxation, should_stop)
            self._was_tried = self.is_refuted or not should_stop()
            return self._was_tried
        return True

    def _commit(self, places: Ints, batch: Batch) -> None:
        self.numbers[places] = self.store.add(batch.anchors)
        self.fresh, self.n_ready = (
            np.union1d(self.fresh, places),
            max(self.n_ready, int(places[-1]) + 1),
        )
        bounded = places < len(self._heights)
        np.fmin.at(self._heights, places[bounded], batch.heights[bounded])
        if self._n_batches or not self._pricing.is_rough:
            self._next += len(places)
        if self.planner.dives:
            self._next %= self.size
        self._n_batches += 1
        self._is_doubted |= batch.is_doubtful
        self.work += batch.work
        self._credit -= batch.work
        self._cost = batch.work // len(places)

    def visit(self) -> Ints:
        """The places for the lanes' next epoch: the fresh ones, then the others in turn."""
        count = min(self._lanes, self.n_ready)
        others = (self._revisit + np.arange(count)) % self.n_ready
        others = others[~np.isin(others, self.fresh)][: count - len(self.fresh)]
        return np.union1d(self.fresh, others)

    def leave(self, places: Ints, work: int) -> None:
        """The lanes have done so much work at the places that `visit` gave."""
        self._revisit = (self._revisit + len(places) - len(self.fresh)) % self.n_ready
        self.fresh = self.fresh[:0]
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


def _lasting(should_stop: StopCheck) -> StopCheck:
    """Once true it stays so, and work that it cut short can be told from work that failed."""
    stopped = False

    def check() -> bool:
        nonlocal stopped
        stopped = stopped or should_stop()
        return stopped

    return check
