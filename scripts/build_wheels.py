"""Builds and checks an sdist and, from it, a wheel for each system. Needs the extra `wheels`."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

import click
from macholib import mach_o
from macholib.MachO import MachO

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))
from kernel_build.targets import PORTS, TARGETS, Target  # noqa: E402

WORK = ROOT / "build" / "wheels"  # the same each time, so that Zig's cache knows the sources


def tool(module: str, *arguments: str | Path, **variables: str) -> str:
    command = [sys.executable, "-m", module, *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | variables, capture_output=True, text=True, cwd=WORK
    )
    if done.returncode:
        raise click.ClickException(f"{' '.join(command)}\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def build(kind: str, source: Path, out: Path, **variables: str) -> Path:
    tool("build", f"--{kind}", "--no-isolation", source, "--outdir", WORK / "new", **variables)
    [built] = (WORK / "new").iterdir()
    return Path(shutil.move(built, out / built.name))


def build_wheel(sdist: Path, target: Target, out: Path) -> Path:
    source = WORK / sdist.name.removesuffix(".tar.gz")
    shutil.rmtree(source, ignore_errors=True)
    with tarfile.open(sdist) as archive:
        archive.extractall(WORK, filter="data")
    cache = os.environ.get("ZIG_GLOBAL_CACHE_DIR", str(WORK / "zig"))
    caches = {"ZIG_GLOBAL_CACHE_DIR": cache, "ZIG_LOCAL_CACHE_DIR": cache}
    return build("wheel", source, out, GPU_MOKP_TARGET=str(target), **caches)


def check_contents(wheel: Path, target: Target) -> None:
    """Every file of the package and the kernels, the libraries, and nothing else."""
    expected = {
        f"gpu_mokp/_engine/backends/_lanes_{name}{target.suffix}"
        for name in target.instruction_sets
    }
    for folder, installed in (("gpu_mokp", "gpu_mokp"), ("kernels", "gpu_mokp/_kernels")):
        expected |= {
            f"{installed}/{file.relative_to(ROOT / folder).as_posix()}"
            for file in (ROOT / folder).rglob("*")
            if file.is_file() and file.suffix not in (".pyc", ".so", ".dll")
        }
    with zipfile.ZipFile(wheel) as archive:
        found = {name for name in archive.namelist() if ".dist-info/" not in name}
    if found != expected:
        raise click.ClickException(
            f"{wheel.name} lacks {sorted(expected - found)}, and adds {sorted(found - expected)}"
        )
    tool("check_wheel_contents", wheel)


def mach_o_faults(wheel: Path, target: Target) -> Iterator[str]:
    """In place of delocate, which runs only on a Mac."""
    major, minor = map(int, PORTS[target].wheel_tag.split("_")[1:3])
    with zipfile.ZipFile(wheel) as archive:
        libraries = [
            archive.extract(n, WORK / "read") for n in archive.namelist() if n[-3:] == ".so"
        ]
    for library in libraries:
        [image] = MachO(library, allow_unknown_load_commands=True).headers
        commands = {load.cmd: command for load, command, _ in image.commands}
        if (machine := mach_o.CPU_TYPE_NAMES[image.header.cputype].lower()) != target.machine:
            yield f"{library} is for {machine}"
        if commands[mach_o.LC_BUILD_VERSION].minos > major << 16 | minor << 8:
            yield f"{library} needs a later macOS"
        if target.machine == "arm64" and mach_o.LC_CODE_SIGNATURE not in commands:
            yield f"{library} is not signed, so it would not load"
        for load, _, name in image.commands:
            if load.cmd == mach_o.LC_LOAD_DYLIB and not name.startswith(b"/usr/lib/libSystem."):
                yield f"{library} needs {name!r}"


def check_tag(wheel: Path, target: Target) -> None:
    """The libraries are for the tag's machine, and need nothing that such a system may lack."""
    if target.system == "linux":
        report = " ".join(tool("auditwheel", "show", wheel).split())
        glibc = report.partition('platform tag: "manylinux_2_')[2].partition("_")[0]
        is_right = glibc.isdigit() and int(glibc) <= 17
    elif target.system == "macos":
        report = "\n".join(mach_o_faults(wheel, target))
        is_right = not report
    else:
        report = tool("delvewheel", "show", wheel)
        is_right = "will be copied into the wheel. None" in " ".join(report.split())
    if not is_right:
        raise click.ClickException(f"{wheel.name} is not {PORTS[target].wheel_tag}:\n{report}")


@click.command(help=__doc__)
@click.argument("names", metavar="[TARGET]...", nargs=-1, type=click.Choice(list(TARGETS)))
@click.option("--out", default="dist", type=click.Path(file_okay=False, path_type=Path))
def main(names: tuple[str, ...], out: Path) -> None:
    out = out.resolve()
    shutil.rmtree(WORK / "new", ignore_errors=True)
    for folder in (out, WORK):
        folder.mkdir(parents=True, exist_ok=True)
    sdist = build("sdist", ROOT, out)
    tool("twine", "check", "--strict", sdist)
    click.echo(sdist)
    for name in names or TARGETS:
        wheel = build_wheel(sdist, TARGETS[name], out)
        check_contents(wheel, TARGETS[name])
        check_tag(wheel, TARGETS[name])
        tool("twine", "check", "--strict", wheel)
        click.echo(wheel)


if __name__ == "__main__":
    main()
