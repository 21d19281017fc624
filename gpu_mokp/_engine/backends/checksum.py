"""Tells whether a library was built from these sources. The build runs this file on its own."""

import zlib
from pathlib import Path


def sources_checksum(kernels: Path) -> int:
    files = [kernels / "cpu.cpp", *kernels.rglob("*.h")]
    return zlib.crc32(b"".join(sorted(file.read_bytes() for file in files))) >> 1  # fits a C int
