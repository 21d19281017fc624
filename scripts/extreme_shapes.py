"""Instances that strain a time limit: each has some step that is slow for its size."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from gpu_mokp import Instance, generate


def shaped(shape: str, items: int, objectives: int, random: Generator) -> Instance:
    constraints = 1 if shape == "uniform" else None
    return generate(items, objectives, constraints, shape=shape, seed=int(random.integers(2**31)))


def signed(items: int, objectives: int, random: Generator) -> Instance:
    weights = random.integers(1, 101, (1, items))
    return Instance(random.integers(-100, 101, (objectives, items)), weights, [weights.sum() // 2])


def many_constraints(random: Generator) -> Instance:
    return generate(2000, 2, 1024, seed=int(random.integers(2**31)))


def long_rules(random: Generator) -> Instance:
    """Cells of a thousand values. Taking every item is feasible."""
    cells = [";".join(f"L{n}" for n in random.permutation(2500)[:1000]) for _ in range(300)]
    rules = [f"count >= 1 where lines contains L{line}" for line in range(2500)]
    seconds = random.integers(1, 101, (1, 300))
    return Instance(seconds, minimize=[True], columns={"lines": cells}, rules=rules)


def repeated_rules(random: Generator) -> Instance:
    rules = [f"cost <= {400_000 + k}" for k in range(50_000)]
    columns = {"cost": random.integers(1, 101, 20_000)}
    return Instance(random.integers(1, 101, (2, 20_000)), columns=columns, rules=rules)


def multiples(factor: int, objectives: int, random: Generator) -> Instance:
    """All weights but one share the factor, so it cannot be divided out. Profits follow them."""
    sizes = random.integers(1, 20_000, 45)
    weights = np.append(sizes[1:] * factor, 1)
    profits = [weights, *random.integers(1, 101, (objectives - 1, 45))]
    return Instance(profits, [weights], [int(weights.sum()) // 2 + factor // 2])


def exclusions(items: int, density: float, random: Generator) -> Instance:
    clashes = [np.flatnonzero(random.random(item) < density) for item in range(items)]
    return Instance(
        random.integers(1, 101, (2, items)),
        item_names=[f"P{item}" for item in range(items)],
        columns={"clashes": [";".join(f"P{other}" for other in row) for row in clashes]},
        excludes="clashes",
    )


def equalities(random: Generator) -> Instance:
    """Market split: few items, and neither a selection nor a verdict is easy."""
    weights = random.integers(0, 100, (6, 50))
    halves = weights.sum(axis=1) // 2
    return Instance(random.integers(1, 101, (2, 50)), weights, halves, minimums=halves)


_SIZES = {
    "uniform": [(24, 9), (12, 16), (30, 16), (200, 6), (1000, 16), (100_000, 16), (1_000_000, 2)],
    "chains": [(2000, 8), (200_000, 2)],
    "crews": [(500, 5), (50_000, 2)],
    "river": [(50_000, 2)],
    "assignment": [(40_000, 3)],
    "facilities": [(20_000, 2)],
    "districts": [(50_000, 2)],
    "suite": [(3000, 1)],
}
RECIPES: dict[str, Callable[[Generator], Instance]] = {
    **{f"{s}-{n}x{o}": partial(shaped, s, n, o) for s, sizes in _SIZES.items() for n, o in sizes},
    "signed-20x8": partial(signed, 20, 8),
    "signed-20x16": partial(signed, 20, 16),
    "many-constraints": many_constraints,
    "long-rules": long_rules,
    "repeated-rules": repeated_rules,
    "multiples-of-2^32": partial(multiples, 2**32, 1),
    "multiples-of-10^9": partial(multiples, 10**9, 2),
    "exclusions-200": partial(exclusions, 200, 0.3),
    "exclusions-1000": partial(exclusions, 1000, 0.5),
    "equalities": equalities,
}
