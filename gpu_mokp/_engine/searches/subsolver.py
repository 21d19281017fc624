"""What a part of the default search is given, and what the scheduler may ask of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from functools import partial
from typing import Any, ClassVar, Generic, NamedTuple, cast

from gpu_mokp._engine.archive import Archive, Filter
from gpu_mokp._engine.backends.epoch import Epoch, Outcome
from gpu_mokp._engine.backends.pipeline import Commit, Job
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.rows import Stamped
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.finish.deltas import Deltas
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.snapshots import prefixed
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bytes, Ints, StopCheck

SECOND = 10**9  # of counted work, roughly, on one core
WORK_PER_ITERATION = 1000  # of each lane


@dataclass
class Context:
    """What all subsolvers of a run share."""

    model: Model  # presolved
    archive: Archive
    backend: Backend
    lanes: int
    seed: int
    # A subsolver may keep selections as short records of its own. It then says how to read them.
    read_records: Callable[[Bytes], Deltas] | None = None
    tolerance: Callable[[Filter], Ints] | None = None  # the margins that suffice for a front

    def selections(self, rows: Ints) -> Bytes:
        """Packed, for these of the archive's merged points."""
        return self.archive.selections(self.archive.records[rows], self._decode)

    def _decode(self, records: Bytes) -> Bytes:
        assert self.read_records
        return self.read_records(records).packed()


class Growth(IntEnum):
    """Of the front. While it is fast, a proof's corners are soon out of date."""

    STARTING = auto()
    FAST = auto()
    SETTLED = auto()


class Outlook(Enum):
    UNCLEAR = auto()
    TIGHTER_MARGINS = auto()
    WHOLE_PROOF = auto()


class Turn(NamedTuple):
    budget: int  # of counted work
    under_way: Sequence[Job]  # the subsolver's own
    growth: Growth
    should_stop: StopCheck


@frozen
class EpochJob(Job, Generic[Outcome]):
    """The usual job: an epoch of lanes, whose rows are put in a fixed order for `commit`."""

    epoch: Epoch[Outcome]
    commit: Callable[[Outcome], None]
    expected_work: int
    plan: Mapping[str, Any]  # from which its subsolver can make it again

    def run(self, backend: Backend, should_stop: StopCheck) -> Commit | None:
        if (outcome := backend.run(self.epoch, should_stop)) is None:
            return None
        tables = (table.in_order() if isinstance(table, Stamped) else table for table in outcome)
        return partial(self.commit, cast(Outcome, tuple(tables)))

    def snapshot(self) -> dict[str, Array]:
        return prefixed("", self.plan)


class Subsolver(ABC):
    """It plans jobs, whose commits add points to the archive and raise its two counts.

    Its plans may follow from the archive, its own state and its turn, but never from the clock.
    """

    name: ClassVar[str]  # in a checkpoint
    work = 0
    evaluations = 0

    def __init__(self, context: Context) -> None:
        self.context, self.model, self.archive = context, context.model, context.archive

    @classmethod
    @abstractmethod
    def suits(cls, context: Context) -> bool:
        """Whether the model's structure gives it a chance."""

    @abstractmethod
    def plan(self, turn: Turn) -> Sequence[Job]:
        """Its next jobs, or none for now. Once `turn.should_stop()`, it may raise `GivenUp`."""

    @abstractmethod
    def restored_job(self, snapshot: Mapping[str, Array]) -> Job: ...

    def snapshot(self) -> dict[str, Array]:
        """Its state, but for the two counts."""
        return {}

    def restore(self, snapshot: Mapping[str, Array]) -> None:  # noqa: B027
        """Go on exactly as the one that made `snapshot` would have."""

    def tidy(self, under_way: Sequence[Job]) -> None:  # noqa: B027
        """Work for the host that had better wait until the lanes have their next jobs."""

    def add_first_points(self, front: Archive) -> None:  # noqa: B027
        """At once, for a run that has stopped with none."""

    @property
    def growth(self) -> Growth:
        """How fast it makes the front grow, if a proof should wait for that."""
        return Growth.SETTLED

    def bounds(self) -> Bounds | None:
        return None

    # The rest is for one that proves.

    @property
    def can_prove(self) -> bool:
        """Whether it has a proof to go on with."""
        return False

    @property
    def margins(self) -> Ints | None:
        """No feasible point, less these, is missing from the archive."""
        return None

    @property
    def representatives(self) -> Ints | None:
        """Points that the archive covers, if the margins hold for these alone."""
        return None

    def outlook(self, work: int, growth: Growth) -> Outlook:
        """What about this much more work may achieve."""
        return Outlook.UNCLEAR

    @property
    def standing(self) -> str:
        """How its proof stands, in a few words."""
        return ""
