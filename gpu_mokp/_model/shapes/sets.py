"""Recipes in which each item is a set, and each element must be met once, or at least or most."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gpu_mokp._model.problem import Ints
from gpu_mokp._model.shapes.draw import Draw, Drawn, labels, positive
from gpu_mokp._model.shapes.tables import table

_LONGEST_DUTY = 7
_LARGEST_SET = 30  # so that the non-zeros grow with the items, and not with their square
_FUNCTION_LINES = 20


def _cells(prefix: str, sets: Iterable[Ints]) -> list[str]:
    return [";".join(labels(prefix, np.unique(members))) for members in sets]


def _random_sets(draw: Draw, elements: int, sizes: Ints) -> list[Ints]:
    return np.split(draw.random.integers(0, elements, sizes.sum()), sizes.cumsum()[:-1])


def crews(draw: Draw) -> Drawn:
    """Set partitioning. A few whole schedules are hidden among the duties, so it is feasible."""
    flights = math.isqrt(draw.items)
    duties = _random_sets(draw, flights, draw.whole(1, _LONGEST_DUTY))
    hidden = [
        duty
        for _ in range(1 + flights // 4)
        for duty in np.array_split(draw.random.permutation(flights), math.ceil(flights / 3))
    ]
    for item, duty in zip(draw.random.permutation(draw.items).tolist(), hidden, strict=False):
        duties[item] = duty
    legs = np.array([len(set(duty.tolist())) for duty in duties])
    cost = positive((1 + legs) * draw.log_normal(700, 0.35))
    drawn = table(draw, cost, {"cost": cost, "hours": draw.growing_with(legs, 90, 0.8, 0.5)}, {})
    columns = {"flights": _cells("F", duties)}
    return replace(drawn, columns=columns, rules=["count = 1 per each flights"])


def covering(draw: Draw) -> Drawn:
    """A zone for every five stations, each of which serves up to a tenth of the zones."""
    zones = max(1, draw.items // 5)
    served = _random_sets(draw, zones, draw.whole(1, min(max(2, zones // 10), _LARGEST_SET)))
    cost = draw.whole(1, 200)
    drawn = table(draw, cost, {"cost": cost, "risk": draw.whole(1, 200)}, {})
    columns = {"zones": _cells("Z", served)}
    return replace(drawn, columns=columns, rules=["count >= 1 per each zones"])


def packing(draw: Draw) -> Drawn:
    """Two slots for each item, which needs from two to eight of them to itself."""
    needed = _random_sets(draw, 2 * draw.items, draw.whole(2, 8))
    value = draw.whole(1, 100)
    drawn = table(draw, value, {"value": value, "priority": draw.whole(1, 100)}, {})
    columns = {"slots": _cells("S", needed)}
    return replace(drawn, columns=columns, rules=["count <= 1 per each slots"])


def assignment(draw: Draw) -> Drawn:
    """An item for each worker and task. Those past a square number are second offers."""
    side, item = math.isqrt(draw.items), np.arange(draw.items)
    cost = draw.whole(1, 100)
    drawn = table(draw, cost, {"cost": cost, "hours": draw.whole(1, 100)}, {})
    columns = {"worker": labels("W", item % side), "task": labels("T", item // side % side)}
    return replace(drawn, columns=columns, rules=["count = 1 per worker", "count = 1 per task"])


def suite(draw: Draw) -> Drawn:
    """The quickest tests that still run every line. There are about ten lines for each test.

    A test runs most of one function, and the start of a few that are mostly the popular ones.
    """
    functions = max(1, 10 * draw.items // _FUNCTION_LINES)
    line, runs = np.arange(_FUNCTION_LINES), []
    for test in draw.random.permutation(draw.items).tolist():
        called = (functions * draw.random.random(draw.random.integers(2, 13)) ** 2).astype(int)
        depth = draw.random.integers(1, _FUNCTION_LINES + 1, len(called) + 1)
        depth[0] = _FUNCTION_LINES
        is_run = (line < depth[:, None]) & (draw.random.random((len(depth), len(line))) < 0.9)
        is_run[:, 0] = True
        runs.append((np.append(test % functions, called)[:, None] * len(line) + line)[is_run])
    seconds = draw.growing_with(np.array(list(map(len, runs))), 20, 0.7, 0.5)
    drawn = table(draw, seconds, {"seconds": seconds}, {})
    return replace(drawn, columns={"lines": _cells("L", runs)}, rules=["count >= 1 per each lines"])
