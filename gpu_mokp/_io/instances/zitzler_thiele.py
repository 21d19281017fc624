"""Zitzler and Thiele's text format: one block per knapsack, an objective with its constraint."""

import itertools
import re
from typing import BinaryIO

import numpy as np

from gpu_mokp._io.instances.plain_numbers import parse_numbers
from gpu_mokp._io.instances.source import Source, located
from gpu_mokp._io.instances.words import Words, without_comments
from gpu_mokp._model.instance import Instance, check_size
from gpu_mokp._model.names import quoted
from gpu_mokp._model.problem import Array

_HEADER = re.compile(
    r"\s*knapsack\s+problem\s+specification\s*"
    r"\(\s*(\d{1,30})\s+knapsacks?\s*,\s*(\d{1,30})\s+items?\s*\).*"
)
_ITEM_WORDS = 6  # item 1 weight +94 profit +57
_BATCH = 20_000


def recognises(source: Source) -> bool:
    return any(" ".join(words[:2]).lower() == "knapsack problem" for words in source.head[:1])


def read(source: Source) -> Instance:
    text = without_comments(source.text).lower()
    header = _HEADER.match(text)
    line = text.count("\n", 0, len(text) - len(text.lstrip())) + 1
    if not header:
        raise source.error("expected 'knapsack problem specification (K knapsacks, N items)'", line)
    knapsacks, items = int(header[1]), int(header[2])
    with located(source.place(line)):
        check_size(items, knapsacks, knapsacks)

    body = "\n" * header[0].count("\n") + text[header.end() :]
    words = Words(source, body.replace(":", " ").replace("=", " "))
    profits, weights, capacities = [], [], []
    for knapsack in range(1, knapsacks + 1):
        what = f"knapsack {knapsack}; the header says {knapsacks} knapsacks of {items:,} items"
        _expect(words, ["knapsack", str(knapsack), "capacity"], what)
        capacities.append(words.numbers(1, "capacity", what))
        batches = [
            _read_items(words, range(first, min(first + _BATCH, items + 1)), what)
            for first in range(1, items + 1, _BATCH)
        ]
        weights.append(np.concatenate([batch[0] for batch in batches]))
        profits.append(np.concatenate([batch[1] for batch in batches]))
    if extra := words.peek(1):
        raise words.error(
            f"{quoted(extra[0])} follows the header's {knapsacks} knapsacks of {items:,} items",
            words.taken,
        )
    with located(source.where):
        return Instance(profits, weights, np.concatenate(capacities), name=source.name)


def _read_items(words: Words, numbers: range, what: str) -> tuple[Array, Array]:
    first, count = words.taken, len(numbers)
    batch = words.peek(count * _ITEM_WORDS)
    if (
        batch[0::_ITEM_WORDS] != ["item"] * count
        or batch[1::_ITEM_WORDS] != list(map(str, numbers))
        or batch[2::_ITEM_WORDS] != ["weight"] * count
        or batch[4::_ITEM_WORDS] != ["profit"] * count
    ):
        _refuse_first_fault(words, batch, numbers, what)
    words.take(count * _ITEM_WORDS, what)

    def column(offset: int, kind: str) -> Array:
        return parse_numbers(
            batch[offset::_ITEM_WORDS],
            lambda item: words.place(first + item * _ITEM_WORDS + offset),
            kind,
        )

    return column(3, "weight"), column(5, "profit")


def _refuse_first_fault(words: Words, batch: list[str], numbers: range, what: str) -> None:
    for number, start in zip(numbers, itertools.count(0, _ITEM_WORDS)):
        item = batch[start : start + _ITEM_WORDS]
        if item[:3] + item[4:5] != ["item", str(number), "weight", "profit"] or item[-1] == "item":
            words.take(start, what)
            _expect(words, ["item", str(number), "weight"], what)
            _expect_number(words, "weight", what)
            _expect(words, ["profit"], what)
            _expect_number(words, "profit", what)


def _expect(words: Words, expected: list[str], what: str) -> None:
    for word in expected:
        (found,) = words.take(1, what)
        if found != word:
            raise words.error(
                f"expected {word!r}, found {quoted(found)} in {what}", words.taken - 1
            )


def _expect_number(words: Words, kind: str, what: str) -> None:
    if words.peek(1) in (["item"], ["profit"], ["knapsack"]):
        raise words.error(f"the {kind} is blank", words.taken - 1)
    words.take(1, what)


def obstacle(instance: Instance) -> str | None:
    """Why this format cannot hold `instance`, if it cannot."""
    if instance.rules:
        return "has no place for rules"
    if not instance._encoding.is_identity:
        return "has no place for quantities, coverage or constants"
    if not instance._problem.is_plain:
        return "has no negative weights or capacities"
    if instance.n_objectives != instance.n_constraints:
        return "needs as many constraints as objectives"
    return "cannot minimise an objective" if any(instance.minimize) else None


def write(instance: Instance, stream: BinaryIO) -> None:
    knapsacks, items = instance.n_objectives, instance.n_items
    stream.write(
        f"knapsack problem specification ({knapsacks} knapsacks, {items} items)\n".encode()
    )
    for row, capacity in enumerate(instance.capacities.tolist()):
        stream.write(f"=\nknapsack {row + 1}:\n capacity: {capacity:+}\n".encode())
        for first in range(0, items, _BATCH):
            weights = instance.weights[row, first : first + _BATCH].tolist()
            profits = instance.profits[row, first : first + _BATCH].tolist()
            lines = [
                f" item {item}:\n  weight: +{weight}\n  profit: +{profit}\n"
                for item, (weight, profit) in enumerate(
                    zip(weights, profits, strict=True), first + 1
                )
            ]
            stream.write("".join(lines).replace("+-", "-").encode())
