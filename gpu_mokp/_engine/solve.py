"""The public ways to start a run and to go on with one."""

from collections.abc import Sequence
from typing import Any

from gpu_mokp._engine.run import run
from gpu_mokp._engine.run.callback import Callback, Watcher
from gpu_mokp._engine.run.checkpoint import load_checkpoint
from gpu_mokp._engine.run.limits import Limits, as_epsilon
from gpu_mokp._engine.run.placement import Placement
from gpu_mokp._engine.run.run import Request
from gpu_mokp._engine.run.start import Start
from gpu_mokp._io.files import PathLike, check_writable
from gpu_mokp._model.choices import CHECKPOINT_SECONDS
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance, with_rules
from gpu_mokp._model.result import Result


def solve(
    instance: Instance,
    *,
    algorithm: str = "guided",
    iterations: int | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    epsilon: float | str | None = None,
    rules: Sequence[str] = (),
    start: Start | None = None,
    seed: int | None = None,
    lanes: int | None = None,
    max_points: int | None = None,
    backend: str = "auto",
    threads: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint: PathLike | None = None,
    checkpoint_every: float = CHECKPOINT_SECONDS,
    progress: bool = False,
    callback: Callback | None = None,
    score: str | None = None,
    tenure: int | None = None,
    aspiration: bool | None = None,
    redirect_every: int | None = None,
    walk_probability: float | None = None,
    diversity_threshold: float | None = None,
    window: int | None = None,
    long_tenure: int | None = None,
    population: int | None = None,
    mutation_rate: float | None = None,
    external_size: int | None = None,
    repair: str | None = None,
) -> Result:
    """Search for the Pareto front of `instance`.

    The run ends after `iterations` per lane or `time_limit` seconds, whichever comes first; with
    neither, after five seconds, or with `exact` not before the front is proved. A proved run ends
    at once, unless `iterations` was given. With `epsilon`, such as 0.02 or "2%", it has no default
    limit: it ends once its certificate's epsilon is at most that, with only the points it needs.
    A `seed` and a number of iterations give the same result on every backend.

    `rules` are added to the instance's own. `start` is an earlier result, its path, or selections.
    `scheduler` is a Dask scheduler's address or a `distributed.Client`. The other arguments are
    the flags of `gpu-mokp solve`, and None takes the default.

    `callback` is called now and then with the front so far, as a `Result` without a certificate,
    and stops the run by returning true. Unless it does, its last call has the final result.

    Ctrl-C raises `Interrupted` and a failing device `BackendError`; the `result` of either is the
    front so far. `InfeasibleError` says that no selection obeys the rules.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, such as read gives, not {instance!r:.60}")
    request = Request(
        limits=Limits(iterations, time_limit, exact, as_epsilon(epsilon)),
        placement=Placement(backend, threads, workers, scheduler),
        checkpoint=checkpoint,
        checkpoint_every=checkpoint_every,
        progress=progress,
        watcher=Watcher(callback),
    )
    options = {
        "algorithm": algorithm,
        "seed": seed,
        "lanes": lanes,
        "max_points": max_points,
        "score": score,
        "tenure": tenure,
        "aspiration": aspiration,
        "redirect_every": redirect_every,
        "walk_probability": walk_probability,
        "diversity_threshold": diversity_threshold,
        "window": window,
        "long_tenure": long_tenure,
        "population": population,
        "mutation_rate": mutation_rate,
        "external_size": external_size,
        "repair": repair,
    }
    return run.start(with_rules(instance, rules), options, request, selections=start)


def resume(
    checkpoint: PathLike,
    *,
    iterations: int | None = None,
    time_limit: float | None = None,
    exact: bool = False,
    epsilon: float | str | None = None,
    backend: str = "auto",
    threads: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    checkpoint_every: float = CHECKPOINT_SECONDS,
    progress: bool = False,
    callback: Callback | None = None,
    saved_instance: bool = False,
) -> Result:
    """Go on from a checkpoint, and keep saving to it. The result is the uninterrupted run's.

    `iterations` is the total, and `time_limit` counts from now; with neither, and without `exact`
    or `epsilon`, what is left of the run's own limits applies.

    If the instance's file has changed since, this is an error unless `saved_instance` asks to go on
    with the copy in the checkpoint.
    """
    request = Request(
        limits=Limits(iterations, time_limit, exact, as_epsilon(epsilon)),
        placement=Placement(backend, threads, workers, scheduler),
        checkpoint=checkpoint,
        checkpoint_every=checkpoint_every,
        progress=progress,
        watcher=Watcher(callback),
    )
    earlier = load_checkpoint(checkpoint)
    check_writable(checkpoint)
    if earlier.origin and not saved_instance and earlier.origin.has_changed():
        raise InputError(
            f"{checkpoint}: the instance {earlier.origin.path} has changed since this was saved; "
            "solve it afresh, or pass --saved-instance to go on with the old one"
        )
    return run.go_on(earlier, request)
