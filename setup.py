"""Builds the CPU kernels; everything else is declared in pyproject.toml."""

import os
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

from kernel_build.compilers import BuildFailure, choose_compiler
from kernel_build.targets import PORTS, named_target, this_machine

TARGET = named_target() or this_machine()
INSTRUCTION_SETS = TARGET.instruction_sets
if len(INSTRUCTION_SETS) > 1 and not named_target():
    INSTRUCTION_SETS["portable"] = ["-O1"]  # few CPUs need it, and someone is waiting for it


class BuildKernels(build_ext):
    """Plain libraries for ctypes, one for each instruction set."""

    def get_ext_filename(self, fullname: str) -> str:
        return str(Path(*fullname.split("."))) + TARGET.suffix

    def build_extensions(self) -> None:
        self._kernel_compiler = choose_compiler()
        for variable in ("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"):  # not in the user's home
            os.environ.setdefault(variable, str(Path(self.build_temp, "zig").resolve()))
        with ThreadPoolExecutor() as pool:
            list(pool.map(self.build_extension, self.extensions))

    def build_extension(self, ext: Extension) -> None:
        library = Path(self.get_ext_fullpath(ext.name))
        library.parent.mkdir(parents=True, exist_ok=True)
        library.unlink(missing_ok=True)
        try:
            if not self._kernel_compiler:
                raise BuildFailure("there is no compiler to use")
            self._kernel_compiler.build(library, ext.extra_compile_args)
        except BuildFailure as failure:
            if named_target():
                raise SystemExit(f"error: {failure}") from failure
            self.warn(f"{library.name} is left out: {failure}")

    def copy_extensions_to_source(self) -> None:
        for ext in self.extensions:  # or one that failed to build would stay, out of date
            Path(self.get_ext_filename(ext.name)).unlink(missing_ok=True)
        super().copy_extensions_to_source()


COMMANDS = {"build_ext": BuildKernels}
with suppress(ImportError):  # an older setuptools can still run `build_ext --inplace`
    from setuptools.command.bdist_wheel import bdist_wheel

    class WheelForAnyPython(bdist_wheel):
        def get_tag(self) -> tuple[str, str, str]:
            platform = PORTS[TARGET].wheel_tag if named_target() else super().get_tag()[2]
            return "py3", "none", platform

    COMMANDS["bdist_wheel"] = WheelForAnyPython

setup(
    packages=[*find_packages(include=["gpu_mokp*"]), "gpu_mokp._kernels"],
    package_dir={"gpu_mokp": "gpu_mokp", "gpu_mokp._kernels": "kernels"},
    package_data={
        "": ["py.typed", "*.html", "*.css", "*.js", "*.toml"],
        "gpu_mokp._kernels": ["**/*.h", "*.cu", "*.cpp"],
    },
    include_package_data=False,
    cmdclass=COMMANDS,
    ext_modules=[
        Extension(
            f"gpu_mokp._engine.backends._lanes_{name}",
            sources=["kernels/cpu.cpp"],
            extra_compile_args=flags,
            optional=True,  # if it cannot be built the install succeeds, and NumPy does the work
        )
        for name, flags in INSTRUCTION_SETS.items()
    ],
)
