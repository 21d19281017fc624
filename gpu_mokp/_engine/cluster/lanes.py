"""Epochs whose lanes are in shards on workers, with the outcomes of unsharded ones."""

from typing import Any, Generic

from gpu_mokp._engine.archive import Filter
from gpu_mokp._engine.backends.epoch import Epoch, EpochParts, Outcome, ResidentEpoch, State, joined
from gpu_mokp._engine.backends.journal import Journal
from gpu_mokp._engine.backends.rows import PerLane
from gpu_mokp._engine.cluster.host import Host
from gpu_mokp._engine.cluster.link import ClusterLink, Step
from gpu_mokp._engine.cluster.pool import ClusterLost, Plan, WorkerPool
from gpu_mokp._engine.cluster.waiting import Stopped
from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.problem import StopCheck

SNAPSHOT_SECONDS = 2.0  # between snapshots: about what a lost worker costs in replay
GRACE_SECONDS = 10.0  # after an interrupt, for the resident lanes that the checkpoint needs


def run_in_shards(
    pool: WorkerPool, epoch: Epoch[Outcome], should_stop: StopCheck, is_interrupted: StopCheck
) -> Outcome | None:
    """Lanes keep nothing between epochs, so any worker can run any shard again."""

    def plan(link: ClusterLink, shard: slice) -> list[Step]:
        return [*_sending(link, epoch, shard), (Host.run, type(epoch))]

    try:
        answers = pool.share(len(epoch), len(epoch), plan, should_stop)
    except ClusterLost:
        if is_interrupted():
            return None  # so that the checkpoint is still written
        raise
    except Stopped:
        return None
    return joined((shard.start, outcome) for shard, outcome in answers)


class ShardedLanes(Generic[State]):
    """State stays on the workers. A recent snapshot, kept here, rebuilds any shard by replay."""

    def __init__(self, pool: WorkerPool, state: State, is_interrupted: StopCheck) -> None:
        self._pool, self._is_interrupted = pool, is_interrupted
        self._mark = object()  # stands for these lanes as they are now
        self._journal = Journal(state, SNAPSHOT_SECONDS)
        self._n_shards = 0

    def advance(self, epoch: ResidentEpoch[State, Outcome]) -> Outcome:
        if self._journal.is_due:
            self.state()
        next_mark = object()

        def plan(link: ClusterLink, shard: slice) -> list[Step]:
            steps = self._placing(link, shard) + _sending(link, epoch, shard)
            link.holds["state"] = next_mark, shard
            return [*steps, (Host.advance, type(epoch))]

        answers = self._share(plan)
        self._mark = next_mark
        self._journal.record(epoch)
        return joined((shard.start, outcome) for shard, outcome in answers)

    def state(self) -> State:
        return self._journal.renewed(self._fetch)

    def _fetch(self) -> State:
        states = self._share(lambda link, shard: [*self._placing(link, shard), (Host.state,)])
        return self._journal.snapshot.concatenate([state for _, state in states])

    def _placing(self, link: ClusterLink, shard: slice) -> list[Step]:
        if not link.needs("state", self._mark, shard):
            return []
        replay = [epoch.shard(shard) for epoch in self._journal.replay]
        return [(Host.keep, self._journal.snapshot[shard], replay)]

    def _share(self, plan: Plan) -> list[tuple[slice, Any]]:
        # A new worker waits for the next snapshot, when lanes move without a replay.
        lanes = len(self._journal.snapshot)
        most = self._n_shards if self._journal.replay else lanes
        try:
            answers = self._pool.share(lanes, most, plan, self._is_interrupted, GRACE_SECONDS)
        except Stopped:
            self._pool.failure = BackendError("interrupted while a worker was not answering")
            raise self._pool.failure from None
        self._n_shards = len(answers)
        return answers


def _sending(link: ClusterLink, epoch: EpochParts[Any], shard: slice) -> list[Step]:
    """The parts that the worker does not have from the last epoch of this kind."""
    steps: list[Step] = []
    for name, part in epoch.parts().items():
        is_cut = isinstance(part, PerLane)
        if link.needs((type(epoch), name), part, shard if is_cut else None):
            bare = Filter(part.points) if type(part) is Filter else part  # without its tree
            steps.append((Host.set_part, type(epoch), name, part[shard] if is_cut else bare))
    return steps
