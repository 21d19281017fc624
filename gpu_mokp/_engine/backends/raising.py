"""Raises covered corners, as lanes of kernels/archive/corners.h."""

import numpy as np

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.archive.corners import TooManyCorners, children_of
from gpu_mokp._engine.backends.covering import GivenUp
from gpu_mokp._engine.backends.device import Device
from gpu_mokp._engine.backends.epoch import Epoch, Footprint
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.backends.rows import PerLane, Stamped
from gpu_mokp._engine.backends.sources import Kernel
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Ints, StopCheck

_KERNEL = Kernel("archive/corners.h", np.dtype(np.int64))
_PER_LANE = 16
_ROOM_PER_CORNER, _LEAST_ROOM = 64, 4096  # few need more, and room that is not used is not touched


def children_on(
    backend: Backend, should_stop: StopCheck, corners: Ints, points: Ints, bottom: Ints, most: int
) -> tuple[Ints, Ints]:
    """`children_of` on a backend. Raises `GivenUp` once `should_stop()`."""
    padded = np.pad(corners, ((0, -len(corners) % _PER_LANE), (0, 0)))
    counts = np.minimum(len(corners) - np.arange(0, len(corners), _PER_LANE), _PER_LANE)
    given = _Covered(padded.reshape(len(counts), _PER_LANE, -1), counts)
    if (outcome := backend.run(_Raising(Filter(points), bottom, most, given), should_stop)) is None:
        raise GivenUp
    (children,) = outcome
    if len(children) > most:
        raise TooManyCorners
    parents = children.lanes * _PER_LANE + children.stamps
    order = ascending(parents)  # one thread wrote all of a parent's children, in their order
    return children.corners.take(order, axis=0), parents[order]


@frozen
class _Covered(PerLane):
    corners: Ints  # (lanes, _PER_LANE, objectives)
    counts: Ints


@frozen
class _Children(Stamped):
    """A stamp is the parent's place in its lane."""

    corners: Ints


@frozen
class _Raising(Epoch[tuple[_Children]]):
    """Where the children are too many, it gives one more than `most` rows that mean nothing."""

    front: Filter
    bottom: Ints
    most: int
    given: _Covered

    needs_cpu = True

    def footprint(self) -> Footprint:
        return Footprint(_KERNEL, 0, 8 * len(self.front.points))

    def on_device(self, device: Device, should_stop: StopCheck) -> tuple[_Children] | None:
        (n_points, o), scratch_bytes = self.front.points.shape, self.footprint().scratch_bytes
        arguments = device.arguments(self.given) | device.filter_arguments(
            self.front, _KERNEL.dtype
        )
        arguments |= {"n_objectives": o, "n_points": n_points, "corners_per_lane": _PER_LANE}
        shared = {"points": self.front.points, "leaf_points": self.front.order}
        arguments |= device.upload_all(shared | {"bottom": self.bottom, "most": self.most})
        room = min(_ROOM_PER_CORNER * _PER_LANE * len(self) + _LEAST_ROOM, self.most)
        while True:
            counter, parents = device.upload(np.zeros(1, np.int64)), device.allocate((room,), "i8")
            raised = device.allocate((room, o), np.int64)
            arguments |= {"room": room, "n_raised": counter, "raised": raised, "parents": parents}
            if not device.launch(_KERNEL, arguments, len(self), scratch_bytes, should_stop):
                return None
            if (count := int(device.download(counter)[0])) > self.most:
                return self._too_many()
            if count <= room:
                places = np.divmod(device.download(parents, count), _PER_LANE)
                return (_Children(*places, device.download(raised, count)),)
            room = count

    def in_numpy(self, should_stop: StopCheck) -> tuple[_Children] | None:
        corners = self.given.corners.reshape(len(self) * _PER_LANE, -1)[: self.given.counts.sum()]
        try:
            found = children_of(corners, self.front.points, self.bottom, self.most, should_stop)
        except TooManyCorners:
            return self._too_many()
        return None if should_stop() else (_Children(*np.divmod(found[1], _PER_LANE), found[0]),)

    def _too_many(self) -> tuple[_Children]:
        zeros = np.zeros((self.most + 1, len(self.bottom)), np.int64)
        return (_Children(zeros[:, 0], zeros[:, 0], zeros),)

    def work(self, outcome: tuple[_Children]) -> Ints:
        return 1000 * (self.given.counts + np.bincount(outcome[0].lanes, minlength=len(self)))
