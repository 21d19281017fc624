"""The rows of the benchmark of rules, with their targets."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sources import Drawing, load

from gpu_mokp import Instance

# Files in structured/, by the seconds within which each is to be proved.
PROVED = {
    **dict.fromkeys(["cap", "triangles", "giant", "alike"], 2),
    "locked": 3,
    **dict.fromkeys(["crews-nw08", "crews-nw20"], 1),
    **dict.fromkeys(["clashes", "rota", "chapters", "suppliers", "release-e1", "districts"], 2),
    "location-5x5": 2,
    **dict.fromkeys(["dams", "crews-nw09", "exam", "packing-mis100", "covering-81A"], 3),
    "river": 5,
    **dict.fromkeys(["release-nrp1", "assignment-50", "assignment-3x20", "location-3x8"], 10),
    "crews-nw18": 20,
}
APPROXIMATED = (
    *("release-g4", "depots", "plan", "checks", "covering-201A", "packing-spp100"),
    *("packing-mis200", "diet", "chains"),
)
# Shapes of `generate`, with the size and the target of the file that each is like.
PROVED_SHAPES = {
    **{"crews-400": 1, "crews-3000": 3, "covering-400": 3, "packing-100": 3},
    **{"assignment-2500": 10, "facilities-72": 10, "release-240": 10},
    **{"river-1000": 5, "districts-200": 2},
}
APPROXIMATED_SHAPES = (
    *("covering-1000", "packing-200", "facilities-2700", "release-2500", "city-1200"),
    "chains-20000",
)
SINGLE_SHAPES = ("squad-1200", "squad-10000", "exam-1000", "exam-10000", "suite-300")
SINGLE_SECONDS = 3


class Case(NamedTuple):
    name: str
    instance: Callable[[], Instance]
    seconds: float | None = None  # within which it is to be proved, if it is
    path: Path | None = None


def files(data: Path, targets: dict[str, int] | dict[str, None]) -> Iterator[Case]:
    for name, seconds in targets.items():
        path = data / "structured" / f"{name}.csv"
        path = path if path.exists() else path.with_suffix(".json")
        yield Case(name, partial(load, path), seconds, path)


def draws(count: int, targets: dict[str, int] | dict[str, None]) -> Iterator[Case]:
    for seed in range(1, count + 1):
        for name, seconds in targets.items():
            shape, _, items = name.rpartition("-")
            draw = partial(load, Drawing(shape, int(items), seed))
            yield Case(f"{name}, draw {seed}", draw, seconds)


def locked(random: np.random.Generator) -> Instance:
    """Two fifths of the items are built already."""
    profits = [np.ceil(random.lognormal(6.5, 1.2, 410)), np.ceil(random.lognormal(3, 1.4, 410))]
    columns = {"done": np.where(random.permutation(410) < 160, "yes", "no").tolist()}
    rules = ["include where done = yes"]
    return Instance(profits, minimize=[False, True], columns=columns, rules=rules)


def cap(random: np.random.Generator) -> Instance:
    """Many rules that say little: at most one of a site's two items."""
    value, cost = random.integers(1, 101, (2, 1, 1040))
    columns = {"site": [f"S{item // 2}" for item in range(1040)]}
    return Instance(value, cost, [5200], columns=columns, rules=["count <= 1 per site"])


def triangles(random: np.random.Generator) -> Instance:
    """At most one of each three, written as pairs."""
    pairs = [(a, b) for a in range(150) for b in range(a - a % 3, a)]
    rules = [f"{a + 1} excludes {b + 1}" for a, b in pairs]
    return Instance(random.integers(1, 101, (2, 150)), rules=rules)


def giant(random: np.random.Generator) -> Instance:
    """One item is priced out."""
    cost = np.append(10**15, random.integers(1, 101, 99))
    return Instance(random.integers(1, 101, (2, 100)), [cost], [2500])


def alike(random: np.random.Generator) -> Instance:
    """Costs so near that the budget is really a count."""
    cost = random.integers(1000, 1011, 55)
    return Instance(random.integers(1000, 1101, (2, 55)), [cost], [cost.sum() // 2])


def presolved(count: int) -> Iterator[Case]:
    """Other draws of the files that need little but presolve."""
    for seed in range(1, count + 1):
        for recipe in locked, cap, triangles, giant, alike:
            name = recipe.__name__
            yield Case(f"{name}, draw {seed}", partial(_drawn, recipe, seed), PROVED[name])


def odd_equality(random: np.random.Generator) -> Instance:
    """The sum is well within the range of its 14 items, but no subset of them has it."""
    weights, sums = random.integers(1000, 10_000, 14).tolist(), {0}
    for weight in weights:
        sums |= {total + weight for total in sums}
    wanted = next(total for total in range(sum(weights) // 2, sum(weights)) if total not in sums)
    cost = random.integers(1, 101, 120)
    columns = {"load": random.permutation(weights + [0] * 106)}
    profits, rules = random.integers(1, 101, (2, 120)), [f"load = {wanted}"]
    return Instance(profits, [cost], [cost.sum() // 2], columns=columns, rules=rules)


def narrow_band(random: np.random.Generator) -> Instance:
    """Any 27 items weigh at most 27,270, and any 28 at least 28,000."""
    weights = random.integers(1000, 1011, (1, 55))
    return Instance(random.integers(1, 101, (2, 55)), weights, [27_900], minimums=[27_400])


def infeasible(count: int) -> Iterator[Case]:
    for seed in range(1, count + 1):
        for name, recipe in ("equality", odd_equality), ("band", narrow_band):
            yield Case(f"{name}, draw {seed}", partial(_drawn, recipe, seed))


def _drawn(recipe: Callable[[np.random.Generator], Instance], seed: int) -> Instance:
    return recipe(np.random.default_rng(seed))
