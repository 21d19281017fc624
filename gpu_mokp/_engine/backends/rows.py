"""Tables of arrays: what lanes are given, and what they hand back."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bytes, Ints


@frozen
class PerLane:
    """Arrays that all have one row for each lane, and so can be cut into shards."""

    def arrays(self) -> dict[str, Array]:
        return dict(vars(self))

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, lanes: Any) -> Self:
        return type(self)(**{name: rows[lanes] for name, rows in self.arrays().items()})

    @property
    def row_bytes(self) -> int:
        return sum(rows[:1].nbytes for rows in self.arrays().values())

    def from_lane(self, first_lane: int) -> Self:
        """A shard's rows, with any lane numbers in them as they are in the whole."""
        return self

    @classmethod
    def concatenate(cls, shards: Sequence[Self]) -> Self:
        if len(shards) == 1:
            return shards[0]
        names = shards[0].arrays()
        return cls(**{name: np.concatenate([getattr(s, name) for s in shards]) for name in names})


@frozen
class Stamped(PerLane):
    """Any number of rows from each lane, in no set order. A stamp orders those of one lane."""

    lanes: Ints
    stamps: Ints

    def in_order(self) -> Self:
        """The same order however the work was cut up."""
        if len(self) < 2:
            return self
        order = ascending(self.stamps, self.lanes)
        return type(self)(**{name: rows.take(order, 0) for name, rows in self.arrays().items()})

    def from_lane(self, first_lane: int) -> Self:
        return replace(self, lanes=self.lanes + first_lane) if first_lane else self


@frozen
class Found(Stamped):
    """Points that passed the filter."""

    points: Ints
    records: Bytes
