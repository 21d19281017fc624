"""The workers that take part in a run, as they come and go, and the sharing of lanes among them."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from itertools import pairwise
from math import inf
from typing import Any

from gpu_mokp._engine.cluster import connection
from gpu_mokp._engine.cluster.connection import Client
from gpu_mokp._engine.cluster.host import Notice, Opened
from gpu_mokp._engine.cluster.link import DISMISS_SECONDS, ClusterLink, Step
from gpu_mokp._engine.cluster.waiting import POLL_SECONDS, Stopped
from gpu_mokp._model.errors import BackendError, notices
from gpu_mokp._model.problem import StopCheck

Plan = Callable[
    [ClusterLink, slice], list[Step]
]  # what a worker is to do with its shard of the lanes

ATTEMPTS = 10  # work that kills every worker it reaches must not be handed out for ever
_LISTING_SECONDS = 0.5  # between asking Dask for its workers: a new one soon gets lanes
# A worker that answers Dask is stuck if it is this far behind the first to finish an equal shard.
STUCK_SECONDS, _STUCK_FACTOR = 60.0, 20


class ClusterLost(BackendError):
    """The scheduler or every worker is gone."""


class WorkerPool:
    """Dask says which workers there are. Without `threads`, each uses as many as Dask gave it."""

    def __init__(self, client: Client, backend: str, threads: int | None) -> None:
        self._client, self._backend, self._threads = client, backend, threads
        self._loop = client.loop.asyncio_loop
        self._scheduler = client.scheduler.address
        self._members: dict[ClusterLink, Opened] = {}
        self._joining: dict[ClusterLink, Future[Opened]] = {}
        self._refused: dict[str, BackendError] = {}
        self._leaving: list[Future[None]] = []
        self._logged: set[Notice] = set()
        self._listing: Future[dict[str, int]] | None = None
        self._next_listing = self._unanswered_seconds = 0.0
        self._has_started = False
        self.backends: set[str] = set()  # the names of those that workers have used
        self.failure: BackendError | None = None  # once set, nothing more is tried

    def start(self, should_stop: StopCheck) -> list[Opened]:
        """Open the backend on the workers that are there now. All of them must be able to."""
        self._await(lambda: self._refused or (self._members and not self._joining), should_stop)
        for error in self._refused.values():
            raise error
        if not self._members:
            raise BackendError(f"no worker of the cluster at {self._scheduler} is free to start")
        self._has_started = True
        return list(self._members.values())

    def share(
        self, lanes: int, most_shards: int, plan: Plan, should_stop: StopCheck, grace: float = 0
    ) -> list[tuple[slice, Any]]:
        """Each shard with its worker's answer. If a worker is lost, the others start again.

        Ends in `Stopped` once `should_stop()` has held for `grace` seconds.
        """
        if self.failure:
            raise self.failure
        try:
            for _ in range(ATTEMPTS):
                with suppress(Stopped):
                    self._await(lambda: self._members, should_stop)
                if not self._members:
                    raise ClusterLost(f"the cluster at {self._scheduler} lost all its workers")
                links = list(self._members)[:most_shards]
                # A run of anchors spans the front. Every second or fourth would lie in one part.
                ends = [lanes * k // len(links) for k in range(len(links) + 1)]
                shards = [slice(*pair) for pair in pairwise(ends)]
                calls = {
                    link: self._begin(link.call(plan(link, shard)))
                    for link, shard in zip(links, shards, strict=True)
                }
                if answers := self._collect(calls, should_stop, grace):
                    return list(zip(shards, answers, strict=True))
            raise BackendError(f"workers were lost {ATTEMPTS} times in a row; see their logs")
        except BackendError as error:
            self.failure = error
            raise

    def close(self) -> None:
        for link in [*self._members, *self._joining]:
            self._dismiss(link)
        if self._listing:
            self._listing.cancel()
        wait(self._leaving, DISMISS_SECONDS + POLL_SECONDS)

    def _collect(
        self, calls: dict[ClusterLink, Future[Any]], should_stop: StopCheck, grace: float
    ) -> list[Any] | None:
        waited, deadline = 0.0, inf
        try:
            while wait(self._awaited(calls), POLL_SECONDS).not_done:
                self._poll(POLL_SECONDS)
                waited += POLL_SECONDS
                if any(map(_has_succeeded, calls.values())):
                    deadline = min(deadline, STUCK_SECONDS + _STUCK_FACTOR * waited)
                if waited > deadline:
                    self._give_up_on_stuck(calls, waited)
                if should_stop() and (grace := grace - POLL_SECONDS) < 0:
                    raise Stopped
        finally:
            # Nobody knows what the host of an unfinished call holds, so it is not used again.
            for link, call in calls.items():
                if call.cancel() and link in self._members:
                    self._dismiss(link)
        answers = []
        for link, call in calls.items():
            try:
                answers.append(call.result())
            except (OSError, CancelledError):
                self._check_client()
                self._lose(link)
        return answers if len(answers) == len(calls) else None

    def _give_up_on_stuck(self, calls: dict[ClusterLink, Future[Any]], seconds: float) -> None:
        for link, call in calls.items():
            if not call.done() and link in self._members:
                error = BackendError(f"worker {link.address} has been stuck for {seconds:.0f} s")
                self._refused[link.address] = error
                notices.warning("%s; going on without it", error)
                self._dismiss(link)

    def _awaited(self, calls: dict[ClusterLink, Future[Any]]) -> list[Future[Any]]:
        return [call for link, call in calls.items() if link in self._members]

    def _await(self, is_ready: Callable[[], object], should_stop: StopCheck) -> None:
        self._poll(0)
        for _ in range(round(connection.WORKER_SECONDS / POLL_SECONDS)):
            if is_ready():
                return
            if should_stop():
                raise Stopped
            time.sleep(POLL_SECONDS)
            self._poll(POLL_SECONDS)

    def _poll(self, seconds_waited: float) -> None:
        """Take in what has happened to the cluster, without waiting for any of it."""
        self._check_client()
        if self._listing is None:
            if time.monotonic() >= self._next_listing:
                self._listing, self._unanswered_seconds = self._begin(self._list_workers()), 0
        elif self._listing.done():
            if self._listing.cancelled() or self._listing.exception():
                raise self._scheduler_lost()
            self._follow(self._listing.result())
            self._listing, self._next_listing = None, time.monotonic() + _LISTING_SECONDS
        else:
            self._unanswered_seconds += seconds_waited
            if self._unanswered_seconds > connection.ANSWER_SECONDS:
                raise self._scheduler_lost()
        for link in [link for link in self._members if link.is_lost]:
            self._lose(link)
        for link in [link for link, opening in self._joining.items() if opening.done()]:
            self._admit(link)

    async def _list_workers(self) -> dict[str, int]:
        return await self._client.nthreads()

    def _follow(self, threads_of_workers: dict[str, int]) -> None:
        links = {link.address: link for link in [*self._members, *self._joining]}
        for address in links.keys() - threads_of_workers.keys():
            self._lose(links[address])
        for address, threads in threads_of_workers.items():
            if address not in links and address not in self._refused:
                link = ClusterLink(self._client, address, self.backends)
                opening = link.open(self._backend, self._threads or threads)
                self._joining[link] = self._begin(opening)

    def _admit(self, link: ClusterLink) -> None:
        try:
            opened = self._joining[link].result()
        except (OSError, CancelledError):
            self._dismiss(link)
        except BackendError as error:
            self._dismiss(link)
            self._refused[link.address] = error
            if self._has_started:
                notices.warning("%s; going on without it", error)
        else:
            del self._joining[link]
            self._members[link] = opened
            for notice in opened.notices:
                if notice not in self._logged:
                    self._logged.add(notice)
                    notices.log(notice[0], "%s", notice[1])
            if self._has_started:
                notices.info("worker %s joined", link.address)

    def _lose(self, link: ClusterLink) -> None:
        if link in self._members:
            notices.warning("worker %s was lost", link.address)
        self._dismiss(link)

    def _dismiss(self, link: ClusterLink) -> None:
        self._members.pop(link, None)
        if opening := self._joining.pop(link, None):
            opening.cancel()
        if self._client.status == "running":
            self._leaving = [leaving for leaving in self._leaving if not leaving.done()]
            self._leaving.append(self._begin(link.dismiss()))

    def _begin(self, work: Coroutine[Any, Any, Any]) -> Future[Any]:
        try:
            return asyncio.run_coroutine_threadsafe(work, self._loop)
        except RuntimeError as error:  # the loop closes with the client
            work.close()
            raise self._scheduler_lost() from error

    def _check_client(self) -> None:
        if self._client.status != "running":
            raise self._scheduler_lost()

    def _scheduler_lost(self) -> ClusterLost:
        return ClusterLost(f"lost the connection to the scheduler at {self._scheduler}")


def _has_succeeded(call: Future[Any]) -> bool:
    return call.done() and not call.cancelled() and not call.exception()
