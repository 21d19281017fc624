"""The systems that the kernels are built for, and the instruction sets of each."""

import os
import platform
import sys
import sysconfig
from typing import NamedTuple

_AVX2 = ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt"]
_AVX512 = ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw"]


class Target(NamedTuple):
    system: str
    machine: str

    def __str__(self) -> str:
        return f"{self.system}-{self.machine}"

    @property
    def instruction_sets(self) -> dict[str, list[str]]:
        """Each becomes a library, with these flags."""
        if self.machine != "x86_64":
            return {"portable": []}
        # A guided lane's runs are too short for 512-bit vectors: on a Xeon it is faster with AVX2.
        return {"portable": [], "avx2": _AVX2, "avx512": [*_AVX2, *_AVX512, "-DWITHOUT_GUIDED"]}

    @property
    def suffix(self) -> str:
        return ".dll" if self.system == "windows" else ".so"


class Port(NamedTuple):
    zig_target: str
    wheel_tag: str


PORTS = {
    Target("linux", "x86_64"): Port("x86_64-linux-gnu.2.17", "manylinux_2_17_x86_64"),
    Target("linux", "arm64"): Port("aarch64-linux-gnu.2.17", "manylinux_2_17_aarch64"),
    Target("macos", "x86_64"): Port("x86_64-macos.11.0", "macosx_11_0_x86_64"),
    Target("macos", "arm64"): Port("aarch64-macos.11.0", "macosx_11_0_arm64"),
    Target("windows", "x86_64"): Port("x86_64-windows-gnu", "win_amd64"),
}
TARGETS = {str(target): target for target in PORTS}


def this_machine() -> Target:
    """As this Python runs, which may be under emulation."""
    if sys.platform == "win32":
        system, machine = "windows", sysconfig.get_platform().removeprefix("win-")
    else:
        system, machine = sys.platform.replace("darwin", "macos"), platform.machine()
    return Target(system, {"amd64": "x86_64", "aarch64": "arm64"}.get(machine, machine))


def kernels_are_wanted() -> bool:
    """They take their arguments as 64-bit words, pointers included."""
    return sys.maxsize > 2**32 and os.environ.get("GPU_MOKP_TARGET") != "none"


def named_target() -> Target | None:
    """The one in GPU_MOKP_TARGET, which asks for a wheel that is fit to hand to others."""
    name = os.environ.get("GPU_MOKP_TARGET") or "none"
    if name not in (choices := [*TARGETS, "none"]):
        raise SystemExit(f"error: GPU_MOKP_TARGET is {name}, not one of {', '.join(choices)}")
    return TARGETS.get(name)
