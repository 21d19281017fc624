"""The points that a search has found, each with the record of its selection."""

import time
from collections.abc import Callable, Mapping
from copy import copy

import moocore
import numpy as np

from gpu_mokp._engine.archive.curve import spans
from gpu_mokp._engine.archive.filter import Filter
from gpu_mokp._engine.archive.thinning import thin
from gpu_mokp._engine.sorting import ascending
from gpu_mokp._model.problem import Array, Bools, Bytes, Ints

# The record of a selection that is kept whole: this mark, then its number among those.
_WHOLE = 0xFFFFFFFF
_MOST_BATCHES = 16  # of whole selections: each look-up joins them all
_MOST_WHOLE_PER_POINT = 1.25  # past this, enough of them are unused to be worth a copy
# A merge is due once the backlog is one in so many: for each size that the archive is under.
_MERGE_PARTS, _THINNED_MERGE_PART = ((10_000, 16), (50_000, 6), (np.inf, 3)), 2


def non_dominated(points: Ints, known: Filter | None = None) -> Bools:
    """Of equal points, only the first counts. Only a device gains from `known`: see `Backend`."""
    if points.shape[1] != 2:
        return moocore.is_nondominated(points, maximise=True)
    is_kept = np.zeros(len(points), bool)
    is_kept[staircase(points)] = True  # thrice as quick, and a proof merges often
    return is_kept


def staircase(points: Ints) -> Ints:
    """The rows that `non_dominated` keeps of two objectives, as the first falls."""
    order = ascending(-points[:, 0], -points[:, 1])
    heights, is_step = points[:, 1].take(order), np.ones(len(points), bool)
    is_step[1:] = heights[1:] > np.maximum.accumulate(heights)[:-1]
    return order[is_step]


class Archive:
    """Merged points, which form the filter, and a backlog that waits for the next merge.

    Among equal points the one added first stays. Records are rows of bytes that only the search
    can read. `spacing` is zero until the archive has had to thin. Thinning leaves every `pinned`
    point covered, even if that takes more than the capacity.
    """

    def __init__(
        self,
        n_objectives: int,
        record_bytes: int,
        capacity: int,
        sieve: Callable[[Ints, Filter | None], Bools] = non_dominated,
    ) -> None:
        self.sieve = sieve
        self.points: Ints = np.empty((0, n_objectives), np.int64)
        self.records: Bytes = np.empty((0, record_bytes), np.uint8)
        self.capacity = capacity
        self.thinned = False
        self.n_added = 0  # by this object, so only its changes mean anything
        self.latest_points = self.points  # that were added
        self.spacing: Ints = np.zeros(n_objectives, np.int64)
        self.filter = Filter(self.points)
        self.pinned = self.filter
        self._backlog: tuple[tuple[Ints, Bytes], ...] = ()
        self._whole: tuple[Bytes, ...] = ()
        self._seconds_per_point = 0.0

    @property
    def n_waiting(self) -> int:
        return sum(len(points) for points, _ in self._backlog)

    @property
    def n_whole(self) -> int:
        """The selections that are kept whole, of which some may be unused."""
        return sum(map(len, self._whole))

    @property
    def is_empty(self) -> bool:
        return not len(self.points) and not self._backlog

    @property
    def merge_seconds(self) -> float:
        """About how long a merge would take now, so that a run can stop in time for its last."""
        return self._seconds_per_point * (len(self.points) + self.n_waiting)

    def add(self, points: Ints, records: Bytes) -> None:
        """Queue feasible points, dominated or not."""
        if len(points):
            self._backlog += ((points, records),)
            self.n_added, self.latest_points = self.n_added + len(points), points

    def add_selections(self, points: Ints, packed: Bytes) -> None:
        """The same for whole selections, in an archive whose own records never start as theirs."""
        if len(points):
            records = np.zeros((len(points), self.records.shape[1]), np.uint8)
            _heads(records)[:, 0] = _WHOLE
            _heads(records)[:, 1] = self.n_whole + np.arange(len(points))
            self._whole += (packed,)
            self.add(points, records)

    def selections(self, records: Bytes, decode: Callable[[Bytes], Bytes]) -> Bytes:
        """Packed selections, for records as this archive now has them. `decode` reads the rest."""
        if not self._whole:
            return decode(records)
        rows, whole = self.whole_selections(records)
        packed = np.empty((len(records), whole.shape[1]), np.uint8)
        packed[rows] = whole
        if len(others := np.delete(np.arange(len(records)), rows)):
            packed[others] = decode(records[others])
        return packed

    def whole_selections(self, records: Bytes) -> tuple[Ints, Bytes]:
        """The rows of `records` that stand for whole selections, and those selections."""
        if not self._whole:
            return np.zeros(0, np.int64), np.zeros((0, 0), np.uint8)
        rows = np.flatnonzero(_heads(records)[:, 0] == _WHOLE)
        whole = np.concatenate(self._whole) if len(self._whole) > 1 else self._whole[0]
        return rows, whole.take(_heads(records)[rows, 1], axis=0)

    def merge_if_due(self) -> None:
        """Merge once the backlog is a fair part of the archive.

        The host's work is then proportional to the number of points that passed the filter,
        however many the device looked at.
        """
        # Lanes may find a point again until it is merged, so cheap merges come sooner.
        size = len(self.points)
        part = next(part for largest, part in _MERGE_PARTS if size < largest)
        if self.n_waiting * (_THINNED_MERGE_PART if self.thinned else part) > size:
            self.merge()

    def merge(self, capacity: int | None = None) -> None:
        """Drop what is dominated, and thin what is left if it exceeds the capacity."""
        capacity = capacity or self.capacity
        if not self._backlog and len(self.points) <= capacity:
            return
        started = time.perf_counter()
        batches = [(self.points, self.records), *self._backlog]
        points = np.concatenate([points for points, _ in batches])
        kept = np.flatnonzero(self.sieve(points, self.filter))
        self.points = points.take(kept, axis=0)
        if len(kept) > capacity:
            chosen, spacing = self._thinned(capacity)
            self.spacing = np.ceil(spans(self.points) * spacing).astype(np.int64)
            kept, self.points, self.thinned = kept[chosen], self.points.take(chosen, axis=0), True
        self.records = _take_rows([records for _, records in batches], kept)
        self._drop_unused()
        self.filter = Filter(self.points)
        self._backlog = ()
        self._seconds_per_point = (time.perf_counter() - started) / len(points)

    def _thinned(self, capacity: int) -> tuple[Ints, float]:
        if not len(self.pinned.points):
            return thin(self.points, capacity)
        is_kept = np.zeros(len(self.points), bool)
        is_kept[Filter(self.points).covering_points(self.pinned.points)] = True
        others = np.flatnonzero(~is_kept)
        if (room := capacity - int(is_kept.sum())) <= 0:
            return np.flatnonzero(is_kept), thin(self.points, capacity)[1]
        chosen, spacing = thin(self.points.take(others, axis=0), room)
        is_kept[others[chosen]] = True
        return np.flatnonzero(is_kept), spacing

    def pin(self, points: Ints) -> None:
        """They must have been added."""
        if len(points):
            points = np.concatenate([self.pinned.points, points])
            self.pinned = Filter(points[self.sieve(points, self.pinned)])

    def unpin(self) -> None:
        self.pinned = Filter(self.points[:0])

    def keep_only(self, rows: Ints) -> None:
        """Of a merged archive."""
        self.points, self.records = self.points[rows], self.records[rows]
        self.filter = Filter(self.points)
        self.unpin()

    def merge_all(self) -> None:
        """Keep every point that none dominates, whatever the capacity."""
        self.merge(len(self.points) + self.n_waiting)

    def merged(self) -> "Archive":
        """A copy after `merge_all`."""
        other = self.copy()
        other.merge_all()
        return other

    def _drop_unused(self) -> None:
        """Keep only the selections that a record still refers to, once the others are many."""
        most = _MOST_WHOLE_PER_POINT * len(self.points)
        if len(self._whole) > _MOST_BATCHES or self.n_whole > most:
            heads = _heads(self.records)
            is_whole = heads[:, 0] == _WHOLE
            self._whole = (_take_rows(list(self._whole), heads[is_whole, 1].astype(np.int64)),)
            heads[is_whole, 1] = np.arange(is_whole.sum())

    def copy(self) -> "Archive":
        """An archive that can change without this one. No array is ever changed in place."""
        return copy(self)

    def shifted(self, offset: Ints) -> "Archive":
        """A copy whose points are all greater by `offset`."""
        other = self.copy()
        if offset.any():
            other.points = self.points + offset
            other.filter, other.pinned = Filter(other.points), Filter(self.pinned.points + offset)
            other._backlog = tuple((points + offset, records) for points, records in self._backlog)
        return other

    def snapshot(self) -> dict[str, Array]:
        batches = [(self.points, self.records), *self._backlog]
        whole = {"archive_shelf": np.concatenate(self._whole)} if self._whole else {}
        pinned = {"archive_pinned": self.pinned.points} if len(self.pinned.points) else {}
        return (
            whole
            | pinned
            | {
                "archive_points": np.concatenate([points for points, _ in batches]),
                "archive_records": np.concatenate([records for _, records in batches]),
                "archive_merged": np.array(len(self.points)),
                "archive_thinned": np.array(self.thinned),
                "archive_spacing": self.spacing,
            }
        )

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        points, records = snapshot["archive_points"], snapshot["archive_records"]
        merged = int(snapshot["archive_merged"])
        self.points, self.records, self._backlog = points[:merged], records[:merged], ()
        self.add(points[merged:], records[merged:])
        self.thinned, self.spacing = bool(snapshot["archive_thinned"]), snapshot["archive_spacing"]
        self._whole = (snapshot["archive_shelf"],) if "archive_shelf" in snapshot else ()
        self.filter = Filter(self.points)
        self.pinned = Filter(snapshot.get("archive_pinned", points[:0]))


def _heads(records: Bytes) -> Array:
    return records[:, :8].view("<u4")


def _take_rows(batches: list[Bytes], rows: Ints) -> Bytes:
    """`concatenate(batches)[rows]` for ascending rows, without that copy: records can be long."""
    taken = np.empty((len(rows), batches[0].shape[1]), np.uint8)
    first = 0
    for batch in batches:
        low, high = np.searchsorted(rows, [first, first + len(batch)])
        batch.take(rows[low:high] - first, axis=0, out=taken[low:high], mode="clip")
        first += len(batch)
    return taken
