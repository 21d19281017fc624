"""What a loop asks of a solver of integer programs, and the rows that it gives one."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from gpu_mokp._model.problem import Bools, Ints, Problem

THREADS = 2


class Answer(NamedTuple):
    selection: Bools | None  # the best found
    finished: bool  # then it is optimal within the gap, or there is none


class Model(Protocol):
    def maximise(self, profits: Ints, floors: Ints, seconds: float, gap: float) -> Answer:
        """With a floor on each objective. `gap` is in the units of `profits`."""


class Row(NamedTuple):
    items: Ints
    weights: Ints
    least: int | None
    most: int


def rows(problem: Problem) -> Iterator[Row]:
    """A row and its negation become one again, as a modeller would write an equality."""
    held = None
    for row in _one_sided(problem):
        if held is None:
            held = row
        elif np.array_equal(held.items, row.items) and np.array_equal(held.weights, -row.weights):
            yield held._replace(least=-row.most)
            held = None
        else:
            yield held
            held = row
    if held is not None:
        yield held


def _one_sided(problem: Problem) -> Iterator[Row]:
    for weights, most in zip(problem.weights, problem.capacities.tolist(), strict=True):
        yield Row(np.flatnonzero(weights), weights[weights != 0], None, most)
    rules = problem.rules
    for (start, end), most in zip(pairwise(rules.starts), rules.capacities.tolist(), strict=True):
        yield Row(rules.items[start:end], rules.weights[start:end], None, most)


def is_feasible(problem: Problem, selection: Bools) -> bool:
    fits = (problem.weights @ selection <= problem.capacities).all()
    return bool(fits and (problem.rules.loads(selection) <= problem.rules.capacities).all())
