"""Tables of arrays: what lanes are given, and what they hand back."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from gpu_mokp._model.problem import Array, Bytes, Ints


@dataclass(frozen=True, eq=False)
class PerLane:
    """Arrays that all have one row for each lane, and so can be cut into shards."""

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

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


@dataclass(frozen=True, eq=False)
class Stamped(PerLane):
    """Any number of rows from each lane, in no set order. A stamp orders those of one lane."""

    lanes: Ints
    stamps: Ints

    def in_order(self) -> Self:
        """The same order however the work was cut up."""
        order = self._order()
        return type(self)(**{name: rows.take(order, 0) for name, rows in self.arrays().items()})

    def _order(self) -> Ints:
        """By stamp, then lane, then place. Sorting one packed word is quickest, where it fits."""
        if not len(self):
            return np.zeros(0, np.int64)
        place_bits, lane_bits = len(self).bit_length(), int(self.lanes.max()).bit_length()
        first = int(self.stamps.min())
        if (int(self.stamps.max()) - first).bit_length() + lane_bits + place_bits > 63:
            return np.lexsort((self.lanes, self.stamps))
        keys = (self.stamps.astype(np.int64) - first << lane_bits | self.lanes) << place_bits
        return np.sort(keys | np.arange(len(self))) & (1 << place_bits) - 1

    def from_lane(self, first_lane: int) -> Self:
        return replace(self, lanes=self.lanes + first_lane) if first_lane else self


@dataclass(frozen=True, eq=False)
class Found(Stamped):
    """Points that passed the filter."""

    points: Ints
    records: Bytes
