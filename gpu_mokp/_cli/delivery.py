"""Gets a run's front to the user, however the run ends."""

import shlex
import subprocess
import sys
from collections.abc import Callable, Sequence
from itertools import combinations
from pathlib import Path

import click

from gpu_mokp._analysis.metrics import hypervolume
from gpu_mokp._cli.rescue import rescue
from gpu_mokp._engine.run.interrupts import deferred_interrupts
from gpu_mokp._io.claims import advice_on, claim_of
from gpu_mokp._io.files import WrittenElsewhere, is_same_file
from gpu_mokp._io.results import check_result_path, is_whole_result, write_result
from gpu_mokp._io.wording import counted, describe_size, number
from gpu_mokp._model.errors import InputError, Interrupted, MokpError, notices
from gpu_mokp._model.names import one_line
from gpu_mokp._model.result import Result


def check_paths(outputs: Sequence[Path], checkpoint: Path | None, instance: Path | None) -> None:
    """Before the search starts: every output can be written, and no file has two roles."""
    roles = [("the instance", instance), ("the checkpoint", checkpoint)]
    roles += [("an output", path) for path in outputs]
    for (first_role, first), (role, path) in combinations(roles, 2):
        if first and path and first_role != role and is_same_file(first, path):
            raise InputError(f"{path}: cannot be both {first_role} and {role}")
    for path in outputs:
        check_result_path(path)


def deliver(run: Callable[[], Result], outputs: Sequence[Path], checkpoint: Path | None) -> None:
    with deferred_interrupts():  # a second Ctrl-C must not cut the writing short
        try:
            result = run()
        except (Interrupted, MokpError) as stop:
            if stop.result is not None:
                try:
                    _hand_over(stop.result, outputs)
                except MokpError as error:
                    notices.error("error: %s", error)
                _say_how_to_resume(outputs, checkpoint)
            raise
        _hand_over(result, outputs)


def _hand_over(result: Result, outputs: Sequence[Path]) -> None:
    """One output that fails does not cost the others."""
    written, lost, failures = [], [], []
    for path in outputs:
        try:
            write_result(result, path)
            written.append(path)
        except MokpError as error:
            failures.append(str(error))
            lost += [] if isinstance(error, WrittenElsewhere) else [path]
    if lost and not any(map(is_whole_result, written)):
        failures.append(rescue(result, max(lost, key=is_whole_result)))
    try:
        for label, text in _summary(result, written).items():
            click.echo(f"{label:<12} {text}")
    except OSError:  # standard output may be on the same full disk
        if not failures:
            raise
    if failures:
        raise MokpError("; ".join(failures))


def _summary(result: Result, written: Sequence[Path]) -> dict[str, str]:
    instance, lanes = result.instance, result.parameters.get("lanes")
    lines = {
        "instance": f"{one_line(instance.name)}: {describe_size(instance)}",
        "presolve": result._presolve_summary,
        "algorithm": f"{result.algorithm}, seed {result.seed}"
        + (f", {counted(lanes, 'lane')}" if lanes else ""),
        "backend": result.backend,
        "stopped": f"{result.stop_reason}, after {counted(result.iterations, 'iteration')} "
        f"in {result.seconds:.2f} s",
        "speed": f"{result.evaluations / result.seconds:.3g} evaluations a second",
        **(_best_value(result) if instance.n_objectives == 1 else _front_size(result)),
        "certificate": claim_of(result).text,
        "advice": advice_on(result),
        "written": ", ".join(map(str, written)),
    }
    return {label: text for label, text in lines.items() if text}


def _best_value(result: Result) -> dict[str, str]:
    name = one_line(result.instance.objective_names[0])
    return {"best": f"{name} = {number(result.objectives[0, 0])}"} if len(result) else {}


def _front_size(result: Result) -> dict[str, str]:
    worst, signs = result.instance._worst_point, result.instance._signs
    volume, is_estimate = hypervolume(result.objectives * signs, worst * signs, quick=True)
    volume_text = f"about {volume:.3g} (an estimate)" if is_estimate else f"{volume:.10g}"
    return {
        "points": f"{len(result):,}" + " (thinned)" * result.thinned,
        "hypervolume": f"{volume_text}, from ({'; '.join(map(number, worst.tolist()))})",
    }


def _say_how_to_resume(outputs: Sequence[Path], checkpoint: Path | None) -> None:
    if checkpoint is None:
        notices.info("a run can be resumed only if it is started with --checkpoint FILE")
    elif checkpoint.exists():
        flags = [word for path in outputs for word in ("--out", str(path))]
        join = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
        notices.info("to go on: %s", join(["gpu-mokp", "resume", str(checkpoint), *flags]))
