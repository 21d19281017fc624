"""The mobkp format: `n o`, the capacity, n lines `weight profit...`, then the exact front."""

from itertools import islice

import numpy as np

from gpu_mokp._io.instances.plain_numbers import parse_count, parse_numbers, whole_if_exact
from gpu_mokp._io.instances.source import Source, located
from gpu_mokp._io.instances.words import without_comments
from gpu_mokp._model.decimals import is_number
from gpu_mokp._model.instance import MAX_OBJECTIVES, Instance, check_size
from gpu_mokp._model.problem import Array

_BATCH = 50_000


def recognises(source: Source) -> bool:
    head = source.head
    return (
        bool(head)
        and len(head[0]) == 2
        and all(map(is_number, head[0]))
        and float(head[0][1]) <= MAX_OBJECTIVES
        and all(is_number(words[0]) for words in head[1:2])
    )


def read(source: Source) -> Instance:
    return _parse(source)[0]


def read_front(source: Source) -> Array | None:
    return _parse(source)[1]


def _parse(source: Source) -> tuple[Instance, Array | None]:
    lines = _Lines(source)
    counts = lines.take(1, 2, "the numbers of items and objectives")
    items = parse_count(counts[0], lines.place(0), "items")
    objectives = parse_count(counts[1], lines.place(0), "objectives")
    with located(lines.place(0)):
        check_size(items, objectives, 1)
    (capacity,) = lines.columns(1, ["capacity"], "the capacity")
    weights, *profits = lines.columns(
        items,
        ["weight"] + ["profit"] * objectives,
        f"the header's {items:,} items, each a weight and {objectives} profits",
    )
    front = None
    if lines.left:
        (word,) = lines.take(1, 1, f"the size of the front, after the header's {items:,} items")
        points = parse_count(word, lines.place(lines.taken - 1), "points of the front")
        if points:
            what = f"the front's {points:,} points"
            front = whole_if_exact(np.array(lines.columns(points, ["point"] * objectives, what)).T)
        if lines.left:
            raise source.error(f"more follows the front's {points:,} points", lines.number())
    with located(source.where):
        return Instance(profits, weights, capacity, name=source.name), front


class _Lines:
    """The lines that are not blank, taken in order."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._all = without_comments(source.text).split("\n")
        self._filled = list(filter(str.strip, self._all))
        self.taken = 0

    @property
    def left(self) -> int:
        return len(self._filled) - self.taken

    def number(self, index: int | None = None) -> int:
        """The line number of filled line `index`, by default the next."""
        numbers = (number for number, line in enumerate(self._all, 1) if line.strip())
        return next(islice(numbers, self.taken if index is None else max(index, 0), None), 1)

    def place(self, index: int) -> str:
        return self._source.place(self.number(index))

    def take(self, count: int, width: int, what: str) -> list[str]:
        """The words of the next `count` lines, each of which must have `width`."""
        lines = self._filled[self.taken : self.taken + count]
        for index, found in enumerate(map(len, map(str.split, lines)), self.taken):
            if found != width:
                raise self._source.error(
                    f"found {found} values where {width} should be ({what})", self.number(index)
                )
        if len(lines) < count:
            last = self.number(len(self._filled) - 1)
            raise self._source.error(f"the file ends before the end of {what}", last)
        self.taken += count
        return " ".join(lines).split()

    def columns(self, count: int, kinds: list[str], what: str) -> list[Array]:
        """The next `count` lines as one column of numbers for each of `kinds`."""
        batches = [
            self._batch(min(_BATCH, count - done), kinds, what) for done in range(0, count, _BATCH)
        ]
        return [np.concatenate(column) for column in zip(*batches, strict=True)]

    def _batch(self, count: int, kinds: list[str], what: str) -> list[Array]:
        first, width = self.taken, len(kinds)
        words = self.take(count, width, what)
        return [
            parse_numbers(words[column::width], lambda row: self.place(first + row), kind)
            for column, kind in enumerate(kinds)
        ]
