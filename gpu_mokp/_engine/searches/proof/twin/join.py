"""Lists subsets of moves, and pairs them up. See kernels/proof/lists.h and join.h."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.bounds.sums import unroll
from gpu_mokp._engine.searches.proof.arguments import HEADER
from gpu_mokp._engine.searches.proof.twin.moves import FULL_REACH, Move, by_group, change_of
from gpu_mokp._engine.searches.proof.twin.node import Node, keys_of
from gpu_mokp._model.problem import Floats, Ints

PROBES, WIDEST_WINDOW, SAFELY, TYPICAL_LEFT = constants(
    HEADER, "PROBES", "WIDEST_WINDOW", "SAFELY", "TYPICAL_LEFT"
)
_WORK_AT_ONCE = 500_000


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


def list_subsets(node: Node, moves: list[Move], most: int) -> Subsets | None:
    """None if there are more than `most` with different sums."""
    sums, links = np.zeros((most, node.rows.n_dense), np.int64), np.zeros((most, 2), np.int64)
    costs, seen = np.zeros(most, np.int64), {sums[0].tobytes()}
    number, count = len(moves), 1
    for group in by_group(moves[::-1]):
        before = count
        for move in group:
            number -= 1
            sources = np.flatnonzero(costs[:before] <= FULL_REACH - move.cost)
            grown = sums[sources] + change_of(node, move.items)
            texts = grown.view(f"V{sums[0].nbytes}")[:, 0].tolist()
            is_new = np.array([text not in seen for text in texts], bool)
            seen.update(texts)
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
    fixed: float = WIDEST_WINDOW
    per_cost: float = 0.0
    shift: int = 0

    def windows(self, left: Ints) -> Ints:
        return np.minimum(self.fixed + self.per_cost * left, WIDEST_WINDOW).astype(np.int64)

    @property
    def typical(self) -> int:
        return int(self.windows(np.array(TYPICAL_LEFT)))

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
        self._order = np.argsort(cells, kind="stable")
        self._starts = np.searchsorted(cells[self._order], np.arange(most + 1))

    def _axis(self, row: int, price: float, gap: float) -> _Axis:
        node, sums = self._node, self._cheap.sums[:, row]
        axis = _Axis(row, int(sums.min()), int(sums.max()))
        if price * WIDEST_WINDOW > gap:
            above = np.ptp(self._targets[:, row]) + node.margins[row] if row < node.o else 0
            axis.fixed, axis.per_cost = above * SAFELY, gap / price / (FULL_REACH - 1) * SAFELY
        if 0 <= (width := int(node.rows.widths[row])) < axis.typical:
            axis.fixed, axis.per_cost = width * SAFELY, 0.0
        return axis

    def pair_all(self, most_work: int) -> bool:
        node, dear = self._node, self._dear
        work, first, length = 0, 0, PROBES
        while first < len(dear.costs):
            works, subsets, partners = self._probe(slice(first, first + length))
            rounds = np.add.reduceat(works, np.arange(0, len(works), PROBES)) // 2
            ends = np.searchsorted(subsets, np.arange(len(rounds) + 1) * PROBES)
            for start, end, own in zip(ends, ends[1:], rounds.tolist(), strict=False):
                if work > most_work:
                    return False
                work, node.work = work + own, node.work + own
                for pair in range(start, end):
                    self._offer(first + int(subsets[pair]), int(partners[pair]))
                if node.is_full:
                    return False
            first += length
            length = PROBES * int(np.clip(_WORK_AT_ONCE // (rounds.max() + 1), 1, 4 * len(rounds)))
        return True

    def _offer(self, subset: int, partner: int) -> None:
        node, dear, cheap = self._node, self._dear, self._cheap
        if not node.is_full:
            point = node.sums[: node.o] + (dear.sums[subset] + cheap.sums[partner])[: node.o]
            node.offer(point, dear.items(subset) + cheap.items(partner))

    def _probe(self, some: slice) -> tuple[Ints, Ints, Ints]:
        """Twice each dear subset's work, and the pairs that reach a corner, in order."""
        along, across, cheap, o = self._along, self._across, self._cheap, self._node.o
        needs, left = self._needs - self._dear.sums[some], FULL_REACH - self._dear.costs[some]
        (low, high), (bottom, top) = along.span(needs, left), across.span(needs, left)
        n_lines = ((low <= high) & (bottom <= top)) * (across.cells(top) - across.cells(bottom) + 1)
        owners, lines = unroll(across.cells(bottom), n_lines)
        firsts = self._starts[lines * along.n_cells + along.cells(low[owners])]
        lengths = self._starts[lines * along.n_cells + along.cells(high[owners]) + 1] - firsts
        works = np.zeros(len(left), np.int64)
        np.add.at(works, owners, 32 + lengths * (len(self._needs) + 3) // 4)

        run, places = unroll(firsts, lengths)
        subsets, partners = owners[run], self._order[places]
        for row in range(len(self._needs)):
            fits = cheap.sums[partners, row] >= needs[subsets, row]
            subsets, partners = subsets[fits], partners[fits]
        is_near = cheap.costs[partners] <= left[subsets]
        np.add.at(works, subsets, 24 + is_near * (24 + self._targets.size // 2))
        subsets, partners = subsets[is_near], partners[is_near]
        points = (self._dear.sums[some][subsets, :o] + cheap.sums[partners, :o]).T.copy()
        is_new = np.zeros(len(subsets), bool)
        for target in self._targets if len(subsets) else ():
            is_new |= (points >= target[:, None]).all(axis=0)
        return works, subsets[is_new], partners[is_new]
