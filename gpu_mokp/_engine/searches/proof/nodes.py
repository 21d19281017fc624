"""The open nodes of a pass: all that is left to do before its margin is proved.

A node fixes some items and holds some corners. For every corner, each selection that reaches it,
margin and all, is matched or beaten by one below an open node that holds that corner.
"""

from dataclasses import fields

import numpy as np

from gpu_mokp._engine.matrix import unroll
from gpu_mokp._engine.searches.proof.arguments import NODE_CORNERS, Tasks, Unfinished
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Floats, Ints


@frozen
class Nodes:
    items: Array  # (nodes, words): the free items, those fixed as selected, and any basis
    hints: Floats  # a number that a lane hands on with each node; its kernel explains it
    shares: Floats  # a guess at each node's part of the pass
    counts: Ints
    corners: Ints  # those of the first node, then of the second

    @classmethod
    def roots(cls, n_items: int, n_corners: int, size: int) -> "Nodes":
        free = np.arange(-(-n_items // 64) * 128) < n_items
        items = np.packbits(free, bitorder="little").view("<u8")[None]
        counts = np.array([n_corners])
        whole = cls(items, np.ones(1), np.ones(1), counts, np.arange(n_corners))
        return whole.cut(size)

    def __len__(self) -> int:
        return len(self.counts)

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __add__(self, other: "Nodes") -> "Nodes":
        pairs = zip(self.arrays().values(), other.arrays().values(), strict=True)
        return Nodes(*map(np.concatenate, pairs))

    def split(self, count: int) -> tuple["Nodes", "Nodes"]:
        """The first `count` nodes, and the rest."""
        held = self.counts[:count].sum()
        return self._part(slice(count), slice(held)), self._part(
            slice(count, None), slice(held, None)
        )

    def _part(self, nodes: slice | Ints, corners: slice | Ints) -> "Nodes":
        per_node = self.items[nodes], self.hints[nodes], self.shares[nodes], self.counts[nodes]
        return Nodes(*per_node, self.corners[corners])

    def take(self, nodes: Ints) -> "Nodes":
        places = unroll((self.counts.cumsum() - self.counts)[nodes], self.counts[nodes])[1]
        return self._part(nodes, places)

    def tasks(self) -> Tasks:
        table = np.zeros((len(self), self.counts.max()), np.int32)
        table[np.arange(table.shape[1]) < self.counts[:, None]] = self.corners
        return Tasks(self.items, table, self.counts.astype(np.int32), self.hints)

    def cut(self, size: int) -> "Nodes":
        """The same work in nodes of 1 to `size` corners."""
        pieces = -(-self.counts // size)
        if (pieces == 1).all():
            return self
        node, piece = unroll(np.zeros_like(pieces), pieces)
        counts = np.minimum(self.counts[node] - size * piece, size)
        shares = self.shares[node] * counts / self.counts[node]
        return Nodes(self.items[node], self.hints[node], shares, counts, self.corners)

    def inherited(self, parents: Ints, n_old: int, size: int) -> "Nodes":
        """With each corner replaced by those above it. What was closed for it stays closed."""
        heirs = np.bincount(parents, minlength=n_old)
        own, firsts = heirs[self.corners], (heirs.cumsum() - heirs)[self.corners]
        counts = np.diff(np.append(0, own.cumsum())[np.append(0, self.counts.cumsum())])
        corners = unroll(firsts, own)[1]
        return Nodes(self.items, self.hints, self.shares, counts, corners).cut(size)

    def children(self, unfinished: Unfinished, hints: Floats) -> "Nodes":
        """What the lanes of these nodes left open, with a hint for each."""
        lanes, entries, width = unfinished.lanes, unfinished.entries, self.items.shape[1]
        masks = np.ascontiguousarray(entries[:, width:-1]).view(np.uint8)
        bits = np.unpackbits(masks, bitorder="little").view(bool)
        entry, place = np.divmod(np.flatnonzero(bits), 8 * masks.shape[1])
        corners = self.corners[(self.counts.cumsum() - self.counts)[lanes[entry]] + place]
        counts = np.bincount(entry, minlength=len(lanes))
        shares = self.shares[lanes] * counts / self.counts[lanes]
        shares = np.ldexp(shares, -entries[:, -1].astype(np.int32))
        return Nodes(entries[:, :width], hints, shares, counts, corners).cut(NODE_CORNERS)
