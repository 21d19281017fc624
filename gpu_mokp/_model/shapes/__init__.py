"""The shapes of instance that `generate` draws, each with its recipe and its default sizes."""

from collections.abc import Callable
from typing import NamedTuple

from gpu_mokp._model.shapes import benchmarks, grouped, linked, ruled, sets, tables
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
    "crews": Shape(sets.crews, 2, 0, 0.5, fewest_constraints=0),
    "covering": Shape(sets.covering, 2, 0, 0.5, fewest_constraints=0),
    "packing": Shape(sets.packing, 2, 0, 0.5, fewest_constraints=0),
    "assignment": Shape(sets.assignment, 2, 0, 0.5, fewest_constraints=0),
    "suite": Shape(sets.suite, 1, 0, 0.5, fewest_constraints=0),
    "facilities": Shape(linked.facilities, 2, 0, 0.5, fewest_items=2, fewest_constraints=0),
    "release": Shape(linked.release, 2, 0, 0.3, fewest_items=2, fewest_constraints=0),
    "chains": Shape(linked.chains, 2, 1, 0.2, fewest_items=2),
    "river": Shape(linked.river, 2, 0, 0.5, fewest_items=4, fewest_constraints=0),
    "districts": Shape(grouped.districts, 2, 1, 0.5),
    "city": Shape(grouped.city, 2, 5, 0.4),
    "squad": Shape(grouped.squad, 1, 1, 0.7, fewest_items=30),
    "exam": Shape(grouped.exam, 1, 0, 0.5, fewest_items=20, fewest_constraints=0),
    "requires": Shape(ruled.requires, 2, 1, 0.4, fewest_items=3),
    "links": Shape(ruled.links, 2, 1, 0.4, fewest_items=3),
    "options": Shape(ruled.options, 2, 1, 0.2),
    "regions": Shape(ruled.regions, 2, 1, 0.35, fewest_items=4),
    "lineup": Shape(ruled.lineup, 2, 1, 0.56, fewest_items=16),
    "cashflow": Shape(ruled.cashflow, 2, 4, 0.25),
    "targets": Shape(ruled.targets, 2, 0, 0.3, fewest_constraints=0),
    "count": Shape(ruled.count, 2, 1, 0.2),
}
