"""What SPEA and MOGLS share: whole generations, the archive and the snapshot."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.searches.scope import as_constraints
from gpu_mokp._engine.settings import PopulationSettings
from gpu_mokp._model.problem import Array, Bools, Bytes, Ints, Problem, StopCheck

# Called between pieces of work. If the run is to stop, it leaves the generation by an exception.
Poll = Callable[[], None]


class Members(NamedTuple):
    """Feasible selections, packed by `numpy.packbits`, and their points."""

    points: Ints  # (members, objectives)
    records: Bytes  # (members, bytes)

    def take(self, rows: Array | slice) -> "Members":
        return Members(self.points[rows], self.records[rows])


def joined(*groups: Members) -> Members:
    points, records = zip(*groups, strict=True)
    return Members(np.concatenate(points), np.concatenate(records))


class _Abandoned(Exception):
    pass


class GenerationalSearch(ABC):
    """An iteration is a generation; the first also makes the initial population.

    A generation that is cut short leaves no trace, and each has its own random numbers, so the
    front depends on the seed and the number of generations alone.
    """

    exact = False

    def __init__(self, problem: Problem, settings: PopulationSettings) -> None:
        self._problem, self._settings = as_constraints(problem), settings
        # Objectives are mixed in units of their largest profit: euros and head counts don't add.
        self._units = np.maximum(np.abs(problem.profits).max(axis=1), 1)
        self._nothing = self._evaluated(np.zeros((1, problem.n_items), bool))
        self._members = self._nothing.take(slice(0))
        width = self._nothing.records.shape[1]
        self.archive = Archive(problem.n_objectives, width, settings.archive_capacity)
        self.iterations = self.evaluations = 0

    @abstractmethod
    def _begin(self, random: np.random.Generator, poll: Poll) -> tuple[Members, Members]:
        """The members that the first generation starts from, and all that were made for it."""

    @abstractmethod
    def _generation(
        self, members: Members, random: np.random.Generator, poll: Poll
    ) -> tuple[Members, Members]:
        """The members that the next generation starts from, and this one's children."""

    def advance(self, last_iteration: int, should_stop: StopCheck) -> None:
        def poll() -> None:
            if should_stop():
                raise _Abandoned

        random = np.random.default_rng([self.iterations, self._settings.seed])
        members, founders = self._members, self._nothing.take(slice(0))
        try:
            if self.iterations == 0:
                members, founders = self._begin(random, poll)
            self._members, children = self._generation(members, random, poll)
        except _Abandoned:
            return
        made = joined(founders, children)
        self.archive.add(*made.take(~self.archive.filter.covers(made.points)))
        self.archive.merge_if_due()
        self.evaluations += len(made.points)
        self.iterations += 1

    def _evaluated(self, selections: Bools) -> Members:
        return Members(selections @ self._problem.profits.T, np.packbits(selections, axis=1))

    def _unpacked(self, records: Bytes) -> Bools:
        return np.unpackbits(records, axis=1, count=self._problem.n_items).view(np.bool_)

    def front(self) -> Archive:
        front = self.archive.copy()
        front.add(*self._nothing)
        return front

    def selections(self, records: Bytes) -> Bytes:
        return records

    def snapshot(self) -> dict[str, Array]:
        return self.archive.snapshot() | {
            "member_points": self._members.points,
            "member_records": self._members.records,
            "counts": np.array([self.iterations, self.evaluations]),
        }

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self.archive.restore(snapshot)
        self._members = Members(snapshot["member_points"], snapshot["member_records"])
        self.iterations, self.evaluations = snapshot["counts"].tolist()
