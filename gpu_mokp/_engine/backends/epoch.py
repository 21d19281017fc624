"""How a search describes its lanes, so that any backend can run them and know nothing of it.

An epoch is a frozen dataclass, and its fields are its parts. A `PerLane` part is cut into shards
and batches; all lanes share any other. A part stays on a device or a worker for as long as later
epochs hold the same object, so it must never be changed in place.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar, cast

from gpu_mokp._engine.backends.device import Arguments, Device
from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Ints, StopCheck

Outcome = TypeVar("Outcome", bound=tuple[PerLane, ...])
State = TypeVar("State", bound=PerLane)


class Footprint(NamedTuple):
    """What one lane takes of a device, apart from its rows of the parts and of the state."""

    kernel: Kernel
    output_bytes: int
    scratch_bytes: int


@frozen
class EpochParts(ABC, Generic[Outcome]):
    def parts(self) -> dict[str, Any]:
        return dict(vars(self))

    def per_lane(self) -> dict[str, PerLane]:
        return {name: part for name, part in self.parts().items() if isinstance(part, PerLane)}

    def shard(self, lanes: slice) -> Self:
        return replace(self, **{name: part[lanes] for name, part in self.per_lane().items()})

    @abstractmethod
    def footprint(self) -> Footprint: ...

    @abstractmethod
    def work(self, outcome: Outcome) -> Ints:
        """Each lane's counted work in this epoch, in any one unit that goes with its time."""

    def longest_warps(self, outcome: Outcome) -> Array:
        """The part of that which falls to each lane's busiest warp, by default an even share."""
        return self.work(outcome) / self.footprint().kernel.warps


@frozen
class Epoch(EpochParts[Outcome]):
    """Lanes that keep nothing, so that an epoch can be given up, or run again anywhere.

    There is at least one lane. Both ways to run it return None once `should_stop()`.
    """

    needs_cpu: ClassVar[bool] = False  # its kernel is for CPUs only

    def __len__(self) -> int:
        return len(next(iter(self.per_lane().values())))

    @abstractmethod
    def on_device(self, device: Device, should_stop: StopCheck) -> Outcome | None: ...

    @abstractmethod
    def in_numpy(self, should_stop: StopCheck) -> Outcome | None: ...


@frozen
class ResidentEpoch(EpochParts[Outcome], Generic[State, Outcome]):
    """Lanes whose state stays where they run. Both ways to run it change the state in place."""

    @abstractmethod
    def on_device(self, device: Device, state: Arguments, n_lanes: int) -> Outcome: ...

    @abstractmethod
    def in_numpy(self, state: State) -> Outcome: ...

    def for_replay(self) -> Self:
        """An epoch that changes the state alike. It is kept, and its outcome is not wanted."""
        return self


def joined(shards: Iterable[tuple[int, Outcome]]) -> Outcome:
    """One outcome from those of consecutive shards, each given with its first lane."""
    tables = ([table.from_lane(first) for table in outcome] for first, outcome in shards)
    return cast(Outcome, tuple(kind[0].concatenate(kind) for kind in zip(*tables, strict=True)))
