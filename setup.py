"""Builds the CPU kernels; everything else is declared in pyproject.toml."""

import platform
from copy import copy
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

# -O3 takes twice as long to build, and Python's own -fwrapv slows the scans' indexing.
OPTIMISATION = ["-O2", "-ftree-vectorize", "-fno-wrapv", "-ffp-contract=off"]
COMMON_FLAGS = ["-std=c++17", "-g0", "-fvisibility=hidden", *OPTIMISATION]
AVX2_FLAGS = ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt"]
AVX512_FLAGS = ["-mavx512f", "-mavx512dq", "-mavx512vl", "-mavx512bw"]
INSTRUCTION_SETS: dict[str, list[str]] = {"portable": []}
if platform.machine().lower() in {"x86_64", "amd64"}:
    INSTRUCTION_SETS["avx2"] = AVX2_FLAGS
    # A guided lane's runs are too short for 512-bit vectors: on a Xeon it is faster with AVX2.
    INSTRUCTION_SETS["avx512"] = [*AVX2_FLAGS, *AVX512_FLAGS, "-DWITHOUT_GUIDED"]


class BuildKernels(build_ext):
    """Plain libraries for ctypes, all from one source file."""

    def build_extensions(self) -> None:
        self.parallel = len(self.extensions)
        super().build_extensions()

    def build_extension(self, ext: Extension) -> None:
        own = copy(self)
        own.build_temp = str(Path(self.build_temp, ext.name))  # or their object files would collide
        build_ext.build_extension(own, ext)

    def get_export_symbols(self, ext: Extension) -> list[str]:
        return []  # there is no PyInit function


setup(
    packages=[*find_packages(include=["gpu_mokp*"]), "gpu_mokp._kernels"],
    package_dir={"gpu_mokp": "gpu_mokp", "gpu_mokp._kernels": "kernels"},
    package_data={"": ["py.typed", "*.html", "*.css", "*.js", "*.toml", "*/*.h", "*.cu", "*.cpp"]},
    cmdclass={"build_ext": BuildKernels},
    ext_modules=[
        Extension(
            f"gpu_mokp._engine.backends._lanes_{name}",
            sources=["kernels/cpu.cpp"],
            include_dirs=["kernels"],
            depends=sorted(map(str, Path("kernels").rglob("*.h"))),
            extra_compile_args=COMMON_FLAGS + flags,
            optional=True,  # without a compiler the install succeeds, and NumPy does the work
        )
        for name, flags in INSTRUCTION_SETS.items()
    ],
)
