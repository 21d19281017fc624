"""The shapes of instance that `generate` draws, each with its recipe and its default sizes."""

from collections.abc import Callable
from typing import NamedTuple

from gpu_mokp._model.shapes import benchmarks, ruled, tables
from gpu_mokp._model.shapes.draw import Draw, Drawn


class Shape(NamedTuple):
    recipe: Callable[[Draw], Drawn]
    objectives: int
    constraints: int | None  # None for as many as objectives
    tightness: float
    fewest_items: int = 1
    fewest_constraints: int = 1


SHAPES = {
    "uniform": Shape(benchmarks.uniform, 2, None, 0.5),
    "weak": Shape(benchmarks.weak, 2, None, 0.5),
    "bazgan-a": Shape(benchmarks.bazgan_a, 2, 1, 0.5),
    "bazgan-c": Shape(benchmarks.bazgan_c, 2, 1, 0.5),
    "bazgan-d": Shape(benchmarks.bazgan_d, 2, 1, 0.5),
    "chu-beasley": Shape(benchmarks.chu_beasley, 1, 5, 0.25),
    "lumpy": Shape(tables.lumpy, 2, 1, 0.39),
    "money": Shape(tables.money, 2, 2, 0.35),
    "heavy": Shape(tables.heavy, 2, 1, 0.15),
    "years": Shape(tables.years, 2, 5, 0.4),
    "single": Shape(tables.plan, 1, 3, 0.2),
    "plan": Shape(tables.plan, 1, 10, 0.3),
    "ratings": Shape(tables.ratings, 2, 1, 0.3),
    "value-cost": Shape(tables.value_cost, 2, 1, 0.7),
    "three": Shape(tables.three, 3, 1, 0.3),
    "requires": Shape(ruled.requires, 2, 1, 0.4, fewest_items=3),
    "links": Shape(ruled.links, 2, 1, 0.4, fewest_items=3),
    "options": Shape(ruled.options, 2, 1, 0.2),
    "regions": Shape(ruled.regions, 2, 1, 0.35, fewest_items=4),
    "lineup": Shape(ruled.lineup, 2, 1, 0.56, fewest_items=16),
    "cashflow": Shape(ruled.cashflow, 2, 4, 0.25),
    "targets": Shape(ruled.targets, 2, 0, 0.3, fewest_constraints=0),
    "count": Shape(ruled.count, 2, 1, 0.2),
}
