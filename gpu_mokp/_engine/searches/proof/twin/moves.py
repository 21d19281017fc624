"""The moves that a join combines, and the plan for it. See kernels/proof/moves.h and plan.h."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.searches.proof.twin import const
from gpu_mokp._engine.searches.proof.twin.node import Node, weigh
from gpu_mokp._model.problem import Floats, Ints


class Move(NamedTuple):
    group: int
    items: list[int]
    loss: float
    cost: int = 0


class Plan(NamedTuple):
    split: int
    cheap: float
    dear: float


class Infeasible(Exception):
    """Some narrow rule cannot hold."""


class CannotJoin(Exception):
    """A group has too many items, or too many ways to keep its rules."""


def change_of(node: Node, items: list[int]) -> Ints:
    flipped = np.array(items, np.int64)
    return node.matrix.dense[:, flipped] @ node.signs(flipped)


def single_moves(node: Node, costs: Floats) -> list[Move]:
    return [Move(item, [item], costs[item]) for item in np.flatnonzero(node.free).tolist()]


def group_moves(node: Node, costs: Floats, prices: Floats) -> list[Move]:
    """Also puts each group's best way into the node's selection."""
    groups = _Groups(node, costs)
    try:
        ways = [groups.ways(members) for members in groups.members()]
    finally:
        node.work.serial(const.GROUP_STEP_WORK * groups.steps)
    moves: list[Move] = []
    for group, own in enumerate(ways):
        losses = -weigh(prices, np.column_stack([change_of(node, items) for items in own]))
        best = set(own[losses.argmin()])
        node.flip(np.array(sorted(best), np.int64))
        relative = zip(own, losses - losses.min(), strict=True)
        moves += [Move(group, sorted(best ^ set(items)), loss) for items, loss in relative]
    node.work.shared(const.MOVE_ROW_WORK * len(moves) * len(prices), len(moves))
    return moves


class _Groups:
    def __init__(self, node: Node, costs: Floats) -> None:
        self._free, self._costs, self._gap = np.flatnonzero(node.free), costs, node.widest_gap
        self._changes = node.matrix.narrow * (node.free * np.where(node.selected, -1, 1))
        surpluses = (node.sums - node.rows.floors)[node.rows.n_dense :]
        self._best_slacks = surpluses + np.maximum(self._changes, 0).sum(axis=1)
        self._can_break = surpluses + np.minimum(self._changes, 0).sum(axis=1) < 0
        self.steps = self._n_ways = 0
        node.work.shared(const.ENTRY_WORK * len(node.rows.rule_items), len(surpluses))
        if (self._best_slacks < 0).any():
            raise Infeasible

    def members(self) -> Iterator[list[int]]:
        placed: set[int] = set()
        for seed in self._free.tolist():
            if seed in placed:
                continue
            members = [seed]
            for item in members:
                for rule in np.flatnonzero(self._can_break & (self._changes[:, item] != 0)):
                    linked = np.flatnonzero(self._changes[rule]).tolist()
                    members += [other for other in linked if other not in members]
            if len(members) > const.MOST_LINKED:
                raise CannotJoin
            placed.update(members)
            yield members

    def ways(self, members: list[int]) -> list[list[int]]:
        ways = list(self._descend(members, [], 0.0, self._best_slacks))
        if not ways:
            raise Infeasible
        return ways

    def _descend(
        self, rest: list[int], flipped: list[int], spent: float, best_slacks: Ints
    ) -> Iterator[list[int]]:
        if not rest:
            if self._n_ways == const.MOST_MOVES:
                raise CannotJoin
            self._n_ways += 1
            yield flipped
            return
        item, changes = rest[0], self._changes[:, rest[0]]
        for taken, cost, forgone in (([], 0.0, changes), ([item], self._costs[item], -changes)):
            if self.steps == const.MOST_STEPS:
                raise CannotJoin
            self.steps += 1
            left = best_slacks - np.maximum(forgone, 0)
            if spent + cost <= self._gap and (left >= 0).all():
                yield from self._descend(rest[1:], flipped + taken, spent + cost, left)


def within_reach(node: Node, moves: list[Move], gap: float) -> list[Move]:
    """With whole costs, the cheapest group first."""
    per_move = const.RANKING_WORK + len(moves) // const.COMPARISONS_PER_WORK
    node.work.shared(len(moves) * per_move, len(moves))
    scale = (const.FULL_REACH - 1) / gap
    kept = [m._replace(cost=int(m.loss * scale)) for m in moves if m.items and m.loss <= gap]
    groups = sorted(by_group(kept), key=lambda own: min(m.cost for m in own) // const.KEY_UNIT)
    return [move for group in groups for move in group]


def by_group(moves: list[Move]) -> list[list[Move]]:
    return [list(group) for _, group in groupby(moves, key=lambda move: move.group)]


def plan_join(node: Node, moves: list[Move], most: float) -> Plan | None:
    cheap = dict(_counts(node, moves, most))
    plans = [
        Plan(len(moves) - taken, cheap[len(moves) - taken], dear)
        for taken, dear in _counts(node, moves[::-1], most)
        if len(moves) - taken in cheap
    ]
    return min(plans, key=lambda plan: plan.cheap + plan.dear, default=None)


def _counts(node: Node, moves: list[Move], most: float) -> Iterator[tuple[int, float]]:
    unit = const.FULL_REACH // (const.COUNT_LEVELS - 1)
    counts, taken = np.ones(const.COUNT_LEVELS), 0
    yield 0, 1.0
    for group in by_group(moves):
        added = np.zeros(const.COUNT_LEVELS)
        for move in group:
            level = (move.cost + unit // 2) // unit
            added[level:] += counts[: const.COUNT_LEVELS - level]
            node.work.shared(const.STEP_WORK, const.COUNT_LEVELS)
        counts, taken = counts + added, taken + len(group)
        if counts[-1] > most:
            return
        yield taken, float(counts[-1])
