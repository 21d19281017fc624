"""Compiles the emulator and its kernels, once for all tests and workers."""

import fcntl
import hashlib
import os
import shlex
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gpu_mokp._engine.backends.cuda import ENTRY_POINT

HERE = Path(__file__).parent
COMPILER = shlex.split(os.environ.get("CXX", "g++"))
_ADDRESS = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
_THREAD = ("-fsanitize=thread",)


@dataclass(frozen=True)
class Build:
    sanitizer: tuple[str, ...] = ()
    defines: tuple[str, ...] = ()


BUILDS = {
    "plain": Build(),
    "portable": Build(defines=("-DPORTABLE_SWITCH",)),
    "address": Build(_ADDRESS),
    "thread": Build(_THREAD, ("-DFIND_RACES",)),
}


@cache
def build_device(folder, build):
    """Only kernels are instrumented: the scheduler's own bookkeeping would look like races."""
    flags = ["-O2", "-fcf-protection=none"] if os.uname().machine == "x86_64" else ["-O2"]
    code = _compiled(folder, ".o", [*flags, *build.defines, "-c", HERE / "device.cpp"])
    return _compiled(folder, ".device", [code, *build.sanitizer, "-rdynamic", "-ldl"])


@cache
def build_module(folder, build, source):
    text = _once(folder / f"{_digest(source)}.cu", lambda path: path.write_text(source, "utf-8"))
    flags = ["-O1", "-g1", "-ffp-contract=off", "-fPIC", "-shared", "-nostdinc", *build.sanitizer]
    names = [f'-DSOURCE="{text}"', f"-DENTRY_POINT={ENTRY_POINT}"]
    return _compiled(folder, ".so", [*flags, *names, HERE / "module.cpp"])


def _compiled(folder, suffix, arguments):
    command = [*COMPILER, "-std=c++17", *map(str, arguments)]

    def compile_to(path):
        done = subprocess.run([*command, "-o", path], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return _once(folder / (_digest(_toolchain(), *command) + suffix), compile_to)


def _once(path, make):
    """Workers wait for one another, and an interrupted build leaves nothing that looks whole."""
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            make(path.with_suffix(".part"))
            path.with_suffix(".part").rename(path)
    return path


@cache
def _toolchain():
    sources = sorted([*HERE.glob("*.h"), *HERE.glob("*.cpp")])
    version = subprocess.check_output([*COMPILER, "--version"], text=True)
    return _digest(version, *(path.read_text("utf-8") for path in sources))


def _digest(*texts):
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:20]
