"""Large neighbourhood search: a lane frees some items around a point, and solves that exactly."""

from collections.abc import Mapping, Sequence
from functools import cached_property, partial

import numpy as np

from gpu_mokp._engine.backends.libraries import has_kernels
from gpu_mokp._engine.backends.pipeline import Job
from gpu_mokp._engine.bounds.relaxation import is_dense
from gpu_mokp._engine.random import Keys, below, draw, lane_keys
from gpu_mokp._engine.searches.proof.arguments import Goal
from gpu_mokp._engine.searches.proof.passes import add_found, mirrored, spans_of
from gpu_mokp._engine.searches.subsolver import Context, EpochJob, Subsolver, Turn
from gpu_mokp._engine.searches.targets import draw_targets
from gpu_mokp._engine.searches.tree.epoch import Allowance, Outcome, Rows, Tasks, TreeEpoch, rows_of
from gpu_mokp._model.problem import Array, Ints

# What a lane frees, besides the items on which its point and the nearest others differ: more such
# items; some of the selected items and all others; or the other way round.
DIFFERING, SOME_SELECTED, SOME_LEFT_OUT = KINDS = range(3)
_KNOWN_POINTS = 24  # beside its own, which a lane is to improve on
_LANE_WORK, _LANE_WORK_PER_NUMBER = (
    1_500_000,
    100,
)  # many short lanes find more than a few long ones
_MOST_LANES, _MOST_CELLS = 256, 4_000_000  # of an epoch; the latter are lanes times items
_FIRST_DRAW = 1 << 42  # targets use the counters before it
_SIZE_STEP = 0.3  # the most by which an epoch changes the size of a kind's neighbourhoods
_CUT_SHORT = 3  # sizes settle where one in so many lanes runs out of work
_FADING = 0.7  # of a kind's record, with each epoch
_HOST_WORK = 100_000  # to make a lane's node
_LEAST_SHARE = 0.1  # of the best kind's work, which each other kind still gets


class Neighbourhoods(Subsolver):
    """Each kind grows while its lanes end within their limit, and gets work by what it finds."""

    name = "neighbourhoods"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._state: dict[str, Array] = {
            "epoch": np.array(0),
            "sizes": np.array([3.0, 10, 10]),  # other points, or items
            "finds": np.zeros(len(KINDS)),  # these three fade
            "works": np.zeros(len(KINDS)),
            "lanes": np.zeros(len(KINDS)),
            "pseudocosts": np.zeros((context.model.n_items, 2, 2)),
        }

    @classmethod
    def suits(cls, context: Context) -> bool:
        return not is_dense(context.model) and has_kernels()

    @cached_property
    def _rows(self) -> Rows:
        return rows_of(self.model)

    @property
    def _lane_work(self) -> int:
        return _LANE_WORK + _LANE_WORK_PER_NUMBER * (self.model.n_entries + self.model.n_items)

    def plan(self, turn: Turn) -> Sequence[Job]:
        if turn.under_way or self.archive.is_empty:
            return []
        self.archive.merge()
        front, model, state = self.archive.filter, self.model, self._state
        kinds = self._kinds(turn.budget)
        keys = lane_keys(self.context.seed + 1 & 2**64 - 1, len(kinds), int(state["epoch"]))
        state["epoch"] = state["epoch"] + 1
        chosen, corners = draw_targets(front, model, keys)
        places = np.argsort(front.order)[chosen]
        steps = np.arange(1, 1 + _KNOWN_POINTS)
        steps = np.append(0, (steps + 1) // 2 * (1 - steps % 2 * 2))  # 0, -1, 1, -2 and so on
        known = front.points[front.order.take(places[:, None] + steps, mode="clip")]
        lanes = zip(kinds.tolist(), places.tolist(), keys, strict=True)
        plan = {
            "kinds": kinds,
            "items": np.array([self._node(*lane) for lane in lanes]),
            "corners": np.minimum(corners, known.min(axis=1)),
            "known": known,
            "strides": spans_of(front, model).astype(float),
        }
        return [self.restored_job(plan)]

    def _kinds(self, budget: int) -> Ints:
        """For each lane."""
        finds, works, lanes = (self._state[name] for name in ("finds", "works", "lanes"))
        yields = (finds + 0.1) / (works + self._lane_work)
        yields[DIFFERING] *= len(self.archive.points) > 1
        shares = np.maximum(yields / yields.max(), _LEAST_SHARE) * (yields > 0)
        counts = shares / shares.sum() * budget * (lanes + 0.5) / (works + self._lane_work / 2)
        most = min(_MOST_LANES, max(_MOST_CELLS // self.model.n_items, 2))
        counts *= min(most / counts.sum(), max(2 / counts.sum(), 1))
        chance = draw(self.context.seed, _FIRST_DRAW + self._state["epoch"]) / 2**32
        ends = (counts.cumsum() + chance).astype(np.int64)
        return np.repeat(KINDS, np.diff(ends, prepend=0))

    def _node(self, kind: int, place: int, key: Keys) -> Array:
        """Its free items, its selected ones, and a cold basis."""
        order, size, rows = self.archive.filter.order, self._state["sizes"][kind], self._rows
        reach = max(int(size), 1) if kind == DIFFERING else 1
        draws = draw(key, _FIRST_DRAW + np.arange(min(reach + 1, _KNOWN_POINTS)))
        others = place + below(draws, 2 * reach + 1) - reach
        packed = self.context.selections(order.take(np.append(place, others), mode="clip"))
        free = np.bitwise_or.reduce(packed ^ packed[0])
        if kind != DIFFERING:
            is_scarce = np.unpackbits(packed[0], count=rows.n_items) == (kind == SOME_SELECTED)
            scarce = np.flatnonzero(is_scarce)
            is_scarce[scarce[below(draw(key, scarce), len(scarce)) < size]] = False
            free |= np.packbits(~is_scarce)
        words = np.zeros((2 * rows.n_words + rows.basis_words) * 8, np.uint8)
        for first, bits in ((0, free), (8 * rows.n_words, packed[0] & ~free)):
            words[first : first + len(bits)] = mirrored(bits)
        return words.view("<u8")

    def restored_job(self, snapshot: Mapping[str, Array]) -> Job:
        kinds, corners, state = snapshot["kinds"], snapshot["corners"], self._state
        goal = Goal(corners, np.zeros_like(corners[0]), snapshot["strides"])
        lanes = np.arange(len(kinds), dtype=np.int32)
        tasks = Tasks(snapshot["items"], lanes[:, None], np.ones_like(lanes), snapshot["known"])
        allowance = Allowance(self._lane_work, False, state["pseudocosts"])
        work = ((state["works"] + self._lane_work / 2) / (state["lanes"] + 0.5))[kinds].sum()
        epoch = TreeEpoch(self._rows, goal, allowance, tasks)
        return EpochJob(epoch, partial(self._commit, kinds), int(work), snapshot)

    def _commit(self, kinds: Ints, outcome: Outcome) -> None:
        (found, unfinished, _, reports), state = outcome, self._state
        found = found[~self.archive.filter.covers(found.points)]
        add_found(self.archive, found, self.model.n_items)

        def by_kind(lanes: Ints, weights: Ints | None = None) -> Array:
            return np.bincount(kinds[lanes], weights, len(KINDS))

        every = np.arange(len(kinds))
        latest = {
            "finds": by_kind(found.lanes),
            "works": by_kind(every, reports.works),
            "lanes": by_kind(every),
        }
        for name, amounts in latest.items():
            state[name] = state[name] * _FADING + amounts
        balance = (latest["lanes"] - _CUT_SHORT * by_kind(unfinished.lanes)) / (latest["lanes"] + 1)
        sizes = state["sizes"] * (1 + _SIZE_STEP * balance.clip(-1, 1))
        state["sizes"] = sizes.clip(1, [len(self.archive.points) + 1, *[self.model.n_items] * 2])
        state["pseudocosts"] = state["pseudocosts"] + reports.observed.sum(axis=0)
        self.work += int(reports.works.sum()) + _HOST_WORK * len(kinds)
        self.evaluations += int(reports.n_lps.sum())

    def snapshot(self) -> dict[str, Array]:
        return dict(self._state)

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self._state = dict(snapshot)
