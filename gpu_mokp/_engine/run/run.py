"""The loop that every algorithm shares: advance an epoch, check the limits, save, show progress."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gpu_mokp._engine.backends.cpu import available_threads
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.heights import Bounds
from gpu_mokp._engine.bounds.tolerance import Tolerance
from gpu_mokp._engine.certificate.certify import certify, profit_allowance
from gpu_mokp._engine.certificate.lp_bounds import find_bounds
from gpu_mokp._engine.finish.costs import finishing_seconds
from gpu_mokp._engine.run.callback import Watcher
from gpu_mokp._engine.run.checkpoint import (
    Checkpoint,
    Origin,
    check_checkpoint_path,
    save_checkpoint,
)
from gpu_mokp._engine.run.final_front import (
    final_front,
    finishers,
    in_users_items,
    in_users_order,
    with_true_coverage,
)
from gpu_mokp._engine.run.infeasible import explain
from gpu_mokp._engine.run.interrupts import Interruption, deferred_interrupts
from gpu_mokp._engine.run.limits import DEFAULT_SECONDS, MOST_ITERATIONS, Limits
from gpu_mokp._engine.run.looser_proof import adds_no_point
from gpu_mokp._engine.run.memory import check_memory
from gpu_mokp._engine.run.placement import Placement
from gpu_mokp._engine.run.progress import progress_bar
from gpu_mokp._engine.run.start import Start, starting_selections
from gpu_mokp._engine.searches.choice import make_search
from gpu_mokp._engine.searches.protocol import Prover, Search
from gpu_mokp._engine.searches.scope import check_scope
from gpu_mokp._engine.settings import Settings, make_settings, real_number
from gpu_mokp._io.claims import meets_its_epsilon
from gpu_mokp._io.files import PathLike
from gpu_mokp._model.choices import CHECKPOINT_SECONDS
from gpu_mokp._model.errors import BackendError, InputError, Interrupted, MokpError, notices
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Ints, Problem
from gpu_mokp._model.result import Result


@dataclass(frozen=True, kw_only=True)
class Request:
    """How to carry a search out, as opposed to which search it is."""

    limits: Limits
    placement: Placement
    checkpoint: PathLike | None = None
    checkpoint_every: float = CHECKPOINT_SECONDS
    progress: bool = False
    watcher: Watcher = field(default_factory=lambda: Watcher(None))
    started: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        real_number("checkpoint_every", self.checkpoint_every, 0, 10**9)


def start(
    instance: Instance,
    options: Mapping[str, Any],
    request: Request,
    origin: Origin | None = None,
    selections: Start | None = None,
) -> Result:
    if request.checkpoint is not None:
        check_checkpoint_path(request.checkpoint, instance)
    nothing_yet = Checkpoint(instance, origin, dict(options), Limits(None, DEFAULT_SECONDS), 0, {})
    return go_on(nothing_yet, request, selections)


def go_on(earlier: Checkpoint, request: Request, selections: Start | None = None) -> Result:
    placement, instance = request.placement, earlier.instance
    problem, units = instance._problem.in_lowest_terms()
    settings = make_settings(problem, earlier.parameters)
    check_scope(instance, settings)
    with (
        deferred_interrupts() as interruption,
        closing(placement.open(settings)) as backend,
    ):
        check_memory(problem, settings, backend.name, placement.threads, placement.on_cluster)
        search = make_search(problem, settings, backend)
        prover = search if isinstance(search, Prover) else None
        limits = request.limits.otherwise(earlier.limits)
        asked = {"exact": limits.exact or None, "epsilon": limits.epsilon, "start": selections}
        for option, value in asked.items():
            if not prover and value is not None:
                raise InputError(f"{option} needs the default algorithm, not {settings.algorithm}")
        tolerance = None
        if prover and limits.epsilon is not None:
            allowance = profit_allowance(instance, units)
            prover.aim_at(
                tolerance := Tolerance(limits.epsilon, problem.reference_point, allowance)
            )
        if earlier.state:
            search.restore(earlier.state)
        if prover and selections is not None:
            prover.start_from(starting_selections(instance, selections, backend))
        parts = problem, units, settings, backend, search, prover, limits, tolerance
        return _Run(earlier, request, *parts, interruption).complete()


@dataclass
class _Run:
    earlier: Checkpoint
    request: Request
    problem: Problem  # in lowest terms
    units: Ints  # of its objectives
    settings: Settings
    backend: Backend
    search: Search
    prover: Prover | None  # the search again, if it is one
    limits: Limits
    tolerance: Tolerance | None
    interruption: Interruption
    is_looser_proved: bool = False  # to have the same front

    def _bound_finder(self) -> Callable[[], Bounds]:
        """For a search with no LPs of its own, they are solved beside its lanes."""
        if self.prover:
            return self.prover.bounds
        pool = ThreadPoolExecutor(1, "bounds")
        bounds = pool.submit(find_bounds, self.problem, self._has_enough_bounds)
        pool.shutdown(wait=False)
        return bounds.result

    def complete(self) -> Result:
        bounds = self._bound_finder()
        try:
            reason = self._loop()
            if self.search.exact and not self.search.archive.is_empty:
                self._prove_looser()
                reason = "interrupted" if self.interruption.requested else reason
        except BackendError as error:
            error.result = self._result("failed", bounds)
            with suppress(BackendError):  # a lost cluster takes its lanes with it
                self._save_or_warn()
            raise
        result = self._result(reason, bounds)
        try:
            self._save()
        except MokpError as error:
            error.result = result
            raise
        if result is None:
            raise self._why_nothing(reason)
        if reason == "interrupted":
            raise Interrupted(result)
        self._warn_if_past_tolerance(result)
        self.request.watcher.finish(result)
        return result

    def _warn_if_past_tolerance(self, result: Result) -> None:
        """The search has proved it, but of more points or of the numbers as rounded."""
        if result.stop_reason == "epsilon" and not meets_its_epsilon(result):
            remedy = "raise --max-points" if result.thinned else "its numbers had to be rounded"
            notices.warning("this front is not proved to that epsilon: %s", remedy)

    def _why_nothing(self, reason: str) -> BaseException:
        if self.search.exact:
            return explain(self.earlier.instance, self.backend, lambda: self.interruption.requested)
        if reason == "interrupted":
            return KeyboardInterrupt()
        advice = "allow it longer" + ("" if self.limits.exact else ", or use --exact")
        return MokpError(
            "the run stopped before it found a selection that obeys all the rules, and it has not "
            f"proved that there is none: {advice}"
        )

    def _loop(self) -> str:
        search, request = self.search, self.request
        last_iteration = self.limits.iterations
        saved_at = self._elapsed()
        with progress_bar(self.settings.algorithm, request.progress) as show, ExitStack() as stack:
            if self.prover:
                stack.callback(self.prover.halt)
            while not (reason := self._stop_reason()):
                search.advance(last_iteration or MOST_ITERATIONS, self._should_stop)
                proof = self.prover.standing if self.prover and request.progress else ""
                show(self._share_done(), search.iterations, len(search.archive.points), proof)
                if not self._should_stop():
                    request.watcher.offer(lambda: self._result("running", None))
                if self._elapsed() - saved_at >= request.checkpoint_every:
                    self._save_or_warn()
                    saved_at = self._elapsed()
        if self.prover and not self.prover.can_prove and reason != "epsilon":
            why = "raise --max-points" if search.archive.thinned else "the problem is too large"
            if self.limits.exact or self.tolerance:
                aim = "to that epsilon" if self.tolerance else "exact"
                notices.warning("this front cannot be proved %s: %s", aim, why)
        return reason

    def _prove_looser(self) -> None:
        if looser := self.earlier.instance._looser_problem:
            iterations = self.limits.iterations
            last = MOST_ITERATIONS if iterations is None else iterations
            parts = self.search, self.settings, self.backend, last
            self.is_looser_proved = adds_no_point(
                looser, *parts, lambda prover: self.interruption.requested or self._is_late(prover)
            )

    def _elapsed(self) -> float:
        return time.perf_counter() - self.request.started

    @property
    def _time_limit(self) -> float | None:
        """A run that was to end with a proof, and cannot, gets the default limit after all."""
        if self.limits.awaits_a_proof and self.prover and not self.prover.can_prove:
            return DEFAULT_SECONDS
        return self.limits.time_limit

    def _stop_reason(self) -> str | None:
        iterations, search = self.limits.iterations, self.search
        if self.interruption.requested:
            return "interrupted"
        if self.request.watcher.wants_to_stop:
            return "callback"
        if self.prover and self.prover.is_within_tolerance:
            return "epsilon"
        if iterations is not None and search.iterations >= iterations:
            return "iterations"
        if search.exact and (iterations is None or search.archive.is_empty):
            return "exact"
        return "time-limit" if self._is_late(self.prover) else None

    def _is_late(self, prover: Prover | None) -> bool:
        if self._time_limit is None or (prover and prover.is_moments_from_done):
            return False
        return self._elapsed() + self._wrapping_up() >= self._time_limit

    def _wrapping_up(self) -> float:
        """About the seconds from the last epoch to the result."""
        archive, fills = self.search.archive, self.prover is not None
        points = min(len(archive.points) + archive.n_waiting, self.settings.max_points)
        finishing = finishing_seconds(
            self.problem, points, archive.n_whole, fills, self.backend.name, self._threads
        )
        return archive.merge_seconds + finishing

    @cached_property
    def _threads(self) -> int:
        return self.request.placement.threads or available_threads()

    def _should_stop(self) -> bool:
        return self._stop_reason() is not None

    def _has_enough_bounds(self) -> bool:
        seconds = self.limits.time_limit
        return self.interruption.requested or (
            seconds is not None and self._elapsed() > seconds / 2
        )

    def _share_done(self) -> float | None:
        done = (self.search.iterations, self.limits.iterations), (self._elapsed(), self._time_limit)
        return max((spent / limit for spent, limit in done if limit), default=None)

    def _save(self) -> None:
        if self.request.checkpoint is None:
            return
        earlier, elapsed = self.earlier, self._elapsed()
        checkpoint = Checkpoint(
            instance=earlier.instance,
            origin=earlier.origin,
            parameters=self.settings.parameters(),
            limits=self.limits.after(elapsed),
            seconds=earlier.seconds + elapsed,
            state=self.search.snapshot(),
        )
        save_checkpoint(checkpoint, self.request.checkpoint)

    def _save_or_warn(self) -> None:
        """A full disk need not end a long run: there may be room again by the next save."""
        try:
            self._save()
        except BackendError:
            raise
        except MokpError as error:
            notices.warning("%s; any earlier checkpoint is intact, and the run goes on", error)

    def _result(self, stop_reason: str, bounds: Callable[[], Bounds] | None) -> Result | None:
        """Without `bounds`, it has no certificate."""
        search, settings, instance = self.search, self.settings, self.earlier.instance
        placement, problem, units = self.request.placement, self.problem, self.units
        with (
            finishers(self.backend, placement, lambda: self.interruption.requested) as where,
            ThreadPoolExecutor(1, "certificate") as beside,
        ):
            tolerance = self.tolerance if stop_reason == "epsilon" else None
            front = final_front(search, self.prover, where, problem, settings.max_points, tolerance)
            if front is None:
                return None
            front = with_true_coverage(front, instance, units, where.host)
            certificate = bounds and beside.submit(
                certify,
                instance,
                problem,
                units,
                bounds(),
                front.points,
                front.proved,
                is_looser_proved=self.is_looser_proved,
            )
            objectives, order = in_users_order(instance, units, front.points)
            packed, quantities = in_users_items(instance, front.selections(order))
        return Result(
            instance=instance,
            objectives=objectives,
            packed_selections=packed,
            algorithm=settings.algorithm,
            backend=self.backend.name,
            seed=settings.seed,
            stop_reason=stop_reason,
            iterations=search.iterations,
            evaluations=search.evaluations,
            parameters=settings.parameters() | self.limits.parameters(),
            thinned=front.thinned,
            certificate=certificate.result() if certificate else None,
            seconds=self.earlier.seconds + self._elapsed(),
            _quantities=quantities,
            _presolve_summary=self.prover.presolve_summary if self.prover else "",
        )
