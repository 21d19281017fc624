"""Recipes for tables with rules. A draw may be infeasible, most often a small or a tight one."""

import math
from dataclasses import replace

import numpy as np

from gpu_mokp._model.problem import Ints
from gpu_mokp._model.shapes.draw import Draw, Drawn, positive
from gpu_mokp._model.shapes.tables import by_year, npv_and_jobs, spending, table

_FORMATION = {"GK": 1, "DEF": 4, "MID": 4, "FWD": 2}
_TOP_SALARY = 9_900


def _projects(draw: Draw, spread: float = 0.95) -> tuple[Drawn, Ints]:
    cost = positive(draw.log_normal(5_000, spread))
    return table(draw, cost, npv_and_jobs(draw, cost), {"cost": cost}), cost


def _dealt(draw: Draw, labels: list[str]) -> list[str]:
    """A label for each item, all about equally often."""
    return draw.random.permutation(np.resize(labels, draw.items)).tolist()


def _links(draw: Draw, verb: str, count: int) -> list[str]:
    """Each from an item to an earlier one. The first two items start none, so they can be fixed."""
    later = draw.random.integers(2, draw.items, count)
    pairs = zip(later.tolist(), draw.random.integers(0, later).tolist(), strict=True)
    return [f"P{a + 1} {verb} P{b + 1}" for a, b in sorted(set(pairs))]


def requires(draw: Draw) -> Drawn:
    drawn, _ = _projects(draw)
    rules = _links(draw, "requires", draw.items * 3 // 5) + _links(
        draw, "excludes", draw.items // 6
    )
    return replace(drawn, rules=[*rules, "include P1", "exclude P2"])


def links(draw: Draw) -> Drawn:
    drawn, _ = _projects(draw)
    rules = _links(draw, "requires", draw.items * 2 // 5) + _links(
        draw, "excludes", draw.items // 10
    )
    return replace(drawn, rules=rules)


def options(draw: Draw) -> Drawn:
    sites = [f"S{item // 4 + 1}" for item in range(draw.items)]
    return replace(_projects(draw, 0.57)[0], columns={"site": sites}, rules=["count = 1 per site"])


def regions(draw: Draw) -> Drawn:
    drawn, cost = _projects(draw, 0.9)
    even_share = draw.tightness * cost.sum() / 4
    columns = {
        "region": _dealt(draw, ["North", "East", "South", "West"]),
        "type": _dealt(draw, ["green", "road", "school"]),
    }
    rules = [
        f"cost >= {math.floor(0.8 * even_share)} per region",
        f"cost <= {math.floor(1.15 * even_share)} per region",
        f"count >= {draw.items // 5} where type = green",
    ]
    return replace(drawn, columns=columns | {"cost": cost}, rules=rules)


def count(draw: Draw) -> Drawn:
    return replace(_projects(draw)[0], rules=[f"count = {draw.items // 8}"])


def lineup(draw: Draw) -> Drawn:
    """The tightness is a share of what the eleven heaviest items weigh."""
    salary = 100 * draw.whole(30, _TOP_SALARY // 100)
    objectives = {
        "points": draw.growing_with(salary, 215, 1, 0.25),
        "ownership": draw.growing_with(salary, 105, 1.8, 0.7),
    }
    drawn = table(draw, salary, objectives, {"salary": salary})
    columns = {
        "position": _dealt(draw, list(_FORMATION)),
        "team": _dealt(draw, [f"T{team + 1}" for team in range(10)]),
    }
    rules = [f"count = {n} where position = {position}" for position, n in _FORMATION.items()]
    heaviest = np.sort(drawn.weights)[:, -sum(_FORMATION.values()) :]
    rules.append("count <= 2 per team")
    return replace(drawn, capacities=draw.capacities(heaviest), columns=columns, rules=rules)


def cashflow(draw: Draw) -> Drawn:
    """A third of the projects return money in each year after their spending ends."""
    cost = draw.log_normal(750, 0.85)
    amounts = spending(draw, cost)
    is_over = (amounts == 0) & (amounts.cumsum(axis=0) > 0)
    returns = positive(cost * draw.random.uniform(0.2, 0.45, draw.items)) * (draw.whole(0, 2) == 0)
    return table(draw, cost, npv_and_jobs(draw, cost, 6), by_year(amounts - is_over * returns))


def targets(draw: Draw) -> Drawn:
    """The least cost and harvest. Each target is the tightness times all there is of its kind."""
    cost = positive(draw.log_normal(1_350, 1.05))
    objectives = {"cost": cost, "harvest": draw.growing_with(cost, 280, 0.85, 1)}
    habitats = {
        name: draw.growing_with(cost, 72, 0.8, 0.9) * (draw.whole(0, 7) > 2)
        for name in ("forest", "wetland", "heath")
    }
    least = draw.capacities(np.array(list(habitats.values())))
    rules = [f"{name} >= {value}" for name, value in zip(habitats, least, strict=True)]
    return replace(table(draw, cost, objectives, {}), columns=habitats, rules=rules)
