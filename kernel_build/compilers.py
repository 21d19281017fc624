"""The machine's own GCC or Clang, or else the Clang inside the package `ziglang`."""

import os
import platform
import runpy
import shlex
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from kernel_build.targets import PORTS, Target, kernels_are_wanted, named_target, this_machine

ZIG_REQUIREMENT = "ziglang>=0.17.1,<0.18"  # its command line changes between minor versions
_OLDEST_MACOS_FOR_ZIG = 13
_HERE = Path(__file__).parent
_KERNELS, _LIBRARY = _HERE.parent / "kernels", _HERE / "library.cpp"
_CHECKSUM = runpy.run_path(str(_HERE.parent / "gpu_mokp/_engine/backends/checksum.py"))
_FLAGS = [
    "-std=c++17",
    "-O2",  # -O3 takes twice as long to build
    "-ftree-vectorize",
    "-ffp-contract=off",  # a fused multiply-add rounds differently from NumPy
    "-fno-exceptions",
    "-fno-rtti",
    "-fno-math-errno",  # or a square root would call the C library
    "-fomit-frame-pointer",  # Zig keeps one, and the scans need the register
    "-fvisibility=hidden",
    "-fPIC",
    "-g0",
    f"-I{_KERNELS}",
    f"-DSOURCES_CHECKSUM={_CHECKSUM['sources_checksum'](_KERNELS)}",
]


class BuildFailure(Exception):
    """Says what the compiler said."""


@dataclass(frozen=True)
class SystemCompiler:
    command: Sequence[str]

    def build(self, library: Path, flags: Sequence[str], source: Path = _LIBRARY) -> None:
        own_flags = shlex.split(os.environ.get("CXXFLAGS", ""))
        # Under Rosetta, Apple's compiler would not build for the same machine as Python.
        own_flags += ["-arch", platform.machine()] if sys.platform == "darwin" else []
        _run(*self.command, *own_flags, *_FLAGS, *flags, "-shared", source, "-o", library)

    def works(self) -> bool:
        with TemporaryDirectory() as folder:
            try:
                self.build(Path(folder, "probe.so"), [], _HERE / "probe.cpp")
            except BuildFailure:
                return False
        return True


@dataclass(frozen=True)
class Zig:
    target: Target

    def build(self, library: Path, flags: Sequence[str]) -> None:
        """Links no C library: Zig would first compile the one for Windows, which takes minutes."""
        target = ["-target", PORTS[self.target].zig_target]
        sources = {_LIBRARY: [*_FLAGS, *flags]}
        if self.target.system == "windows":
            sources[_HERE / "windows_entry.c"] = ["-O2", "-g0"]
        with TemporaryDirectory() as folder:
            objects = [Path(folder, f"{source.stem}.o") for source in sources]
            for (source, options), built in zip(sources.items(), objects, strict=True):
                zig("cc", *target, *options, "-fno-stack-protector", "-c", source, "-o", built)
            options = ["-dynamic", "-OReleaseFast", "-fstrip", "-fno-emit-implib"]
            zig("build-lib", *target, *options, *objects, f"-femit-bin={library}")


def zig(*arguments: str | Path) -> None:
    _run(sys.executable, "-m", "ziglang", *arguments)


def choose_compiler() -> SystemCompiler | Zig | None:
    if target := named_target():
        return Zig(target)
    if not kernels_are_wanted():
        return None
    for command in _system_commands():
        if (compiler := SystemCompiler(command)).works():
            return compiler
    return Zig(this_machine()) if _zig_runs_here() else None


def _system_commands() -> list[list[str]]:
    if sys.platform == "win32":
        return []  # MSVC has no vector types, and MinGW's GCC misaligns AVX values on the stack
    if chosen := os.environ.get("CXX"):
        return [shlex.split(chosen)]
    if sys.platform == "darwin":
        try:
            _run("xcode-select", "--print-path")
        except BuildFailure:
            return []  # c++ is then a stub that opens a dialog
    return [["c++"], ["g++"], ["clang++"]]


def _zig_runs_here() -> bool:
    if (
        sys.platform == "darwin"
        and int(platform.mac_ver()[0].split(".")[0]) < _OLDEST_MACOS_FOR_ZIG
    ):
        return False
    return this_machine() in PORTS


def _run(*command: str | Path) -> None:
    try:
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    except OSError as error:
        raise BuildFailure(f"{command[0]}: {error.strerror}") from error
    if done.returncode:
        raise BuildFailure(f"{shlex.join(map(str, command))}\n{done.stdout}{done.stderr}")
    print(done.stderr, end="", file=sys.stderr)
