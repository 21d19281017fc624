"""Finds an order in which to join items into parts, such that few rows ever cross a part's edge."""

import heapq
from collections.abc import Iterator

from gpu_mokp._engine.matrix import Matrix

MOST_WIDTH = 8  # a part's table has a front for each of up to 2^width ways to load its open rows
_MOST_STEPS = 500_000  # of set operations: about a tenth of a second

Merge = tuple[int, int]  # items are the first parts, and each merge makes the next


def merge_order(rows: Matrix, most_width: float = MOST_WIDTH) -> list[Merge] | None:
    """Closes short rows first, and of those the one that leaves the narrowest part.

    None if that gets too wide. On a forest of links this goes from the leaves up. Small parts are
    joined before large ones, because a Pareto sum costs far more than its two fronts.
    """
    n, columns = rows.width, rows.transposed
    open_rows = {item: set(columns.row(item)[0].tolist()) for item in range(n)}
    edges = {item: {item} for item in range(n)}  # each part's items that are in open rows
    parts = [set(rows.row(row)[0].tolist()) for row in range(len(rows))]  # of each row
    n_open, sizes, merges = columns.lengths.tolist(), [1] * n, list[Merge]()

    def cost(row: int) -> tuple[int, ...]:
        own = set(rows.row(row)[0].tolist())
        edge = sum(n_open[item] > (item in own) for part in parts[row] for item in edges[part])
        crossing = set().union(*(open_rows[part] for part in parts[row]))
        width = min(edge, len(crossing) - 1)
        return width > most_width, len(own), width, sum(sizes[part] for part in parts[row]), row

    costs = {row: cost(row) for row in range(len(rows))}
    waiting, steps = sorted(costs.values()), 0
    while waiting:
        is_too_wide, *_, row = best = heapq.heappop(waiting)
        if costs.get(row) != best:
            continue
        if is_too_wide or steps > _MOST_STEPS:
            return None
        old = parts[row].copy()
        merges += _smallest_first(old, sizes)
        new, crossing = len(sizes) - 1 if len(old) > 1 else min(old), set[int]()
        for other in set[int]().union(*(open_rows.pop(part) for part in old)):
            parts[other] = parts[other] - old | {new}
            if len(parts[other]) > 1:
                crossing.add(other)
                continue
            del costs[other]
            for item in rows.row(other)[0].tolist():
                n_open[item] -= 1
        open_rows[new] = crossing
        edges[new] = {item for part in old for item in edges.pop(part) if n_open[item]}
        for other in crossing:
            costs[other] = cost(other)
            heapq.heappush(waiting, costs[other])
            steps += 10 + len(crossing) + len(parts[other])
    return merges + list(_smallest_first(set(open_rows), sizes))


def _smallest_first(parts: set[int], sizes: list[int]) -> Iterator[Merge]:
    """Appends the size of each new part."""
    waiting = sorted((sizes[part], part) for part in parts)
    while len(waiting) > 1:
        (_, first), (_, second) = heapq.heappop(waiting), heapq.heappop(waiting)
        sizes.append(sizes[first] + sizes[second])
        heapq.heappush(waiting, (sizes[-1], len(sizes) - 1))
        yield first, second
