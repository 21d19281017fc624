"""Exact sums of item values over packed selections, in bounded memory."""

from collections.abc import Iterator

import numpy as np

from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.problem import Array, Bytes, Ints
from gpu_mokp._model.result import Result
from gpu_mokp._model.sets import reduce_rows

# A tile of this many selections by this many bytes unpacks to 2 MB of float64.
_TILE_ROWS, _TILE_BYTES = 128, 256


def totals(values: Ints, packed: Bytes) -> Ints:
    """(selections, rows): each row of `values`, (rows, items), summed over each selection.

    A row's absolute sum must be below 2^53. Then every partial sum is a whole number that float64
    holds, so the fast matrix product is exact in whatever order it adds.
    """
    n_rows, n_items = values.shape
    if n_rows == 0:
        return np.zeros((len(packed), 0), np.int64)
    by_byte = np.zeros((packed.shape[1], 8, n_rows))
    by_byte.reshape(-1, n_rows)[:n_items] = values.T
    sums = np.empty((len(packed), n_rows), np.int64)
    for start in range(0, len(packed), _TILE_ROWS):
        block = packed[start : start + _TILE_ROWS]
        # Neighbours on a front share most items: count the bytes on which all agree only once.
        differs = (block != block[0]).any(axis=0)
        shared = np.unpackbits(np.where(differs, np.uint8(0), block[0]))
        block_sums = np.tile(shared @ by_byte.reshape(-1, n_rows), (len(block), 1))
        varying = np.flatnonzero(differs)
        for first in range(0, len(varying), _TILE_BYTES):
            columns = varying[first : first + _TILE_BYTES]
            bits = np.unpackbits(block.take(columns, axis=1), axis=1).astype(np.float64)
            block_sums += bits @ by_byte[columns].reshape(-1, n_rows)
        sums[start : start + _TILE_ROWS] = block_sums
    return sums


def sparse_totals(
    starts: Ints, items: Ints, weights: Ints, packed: Bytes
) -> Iterator[tuple[slice, Ints]]:
    """Blocks of the selections, each with its sums, (selections, rows), of compressed rows."""
    if len(starts) == 1:
        return
    rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    for block in row_blocks(len(packed), len(starts) + len(items) // 4):
        # As above: only the items on which a block's selections differ are added for each.
        first, own = packed[block][0], packed[block]
        varies = np.unpackbits(np.bitwise_or.reduce(own ^ first)).view(np.bool_)[items]
        shared = reduce_rows(np.add, weights * (np.unpackbits(first)[items] & ~varies), starts, 0)
        sums, varying = np.tile(shared, (len(own), 1)), items[varies]
        held = own[:, varying >> 3] & (128 >> (varying & 7)).astype(np.uint8) != 0
        touched, cuts = np.unique(rows[varies], return_index=True)
        sums[:, touched] += np.add.reduceat(held * weights[varies], cuts, axis=1)
        yield block, sums


def resource_use(result: Result, rows: slice | Array = slice(None)) -> Array:
    """(points, constraints): how much of each capacity the selections use, in the user's units."""
    instance = result.instance
    if result._quantities is None:
        return instance._user_weights(totals(instance._limit_units, result.packed_selections[rows]))
    return instance._user_weights(result._quantities[rows] @ instance._limit_units.T)


def item_counts(packed: Bytes, n_items: int) -> Ints:
    """(items,): how many of the selections hold each item."""
    counts = np.zeros(n_items, np.int64)
    for rows in row_blocks(len(packed), n_items):
        # A block has too few rows to overflow 16 bits, which add several times faster than 64.
        counts += np.unpackbits(packed[rows], axis=1, count=n_items).sum(axis=0, dtype=np.uint16)
    return counts
