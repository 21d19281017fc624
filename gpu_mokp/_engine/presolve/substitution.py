"""Old items in terms of new ones: how presolve removes items, and how postsolve restores them."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from gpu_mokp._engine.matrix import Matrix
from gpu_mokp._engine.model import Model
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Bools, Bytes, Ints


@frozen
class Substitution:
    """Old item i is new item `sources[i]`; or, where that is -1, it is fixed at `ones[i]`."""

    sources: Ints
    ones: Bools
    n_new: int

    @classmethod
    def identity(cls, n_items: int) -> "Substitution":
        return cls(np.arange(n_items), np.zeros(n_items, bool), n_items)

    @classmethod
    def fixing(cls, is_fixed: Bools, ones: Bools) -> "Substitution | None":
        if not is_fixed.any():
            return None
        sources = np.where(is_fixed, -1, (~is_fixed).cumsum() - 1)
        return cls(sources, ones & is_fixed, int((~is_fixed).sum()))

    @property
    def n_fixed(self) -> int:
        return int((self.sources < 0).sum())

    @property
    def n_merged(self) -> int:
        """The old items that went into another."""
        return max(len(self.sources) - self.n_fixed - self.n_new, 0)

    @cached_property
    def is_identity(self) -> bool:
        return self.n_new == len(self.sources) and not self.n_fixed

    @cached_property
    def members(self) -> Matrix:
        """A row for each new item, with the old ones that it stands for."""
        old = np.flatnonzero(self.sources >= 0)
        shape = self.n_new, len(self.sources)
        return Matrix.from_entries(self.sources[old], old, np.ones_like(old), shape)

    def then(self, later: "Substitution") -> "Substitution":
        sources, ones = np.append(later.sources, -1), np.append(later.ones, False)
        return Substitution(sources[self.sources], self.ones | ones[self.sources], later.n_new)

    def applied_to(self, model: Model) -> Model:
        """Its objectives lack what the fixed items earn."""
        rows, loads = model.rows, model.rows.times(self.ones) if self.ones.any() else 0
        rows = rows.where((self.sources >= 0)[rows.indices])
        indices = self.sources[rows.indices]
        if self.n_merged:
            rows = Matrix.from_entries(rows.owners, indices, rows.values, (len(rows), self.n_new))
            profits = self.members.times(model.profits)
        else:
            rows = replace(rows, indices=indices, width=self.n_new)
            profits = model.profits.compress(self.sources >= 0, axis=1)
        return Model(profits, rows, model.lower - loads, model.upper - loads)

    def expanded(self, packed: Bytes) -> Bytes:
        """Packed selections of the old items, from those of the new."""
        if self.is_identity:
            return packed
        kept, ones = np.packbits(self.sources >= 0), np.packbits(self.ones)
        return _gathered(packed, self.sources) & kept | ones

    def restricted(self, packed: Bytes) -> Bytes:
        """The other way. A feasible selection stays feasible, and is no worse in any objective."""
        if self.is_identity:
            return packed
        old, firsts = np.flatnonzero(self.sources >= 0), np.zeros(self.n_new, np.int64)
        firsts[self.sources[old]] = old
        return _gathered(packed, firsts)


def _gathered(packed: Bytes, items: Ints) -> Bytes:
    gathered = np.empty((len(packed), -(-len(items) // 8)), np.uint8)
    for block in row_blocks(len(packed), max(len(items), 8 * packed.shape[1])):
        bits = np.unpackbits(packed[block], axis=1).take(items, axis=1, mode="clip")
        gathered[block] = np.packbits(bits, axis=1)
    return gathered
