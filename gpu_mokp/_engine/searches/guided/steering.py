"""Decides how far each lane looks, and its share of an epoch's work.

A lane's reach is the largest gap to its LP bound that it bothers with. Work grows steeply with
reach, so each anchor's reach follows the work that it took last time: counted, never timed.
"""

from collections.abc import Mapping

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.random import Keys, below, draw
from gpu_mokp._engine.searches.guided.arguments import CORE, LEVELS, LONGEST_ROUND, Aims, Reports
from gpu_mokp._engine.searches.guided.cores import FEW_PRICES, LARGEST_GAP, Group
from gpu_mokp._engine.searches.guided.effort import MOST_SLOTS, Effort
from gpu_mokp._model.problem import Array, Floats, Ints

_WORK_PER_SUBSET = 100
_LIST_LEVEL = 150
_CAUTIOUS_ROUND = 32
# Times the mean, and times a lane's budget. More would make a launch wait for its longest lane.
_MOST_LIVELINESS, _OVERDRAFT = 1.5, 1.3
_FREE_ROOM = 30  # the shift for a row that has no price
_FULL_REACH = 4 * LARGEST_GAP  # lists every subset, and offers every feasible pair
_LARGEST_BUDGET = 16_000_000  # keeps a GPU's launch short
_WORK_PER_FIND = 25_000  # times objectives squared: some ten times what merging a point costs


def longest_list(row_length: int) -> int:
    return _LARGEST_BUDGET // (_WORK_PER_SUBSET * row_length // 8)


class Steering:
    def __init__(self, n_anchors: int, are_alike: bool) -> None:
        self._are_alike = are_alike  # whether one reach suits all anchors
        # Per place, from its anchor's last epoch. Zero until it has had one.
        self._reaches: Floats = np.zeros(n_anchors)  # in the relaxation's units
        self._works: Floats = np.zeros(n_anchors)  # had its join run to the end
        self._finds: Floats = np.zeros(n_anchors)  # likewise
        self._usual_reach = 0.0  # of the last epoch, in yardsticks
        self._margin = 2.0  # in spacings of a thinned archive

    def aim(self, which: Ints, group: Group, keys: Keys, effort: Effort, archive: Archive) -> Aims:
        cores, budgets = group.cores, self._budgets(which, effort)
        reaches = self._next_reaches(which, group, budgets, effort)
        reaches, walk_reaches = _useful_reaches(reaches, group, archive)
        all_subsets = 2 ** np.minimum(-(-cores.core_sizes // 2), 30)
        affordable = np.maximum(budgets // (_WORK_PER_SUBSET * cores.bases.shape[1] // 8), 16)
        list_sizes = np.minimum(affordable, all_subsets)
        work_limits = (_OVERDRAFT * budgets).astype(np.int64)
        everything = reaches == _FULL_REACH

        rates, spans = group.rates[:, :2] * group.units[:, None], group.spans
        windows = (np.minimum(reaches[:, None] / (rates + 1e-100), spans) + 1).astype(np.int64)
        windows[everything] = 2 * spans[everything]
        noise_percent = 100 + below(draw(keys, 1 << 40), 300)
        # With many rows to keep at once, half of the lanes lean to the feasible side.
        is_wary = ((group.rates > 0).sum(axis=1) > FEW_PRICES) & (keys % 2 == 1)
        # A round that overflows the slots is lost, and a long one may overshoot the work.
        is_tried = (self._works[which] > 0) & (self._works[which] < 4 * budgets)
        is_tried &= self._finds[which] < effort.allowance.join_slots / 4
        return Aims(
            keys=keys,
            noises=(group.typical_costs * noise_percent / 100).astype(np.int32),
            spare_shifts=np.where(group.rates > 0, is_wary[:, None], _FREE_ROOM).astype(np.int32),
            walk_reaches=walk_reaches.astype(cores.bases.dtype),
            reaches=reaches,
            windows=windows,
            list_sizes=list_sizes,
            work_limits=work_limits,
            first_rounds=np.where(is_tried, LONGEST_ROUND, _CAUTIOUS_ROUND),
            list_levels=np.where(everything, LEVELS - 1, _LIST_LEVEL),
            margins=self._margins(group.directions, archive).astype(cores.bases.dtype),
        )

    def _budgets(self, which: Ints, effort: Effort) -> Ints:
        """Most of the work goes where the front still changes."""
        liveliness = np.sqrt(self._finds[which] + 0.5)
        shares = 0.2 + 0.8 * np.minimum(liveliness / liveliness.mean(), _MOST_LIVELINESS)
        budgets = shares * effort.join_work
        return np.minimum(budgets, _LARGEST_BUDGET).astype(np.int64)

    def _next_reaches(self, which: Ints, group: Group, budgets: Ints, effort: Effort) -> Ints:
        # New anchors start from the experience of the last ones.
        reaches = self._usual_reach * self._yardsticks(group)
        reaches = reaches if self._usual_reach else group.first_reaches.copy()
        known = self._works[which] > 0
        reaches[known] = self._adjusted(which[known], budgets[known], effort)
        return np.clip(reaches * group.units, 16, _FULL_REACH).astype(np.int64)

    def _yardsticks(self, group: Group) -> Floats:
        return np.ones(len(group.units)) if self._are_alike else group.first_reaches + 1e-12

    def forget(self, which: Ints) -> None:
        """These places have new anchors."""
        self._works[which] = 0

    def _adjusted(self, which: Ints, budgets: Ints, effort: Effort) -> Floats:
        slots = effort.allowance.join_slots
        room = np.minimum(budgets / self._works[which], slots / 4 / (self._finds[which] + 1e-9))
        return self._reaches[which] * np.clip(_root(room, 2), 0.6, 2)

    def _margins(self, directions: Floats, archive: Archive) -> Ints:
        """Once the archive thins, a point must stand clear of it: it would only be thinned away.

        Lanes on the rim are held to their own objectives instead, where the archive is dense.
        """
        if not archive.thinned or not len(archive.points):
            return np.zeros(directions.shape, np.int64)
        ranges = archive.filter.spans
        clearance = np.minimum(archive.spacing * self._margin, ranges).astype(np.int64)
        return np.where(_on_rim(directions)[:, None], ranges * (directions == 0), clearance)

    def learn(
        self,
        which: Ints,
        group: Group,
        aims: Aims,
        reports: Reports,
        effort: Effort,
        thinned: bool,
    ) -> None:
        finds = reports.finds
        done = np.maximum(reports.joined, 1) / np.maximum(reports.listed, 1)
        self._reaches[which] = aims.reaches / group.units
        self._works[which] = np.maximum(reports.work, 1) / done
        self._finds[which] = np.where(reports.joined > 0, finds, MOST_SLOTS) / done
        budgets = np.full(len(which), effort.join_work)
        reaches = self._adjusted(which, budgets, effort) / self._yardsticks(group)
        self._usual_reach = float(np.sort(reaches)[len(reaches) // 2])
        if thinned:  # widen the margin until the host's merging is a small part of all the work
            inner = ~_on_rim(group.directions)
            affordable = (reports.work.sum() + 1) / (_WORK_PER_FIND * aims.margins.shape[1] ** 2)
            change = np.clip(_root(finds[inner].sum() / affordable, 3), 0.8, 1.5)
            self._margin = float(np.clip(self._margin * change, 1 / 16, 16))

    def snapshot(self) -> dict[str, Array]:
        history = np.array([self._reaches, self._works, self._finds])
        scalars = np.array([self._usual_reach, self._margin])
        return {"steering_history": history, "steering_scalars": scalars}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self._reaches[:], self._works[:], self._finds[:] = snapshot["steering_history"]
        self._usual_reach, self._margin = snapshot["steering_scalars"].tolist()


def _useful_reaches(reaches: Ints, group: Group, archive: Archive) -> tuple[Ints, Ints]:
    """For the joins and the walks. With one objective, just the gaps that would beat the best."""
    if archive.points.shape != (1, 1):
        return reaches, np.minimum(2 * reaches, _FULL_REACH)
    gaps = (group.heights - group.weightings[:, 0] * archive.points[0, 0]) * group.units
    useful = np.clip(gaps + CORE, 16, _FULL_REACH).astype(np.int64)  # each flip's gap is rounded
    return np.minimum(reaches, useful), useful


def _root(values: Floats, times: int) -> Floats:
    """Repeated square roots, which round alike on every machine; `power` does not."""
    for _ in range(times):
        values = np.sqrt(values)
    return values


def _on_rim(directions: Floats) -> Array:
    return (directions > 0).sum(axis=1) < min(3, directions.shape[1])
