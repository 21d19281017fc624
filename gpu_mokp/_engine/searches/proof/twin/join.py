"""Lists subsets of moves, and pairs them up. See kernels/proof/lists.h and join.h."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.matrix import unroll
from gpu_mokp._engine.searches.proof.twin import const
from gpu_mokp._engine.searches.proof.twin.moves import Move, by_group, change_of
from gpu_mokp._engine.searches.proof.twin.node import Node, keys_of
from gpu_mokp._model.problem import Bools, Floats, Ints


class Subsets(NamedTuple):
    moves: list[Move]
    sums: Ints  # (subsets, dense rows)
    costs: Ints
    links: Ints  # (subsets, 2): the earlier subset, and the move that extends it

    def items(self, subset: int) -> list[int]:
        items: list[int] = []
        while subset:
            subset, move = self.links[subset]
            items += self.moves[move].items
        return items


def list_subsets(node: Node, moves: list[Move], most: int, expected: float) -> Subsets | None:
    """None if there are more than `most` with different sums."""
    sums, links = np.zeros((most, node.rows.n_dense), np.int64), np.zeros((most, 2), np.int64)
    costs, seen = np.zeros(most, np.int64), {sums[0].tobytes()}
    number, count = len(moves), 1
    n_heads, d = int(const.HEADS_PER_SUBSET * min(expected, most)), node.rows.n_dense
    for group in by_group(moves[::-1]):
        before = count
        for move in group:
            number -= 1
            sources = np.flatnonzero(costs[:before] <= const.FULL_REACH - move.cost)
            grown = sums[sources] + change_of(node, move.items)
            texts = grown.view(f"V{sums[0].nbytes}")[:, 0].tolist()
            is_new = np.array([text not in seen for text in texts], bool)
            seen.update(texts)
            added = min(len(seen), most) - count
            work = added * (const.LISTING_WORK + d)
            if len(seen) <= most:
                work += (len(sources) - added) * (const.REPEAT_WORK + d)
                work += len(sources) * const.CHAIN_WORK * (count // n_heads)
            node.work.shared(work, before)
            if len(seen) > most:
                return None
            new, count = slice(count, len(seen)), len(seen)
            sums[new], costs[new] = grown[is_new], costs[sources[is_new]] + move.cost
            links[new, 0], links[new, 1] = sources[is_new], number
    return Subsets(moves, sums[:count], costs[:count], links[:count])


@dataclass
class _Axis:
    row: int
    lowest: int
    highest: int
    fixed: float = const.WIDEST_WINDOW
    per_cost: float = 0.0
    shift: int = 0

    def windows(self, left: Ints) -> Ints:
        return np.minimum(self.fixed + self.per_cost * left, const.WIDEST_WINDOW).astype(np.int64)

    @property
    def typical(self) -> int:
        return int(self.windows(np.array(const.TYPICAL_LEFT)))

    @property
    def n_cells(self) -> int:
        return (self.highest - self.lowest >> self.shift) + 1

    def cells(self, sums: Ints) -> Ints:
        return sums - self.lowest >> self.shift

    def span(self, needs: Ints, left: Ints) -> tuple[Ints, Ints]:
        low = needs[:, self.row]
        return np.maximum(low, self.lowest), np.minimum(low + self.windows(left), self.highest)


class Join:
    def __init__(self, node: Node, cheap: Subsets, dear: Subsets, prices: Floats, gap: float):
        self._node, self._cheap, self._dear = node, cheap, dear
        o, d = node.o, node.rows.n_dense
        self._targets = node.corners[node.open] - node.sums[:o]
        self._needs = np.append(self._targets.min(axis=0), (node.rows.floors - node.sums)[o:d])

        axes = [self._axis(row, float(prices[row]), gap) for row in range(d)]
        sizes = np.abs([change_of(node, move.items) for move in cheap.moves]).reshape(-1, d)
        spreads = (sizes // 2 + (sizes != 0)).sum(axis=0)
        merits = spreads / np.array([axis.typical + 1 for axis in axes])
        ranking = np.argsort(keys_of(np.where(node.rows.widths < 0, 0, merits), np.arange(d)))
        along, across = self._along, self._across = axes[ranking[-1]], axes[ranking[-2]]
        most = 2 * len(cheap.costs)
        while across.n_cells > (1 if across.typical >> across.shift > 1 else most):
            across.shift += 1
        while along.n_cells > most // across.n_cells:
            is_finer = along.typical >> along.shift > 0 or along.n_cells > across.n_cells
            (along if is_finer else across).shift += 1

        cells = across.cells(cheap.sums[:, across.row]) * along.n_cells
        cells += along.cells(cheap.sums[:, along.row])
        self._order = np.argsort(cells)
        self._starts = np.searchsorted(cells[self._order], np.arange(most + 1))
        node.work.shared(const.SORTING_WORK * len(cells), len(cells))

    def _axis(self, row: int, price: float, gap: float) -> _Axis:
        node, sums = self._node, self._cheap.sums[:, row]
        axis = _Axis(row, int(sums.min()), int(sums.max()))
        if price * const.WIDEST_WINDOW > gap:
            above = np.ptp(self._targets[:, row]) + node.margins[row] if row < node.o else 0
            axis.fixed = above * const.SAFETY_FACTOR
            axis.per_cost = gap / price / (const.FULL_REACH - 1) * const.SAFETY_FACTOR
        if 0 <= (width := int(node.rows.widths[row])) < axis.typical:
            axis.fixed, axis.per_cost = width * const.SAFETY_FACTOR, 0.0
        return axis

    def pair_all(self, most_work: int) -> bool:
        work, count = self._node.work, len(self._dear.costs)
        start, first, affordable = work.total, 0, const.FIRST_PAIRS // len(self._cheap.costs)
        while True:
            length = max(min(affordable, const.LONGEST_ROUND), const.SHORTEST_ROUND)
            end = min(first + length, count)
            if not self._pair_round(np.arange(first, end), start + most_work):
                return False
            if end == count:
                return True
            first, spent = end, work.total - start
            forecast = spent * count // first
            is_hopeless = const.FORECAST_PART * spent > most_work and forecast > 2 * most_work
            if spent > most_work or is_hopeless:
                return False
            affordable = (most_work - spent) * first // (spent + 1)

    def _pair_round(self, pending: Ints, last_work: int) -> bool:
        node, dear, cheap, o = self._node, self._dear, self._cheap, self._node.o
        while True:
            subsets, partners = self._probe(pending)
            order = np.lexsort((partners, -cheap.sums[partners, :o].sum(axis=1), subsets))
            paired, firsts, counts = np.unique(subsets[order], True, return_counts=True)
            for subset, partner in zip(paired, partners[order[firsts]], strict=True):
                if not node.is_full:
                    point = node.sums[:o] + (dear.sums[subset] + cheap.sums[partner])[:o]
                    node.offer(point, dear.items(subset) + cheap.items(partner))
            if node.is_full:
                return False
            pending = paired[counts > 1]
            if not len(pending) or node.work.total > last_work:
                return not len(pending)

    def _probe(self, some: Ints) -> tuple[Ints, Ints]:
        """The pairs of these dear subsets that reach a corner with a new point."""
        along, across, cheap, node = self._along, self._across, self._cheap, self._node
        needs, left = self._needs - self._dear.sums[some], const.FULL_REACH - self._dear.costs[some]
        (low, high), (bottom, top) = along.span(needs, left), across.span(needs, left)
        n_lines = ((low <= high) & (bottom <= top)) * (across.cells(top) - across.cells(bottom) + 1)
        owners, lines = unroll(across.cells(bottom), n_lines)
        firsts = self._starts[lines * along.n_cells + along.cells(low[owners])]
        lengths = self._starts[lines * along.n_cells + along.cells(high[owners]) + 1] - firsts
        twice_work = int((const.LINE_WORK + lengths * (len(self._needs) + 3) // 4).sum())

        run, places = unroll(firsts, lengths)
        subsets, partners = owners[run], self._order[places]
        for row in range(len(self._needs)):
            fits = cheap.sums[partners, row] >= needs[subsets, row]
            subsets, partners = subsets[fits], partners[fits]
        is_near = cheap.costs[partners] <= left[subsets]
        twice_work += const.PARTNER_WORK * len(is_near)
        twice_work += int(is_near.sum()) * (const.TARGET_WORK + self._targets.size // 2)
        subsets, partners = some[subsets[is_near]], partners[is_near]

        points = self._dear.sums[subsets, : node.o] + cheap.sums[partners, : node.o]
        hits = np.flatnonzero(_reach_any(points, self._targets))
        node.work.shared((twice_work + len(hits) * node.found.size) // 2, len(some))
        hits = hits[~_reach_any(-points[hits], node.sums[: node.o] - node.found)]
        return subsets[hits], partners[hits]


def _reach_any(points: Ints, targets: Ints) -> Bools:
    columns, does = points.T.copy(), np.zeros(len(points), bool)
    for target in targets if len(points) else ():
        does |= (columns >= target[:, None]).all(axis=0)
    return does
