"""The loop that every algorithm shares: advance an epoch, check the limits, save, show progress."""

import time
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from gpu_mokp._engine.bounds.certificate import Bounds, certify, find_bounds
from gpu_mokp._engine.run.checkpoint import (
    Checkpoint,
    Origin,
    check_checkpoint_path,
    save_checkpoint,
)
from gpu_mokp._engine.run.interrupts import Interruption, deferred_interrupts
from gpu_mokp._engine.run.limits import DEFAULT_SECONDS, MOST_ITERATIONS, Limits
from gpu_mokp._engine.run.memory import check_memory
from gpu_mokp._engine.run.placement import Placement
from gpu_mokp._engine.run.progress import progress_bar
from gpu_mokp._engine.searches.choice import GuidedSearch, Search, make_search
from gpu_mokp._engine.settings import Settings, make_settings, real_number
from gpu_mokp._io.files import PathLike
from gpu_mokp._model.choices import CHECKPOINT_SECONDS
from gpu_mokp._model.errors import BackendError, Interrupted, MokpError, notices
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Ints, Problem
from gpu_mokp._model.result import Result

_SECONDS_PER_SELECTION_BIT = 5e-9  # to build and write a result


@dataclass(frozen=True, kw_only=True)
class Request:
    """How to carry a search out, as opposed to which search it is."""

    limits: Limits
    placement: Placement
    checkpoint: PathLike | None = None
    checkpoint_every: float = CHECKPOINT_SECONDS
    progress: bool = False
    started: float = field(default_factory=time.perf_counter)

    def __post_init__(self) -> None:
        real_number("checkpoint_every", self.checkpoint_every, 0, 10**9)


def start(
    instance: Instance, options: Mapping[str, Any], request: Request, origin: Origin | None = None
) -> Result:
    if request.checkpoint is not None:
        check_checkpoint_path(request.checkpoint, instance)
    nothing_yet = Checkpoint(instance, origin, dict(options), Limits(None, DEFAULT_SECONDS), 0, {})
    return go_on(nothing_yet, request)


def go_on(earlier: Checkpoint, request: Request) -> Result:
    placement = request.placement
    problem, units = earlier.instance._problem.in_lowest_terms()
    settings = make_settings(problem, earlier.parameters)
    with (
        deferred_interrupts() as interruption,
        closing(placement.open(settings)) as backend,
    ):
        check_memory(problem, settings, backend.name, placement.threads, placement.on_cluster)
        search = make_search(problem, settings, backend)
        if earlier.state:
            search.restore(earlier.state)
        run = _Run(earlier, request, problem, units, settings, backend.name, search, interruption)
        return run.complete()


@dataclass
class _Run:
    earlier: Checkpoint
    request: Request
    problem: Problem  # in lowest terms
    units: Ints  # of its objectives
    settings: Settings
    backend: str
    search: Search
    interruption: Interruption

    @cached_property
    def limits(self) -> Limits:
        return self.request.limits.otherwise(self.earlier.limits)

    def _bound_finder(self) -> Callable[[], Bounds]:
        """The guided search has LPs of its own. For the others they are solved now, as set-up."""
        if isinstance(self.search, GuidedSearch):
            return self.search.bounds
        bounds = find_bounds(self.problem, self._setup_is_over)
        return lambda: bounds

    def complete(self) -> Result:
        bounds = self._bound_finder()
        try:
            reason = self._loop()
        except BackendError as error:
            error.result = self._result("failed", bounds)
            raise
        result = self._result(reason, bounds)
        try:
            self._save()
        except MokpError as error:
            error.result = result
            raise
        if reason == "interrupted":
            raise Interrupted(result)
        return result

    def _loop(self) -> str:
        search, request = self.search, self.request
        last_iteration = self.limits.iterations
        saved_at = self._elapsed()
        with progress_bar(self.settings.algorithm, request.progress) as show:
            while not (reason := self._stop_reason()):
                search.advance(last_iteration or MOST_ITERATIONS, self._should_stop)
                show(self._share_done(), search.iterations, len(search.archive.points))
                if self._elapsed() - saved_at >= request.checkpoint_every:
                    self._save_or_warn()
                    saved_at = self._elapsed()
        return reason

    def _elapsed(self) -> float:
        return time.perf_counter() - self.request.started

    def _stop_reason(self) -> str | None:
        limits, search = self.limits, self.search
        if self.interruption.requested:
            return "interrupted"
        if limits.iterations is not None and search.iterations >= limits.iterations:
            return "iterations"
        if limits.iterations is None and search.exact:
            return "exact"
        if limits.time_limit is not None:
            bits = min(len(search.archive.points), self.settings.max_points) * self.problem.n_items
            wrapping_up = search.archive.merge_seconds + min(bits * _SECONDS_PER_SELECTION_BIT, 1)
            if self._elapsed() + wrapping_up >= limits.time_limit:
                return "time-limit"
        return None

    def _should_stop(self) -> bool:
        return self._stop_reason() is not None

    def _setup_is_over(self) -> bool:
        seconds = self.limits.time_limit
        return self.interruption.requested or (
            seconds is not None and self._elapsed() > seconds / 2
        )

    def _share_done(self) -> float:
        limits = self.limits
        done = ((self.search.iterations, limits.iterations), (self._elapsed(), limits.time_limit))
        return max((spent / limit for spent, limit in done if limit), default=1)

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

    def _result(self, stop_reason: str, bounds: Callable[[], Bounds]) -> Result:
        search, settings, instance = self.search, self.settings, self.earlier.instance
        front = search.front()
        front.merge(settings.max_points)
        if front.thinned:
            notices.info(
                "the front has more than %s points, so it was thinned evenly; "
                "raise --max-points to keep more",
                f"{settings.max_points:,}",
            )
        objectives = instance._user_objectives(front.points * self.units)
        order = np.lexsort(objectives.T[::-1])
        exact = search.exact and not front.thinned
        return Result(
            instance=instance,
            objectives=objectives[order],
            packed_selections=np.ascontiguousarray(search.selections(front.records[order])),
            algorithm=settings.algorithm,
            backend=self.backend,
            seed=settings.seed,
            stop_reason=stop_reason,
            iterations=search.iterations,
            evaluations=search.evaluations,
            parameters=settings.parameters() | asdict(self.limits),
            thinned=front.thinned,
            certificate=certify(instance, self.problem, self.units, bounds(), front.points, exact),
            seconds=self.earlier.seconds + self._elapsed(),
        )
