"""An anchor is a direction with its prices, a starting selection and a core of cheap flips."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.finish.deltas import Deltas
from gpu_mokp._engine.searches.guided.arguments import CORE
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bytes, Floats, Ints

_NUMBER_BYTES = 4  # more anchors than any run makes
RECORD_BYTES = _NUMBER_BYTES + CORE // 8  # its anchor's number, then one bit for each flip


@frozen
class Anchors(PerLane):
    numbers: Ints
    directions: Floats  # in the relaxation's scales
    prices: Floats  # for one unit of each of its dense rows
    selections: Bytes  # packed; feasible unless a slack is negative
    points: Ints
    slacks: Ints
    core_sizes: Ints
    cores: Array  # items, the cheapest flip first

    @classmethod
    def blank(cls, relaxation: Relaxation, count: int) -> "Anchors":
        """Anchors with no core, which no lane can take for feasible."""
        (o, n), m = relaxation.profits.shape, len(relaxation.weights)
        return cls(
            *(np.zeros(count, np.int64), np.zeros((count, o)), np.zeros((count, m))),
            np.zeros((count, -(-n // 8)), np.uint8),
            *(np.zeros((count, o), np.int64), np.full((count, m), -1), np.zeros(count, np.int64)),
            np.zeros((count, CORE), np.int32),
        )

    def starts(self) -> tuple[Ints, Bytes]:
        """The points and records of the starting selections that are feasible."""
        is_feasible = (self.slacks >= 0).all(axis=1)
        no_flips = np.zeros((len(self), CORE // 8), np.uint8)
        return self.points[is_feasible], records_of(self.numbers, no_flips)[is_feasible]


def records_of(numbers: Ints, flips: Bytes) -> Bytes:
    return np.hstack([numbers.astype("<u4")[:, None].view(np.uint8), flips])


def deltas_of(records: Bytes, numbers: Ints, bases: Bytes, members: Array, ends: Array) -> Deltas:
    """Each record's anchor, among these numbers, and flips. One with no anchor gets any."""
    rows = np.zeros(numbers.max(initial=0) + 1, np.int32)
    rows[numbers] = np.arange(len(numbers))
    flips = records[:, _NUMBER_BYTES:].copy().view("<u8")
    return Deltas(bases, members, ends, rows.take(_numbers_of(records), mode="clip"), flips)


class AnchorStore:
    """Every anchor that a lane or a record may still need, in the order of their numbers."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._anchors = Anchors.blank(relaxation, 0)

    def __len__(self) -> int:
        return len(self._anchors)

    def __getitem__(self, numbers: Ints) -> Anchors:
        return self._anchors[np.searchsorted(self._anchors.numbers, numbers)]

    def add(self, anchors: Anchors) -> Ints:
        """Returns the numbers that they were given."""
        numbers = self._anchors.numbers.max(initial=-1) + 1 + np.arange(len(anchors))
        self._anchors = Anchors.concatenate([self._anchors, replace(anchors, numbers=numbers)])
        return numbers

    def keep_only(self, numbers: Ints, records: Bytes) -> None:
        wanted = np.append(numbers, _numbers_of(records))
        self._anchors = self._anchors[np.isin(self._anchors.numbers, wanted, kind="sort")]

    def deltas(self, records: Bytes) -> Deltas:
        own = self._anchors
        return deltas_of(records, own.numbers, own.selections, own.cores, own.cores[:, :0])

    def snapshot(self) -> dict[str, Array]:
        return {f"anchor_{name}": rows for name, rows in self._anchors.arrays().items()}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self._anchors = Anchors(*(snapshot[f"anchor_{name}"] for name in self._anchors.arrays()))


def _numbers_of(records: Bytes) -> Ints:
    return records[:, :_NUMBER_BYTES].view("<u4")[:, 0].astype(np.int64)
