"""What the searches hand to a backend, and what they get back.

The field names are those of the argument structs in kernels/tabu/tabu.h and kernels/guided/core.h.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Protocol, Self

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._model.problem import Array, Bools, Bytes, Ints, StopCheck

BLOCK = 64  # items are padded to a multiple of this; also the size of the walk's core
CORE = 256
LEVELS = 256  # a lane's reach, in the units in which subsets are listed


@dataclass(frozen=True, eq=False)
class PerLane:
    """Arrays that all have one row for each lane, and so can be cut into shards."""

    def arrays(self) -> dict[str, Array]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, lanes: Any) -> Self:
        return type(self)(**{name: rows[lanes] for name, rows in self.arrays().items()})

    @classmethod
    def concatenate(cls, shards: Sequence[Self]) -> Self:
        names = shards[0].arrays()
        return cls(**{name: np.concatenate([getattr(s, name) for s in shards]) for name in names})


@dataclass(frozen=True, eq=False)
class Found(PerLane):
    """Points that passed the filter, one row each. A stamp orders those of one lane."""

    lanes: Ints
    stamps: Ints
    points: Ints
    records: Bytes

    def in_order(self) -> "Found":
        """The order that decides between equal points, the same however the work was cut up."""
        return self[np.lexsort((self.lanes, self.stamps))]

    def from_lane(self, first_lane: int) -> "Found":
        """A shard's points, with its lanes numbered as in the whole."""
        return replace(self, lanes=self.lanes + first_lane)


@dataclass(frozen=True, eq=False)
class TabuJob:
    """What all tabu lanes share. The dtype of `profits` is the width of the arithmetic."""

    profits: Array  # (objectives, padded items)
    weights: Array  # (constraints, padded items)
    gains: Array  # (objectives, padded items)
    largest_profits: Array
    largest_weights: Array
    profit_shifts: Ints
    profit_factors: Ints
    sum_score: bool
    tenure: int
    aspiration: bool
    redirect_every: int
    spread: int
    walk_threshold: int
    window: int
    least_diversity: int
    long_tenure: int


@dataclass(frozen=True, eq=False)
class TabuState(PerLane):
    """All that tabu lanes carry from one iteration to the next, alike on every backend."""

    keys: Array
    origins: Array  # the corner of the lane's patch of directions
    iterations: Ints
    scans: Ints  # iterations in which the neighbourhood was scored
    selected: Bytes
    tabu_until: Ints
    points: Array
    slacks: Array
    directions: Array
    bests: Array
    # Without diversity control these have no columns. kernels/tabu/diversity.h explains them.
    frequencies: Array
    rings: Array
    intercepts: Array
    slopes: Array
    diversities: Ints


class TabuLanes(Protocol):
    def advance(self, last_iteration: int, known: Filter, margins: Ints) -> tuple[Found, int]:
        """Run every lane to `last_iteration`. Returns the new points, and the scans made in all.

        A point is new if `known` does not cover `point - margins`.
        """

    def state(self) -> TabuState:
        """The lanes as they are now; valid until they next advance."""


@dataclass(frozen=True, eq=False)
class Cores(PerLane):
    """Where guided lanes search. The dtype of `bases` is the width of the arithmetic."""

    bases: Array  # (lanes, row)
    flips: Array  # (lanes, CORE, row)
    walk_costs: Array  # (lanes, BLOCK)
    walk_loads: Array  # (lanes, constraints, BLOCK)
    walk_overloads: Array  # (lanes, constraints)


@dataclass(frozen=True, eq=False)
class Aims(PerLane):
    """How guided lanes search in one epoch."""

    keys: Array
    noises: Array
    spare_shifts: Array  # (lanes, constraints)
    reaches: Ints
    windows: Ints  # (lanes, 2)
    list_sizes: Ints
    list_levels: Ints
    work_limits: Ints
    margins: Array  # (lanes, objectives)


@dataclass(frozen=True)
class Allowance:
    """What each guided lane may spend in one epoch."""

    walk_length: int
    offer_work: int
    slots: int


@dataclass(frozen=True, eq=False)
class Reports(PerLane):
    """What each guided lane did in one epoch, in the order of `Report` in kernels/guided/core.h."""

    steps: Ints
    pairs: Ints  # pairs of subsets scored
    work: Ints
    listed: Ints  # subsets of the left half
    joined: Ints  # those of them that were paired up
    partners: Ints  # subsets of the right half


class GuidedLanes(Protocol):
    def advance(
        self, aims: Aims, allowance: Allowance, known: Filter, should_stop: StopCheck
    ) -> tuple[Found, Reports] | None:
        """Run one epoch, or give it up and return None once `should_stop()`."""


class Backend(Protocol):
    name: str
    description: str

    def tabu_lanes(self, job: TabuJob, state: TabuState) -> TabuLanes:
        """Lanes that go on from `state`, which they may change in place."""

    def guided_lanes(self, cores: Cores, core_size: int) -> GuidedLanes: ...

    def non_dominated(self, points: Ints) -> Bools:
        """Of equal points, only the first counts. It works even once the device has failed."""

    def close(self) -> None: ...
