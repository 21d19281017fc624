"""Reads the kernel sources, so that what host and kernel share is written only there.

A header is named by its path under kernels/. The host takes from it the text for NVRTC, the layout
of the arguments, the constants, and the size of the scratch memory.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

_DTYPES = {f"{kind}{8 * size}": np.dtype(f"{kind}{size}") for kind in "iu" for size in (1, 2, 4, 8)}
_DTYPES |= {"f32": np.dtype("f4"), "f64": np.dtype("f8")}
_FUNCTIONS: dict[str, Any] = {"__builtins__": {}, "smaller": min, "larger": max}
_FUNCTIONS |= dict.fromkeys(["int", "i32", "i64"], int)
_ALIGNMENT = 64  # of `Scratch::take`


def kernels_folder() -> Path:
    """Inside the package once installed, beside it in a checkout."""
    package = Path(__file__).parents[2]
    installed = package / "_kernels"
    return installed if installed.is_dir() else package.parent / "kernels"


@cache
def _text(name: str) -> str:
    return (kernels_folder() / name).read_text("utf-8").replace("#pragma once\n", "")


@cache
def flattened(*names: str) -> str:
    """The files with their includes pasted in: CuPy's cache does not notice changes to those."""
    seen: set[str] = set()

    def paste(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        return re.sub(r'#include "(.+)".*\n', lambda include: paste(include[1]), _text(name))

    return "".join(map(paste, names))


def constants(header: str, *names: str) -> tuple[int, ...]:
    """The values of unindented `constexpr` integers and enumerators, in it or what it includes."""
    return tuple(_constants(header)[name] for name in names)


@dataclass(frozen=True)
class Kernel:
    """The header x/name.h, with its `run_name` and `NameArgs<T>`, in 32- or 64-bit arithmetic."""

    header: str
    dtype: np.dtype[Any]
    warps: int = 1  # for each lane, on a GPU; a CPU has one thread whatever this says

    @cached_property
    def name(self) -> str:
        return self.header.rpartition("/")[2].removesuffix(".h")

    @cached_property
    def integer(self) -> str:
        return f"i{8 * self.dtype.itemsize}"

    @cached_property
    def symbol(self) -> str:
        """Its name in a CPU library."""
        return f"{self.name}_{self.integer}"

    def cuda_source(self, in_shared: bool) -> str:
        """`in_shared` says where a lane's scratch memory lies."""
        macros = {
            "KERNEL": f"run_{self.name}",
            "ARGS": f"{self.name.title()}Args<{self.integer}>",
            "WARPS": self.warps,
            "IN_SHARED": int(in_shared),
        }
        defines = "".join(f"#define {name} {value}\n" for name, value in macros.items())
        return defines + flattened("team/gpu.h", self.header, "gpu.cu")

    @cached_property
    def fields(self) -> dict[str, np.dtype[Any] | None]:
        """The argument struct's fields in order: a pointer's element type, or None for an i64."""
        return _fields(self)

    @lru_cache(256)  # noqa: B019 (a kernel is only a name, so keeping one costs nothing)
    def scratch_bytes(self, *headers: str, **sizes: int) -> int:
        """What all the `scratch.take<Type>(count)` and `take_near` in just those files come to.

        A count is arithmetic on constants and on `sizes`, in which `args.x` is called `x`.
        """
        names = _constants(self.header) | sizes | {"WARPS": self.warps}
        pieces = (
            self._element(kind).itemsize * eval(count, _FUNCTIONS, names)
            for header in headers
            for kind, count in _takes(header)
        )
        return sum(-(-piece // _ALIGNMENT) * _ALIGNMENT for piece in pieces)

    def _element(self, kind: str) -> np.dtype[Any]:
        return _DTYPES[self.integer if kind == "T" else kind]


@cache
def _fields(kernel: Kernel) -> dict[str, np.dtype[Any] | None]:
    source = _without_comments(flattened(kernel.header))
    body = source.split(f"struct {kernel.name.title()}Args {{")[1].split("};")[0]
    return {
        field: kernel._element(kind) if pointer else None
        for kind, pointer, field in re.findall(r"(\w+)(\*?) (\w+);", body)
    }


@cache
def _constants(header: str) -> dict[str, int]:
    """Each file is read once, however many include it."""
    values: dict[str, int] = {}
    source = _without_comments(_text(header))
    for included in re.findall(r'#include "(.+)"', source):
        values |= _constants(included)
    declaration = r"^constexpr \w+ (\w+ = [^;]+);|^enum [\w :]*\{([^}]*)\}"
    for named, enumerators in re.findall(declaration, source, re.MULTILINE):
        value = -1
        # One that depends on the team, such as a vector's width, has no value on the host.
        with suppress(NameError, SyntaxError):
            for entry in re.split(r",(?![^(]*\))", (named or enumerators).strip().rstrip(",")):
                name, _, expression = entry.partition("=")
                value = _evaluated(expression, values) if expression else value + 1
                values[name.strip()] = value
    return values


def _evaluated(expression: str, values: dict[str, int]) -> int:
    is_plain = expression.strip().isdigit()
    return int(expression) if is_plain else eval(_compiled(expression), _FUNCTIONS, values)


@cache
def _takes(header: str) -> list[tuple[str, CodeType]]:
    source, takes = _without_comments(_text(header)), []
    for take in re.finditer(r"scratch\.take(?:_near)?<(\w+)>(?=\()", source):
        end = take.end() + 1
        while source.count("(", take.end(), end) > source.count(")", take.end(), end):
            end = source.index(")", end) + 1
        takes.append((take[1], _compiled(source[take.end() : end])))
    return takes


def _compiled(expression: str) -> CodeType:
    """C++ arithmetic on whole numbers, as Python. Nothing negative may be divided."""
    python = re.sub(r"\b[a-z_]\w*\.", "", expression)
    python = re.sub(r"\b(\d[\dxa-f]*)[ul]+\b", r"\1", python)
    return compile(f"({python.replace('/', '//')})", "kernel source", "eval")


def _without_comments(source: str) -> str:
    return re.sub(r"//.*", "", source)
