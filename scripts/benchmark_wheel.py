"""The speed of WHEEL's kernels beside those that this checkout built with its own compiler."""

import time
import zipfile
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import click
import numpy as np
from kernel_runs import Run, launches_going_to, long_runs
from reporting import Table, Targets, describe_machine

from gpu_mokp._engine.backends import cpu, libraries
from gpu_mokp._engine.backends.device import Buffer


def kernel_seconds(run: Run, devices: list[cpu.CpuDevice], repeats: int) -> list[float]:
    """The devices take turns at each launch, and the fastest turn of each counts."""
    launch, seconds = cpu.CpuDevice.launch, np.zeros(len(devices))

    def on_each(kernel: Any, arguments: dict[str, Any], *sizes: int) -> None:
        arrays = [value.owner for value in arguments.values() if isinstance(value, Buffer)]
        saved = [(array, array.copy()) for array in arrays if array.flags.writeable]

        def turn(device: cpu.CpuDevice) -> float:
            for array, before in saved:
                array[...] = before
            started = time.process_time()
            launch(device, kernel, arguments, *sizes)
            return time.process_time() - started

        seconds[:] += np.min([list(map(turn, devices)) for _ in range(repeats)], axis=0)

    with launches_going_to(on_each):
        run(backend="cpu")
    return seconds.tolist()


def libraries_in(wheel: str) -> dict[str, Any]:
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder, zipfile.ZipFile(wheel) as files:
        files.extractall(folder)
        with patch.object(libraries, "_FOLDER", Path(folder, "gpu_mokp/_engine/backends")):
            return libraries.load_libraries.__wrapped__()


def device_on(builds: dict[str, Any], name: str) -> closing[cpu.CpuDevice]:
    with patch.object(cpu, "load_libraries", lambda: builds):
        return closing(cpu.CpuDevice(1, name))


@click.command(help=__doc__)
@click.argument("wheel", type=click.Path(exists=True, dir_okay=False))
@click.option("--repeats", default=3, type=click.IntRange(1), show_default=True)
@click.option(
    "--build",
    type=click.Choice(libraries.INSTRUCTION_SETS),
    help="[default: the widest that this CPU runs]",
)
def main(wheel: str, repeats: int, build: str | None) -> None:
    click.echo(describe_machine())
    local, targets = libraries.load_libraries(), Targets()
    build = build or list(local)[-1]
    table = Table(f"Run, with {build}", "Local, seconds", "The wheel's speed over that", "Target")
    with device_on(local, build) as own, device_on(libraries_in(wheel), build) as shipped:
        for name, run in long_runs().items():
            seconds, wheels_seconds = kernel_seconds(run, [own, shipped], repeats)
            ratio = seconds / wheels_seconds
            verdict = targets.check(name, ratio >= 0.9, "at least 0.9")
            table.row(name, f"{seconds:.3f}", f"{ratio:.2f}", verdict)
    targets.finish()


if __name__ == "__main__":
    main()
