"""Reads the kernel sources: for NVRTC, and for the layout of each kernel's arguments."""

import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

_DTYPES = {name: np.dtype(f"{name[0]}{int(name[1:]) // 8}") for name in
           ("i8", "u8", "i32", "u32", "i64", "u64", "f64")}  # fmt: skip


def kernels_folder() -> Path:
    """Inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parents[2]
    installed = package / "_kernels"
    return installed if installed.is_dir() else package.parent / "kernels"


@cache
def _flattened_source() -> str:
    """gpu.cu with its includes pasted in, because CuPy's cache does not notice changes to them."""
    seen: set[str] = set()

    def paste(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        text = (kernels_folder() / name).read_text("utf-8").replace("#pragma once\n", "")
        return re.sub(r'#include "(.+)"\n', lambda include: paste(include[1]), text)

    return paste("gpu.cu")


@dataclass(frozen=True)
class Kernel:
    """One of `tabu`, `guided`, `flips` and `sieve`, in 32- or 64-bit arithmetic."""

    name: str
    dtype: np.dtype[Any]

    @property
    def integer(self) -> str:
        return f"i{8 * self.dtype.itemsize}"

    @property
    def cuda_source(self) -> str:
        arguments = f"{self.name.title()}Args<{self.integer}>"
        return f"#define KERNEL run_{self.name}\n#define ARGS {arguments}\n{_flattened_source()}"

    @property
    def fields(self) -> dict[str, np.dtype[Any] | None]:
        """The argument struct's fields in order: a pointer's element type, or None for an i64."""
        return _fields(self.name, self.integer)


@cache
def _fields(name: str, integer: str) -> dict[str, np.dtype[Any] | None]:
    body = _flattened_source().split(f"struct {name.title()}Args {{")[1].split("};")[0]
    declarations = re.findall(r"(\w+)(\*?) (\w+);", re.sub(r"//.*", "", body))
    return {
        field: _DTYPES[integer if kind == "T" else kind] if pointer else None
        for kind, pointer, field in declarations
    }
