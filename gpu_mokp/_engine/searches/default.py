"""The default algorithm: presolve, then the subsolvers that suit the model, on one archive."""

import hashlib
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np

from gpu_mokp._engine.archive import Archive
from gpu_mokp._engine.backends.covering import GivenUp
from gpu_mokp._engine.backends.pipeline import Pipeline
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.epsilon import Proved
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.bounds.tolerance import Tolerance, ToleranceGoal
from gpu_mokp._engine.finish.deltas import Deltas
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.presolve import presolve
from gpu_mokp._engine.searches.decomposition.search import Decomposition
from gpu_mokp._engine.searches.guided.anchors import RECORD_BYTES
from gpu_mokp._engine.searches.guided.search import GuidedSearch
from gpu_mokp._engine.searches.proof.search import JoinProof
from gpu_mokp._engine.searches.scheduler import Scheduler
from gpu_mokp._engine.searches.subsolver import SECOND, Context, Subsolver
from gpu_mokp._engine.searches.tree.lagrangian import LagrangianSearch
from gpu_mokp._engine.searches.tree.neighbourhoods import Neighbourhoods
from gpu_mokp._engine.searches.tree.search import TreeProof
from gpu_mokp._engine.searches.violation.search import ViolationSearch
from gpu_mokp._engine.settings import LaneSettings
from gpu_mokp._io.wording import counted
from gpu_mokp._model.errors import notices
from gpu_mokp._model.problem import Array, Bytes, Ints, Problem, StopCheck
from gpu_mokp._model.totals import totals

SUBSOLVERS: tuple[type[Subsolver], ...] = (
    GuidedSearch,
    JoinProof,
    LagrangianSearch,
    TreeProof,
    Decomposition,
    ViolationSearch,
    Neighbourhoods,
)
_TINY_ITEMS, _TINY_WORK = 20, SECOND // 10  # no time limit stops so little


class DefaultSearch:
    """Jobs are never cut short: the one in which the last iteration falls is finished.

    `archive` is in the presolved model's terms, and all else in the problem's own.
    """

    def __init__(self, problem: Problem, settings: LaneSettings, backend: Backend) -> None:
        model, self._postsolve, is_infeasible = presolve(Model.of(problem))
        self._n_sides = problem.n_constraints + len(problem.rules)
        self._offset = problem.profits[:, self._postsolve.ones].sum(axis=1)
        self._pipeline = Pipeline(backend)
        backend = self._pipeline.backend
        self.archive = self._front = Archive(
            model.n_objectives, RECORD_BYTES, settings.archive_capacity, backend.non_dominated
        )
        self._context = context = Context(
            model, self.archive, backend, settings.lanes, settings.seed
        )
        self._is_solved = not model.n_rows and not model.profits.any()
        if self._is_solved and not is_infeasible:
            self.archive.add_selections(0 * self._offset[None], np.zeros((1, 1), np.uint8))
        kinds = () if self._is_solved else SUBSOLVERS
        self.subsolvers = [kind(context) for kind in kinds if kind.suits(context)]
        self._scheduler = Scheduler(context, self._pipeline, self.subsolvers)
        self.iterations = 0
        self._goal: ToleranceGoal | None = None

    @property
    def presolve_summary(self) -> str:
        postsolve, left = self._postsolve, self._context.model.n_sides
        removed = [
            f"{verb} {counted(count, noun)}"
            for verb, count, noun in (
                ("fixed", postsolve.n_fixed, "item"),
                ("merged", postsolve.n_merged, "linked item"),
                ("removed", self._n_sides - left, "row"),
            )
            if count > 0
        ]
        return ", ".join(removed)

    @property
    def work(self) -> int:
        return self._scheduler.work

    @property
    def evaluations(self) -> int:
        return sum(subsolver.evaluations for subsolver in self.subsolvers)

    @property
    def _best_proof(self) -> Subsolver | None:
        sizes = {each: m.sum() for each in self.subsolvers if (m := each.margins) is not None}
        return min(sizes, key=sizes.__getitem__, default=None)

    @property
    def margins(self) -> Ints | None:
        if self._is_solved:
            return np.zeros_like(self._offset)
        return best.margins if (best := self._best_proof) else None

    @property
    def proved(self) -> Proved | None:
        if self._goal and self._goal.by_bounds is not None:
            return Proved(None, self._goal.by_bounds)
        if (margins := self.margins) is None:
            return None
        points = best.representatives if (best := self._best_proof) else None
        return Proved(None if points is None else points + self._offset, margins)

    def aim_at(self, tolerance: Tolerance) -> None:
        self._goal = ToleranceGoal(tolerance, self._offset)
        if tolerance.epsilon:  # for the whole front, plain passes are thrice as quick
            self._context.tolerance = self._goal.margins

    @property
    def is_within_tolerance(self) -> bool:
        return bool(self._goal and self._goal.is_reached)

    def _check_tolerance(self) -> None:
        if self._goal:
            self._goal.check(self.archive, self.margins, self.bounds, self.work)

    @property
    def exact(self) -> bool:
        return (margins := self.margins) is not None and not margins.any()

    @property
    def can_prove(self) -> bool:
        return self.exact or any(subsolver.can_prove for subsolver in self.subsolvers)

    @property
    def is_moments_from_done(self) -> bool:
        is_tiny = self._context.model.n_items <= _TINY_ITEMS and self.work < _TINY_WORK
        return is_tiny and self.can_prove and not self.exact

    @property
    def standing(self) -> str:
        return (
            "proved" if self.exact else max((each.standing for each in self.subsolvers), default="")
        )

    def start_from(self, selections: Bytes) -> None:
        selections = self._postsolve.restricted(selections)
        if not self._is_solved:
            self.archive.add_selections(totals(self._context.model.profits, selections), selections)
            self.archive.merge()

    def advance(self, last_iteration: int, should_stop: StopCheck) -> None:
        """The next jobs are left running, unless the run is to stop."""
        scheduler, goes_on = self._scheduler, False
        try:
            with suppress(GivenUp):
                if scheduler.iterations <= self.iterations and not scheduler.take_turn(should_stop):
                    scheduler.iterations = last_iteration  # nothing is left to do
                goes_on = scheduler.iterations < last_iteration
            self._check_tolerance()
        finally:
            self.iterations = min(scheduler.iterations, last_iteration)
            if not goes_on:
                self.halt()

    def halt(self) -> None:
        self._pipeline.halt()

    def front(self) -> Archive:
        self.halt()
        front = self.archive.copy()
        for subsolver in self.subsolvers:
            if front.is_empty and not self.exact:
                subsolver.add_first_points(front)
        self._front = front.shifted(self._offset)
        return self._front

    def bounds(self) -> Bounds:
        known = [bounds for each in self.subsolvers if (bounds := each.bounds())]
        parts = known or [Bounds.unpriced(self._context.model)]
        return Bounds(*map(np.concatenate, zip(*parts, strict=True))).shifted(self._offset)

    def deltas(self, records: Bytes) -> Deltas:
        rows, whole = self._front.whole_selections(records)
        if len(rows) == len(records) or not self._context.read_records:
            return Deltas.of_whole(self._postsolve.expanded(whole))
        return self._context.read_records(records).with_whole(rows, whole).expanded(self._postsolve)

    def selections(self, records: Bytes) -> Bytes:
        return self.deltas(records).packed()

    def snapshot(self) -> dict[str, Array]:
        own = {"iterations": np.array(self.iterations), "plan": np.array(self._fingerprint)}
        own |= {"item_sources": self._postsolve.sources, "item_ones": self._postsolve.ones}
        own |= self._goal.snapshot() if self._goal else {}
        return self.archive.snapshot() | self._scheduler.snapshot() | own

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self.halt()
        self.iterations = int(snapshot.get("iterations", snapshot.get("guided_iterations", 0)))
        if snapshot.get("plan") == self._fingerprint:
            self.archive.restore(snapshot)
            self._scheduler.restore(snapshot)
            if self._goal:
                self._goal.restore(snapshot)
                self._check_tolerance()
            return
        from gpu_mokp._engine.searches.saved_front import saved_selections

        notices.info(
            "this checkpoint is from another version or build: "
            "its points stay, and the proof starts afresh"
        )
        for selections in saved_selections(snapshot, len(self._postsolve.sources)):
            self.start_from(selections)
        self._scheduler.iterations = self.iterations

    @cached_property
    def _fingerprint(self) -> str:
        """Of what a saved state rests on: the presolved model and its subsolvers."""
        model = self._context.model
        digest = hashlib.sha256(" ".join(each.name for each in self.subsolvers).encode())
        for part in (self._postsolve.sources, self._postsolve.ones, model.lower, model.upper):
            digest.update(part.data)
        for part in (model.rows.starts, model.rows.indices, model.rows.values):
            digest.update(np.ascontiguousarray(part).data)
        return digest.hexdigest()
