"""Runs the kernels of the Linux and Windows wheels in DIST, and compares whole runs with NumPy's.

This Python drives the searches, and each launch goes to a program under qemu or Wine. Needs Linux
on x86-64, the extra `wheels`, and Debian's qemu-user, libc6-arm64-cross, wine and wine64.
"""

import os
import re
import shutil
import struct
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import click
import numpy as np
from kernel_runs import every_kernel, launches_going_to, outcome, small_runs
from reporting import Table

from gpu_mokp._engine.backends.checksum import sources_checksum
from gpu_mokp._engine.backends.device import Arguments, Buffer, pack_arguments
from gpu_mokp._engine.backends.libraries import INSTRUCTION_SETS, load_libraries
from gpu_mokp._engine.backends.sources import Kernel, kernels_folder

HOST = Path(__file__).with_name("kernel_host.c")
ALIGNMENT = 64


class Machine(NamedTuple):
    name: str
    wheel_tag: str
    zig_target: str
    runner: str
    is_native: bool = False  # runs on this CPU, so with all the instruction sets that it has


LINUX = "manylinux_2_17_x86_64", "x86_64-linux-gnu"
MACHINES = [
    Machine("Linux, x86-64", *LINUX, "env", is_native=True),
    Machine("Linux, a Core 2 in qemu", *LINUX, "qemu-x86_64 -cpu core2duo"),
    Machine(
        "Linux, ARM in qemu",
        "manylinux_2_17_aarch64",
        "aarch64-linux-gnu",
        "qemu-aarch64 -cpu cortex-a53 -L /usr/aarch64-linux-gnu",
    ),
    Machine("Windows in Wine", "win_amd64", "x86_64-windows-gnu", "wine", is_native=True),
]


class Host:
    """The other end of kernel_host.c."""

    def __init__(self, process: subprocess.Popen[bytes], suffix: str) -> None:
        self._process, self._suffix = process, suffix
        [self.address] = struct.unpack("q", self._read(8))

    def call(self, build: str, name: str, n_lanes: int = 0, memory: Any = b"") -> int | None:
        """What the function returns, or None if this build lacks it. Updates `memory`."""
        library = f"./_lanes_{build}{self._suffix}".encode()
        request = struct.pack("64s64sqq", library, name.encode(), n_lanes, len(memory))
        self._process.stdin.writelines([request, memory])
        self._process.stdin.flush()
        is_there, returned = struct.unpack("ii", self._read(8))
        if len(memory):
            memory[:] = self._read(len(memory))
        return returned if is_there else None

    def _read(self, count: int) -> bytes:
        if len(received := self._process.stdout.read(count)) < count:
            raise click.ClickException(f"{self._process.args} ended: {self._process.wait()}")
        return received


class HostedLaunch:
    """Copies a launch's arrays to the host and back."""

    def __init__(self, host: Host, builds: tuple[str, ...]) -> None:
        self._host, self._builds = host, builds
        self.launched: set[str] = set()

    def __call__(self, kernel: Kernel, arguments: Arguments, n_lanes: int, _: int) -> None:
        buffers = {b.address: b for b in arguments.values() if isinstance(b, Buffer)}
        offsets, size = {}, _aligned(len(pack_arguments(kernel, arguments)))
        for address, buffer in buffers.items():
            offsets[address], size = size, _aligned(size + buffer.owner.nbytes)
        moved = {
            name: replace(value, address=self._host.address + offsets[value.address])
            for name, value in arguments.items()
            if isinstance(value, Buffer)
        }
        memory = bytearray(size)
        packed = pack_arguments(kernel, {**arguments, **moved})
        memory[: len(packed)] = packed
        copies = [
            (b.owner, np.ndarray(b.owner.shape, b.owner.dtype, memory, offsets[address]))
            for address, b in buffers.items()
        ]
        for own, copy in copies:
            copy[...] = own
        name = kernel.symbol
        if any(self._host.call(b, name, n_lanes, memory) is not None for b in self._builds[::-1]):
            self.launched.add(name)
        for own, copy in copies:
            if own.flags.writeable:
                own[...] = copy


def _aligned(size: int) -> int:
    return -(-size // ALIGNMENT) * ALIGNMENT


def zig(*arguments: str | Path, folder: Path) -> None:
    subprocess.run([sys.executable, "-m", "ziglang", *arguments], cwd=folder, check=True)


@contextmanager
def started(machine: Machine, dist: Path) -> Iterator[Host]:
    wheel = max(dist.glob(f"*-{machine.wheel_tag}.whl"), key=os.path.getmtime, default=None)
    if not wheel:
        raise click.ClickException(f"{dist} has no {machine.wheel_tag} wheel: run build_wheels.py")
    if not shutil.which(program := machine.runner.split()[0]):
        raise click.ClickException(f"{program} is not installed")
    is_windows, target = machine.runner == "wine", ["-target", machine.zig_target]
    with TemporaryDirectory() as name, zipfile.ZipFile(wheel) as archive:
        folder = Path(name)
        for member in filter(re.compile(r".*/_lanes_").match, archive.namelist()):
            (folder / Path(member).name).write_bytes(archive.read(member))
        if is_windows:
            zig("cc", *target, "-O2", "-g0", "-c", HOST, "-o", "host.o", folder=folder)
            options = ["-OReleaseFast", "-fstrip", "-fentry=start", "-lkernel32"]
            zig("build-exe", *target, *options, "host.o", "-femit-bin=host.exe", folder=folder)
        else:
            zig("cc", *target, "-O2", "-s", HOST, "-o", "host.exe", folder=folder)
        with subprocess.Popen(
            [*machine.runner.split(), "./host.exe"],
            cwd=folder,
            env={"WINEDEBUG": "-all"} | os.environ,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        ) as process:
            host = Host(process, ".dll" if is_windows else ".so")
            if host.call("portable", "sources_checksum") != sources_checksum(kernels_folder()):
                raise click.ClickException(f"{wheel} is out of date: run build_wheels.py")
            yield host


def faults(host: Host, builds: tuple[str, ...], expected: dict[str, Any]) -> list[str]:
    with launches_going_to(launch := HostedLaunch(host, builds)):
        found = {name: outcome(run, "cpu") for name, run in small_runs().items()}
    wrong = [name for name in expected if found[name] != expected[name]]
    return wrong + [f"{kernel} did not run" for kernel in sorted(every_kernel() - launch.launched)]


@click.command(help=__doc__)
@click.argument("dist", default="dist", type=click.Path(exists=True, path_type=Path))
def main(dist: Path) -> None:
    expected = {name: outcome(run, "numpy") for name, run in small_runs().items()}
    table, has_failed = Table("Machine", "Build", f"{len(expected)} runs"), False
    for machine in MACHINES:
        with started(machine, dist) as host:
            n_builds = len(load_libraries()) if machine.is_native else 1
            if host.call("portable", "widest_instruction_set") != n_builds - 1:
                raise click.ClickException(
                    f"{machine.name}: the CPU's instruction sets are misread"
                )
            for count in range(n_builds):
                found = faults(host, INSTRUCTION_SETS[: count + 1], expected)
                verdict = f"FAILED: {'; '.join(found)}" if found else "match NumPy"
                table.row(machine.name, INSTRUCTION_SETS[count], verdict)
                has_failed |= bool(found)
    if has_failed:
        raise click.ClickException("some builds differ from NumPy")


if __name__ == "__main__":
    main()
