"""Selections as bases with a few moves made, which take far less memory than their bits."""

from dataclasses import replace

import numpy as np

from gpu_mokp._engine.backends.device import Arguments, Device
from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.matrix import unroll
from gpu_mokp._engine.presolve.substitution import Substitution
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bytes, Ints

_AT_ONCE = 8192


@frozen
class Deltas:
    """A base that none of its selections moves from needs no row of `members` or `ends`."""

    bases: Bytes  # packed
    members: Array  # (bases, members): the items of each base's moves
    ends: Array  # (bases, moves): where each move's members end; no columns if every move has one
    base_numbers: Array  # of each selection
    moves: Array  # (selections, words): a bit for each move that is made

    def __len__(self) -> int:
        return len(self.base_numbers)

    @classmethod
    def of_whole(cls, packed: Bytes) -> "Deltas":
        no_moves = np.zeros((0, 0), np.int32)
        return cls(
            packed,
            no_moves,
            no_moves,
            np.arange(len(packed), dtype=np.int32),
            np.zeros((len(packed), 1), np.uint64),
        )

    def expanded(self, postsolve: Substitution) -> "Deltas":
        """In the original items, from moves of one presolved item each."""
        if postsolve.is_identity:
            return self
        groups, (count, width) = postsolve.members, self.members.shape
        bases, lengths = postsolve.expanded(self.bases), groups.lengths[self.members]
        if (lengths == 1).all():
            members = groups.indices[groups.starts[self.members]].astype(np.int32)
            return replace(self, bases=bases, members=members)
        ends = lengths.cumsum(axis=1, dtype=np.int32)
        members = np.zeros((count, ends.max()), np.int32)
        items = groups.take(self.members.reshape(count * width)).indices
        members[np.arange(members.shape[1]) < ends[:, -1:]] = items
        return replace(self, bases=bases, members=members, ends=ends)

    def with_whole(self, selections: Ints, packed: Bytes) -> "Deltas":
        """Those selections are these instead."""
        if not len(selections):
            return self
        numbers, moves = self.base_numbers.copy(), self.moves.copy()
        numbers[selections], moves[selections] = len(self.bases) + np.arange(len(packed)), 0
        bases = np.concatenate([self.bases, packed])
        return replace(self, bases=bases, base_numbers=numbers, moves=moves)

    def packed(self, selections: Ints | None = None) -> Bytes:
        """By default all of them. The twin of kernels/finish/pack.h."""
        selections = np.arange(len(self)) if selections is None else selections
        numbers = self.base_numbers[selections]
        packed, n_moves = self.bases.take(numbers, axis=0), 64 * self.moves.shape[1]
        for first in range(0, len(selections), _AT_ONCE):
            moves = self.moves.take(selections[first : first + _AT_ONCE], axis=0)
            bits = np.unpackbits(moves.view(np.uint8), bitorder="little")
            row, place = np.divmod(first * n_moves + np.flatnonzero(bits.view(bool)), n_moves)
            if self.ends.shape[1]:
                starts = self.ends[numbers[row], place - 1] * (place > 0)
                owners, place = unroll(starts, self.ends[numbers[row], place] - starts)
                row = row[owners]
            flip(packed, row, self.members[numbers[row], place])
        return packed

    def arguments(self, device: Device) -> Arguments:
        return device.arguments(self) | {
            "n_bytes": self.bases.shape[1],
            "move_words": self.moves.shape[1],
            "n_members": self.members.shape[1],
            "n_ends": self.ends.shape[1],
        }


@frozen
class Runs(PerLane):
    """Each lane's part of a list of selections. One part follows another."""

    firsts: Ints
    counts: Ints

    @classmethod
    def starting_at(cls, firsts: Ints, end: int) -> "Runs":
        return cls(firsts, np.append(firsts[1:], end) - firsts)

    @property
    def span(self) -> slice:
        return slice(int(self.firsts[0]), int(self.firsts[-1] + self.counts[-1]))


def flip(packed: Bytes, rows: Ints, items: Array) -> None:
    np.bitwise_xor.at(packed, (rows, items >> 3), (128 >> (items & 7)).astype(np.uint8))
