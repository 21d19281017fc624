"""A proof lane, as in kernels/proof/proof.h and branch.h."""

from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.backends.epoch import joined
from gpu_mokp._engine.backends.rows import Found
from gpu_mokp._engine.searches.proof.arguments import (
    MASK_WORDS,
    Goal,
    Outcome,
    ProofReports,
    Room,
    Tasks,
    Unfinished,
)
from gpu_mokp._engine.searches.proof.rows import Rows
from gpu_mokp._engine.searches.proof.twin import const
from gpu_mokp._engine.searches.proof.twin import moves as moving
from gpu_mokp._engine.searches.proof.twin.join import Join, list_subsets
from gpu_mokp._engine.searches.proof.twin.node import LaneMatrix, Node, highest, weigh
from gpu_mokp._engine.searches.proof.twin.raising import raised
from gpu_mokp._engine.searches.proof.twin.simplex import Simplex
from gpu_mokp._model.problem import Array, Bools, StopCheck


def run_lanes(
    rows: Rows, goal: Goal, room: Room, tasks: Tasks, should_stop: StopCheck
) -> Outcome | None:
    matrix, outcomes = LaneMatrix(rows), []
    for lane in range(len(tasks)):
        if (outcome := Lane(matrix, goal, room, tasks[lane]).run(should_stop)) is None:
            return None
        outcomes.append((lane, outcome))
    return joined(outcomes)


class _Entry(NamedTuple):
    free: Bools
    ones: Bools
    corners: Bools
    branchings: int


class Lane:
    def __init__(self, matrix: LaneMatrix, goal: Goal, room: Room, task: Tasks) -> None:
        self._rows, self._room = matrix.rows, room
        corners = goal.corners[task.node_corners[: task.corner_counts]]
        self._node = Node(matrix, corners, goal, room)
        self._simplex = Simplex(self._node, goal.strides, room.work_ceiling)
        bits = np.unpackbits(task.node_items.copy().view(np.uint8), bitorder="little").view(bool)
        free, ones = bits.reshape(2, -1)[:, : self._rows.n_items]
        self._items, self._origins = (free, ones), np.arange(len(corners))
        self._start()
        self._plan_ratio, self._listed = float(task.plan_ratios), 0

    def _start(self) -> None:
        self._stale = np.zeros(len(self._origins), bool)
        self._stack = [_Entry(*self._items, ~self._stale, 0)]

    def run(self, should_stop: StopCheck) -> Outcome | None:
        node, room = self._node, self._room
        while 0 < len(self._stack) <= room.stack_depth - const.MOST_PUSHES:
            if node.work.total >= room.work_limit or node.is_full:
                break
            if should_stop():
                return None
            entry = self._stack.pop()
            node.free, node.open = entry.free.copy(), self._unbeaten(entry.corners)
            node.flip(np.flatnonzero((node.selected != entry.ones) & ~entry.free))
            node.work.serial(const.POP_WORK)
            node.work.shared(const.POP_WORD_WORK * self._rows.n_words, self._rows.n_items)
            self._explore(entry.branchings)
            if not self._stack and self._goes_on():
                self._start()
        stack = [entry._replace(corners=self._unbeaten(entry.corners)) for entry in self._stack]
        return self._outcome([*stack, _Entry(*self._items, self._stale, 0)])

    def _goes_on(self) -> bool:
        node, stale = self._node, self._stale
        is_late = const.RESTART_ROOM * node.work.total >= self._room.work_limit
        if node.is_full or node.is_sparse or is_late:
            return False
        higher = stale.any() and raised(
            node.corners[stale], self._origins[stale], node.found, node.work
        )
        if higher:
            node.start_over(higher[0])
            self._origins = higher[1]
        return bool(higher)

    def _unbeaten(self, corners: Bools) -> Bools:
        self._stale |= corners & self._node.beaten
        return corners & ~self._node.beaten

    def _explore(self, branchings: int) -> None:
        node, simplex, chosen = self._node, self._simplex, None
        last_start = (self._room.work_limit + self._room.work_ceiling) // 2  # of an LP
        while chosen is None or not node.open[chosen]:
            if not node.open.any():
                return
            if chosen is not None and node.work.total > last_start:
                self._push(node.free, node.selected, node.open, branchings)
                return
            chosen = highest(node.gaps[node.open], np.flatnonzero(node.open))
            if is_optimal := simplex.solve(node.corners[chosen]):
                self._offer_roundings()
            self._costs = simplex.follow_prices()
            node.close_by_bound(simplex.prices)
            node.free &= self._costs <= node.widest_gap

        nearby = node.gaps <= node.gaps[chosen] * const.NEARBY_GAP
        if (node.open & ~nearby).any() and node.free.sum() > const.FEW_ITEMS:
            self._push(node.free, node.selected, node.open & ~nearby, branchings)
            node.open &= nearby
            node.free &= self._costs <= node.widest_gap

        item, is_taken_first, is_uneven = self._choose_branch(is_optimal)
        if self._closes_by_join(is_uneven):
            return
        if node.is_full or item < 0:
            self._push(node.free, node.selected, node.open, branchings)
            return
        for is_taken in (not is_taken_first, is_taken_first):
            settled = self._settled_with(item, is_taken)
            ones = np.where(settled, is_taken, node.selected)
            self._push(node.free & ~settled, ones, node.open, branchings + 1)

    def _push(self, free: Bools, selected: Bools, corners: Bools, branchings: int) -> None:
        self._stack.append(_Entry(free.copy(), selected & ~free, corners.copy(), branchings))

    def _offer_roundings(self) -> None:
        node, simplex = self._node, self._simplex
        places = simplex.free_basics()
        items = simplex.basis[places]
        simplex.shifts[places] += node.selected[items]
        for threshold in (1 - const.NEARLY_WHOLE, const.NEARLY_WHOLE):
            node.flip(items[node.selected[items] != (simplex.shifts[places] > threshold)])
            node.offer_selection()

    def _choose_branch(self, is_optimal: bool) -> tuple[int, bool, bool]:
        node, simplex, free = self._node, self._simplex, np.flatnonzero(self._node.free)
        node.work.shared(2 * len(free) * self._rows.n_dense, len(free), self._rows.n_items)
        if not len(free):
            return -1, False, False
        sizes = np.zeros(len(node.free))
        sizes[free] = weigh(
            simplex.prices[: self._rows.n_dense], np.abs(node.matrix.dense[:, free])
        )
        largest = highest(sizes[free], free)
        steps = (sizes * (const.SIZE_STEPS / max(sizes[largest], const.TINY_NUMBER))).astype(
            np.int64
        )
        is_uneven = len(free) * const.SIZE_STEPS > const.UNEVEN_RATIO * int(steps.sum())

        parts = np.minimum(simplex.shifts, 1 - simplex.shifts)
        places = simplex.free_basics()
        places = places[parts[places] > const.NEARLY_WHOLE]
        if not is_optimal or not len(places):
            return largest, bool(node.selected[largest]), is_uneven
        place = highest(sizes[simplex.basis[places]] * parts[places], places)
        return int(simplex.basis[place]), bool(simplex.shifts[place] > 0.5), is_uneven

    def _settled_with(self, item: int, is_taken: bool) -> Bools:
        """If it is taken, so is each free item that outranks it; if not, none that it outranks."""
        matrix, way, items = self._node.matrix, 1 if is_taken else -1, np.arange(self._rows.n_items)
        leads = way * (matrix.dense - matrix.dense[:, item, None])
        follows = (leads >= 0).all(axis=0) & (leads.any(axis=0) | (way * (item - items) > 0))
        follows &= ~matrix.is_ruled & ~matrix.is_ruled[item]
        return self._node.free & follows | (items == item)

    def _closes_by_join(self, is_uneven: bool) -> bool:
        node, prices = self._node, self._simplex.prices[: self._rows.n_dense]
        if node.free.sum() > const.MOST_MOVES:
            return False
        if self._rows.n_rows == self._rows.n_dense:
            moves = moving.single_moves(node, self._costs)
        else:
            try:
                moves = moving.group_moves(node, self._costs, prices)
            except (moving.Infeasible, moving.CannotJoin) as reason:
                return isinstance(reason, moving.Infeasible)
            node.close_by_bound(prices)
            if not node.open.any():
                return True
        gap = max(node.widest_gap, const.TINY_NUMBER)
        moves = moving.within_reach(node, moves, gap)
        size = min(self._room.list_capacity // 2, const.UNEVEN_LIST if is_uneven else 1 << 30)
        plan = moving.plan_join(node, moves, max(size * self._plan_ratio, 2))
        if plan:
            split = plan.split
        else:
            moves = moves[: const.PARTIAL_MOVES]
            split = len(moves) // 2
            while split and moves[split - 1].group == moves[split].group:
                split -= 1

        expected = (plan.cheap, plan.dear) if plan else (1 << const.PARTIAL_MOVES // 2,) * 2
        cheap = list_subsets(node, moves[:split], 2 * size, expected[0])
        dear = cheap and list_subsets(node, moves[split:], 2 * size, expected[1])
        if not cheap or not dear:
            self._plan_ratio /= const.BACK_OFF if plan else 1
            return False
        lengths = len(cheap.costs), len(dear.costs)
        self._listed += sum(lengths)
        node.work.serial(const.JOIN_WORK)
        join = Join(node, cheap, dear, prices, gap)
        before, allowed = node.work.total, min(size, max(sum(lengths), const.SHORT_LISTS))
        is_done = join.pair_all(
            const.LEAST_PAIRING_WORK + (2 * const.WORK_PER_SUBSET * allowed if plan else 0)
        )
        if not plan or node.is_full:
            return False

        planned = max(plan.cheap, plan.dear)
        taken = max(*lengths, (node.work.total - before) // const.WORK_PER_SUBSET)
        if not is_done:
            self._plan_ratio = min(self._plan_ratio, planned / size) / const.BACK_OFF
        elif const.TELLING_PART * planned > size * self._plan_ratio:
            self._plan_ratio = min(planned / taken, const.MOST_PLAN_RATIO)
        return is_done

    def _outcome(self, stack: list[_Entry]) -> Outcome:
        node, n_words = self._node, self._rows.n_words
        free, ones, corners, branchings = map(np.array, zip(*stack, strict=True))
        corners = corners @ (self._origins[:, None] == np.arange(self._origins.max() + 1))
        words = [_words(free, n_words), _words(ones, n_words), _words(corners, MASK_WORDS)]
        entries = np.column_stack([*words, branchings.astype(np.uint64)])
        selections = np.array(node.selections, bool).reshape(-1, self._rows.n_items)
        records = _words(selections, n_words).view(np.uint8)
        slots, heights = np.arange(len(records)), np.arange(len(stack))
        reports = node.work.total, node.work.longest, self._listed, self._plan_ratio
        return (
            Found(0 * slots, slots, node.found, records),
            Unfinished(0 * heights, heights, entries),
            ProofReports(*(np.array([each]) for each in reports)),
        )


def _words(bits: Bools, n_words: int) -> Array:
    padded = np.pad(bits, ((0, 0), (0, 64 * n_words - bits.shape[1])))
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")
