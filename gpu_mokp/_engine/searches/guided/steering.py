"""Decides how far each lane looks, and its share of an epoch's work.

A lane's gap limit is the largest gap to its LP bound that it bothers with. Work grows steeply with
it, so each anchor's limit follows the work that it took last time: counted, never timed.
"""

from collections.abc import Mapping

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.random import Keys, below, draw
from gpu_mokp._engine.searches.guided.arguments import (
    CORE,
    LEVELS,
    LONGEST_ROUND,
    GuidedReports,
    LaneParameters,
)
from gpu_mokp._engine.searches.guided.cores import FEW_PRICES, LARGEST_GAP, Group
from gpu_mokp._engine.searches.guided.effort import MOST_SLOTS, Effort
from gpu_mokp._model.problem import Array, Floats, Ints

_WORK_PER_SUBSET = 100  # to list one and pair it up, for each eight numbers of its row
_LIST_LEVEL = 150  # a little over half of LEVELS: two lists share the gap limit
_CAUTIOUS_ROUND = 32  # subsets, one warp's worth, where the yield is still unknown
# Times the mean, and times a lane's budget. More would make a launch wait for its longest lane.
_MOST_YIELD, _MOST_OVERRUN = 1.5, 1.3
_LEAST_GAP_LIMIT = _SHORTEST_LIST = 16  # so that a limit can grow again from what it found
_NOISE_DRAW = 1 << 40  # a counter that no lane uses
_LEAST_NOISE, _NOISE_RANGE = 100, 300  # percent of a typical cost: no one level suits all data
_EVEN_SHARE, _EARNED_SHARE = 0.2, 0.8  # of the work; the first notices a change in a quiet part
_HEADROOM = 4  # a lane aims to fill this part of its slots, since finds come in bursts
_LIMIT_STEPS, _MARGIN_STEPS = (0.6, 2), (0.8, 1.5)  # factors: one epoch is weak evidence
_MARGIN_RANGE = 1 / 16, 16  # in spacings: any less filters nothing, and any more everything
_FREE_ROOM = 30  # the shift for a row that has no price
_NO_GAP_LIMIT = 4 * LARGEST_GAP  # lists every subset, and offers every feasible pair
_LARGEST_BUDGET = 16_000_000  # keeps a GPU's launch short
_WORK_PER_FIND = 25_000  # times objectives squared: some ten times what merging a point costs


def longest_list(row_length: int) -> int:
    return _LARGEST_BUDGET // (_WORK_PER_SUBSET * row_length // 8)


class Steering:
    def __init__(self, n_anchors: int, are_alike: bool) -> None:
        self._are_alike = are_alike  # whether one gap limit suits all anchors
        # Per direction, from its anchor's last epoch. Zero until it has had one.
        self._gap_limits: Floats = np.zeros(n_anchors)  # in the relaxation's units
        self._works: Floats = np.zeros(n_anchors)  # had its join run to the end
        self._finds: Floats = np.zeros(n_anchors)  # likewise
        self._usual_gap_limit = 0.0  # of the last epoch, in units of `_limit_scales`
        self._margin = 2.0  # in spacings of a thinned archive

    def choose(
        self, which: Ints, group: Group, keys: Keys, effort: Effort, archive: Archive
    ) -> LaneParameters:
        cores, budgets = group.cores, self._budgets(which, effort)
        gap_limits = self._next_gap_limits(which, group, budgets, effort)
        gap_limits, walk_gap_limits = _useful_gap_limits(gap_limits, group, archive)
        all_subsets = 2 ** np.minimum(-(-cores.core_sizes // 2), 30)
        affordable = np.maximum(
            budgets // (_WORK_PER_SUBSET * cores.bases.shape[1] // 8), _SHORTEST_LIST
        )
        list_sizes = np.minimum(affordable, all_subsets)
        work_limits = (_MOST_OVERRUN * budgets).astype(np.int64)
        everything = gap_limits == _NO_GAP_LIMIT

        rates, spans = group.rates[:, :2] * group.units[:, None], group.spans
        windows = (np.minimum(gap_limits[:, None] / (rates + 1e-100), spans) + 1).astype(np.int64)
        windows[everything] = 2 * spans[everything]
        noise_percent = _LEAST_NOISE + below(draw(keys, _NOISE_DRAW), _NOISE_RANGE)
        # With many rows to keep at once, half of the lanes lean to the feasible side.
        leans_feasible = ((group.rates > 0).sum(axis=1) > FEW_PRICES) & (keys % 2 == 1)
        # A round that overflows the slots is lost, and a long one may overshoot the work.
        is_tried = (self._works[which] > 0) & (self._works[which] < 4 * budgets)
        is_tried &= self._finds[which] < effort.allowance.join_slots / _HEADROOM
        return LaneParameters(
            keys=keys,
            noises=(group.typical_costs * noise_percent / 100).astype(np.int32),
            spare_shifts=np.where(group.rates > 0, leans_feasible[:, None], _FREE_ROOM).astype(
                np.int32
            ),
            walk_gap_limits=walk_gap_limits.astype(cores.bases.dtype),
            gap_limits=gap_limits,
            windows=windows,
            list_sizes=list_sizes,
            work_limits=work_limits,
            first_rounds=np.where(is_tried, LONGEST_ROUND, _CAUTIOUS_ROUND),
            list_levels=np.where(everything, LEVELS - 1, _LIST_LEVEL),
            margins=self._margins(group.directions, archive).astype(cores.bases.dtype),
        )

    def _budgets(self, which: Ints, effort: Effort) -> Ints:
        """Most of the work goes where the front still changes."""
        yields = np.sqrt(self._finds[which] + 0.5)
        shares = _EVEN_SHARE + _EARNED_SHARE * np.minimum(yields / yields.mean(), _MOST_YIELD)
        budgets = shares * effort.join_work
        return np.minimum(budgets, _LARGEST_BUDGET).astype(np.int64)

    def _next_gap_limits(self, which: Ints, group: Group, budgets: Ints, effort: Effort) -> Ints:
        # New anchors start from the experience of the last ones.
        gap_limits = self._usual_gap_limit * self._limit_scales(group)
        gap_limits = gap_limits if self._usual_gap_limit else group.first_gap_limits.copy()
        known = self._works[which] > 0
        gap_limits[known] = self._adjusted(which[known], budgets[known], effort)
        return np.clip(gap_limits * group.units, _LEAST_GAP_LIMIT, _NO_GAP_LIMIT).astype(np.int64)

    def _limit_scales(self, group: Group) -> Floats:
        return np.ones(len(group.units)) if self._are_alike else group.first_gap_limits + 1e-12

    def forget(self, which: Ints) -> None:
        """These directions have new anchors."""
        self._works[which] = 0

    def _adjusted(self, which: Ints, budgets: Ints, effort: Effort) -> Floats:
        slots = effort.allowance.join_slots
        room = np.minimum(
            budgets / self._works[which], slots / _HEADROOM / (self._finds[which] + 1e-9)
        )
        return self._gap_limits[which] * np.clip(_root(room, 2), *_LIMIT_STEPS)

    def _margins(self, directions: Floats, archive: Archive) -> Ints:
        """Once the archive thins, a point must stand clear of it: it would only be thinned away.

        Lanes on the simplex's edges, where the archive is dense, keep to their own objectives.
        """
        if not archive.thinned or not len(archive.points):
            return np.zeros(directions.shape, np.int64)
        ranges = archive.filter.spans
        clearance = np.minimum(archive.spacing * self._margin, ranges).astype(np.int64)
        return np.where(_on_edge(directions)[:, None], ranges * (directions == 0), clearance)

    def learn(
        self,
        which: Ints,
        group: Group,
        parameters: LaneParameters,
        reports: GuidedReports,
        effort: Effort,
        thinned: bool,
    ) -> None:
        finds = reports.finds
        done = np.maximum(reports.joined, 1) / np.maximum(reports.listed, 1)
        self._gap_limits[which] = parameters.gap_limits / group.units
        self._works[which] = np.maximum(reports.work, 1) / done
        self._finds[which] = np.where(reports.joined > 0, finds, MOST_SLOTS) / done
        budgets = np.full(len(which), effort.join_work)
        gap_limits = self._adjusted(which, budgets, effort) / self._limit_scales(group)
        self._usual_gap_limit = float(np.sort(gap_limits)[len(gap_limits) // 2])
        if thinned:  # widen the margin until the host's merging is a small part of all the work
            inner = ~_on_edge(group.directions)
            affordable = (reports.work.sum() + 1) / (
                _WORK_PER_FIND * parameters.margins.shape[1] ** 2
            )
            change = np.clip(_root(finds[inner].sum() / affordable, 3), *_MARGIN_STEPS)
            self._margin = float(np.clip(self._margin * change, *_MARGIN_RANGE))

    def snapshot(self) -> dict[str, Array]:
        history = np.array([self._gap_limits, self._works, self._finds])
        scalars = np.array([self._usual_gap_limit, self._margin])
        return {"steering_history": history, "steering_scalars": scalars}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self._gap_limits[:], self._works[:], self._finds[:] = snapshot["steering_history"]
        self._usual_gap_limit, self._margin = snapshot["steering_scalars"].tolist()


def _useful_gap_limits(gap_limits: Ints, group: Group, archive: Archive) -> tuple[Ints, Ints]:
    """For the joins and the walks. With one objective, just the gaps that would beat the best."""
    if archive.points.shape != (1, 1):
        return gap_limits, np.minimum(2 * gap_limits, _NO_GAP_LIMIT)
    gaps = (group.heights - group.weightings[:, 0] * archive.points[0, 0]) * group.units
    useful = np.clip(gaps + CORE, _LEAST_GAP_LIMIT, _NO_GAP_LIMIT).astype(
        np.int64
    )  # each flip's gap is rounded
    return np.minimum(gap_limits, useful), useful


def _root(values: Floats, times: int) -> Floats:
    """Repeated square roots, which round alike on every machine; `power` does not."""
    for _ in range(times):
        values = np.sqrt(values)
    return values


def _on_edge(directions: Floats) -> Array:
    return (directions > 0).sum(axis=1) < min(3, directions.shape[1])
