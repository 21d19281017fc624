"""The host's part of TS, TS+RW and TS+HW: set the lanes up, and merge what they find."""

import time
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.protocol import Backend, ResidentLanes
from gpu_mokp._engine.directions import even_directions
from gpu_mokp._engine.random import lane_keys
from gpu_mokp._engine.searches.scope import as_constraints
from gpu_mokp._engine.searches.tabu.arguments import BLOCK, TabuJob, TabuState
from gpu_mokp._engine.searches.tabu.epoch import TabuEpoch
from gpu_mokp._engine.searches.tabu.scores import SCORES, item_weights
from gpu_mokp._engine.settings import TabuSettings
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.problem import Array, Bytes, Ints, Problem, StopCheck

# A score is a share of DIRECTION_SUM times a gain of at most LARGEST_GAIN: 29 bits and a sign.
DIRECTION_SUM = 1 << 12
LARGEST_GAIN = 1 << 17
_RATIO_RANGE = 64  # times the median; larger ratios tie, so that ordinary ones keep their digits
_PROFIT_BITS = 10  # kept of a profit before it is scaled, which leaves the factor 7
# These three fix where the filter changes, and so which points a thinned front keeps.
_FIRST_EPOCH = 64  # iterations, and the fewest of any epoch
_LONGEST_EPOCH = 1 << 16  # iterations: an older filter lets too many points through
_EPOCH_FLIPS = 1 << 30  # scored by all lanes in an epoch, which then outweighs its merge
_CALL_SECONDS = 0.15  # so that a stop is prompt
_LONGEST_CALL_SECONDS = 0.6  # well under a display's watchdog
_CALL_OVER_FIXED_COST = 10  # keeps that cost to a tenth
_STRIDE_GROWTH = 8  # at most, since a short call says little about a long one


class TabuSearch:
    exact = False

    def __init__(self, problem: Problem, settings: TabuSettings, backend: Backend) -> None:
        problem = as_constraints(problem)
        self._problem, self._backend, self._n_lanes = problem, backend, settings.lanes
        self._job = make_job(problem, settings)
        self._first_state = first_state(problem, settings, self._job)
        n_padded = self._job.profits.shape[1]
        self.archive = Archive(
            problem.n_objectives, n_padded // 8, settings.archive_capacity, backend.non_dominated
        )
        self.iterations = self._scans = 0
        affordable = _EPOCH_FLIPS // (n_padded * settings.lanes)
        self._longest_epoch = int(np.clip(affordable, _FIRST_EPOCH, _LONGEST_EPOCH))
        self._stride = 1  # iterations per call to the backend, adapted to its speed
        self._quickest_call = np.inf

    @cached_property
    def _lanes(self) -> ResidentLanes[TabuState]:
        lanes = self._backend.keep(self._first_state)
        del self._first_state  # a GPU has its own copy
        return lanes

    @property
    def evaluations(self) -> int:
        return self._scans * self._problem.n_items

    def advance(self, last_iteration: int, should_stop: StopCheck) -> None:
        # The clock decides only where an epoch is cut; the filter changes at its fixed end alone.
        epoch_end = self._epoch_end()
        target = min(self.iterations + self._stride, epoch_end, last_iteration)
        lanes, started = self._lanes, time.perf_counter()
        known, margins = self.archive.filter, self.archive.spacing // 2
        epoch = TabuEpoch(self._job, self._n_lanes, self.iterations, target, known, margins)
        found, counted = lanes.advance(epoch)
        self._scans = int(counted.scans.sum())
        self._adapt_stride(target - self.iterations, time.perf_counter() - started)
        found = found.in_order()
        self.archive.add(found.points, found.records)
        self.iterations = target
        if target == epoch_end:
            self.archive.merge_if_due()

    def _adapt_stride(self, iterations: int, seconds: float) -> None:
        # A call must far outlast its fixed cost: a network's delay, or laying out long lanes.
        self._quickest_call = min(self._quickest_call, seconds)
        worthwhile = _CALL_OVER_FIXED_COST * self._quickest_call
        wanted = max(_CALL_SECONDS, min(worthwhile, _LONGEST_CALL_SECONDS))
        self._stride = int(np.clip(iterations * wanted / seconds, 1, _STRIDE_GROWTH * self._stride))

    def _epoch_end(self) -> int:
        """Epochs are short at first, while the filter lets most points through."""
        end = _FIRST_EPOCH
        while end <= self.iterations and end < self._longest_epoch:
            end *= 2
        if end <= self.iterations:
            end += ((self.iterations - end) // self._longest_epoch + 1) * self._longest_epoch
        return end

    def front(self) -> Archive:
        front = self.archive.copy()
        with suppress(BackendError):  # a failed device takes only the lanes' last points with it
            state = self._lanes.state()
            front.add(state.points.astype(np.int64), np.packbits(state.selected, axis=1))
        empty = np.zeros((1, front.records.shape[1]), np.uint8)
        front.add(np.zeros((1, self._problem.n_objectives), np.int64), empty)
        return front

    def selections(self, records: Bytes) -> Bytes:
        return records[:, : -(-self._problem.n_items // 8)]

    def snapshot(self) -> dict[str, Array]:
        lanes = {f"lane_{name}": rows for name, rows in self._lanes.state().arrays().items()}
        return self.archive.snapshot() | lanes

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self.archive.restore(snapshot)
        for name, rows in self._first_state.arrays().items():
            rows[:] = snapshot[f"lane_{name}"].reshape(rows.shape)
        self.iterations = int(self._first_state.iterations[0])
        self._scans = int(self._first_state.scans.sum())


def make_job(problem: Problem, settings: TabuSettings) -> TabuJob:
    n, dtype = problem.n_items, problem.dtype
    largest = np.abs(problem.profits).max(axis=1)
    shifts = np.array([max(0, value.bit_length() - _PROFIT_BITS) for value in largest.tolist()])
    factors = LARGEST_GAIN // ((largest >> shifts) + 1)
    score = SCORES[settings.score]
    gains = problem.profits * (factors / 2.0**shifts)[:, None]
    if score.per_weight:
        gains /= item_weights(problem.weights, problem.capacities)
        sizes = np.abs(gains[gains != 0])
        if len(sizes):
            gains *= LARGEST_GAIN / min(sizes.max(), _RATIO_RANGE * np.median(sizes))
    gains = np.rint(gains.clip(-LARGEST_GAIN, LARGEST_GAIN))

    def padded(rows: Array, value: int = 0) -> Array:
        return np.pad(rows.astype(dtype), ((0, 0), (0, -n % BLOCK)), constant_values=value)

    window = settings.window
    return TabuJob(
        profits=padded(problem.profits),
        weights=padded(problem.weights, np.iinfo(dtype).max // 2),
        capacities=problem.capacities.astype(dtype),
        gains=padded(gains),
        largest_profits=largest.astype(dtype),
        largest_weights=np.abs(problem.weights).max(axis=1).astype(dtype),
        profit_shifts=shifts,
        profit_factors=factors,
        sum_score=score.summed,
        tenure=settings.tenure,
        aspiration=settings.aspiration,
        redirect_every=settings.redirect_every,
        spread=_spread(settings.lanes, problem.n_objectives),
        walk_threshold=round(settings.walk_probability * 2**32),
        window=window,
        least_diversity=min(round(settings.diversity_threshold * n * window**2 / 4), 2**62),
        long_tenure=settings.long_tenure,
    )


def _spread(n_lanes: int, n_objectives: int) -> int:
    """The side of a lane's patch of directions, such that all patches have the simplex's volume."""
    return max(1, round(DIRECTION_SUM * n_lanes ** (-1 / max(n_objectives - 1, 1))))


def first_state(problem: Problem, settings: TabuSettings, job: TabuJob) -> TabuState:
    """Every lane starts from the empty knapsack."""
    lanes, (o, n), dtype = settings.lanes, job.profits.shape, job.profits.dtype
    origins: Ints = (even_directions(lanes, o) * (DIRECTION_SUM - job.spread)).astype(np.int32)
    tracked = n if job.window else 0
    return TabuState(
        keys=lane_keys(settings.seed, lanes),
        origins=origins,
        iterations=np.zeros(lanes, np.int64),
        scans=np.zeros(lanes, np.int64),
        selected=np.zeros((lanes, n), np.uint8),
        tabu_until=np.zeros((lanes, n), np.int64),
        points=np.zeros((lanes, o), dtype),
        slacks=np.tile(job.capacities, (lanes, 1)),
        directions=np.zeros((lanes, o), dtype),
        bests=np.zeros((lanes, o), dtype),
        frequencies=np.zeros((lanes, tracked), np.int32),
        rings=np.zeros((lanes, job.window), np.int32),
        intercepts=np.zeros((lanes, tracked), np.uint32),
        slopes=np.zeros((lanes, tracked), np.int8),
        diversities=np.zeros((lanes, 4 if job.window else 0), np.int64),
    )
