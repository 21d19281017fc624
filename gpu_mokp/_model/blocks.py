"""Cutting a result into blocks of rows, so that memory stays bounded."""

from collections.abc import Iterator

_CELLS = 2**20


def row_blocks(n_rows: int, cells_per_row: int) -> Iterator[slice]:
    step = max(1, _CELLS // max(cells_per_row, 64))
    return (slice(start, start + step) for start in range(0, n_rows, step))
