"""A Dask client whose workers are ready to run gpu-mokp."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from gpu_mokp._engine.cluster.local import local_cluster
from gpu_mokp._engine.cluster.quiet import dask_silenced
from gpu_mokp._engine.cluster.versions import check_version, report_version
from gpu_mokp._engine.cluster.waiting import call_within, wait_until
from gpu_mokp._model.errors import BackendError, InputError, import_extra, notices
from gpu_mokp._model.problem import StopCheck

Client = Any  # `distributed.Client`, which is imported only when a cluster is used

CONNECT_SECONDS = 4.0  # ample for a network, and a wrong address is soon reported
WORKER_SECONDS = 30.0  # how long a cluster may be without workers
ANSWER_SECONDS = 30.0  # how long a scheduler may take over a simple question


@contextmanager
def connect(
    workers: int | None, scheduler: Any, should_stop: StopCheck = lambda: False
) -> Iterator[Client]:
    """A client of a new local cluster of `workers`, or else of `scheduler`.

    `scheduler` is an address, or a client, which is left open. Once `should_stop()`, waiting for
    the cluster ends in `Stopped`, a KeyboardInterrupt.
    """
    with ExitStack() as stack:
        if workers is not None:
            scheduler = stack.enter_context(local_cluster(workers, should_stop))
        distributed = import_extra("distributed", "cluster", "a cluster")
        if isinstance(scheduler, distributed.Client):
            client = scheduler
            if client.asynchronous:
                raise InputError("scheduler must be a blocking Client, not an asynchronous one")
            if client.status != "running":
                raise BackendError(f"the Dask client is {client.status}")
        else:
            stack.enter_context(dask_silenced())
            client = stack.enter_context(_client_of(scheduler, workers is not None, should_stop))
        if workers is None:
            _check_cluster(client, should_stop)
        yield client


def first_line(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]


@contextmanager
def _client_of(address: Any, is_local: bool, should_stop: StopCheck) -> Iterator[Client]:
    from distributed import Client
    from distributed.comm import get_address_host_port

    if not isinstance(address, str):
        raise InputError(f"scheduler must be an address or a Client, not {address!r:.60}")
    try:
        host, port = get_address_host_port(address, strict=False)
        if not host or not 0 < port < 1 << 16:
            raise ValueError(address)
    except (ValueError, NotImplementedError) as error:
        raise InputError(f"scheduler {address!r} is not an address like tcp://HOST:8786") from error
    try:
        client = call_within(
            # Another cluster's workers may be out of reach, as they are through a tunnel.
            lambda: Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False, direct_to_workers=is_local
            ),
            should_stop,
            2 * CONNECT_SECONDS,
        )
    except Exception as error:
        cause = "nothing answers there" if isinstance(error, OSError) else first_line(error)
        raise BackendError(f"cannot reach a Dask scheduler at {address}: {cause}") from error
    try:
        yield client
    finally:
        with suppress(OSError):  # a scheduler that is gone cannot be told
            call_within(client.close, lambda: False, 1)


def _check_cluster(client: Client, should_stop: StopCheck) -> None:
    address = client.scheduler.address

    def has_workers() -> bool:
        return bool(call_within(client.nthreads, should_stop, ANSWER_SECONDS))

    try:
        if not has_workers():
            notices.info("waiting up to %g s for a worker to join %s", WORKER_SECONDS, address)
            if not wait_until(has_workers, should_stop, WORKER_SECONDS):
                raise BackendError(f"the cluster at {address} has no workers")
        versions = call_within(lambda: _versions(client), should_stop, 2 * ANSWER_SECONDS)
    except OSError as error:
        raise BackendError(f"the cluster at {address} failed: {first_line(error)}") from error
    for place, answer in versions.items():
        check_version(place, answer)


def _versions(client: Client) -> dict[str, object]:
    answers = client.run(report_version, on_error="return")
    versions = {f"worker {address}": answer for address, answer in answers.items()}
    try:  # the scheduler unpickles what is submitted
        return versions | {"the scheduler": client.run_on_scheduler(report_version)}
    except (ImportError, AttributeError) as error:
        return versions | {"the scheduler": error}
