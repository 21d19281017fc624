"""An anchor is a direction with its prices, a starting selection and a core of moves.

A move flips one item, or a few that rules tie together. Any set of a core's moves keeps the sparse
rules, so lanes need to watch only the dense rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.bounds.relaxation import Relaxation
from gpu_mokp._engine.finish.recipes import Recipes
from gpu_mokp._engine.searches.guided.arguments import CORE
from gpu_mokp._model.problem import Array, Bytes, Floats, Ints

_NUMBER_BYTES = 4
RECORD_BYTES = _NUMBER_BYTES + CORE // 8  # its anchor's number, then one bit for each move
MOST_MEMBERS = 4 * CORE  # of all of a core's moves, where they may be compound


@dataclass(frozen=True, eq=False)
class Anchors(PerLane):
    numbers: Ints
    directions: Floats  # in the relaxation's scales
    prices: Floats  # for one unit of each of its dense rows
    selections: Bytes  # packed; feasible unless a slack is negative
    points: Ints
    slacks: Ints
    core_sizes: Ints
    members: Array  # the items of the core's moves, the cheapest move first
    ends: Array  # where each move's members end; no columns if every move has one

    @classmethod
    def blank(cls, relaxation: Relaxation, count: int) -> "Anchors":
        """Anchors with no core, which no lane can take for feasible."""
        (o, n), m = relaxation.profits.shape, len(relaxation.weights)
        widths = (MOST_MEMBERS, CORE) if len(relaxation.rules) else (CORE, 0)
        return cls(
            *(np.zeros(count, np.int64), np.zeros((count, o)), np.zeros((count, m))),
            np.zeros((count, -(-n // 8)), np.uint8),
            *(np.zeros((count, o), np.int64), np.full((count, m), -1), np.zeros(count, np.int64)),
            *(np.zeros((count, width), np.int32) for width in widths),
        )

    def starts(self) -> tuple[Ints, Bytes]:
        """The points and records of the starting selections that are feasible."""
        is_feasible = (self.slacks >= 0).all(axis=1)
        no_flips = np.zeros((len(self), CORE // 8), np.uint8)
        return self.points[is_feasible], records_of(self.numbers, no_flips)[is_feasible]


def records_of(numbers: Ints, flips: Bytes) -> Bytes:
    return np.hstack([numbers.astype("<u4")[:, None].view(np.uint8), flips])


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

    def recipes(self, records: Bytes) -> Recipes:
        """Each record's anchor and moves. One that is no anchor's gets any."""
        anchors = self._anchors
        rows = np.zeros(anchors.numbers.max(initial=0) + 1, np.int32)
        rows[anchors.numbers] = np.arange(len(anchors))
        numbers = rows.take(_numbers_of(records), mode="clip")
        moves = records[:, _NUMBER_BYTES:].copy().view("<u8")
        return Recipes(anchors.selections, anchors.members, anchors.ends, numbers, moves)

    def selections(self, records: Bytes) -> Bytes:
        """Packed selections: each record's anchor, with its moves made."""
        return self.recipes(records).packed(np.arange(len(records)))

    def snapshot(self) -> dict[str, Array]:
        return {f"anchor_{name}": rows for name, rows in self._anchors.arrays().items()}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self._anchors = Anchors(*(snapshot[f"anchor_{name}"] for name in self._anchors.arrays()))

    def adopt(self, relaxation: Relaxation, selections: Bytes, cores: Ints) -> None:
        """The anchors of a checkpoint of version 1, which serve only to read its records."""
        anchors = Anchors.blank(relaxation, len(selections))
        anchors.selections[:], anchors.members[:, : cores.shape[1]] = selections, cores
        self._anchors = replace(anchors, numbers=np.arange(len(anchors)))


def _numbers_of(records: Bytes) -> Ints:
    return records[:, :_NUMBER_BYTES].view("<u4")[:, 0].astype(np.int64)
