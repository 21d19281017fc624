"""Which compiler an install chooses on each system. .ci/packaging runs real installs."""

import shlex
import shutil
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from gpu_mokp._engine.backends.libraries import INSTRUCTION_SETS
from kernel_build import compilers, targets
from kernel_build.compilers import SystemCompiler, Zig, choose_compiler
from kernel_build.targets import TARGETS


@pytest.fixture(autouse=True)
def plain_environment(monkeypatch):
    for variable in ("CXX", "CXXFLAGS", "GPU_MOKP_TARGET"):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def imitate(monkeypatch):
    """Returns the list of programs that are then started."""

    def become(system, machine, programs=(), macos="14.1", bits=64):
        started = []

        def run(program, *arguments):
            started.append(program)
            if program not in programs:
                raise compilers.BuildFailure(program)

        python = SimpleNamespace(platform=system, maxsize=2 ** (bits - 1) - 1)
        platform = SimpleNamespace(machine=lambda: machine, mac_ver=lambda: (macos,))
        for module in (compilers, targets):
            monkeypatch.setattr(module, "sys", python)
            monkeypatch.setattr(module, "platform", platform)
        windows = SimpleNamespace(get_platform=lambda: f"win-{machine}")
        monkeypatch.setattr(targets, "sysconfig", windows)
        monkeypatch.setattr(compilers, "_run", run)
        return started

    return become


@pytest.mark.parametrize(
    ("machine", "expected"),
    [
        (("linux", "x86_64", ["c++"]), SystemCompiler(["c++"])),
        (("linux", "ppc64le", ["clang++"]), SystemCompiler(["clang++"])),
        (("linux", "x86_64"), Zig(TARGETS["linux-x86_64"])),
        (("linux", "aarch64"), Zig(TARGETS["linux-arm64"])),
        (("linux", "ppc64le"), None),
        (("linux", "x86_64", ["c++"], "", 32), None),
        (("darwin", "arm64", ["xcode-select", "c++"]), SystemCompiler(["c++"])),
        (("darwin", "x86_64"), Zig(TARGETS["macos-x86_64"])),
        (("darwin", "x86_64", [], "12.7"), None),
        (("win32", "amd64", ["c++", "g++"]), Zig(TARGETS["windows-x86_64"])),
        (("win32", "arm64"), None),
    ],
)
def test_the_choice(imitate, machine, expected):
    imitate(*machine)
    assert choose_compiler() == expected


def test_a_mac_without_developer_tools_never_starts_their_stub(imitate):
    started = imitate("darwin", "arm64", ["c++"])
    assert choose_compiler() == Zig(TARGETS["macos-arm64"])
    assert started == ["xcode-select"]


def test_a_named_target_overrides_the_machine(imitate, monkeypatch):
    imitate("linux", "x86_64", ["c++"])
    for name, expected in [("macos-arm64", Zig(TARGETS["macos-arm64"])), ("none", None)]:
        monkeypatch.setenv("GPU_MOKP_TARGET", name)
        assert choose_compiler() == expected
    monkeypatch.setenv("GPU_MOKP_TARGET", "amiga")
    with pytest.raises(SystemExit, match="amiga, not one of linux-x86_64"):
        choose_compiler()


@pytest.mark.skipif(sys.platform == "win32" or not shutil.which("c++"), reason="needs a compiler")
def test_a_compiler_is_tried_before_it_is_trusted(monkeypatch):
    assert choose_compiler() == SystemCompiler(["c++"])
    for broken in (["no-such-compiler"], ["c++", "-nostdinc"]):
        monkeypatch.setenv("CXX", shlex.join(broken))
        assert not isinstance(choose_compiler(), SystemCompiler)


def test_what_is_stated_twice_agrees():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    assert compilers.ZIG_REQUIREMENT in project["project"]["optional-dependencies"]["wheels"]
    assert tuple(TARGETS["linux-x86_64"].instruction_sets) == INSTRUCTION_SETS
