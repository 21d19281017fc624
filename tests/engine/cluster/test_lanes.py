"""Runs on one shared cluster of three worker processes, reached as a user's cluster would be."""

import asyncio
import logging
import os
import sys
import threading
import time
from contextlib import closing

import numpy as np
import psutil
import pytest
from lanes import advanced, answer, new_search, random_problem, run, widened

import gpu_mokp
from gpu_mokp._engine.backends import journal, open_backend
from gpu_mokp._engine.cluster import connect, lanes, pool
from gpu_mokp._engine.cluster.backend import ClusterBackend
from gpu_mokp._engine.cluster.host import Host
from gpu_mokp._engine.cluster.link import ClusterLink

pytest.importorskip("distributed")

ALGORITHMS = ["guided", "ts-hw"]
PROBLEM = random_problem(1, 90)
INSTANCE = gpu_mokp.generate(60, seed=1)


@pytest.fixture(scope="module")
def shared_client():
    with connect(3, None) as client:
        yield client


@pytest.fixture
def client(shared_client):
    shared_client.wait_for_workers(3, timeout=120)
    return shared_client


@pytest.fixture
def cluster(client):
    with closing(ClusterBackend("cpu", 1, None, client)) as backend:
        yield backend


@pytest.fixture
def here():
    with closing(open_backend("cpu", 1)) as backend:
        yield backend


@pytest.fixture
def sent(monkeypatch):
    """Every step that goes to a worker from now on."""
    steps, call = [], ClusterLink.call

    def recording(link, request):
        steps.extend(request)
        return call(link, request)

    monkeypatch.setattr(ClusterLink, "call", recording)
    return steps


def arguments_of(method, steps):
    return [step[1:] for step in steps if step[0] is method]


def parts_named(name, steps):
    return [part for _, called, part in arguments_of(Host.set_part, steps) if called == name]


def eventually(is_true):
    for _ in range(1200):
        if is_true():
            return True
        time.sleep(0.05)
    return False


def oldest_worker(client):
    """Kills are spread over the workers, since each is restarted only so often."""
    workers = map(psutil.Process, client.run(os.getpid).values())
    return min(workers, key=psutil.Process.create_time)


def same_result(a, b):
    return (
        np.array_equal(a.objectives, b.objectives)
        and np.array_equal(a.packed_selections, b.packed_selections)
        and (a.iterations, a.evaluations) == (b.iterations, b.evaluations)
    )


@pytest.mark.parametrize("n_lanes", [1, 2, 7])
@pytest.mark.parametrize("algorithm", [*ALGORITHMS, "ts", "ts-rw"])
def test_any_number_of_shards_gives_the_single_process_answer(cluster, here, algorithm, n_lanes):
    options = {"algorithm": algorithm, "lanes": n_lanes}
    assert run(PROBLEM, cluster, 300, **options) == run(PROBLEM, here, 300, **options)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_thinning_archive_in_wide_arithmetic_agrees(cluster, here, algorithm):
    problem = widened(random_problem(2, 70, o=3))
    options = {"algorithm": algorithm, "lanes": 8}
    searches = [new_search(problem, backend, **options) for backend in (cluster, here)]
    for search in searches:
        search.archive.capacity = 20
        assert advanced(search, 600).archive.spacing.any()
    assert answer(searches[0]) == answer(searches[1])


def test_tabu_lanes_are_sent_once_and_each_filter_once(cluster, sent):
    advanced(new_search(PROBLEM, cluster, algorithm="ts-hw", lanes=6), 3000)
    assert len(parts_named("job", sent)) == len(arguments_of(Host.keep, sent)) == 3
    filters = [id(known.points) for known in parts_named("known", sent)]
    assert {filters.count(each) for each in filters} == {3}
    assert len(filters) < len(arguments_of(Host.advance, sent))


def test_cores_are_sent_once_while_lanes_stay_at_their_anchors(cluster, sent):
    advanced(new_search(PROBLEM, cluster, algorithm="guided", lanes=30), 200)
    assert len(parts_named("cores", sent)) == 3
    assert len(arguments_of(Host.run, sent)) > 3


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_worker_killed_during_an_epoch_changes_nothing(
    client, cluster, here, algorithm, sent, caplog
):
    options = {"algorithm": algorithm, "lanes": 7}
    search = advanced(new_search(PROBLEM, cluster, **options), 200)
    search.snapshot()
    advanced(search, 500)
    victim = oldest_worker(client)
    victim.suspend()  # so that the others finish the epoch, and it does not
    threading.Timer(0.3, victim.kill).start()
    advanced(search, 800)
    assert "was lost" in caplog.text

    caplog.set_level(logging.INFO, "gpu_mokp")
    client.wait_for_workers(3, timeout=120)
    assert eventually(lambda: advanced(search, search.iterations + 20) and "joined" in caplog.text)
    search.snapshot()
    advanced(search, search.iterations + 100)
    placed = parts_named("cores", sent) or [state for state, _ in arguments_of(Host.keep, sent)]
    assert [len(shard) for shard in placed[-3:]] == [2, 2, 3]
    assert answer(search) == run(PROBLEM, here, search.iterations, **options)


def test_replay_reaches_back_only_to_the_last_snapshot(client, cluster, here, sent, monkeypatch):
    monkeypatch.setattr(lanes, "SNAPSHOT_SECONDS", 0)
    monkeypatch.setattr(journal, "SNAPSHOT_SHARE", float("inf"))
    options = {"algorithm": "ts-hw", "lanes": 4}
    search = advanced(new_search(PROBLEM, cluster, **options), 1000)
    victim = oldest_worker(client)
    victim.kill()
    assert answer(search) == run(PROBLEM, here, 1000, **options)
    state, replay = arguments_of(Host.keep, sent)[-1]
    assert state.iterations[0] >= 512
    assert [epoch.last_iteration for epoch in replay] == [1000]
    assert eventually(lambda: not victim.is_running())


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_frozen_worker_is_given_up(client, cluster, here, algorithm, monkeypatch, caplog):
    monkeypatch.setattr("gpu_mokp._engine.cluster.link.PING_SECONDS", 0.2)
    monkeypatch.setattr("gpu_mokp._engine.cluster.link.FROZEN_SECONDS", 1.5)
    options = {"algorithm": algorithm, "lanes": 7}
    search = advanced(new_search(PROBLEM, cluster, **options), 200)
    frozen = oldest_worker(client)
    frozen.suspend()
    try:
        outcome = answer(advanced(search, 600))
    finally:
        frozen.resume()
    assert "was lost" in caplog.text
    assert outcome == run(PROBLEM, here, 600, **options)


def test_a_worker_whose_lanes_never_end_is_given_up(client, cluster, here, monkeypatch, caplog):
    monkeypatch.setattr(pool, "STUCK_SECONDS", 0.5)
    monkeypatch.setattr(pool, "_STUCK_FACTOR", 0)
    stuck, call = min(client.nthreads()), ClusterLink.call

    def endless(link, steps):
        return asyncio.sleep(3600) if link.address == stuck else call(link, steps)

    monkeypatch.setattr(ClusterLink, "call", endless)
    options = {"algorithm": "ts-hw", "lanes": 7}
    assert run(PROBLEM, cluster, 300, **options) == run(PROBLEM, here, 300, **options)
    assert caplog.text.count(f"worker {stuck} has been stuck") == 1


def test_an_epoch_that_is_given_up_can_be_run_again(client, cluster, here):
    search = new_search(PROBLEM, cluster, algorithm="guided", lanes=30)
    while not search.iterations:
        search.advance(10**6, lambda: False)
    before, slow = search.iterations, oldest_worker(client)
    slow.suspend()
    try:
        search.advance(10**6, lambda: True)
    finally:
        slow.resume()
    assert search.iterations == before
    alone = run(PROBLEM, here, before + 200, algorithm="guided", lanes=30)
    assert answer(advanced(search, before + 200)) == alone


def test_epochs_leave_nothing_on_the_cluster(client):
    def tasks():
        return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    def actors():
        return sum(client.run(lambda dask_worker: len(dask_worker.state.actors)).values())

    assert eventually(lambda: tasks() == 0)
    with closing(ClusterBackend("cpu", 1, None, client)) as backend:
        advanced(new_search(PROBLEM, backend, algorithm="ts-hw", lanes=3), 2000)
        assert tasks() == actors() == 3
    assert eventually(lambda: tasks() == actors() == 0)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_run_moves_between_a_client_an_address_and_one_process(client, algorithm, tmp_path):
    options = {"algorithm": algorithm, "seed": 3, "lanes": 5, "backend": "cpu"}
    saved = tmp_path / "run.ckpt"
    gpu_mokp.solve(INSTANCE, iterations=100, scheduler=client, checkpoint=saved, **options)
    assert client.status == "running"
    gpu_mokp.resume(saved, iterations=200, backend="cpu")
    moved = gpu_mokp.resume(
        saved, iterations=300, backend="cpu", scheduler=client.scheduler.address
    )
    assert same_result(moved, gpu_mokp.solve(INSTANCE, iterations=300, **options))


def hide_cuda(client):
    client.run(lambda: sys.modules.update(cupy=None))


def test_the_workers_notices_are_said_once(client, caplog):
    hide_cuda(client)
    caplog.set_level(logging.INFO, "gpu_mokp")
    assert gpu_mokp.solve(INSTANCE, iterations=10, scheduler=client).backend == "cpu"
    assert caplog.text.count("not using cuda") == 1
    assert "workers: 3 on cpu" in caplog.text


def test_a_backend_that_workers_cannot_run_is_an_error(client):
    hide_cuda(client)
    with pytest.raises(gpu_mokp.BackendError, match=r"worker tcp:.*backend cuda cannot run"):
        gpu_mokp.solve(INSTANCE, iterations=10, scheduler=client, backend="cuda")


def test_a_device_that_fails_on_a_worker_ends_the_run_with_its_front(client, monkeypatch):
    call = ClusterLink.call

    def failing(link, steps):
        if any(last > 100 for last in parts_named("last_iteration", steps)):
            steps = [(Host.open, "cuda", 1)]
        return call(link, steps)

    hide_cuda(client)
    monkeypatch.setattr(ClusterLink, "call", failing)
    with pytest.raises(gpu_mokp.BackendError, match="worker tcp:") as failure:
        gpu_mokp.solve(INSTANCE, algorithm="ts-hw", iterations=500, scheduler=client, seed=1)
    assert len(failure.value.result) > 1


def test_every_listener_is_on_loopback(client):
    pids = client.run(os.getpid).values()
    for process in [psutil.Process(), *map(psutil.Process, pids)]:
        sockets = process.net_connections()
        assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


@pytest.mark.parametrize("shape", ["three", "requires"])
def test_a_proof_on_a_cluster_is_the_same_proof(client, sent, shape):
    instance = gpu_mokp.generate(30, shape=shape, seed=1)
    options = {"exact": True, "seed": 1, "lanes": 16, "backend": "cpu"}
    alone, shared = (gpu_mokp.solve(instance, scheduler=s, **options) for s in (None, client))
    assert shared.certificate.exact and parts_named("goal", sent)
    assert shared.packed_selections.tolist() == alone.packed_selections.tolist()
    assert (shared.iterations, shared.evaluations) == (alone.iterations, alone.evaluations)


@pytest.mark.parametrize("shape", ["three", "requires"])
def test_a_run_to_a_tolerance_gives_the_same_front_on_a_cluster(client, sent, shape):
    instance = gpu_mokp.generate(50, shape=shape, seed=1)
    options = {"epsilon": 0.04, "seed": 1, "lanes": 16, "backend": "cpu"}
    alone, shared = (gpu_mokp.solve(instance, scheduler=s, **options) for s in (None, client))
    assert shared.certificate.epsilon == alone.certificate.epsilon <= 0.04
    assert shared.packed_selections.tolist() == alone.packed_selections.tolist()
    assert parts_named("goal", sent)
