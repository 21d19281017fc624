"""The default algorithm: the guided search and the proof take turns on one archive.

Whose turn it is follows from counted work and counted points alone, so a seed and a number of
iterations fix the result.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.finish.recipes import Recipes
from gpu_mokp._engine.searches.guided.effort import WORK_PER_ITERATION
from gpu_mokp._engine.searches.guided.search import GuidedSearch
from gpu_mokp._engine.searches.proof.search import Proof
from gpu_mokp._engine.settings import LaneSettings
from gpu_mokp._model.problem import Array, Bytes, Ints, Problem, StopCheck

_NO_LIMIT = 1 << 62
_SECOND = 10**9  # of counted work, roughly
_TINY_ITEMS, _TINY_WORK = 20, _SECOND // 30
_GROWING = 10  # the front still grows while an epoch adds one point for so many that it has
_DEAR_POINTS, _GROWTH_PER_DOUBLING = 5000, 1.2  # with more objectives; of the work
_FIRST_WORK_PER_ITEM = 20_000


@dataclass
class _Turns:
    proof_iterations: int = 0
    guided_work: int = 0  # as of its last whole epoch
    credit: float = 0  # the work that the proof is owed
    is_growing: bool = True
    noted_size: int = 0  # of the front, when the guided search's work was this:
    noted_work: int = 0
    guided_found_at: int = 0  # the guided search's work when it last improved the front
    proof_found_last: bool = False


class DefaultSearch:
    """Epochs are never cut short: the one in which the last iteration falls is finished."""

    def __init__(self, problem: Problem, settings: LaneSettings, backend: Backend) -> None:
        self._problem, self._lanes = problem, settings.lanes
        self.guided = GuidedSearch(problem, settings, backend)
        self.archive = self._front = self.guided.archive
        self.proof = Proof(problem, self.archive, backend, settings.lanes)
        self.iterations = 0
        self._turns = _Turns()

    @property
    def exact(self) -> bool:
        return self.guided.exact or self.proof.exact

    @property
    def evaluations(self) -> int:
        return self.guided.evaluations + self.proof.tally.listed

    @property
    def margins(self) -> Ints | None:
        is_whole = self.guided.exact and not self.archive.thinned
        return np.zeros(self._problem.n_objectives, np.int64) if is_whole else self.proof.margins

    @property
    def can_prove(self) -> bool:
        return self.exact or self.proof.can_go_on

    @property
    def is_moments_from_done(self) -> bool:
        is_tiny = self._problem.n_items <= _TINY_ITEMS and self.proof.tally.work < _TINY_WORK
        return is_tiny and self.proof.can_go_on and not self.exact

    @property
    def standing(self) -> str:
        if self.exact or not self.proof.can_go_on or not self.proof.tally.work:
            return "proved" if self.exact else ""
        goal = self.proof.goal_share
        aim = f"to within {100 * goal:.2g}%" if goal else "complete"
        return f"proving it {aim}: {1 - self.proof.share_open:.0%}"

    @property
    def _work(self) -> int:
        return self._turns.guided_work + self.proof.tally.work

    def start_from(self, points: Ints, selections: Bytes) -> None:
        self.archive.add_selections(points, selections)
        self.archive.merge()

    def advance(self, last_iteration: int, should_stop: StopCheck) -> None:
        if self.guided.iterations + self._turns.proof_iterations <= self.iterations:
            is_due = self._turns.credit >= 0 and not self._turns.is_growing
            if is_due and self.proof.can_go_on and not self.exact:
                self._prove(should_stop)
            else:
                self._search(should_stop)
        self.iterations = min(self.guided.iterations + self._turns.proof_iterations, last_iteration)

    def _search(self, should_stop: StopCheck) -> None:
        turns, iterations, shares_work = self._turns, self.guided.iterations, self.proof.can_go_on
        if shares_work:
            self.archive.merge()
        before = self.archive.points
        self.guided.advance(_NO_LIMIT, should_stop)
        if self.guided.iterations == iterations or not shares_work:
            return
        work, turns.guided_work = self.guided.work - turns.guided_work, self.guided.work
        self.archive.merge()
        if not np.array_equal(before, self.archive.points):
            turns.guided_found_at, turns.proof_found_last = turns.guided_work, False
        if not turns.is_growing:
            turns.credit += work * self._proof_ratio()
        else:
            turns.is_growing = self._is_growing(len(before), len(self.archive.points))

    def _is_growing(self, before: int, size: int) -> bool:
        """The proof waits while the front grows fast, and longer where its corners are dear."""
        turns, o = self._turns, self._problem.n_objectives
        if turns.guided_work < (o - 1) * _FIRST_WORK_PER_ITEM * self._problem.n_items:
            return True  # on many items, early epochs are too short to tell
        if o <= 2 or size < _DEAR_POINTS:
            return _GROWING * (size - before) > max(before, 10 * _GROWING)
        if turns.guided_work < 2 * turns.noted_work:
            return True
        noted, turns.noted_size, turns.noted_work = turns.noted_size, size, turns.guided_work
        return size > _GROWTH_PER_DOUBLING * noted

    def _prove(self, should_stop: StopCheck) -> None:
        turns, tally, added = self._turns, self.proof.tally, self.archive.n_added
        most = max(_SECOND // 5, self._lanes * _SECOND // 5000)
        work = tally.work
        if not self.proof.advance(int(np.clip(self._work // 4, _SECOND // 500, most)), should_stop):
            return
        turns.proof_iterations += (tally.work - work) // (self._lanes * WORK_PER_ITERATION) + 1
        if self._work > _SECOND // 2:  # most proofs are over by then
            turns.credit -= tally.work - work
        turns.proof_found_last |= self.archive.n_added > added

    def _proof_ratio(self) -> float:
        """The proof's work for each unit of the guided search's. A hopeless one gets little."""
        turns, tally, left = self._turns, self.proof.tally, self.proof.share_open
        is_hopeful = tally.pass_work * left <= 4 * self._work * (1 - left)
        is_barren = turns.guided_work > 4 * max(turns.guided_found_at, _SECOND)
        return 12 if is_hopeful or is_barren else 1 if turns.proof_found_last else 1 / 3

    def front(self) -> Archive:
        self._front = self.guided.front()
        return self._front

    def bounds(self) -> Bounds:
        return self.guided.bounds()

    def selections(self, records: Bytes) -> Bytes:
        return self._front.selections(records, self.guided.selections)

    def recipes(self, records: Bytes) -> Recipes:
        return self.guided.recipes(records).with_whole(*self._front.shelved(records))

    def snapshot(self) -> dict[str, Array]:
        turns = {f"turns_{name}": np.array(value) for name, value in asdict(self._turns).items()}
        own = turns | {"iterations": np.array(self.iterations)}
        return self.guided.snapshot() | self.proof.snapshot() | own

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self.guided.restore(snapshot)
        self.proof.restore(snapshot)
        self.iterations = self.guided.iterations
        if "iterations" in snapshot:  # version 1 had the guided search alone
            self.iterations = int(snapshot["iterations"])
            self._turns = _Turns(**{k: snapshot[f"turns_{k}"].item() for k in asdict(self._turns)})
