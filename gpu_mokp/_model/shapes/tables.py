"""Recipes shaped like people's tables, in which a few projects dwarf the rest."""

import numpy as np

from gpu_mokp._model.problem import Array, Ints
from gpu_mokp._model.shapes.draw import Draw, Drawn, positive

_MINIMISED = {"risk", "cost", "harvest", "ownership", "hours", "seconds", "emissions"}
_LONGEST_YEARS = 3


def table(draw: Draw, size: Array, objectives: dict[str, Ints], limits: dict[str, Ints]) -> Drawn:
    """As many columns as were asked for: the first of these, then more that grow with `size`."""

    def columns(given: dict[str, Ints], count: int, title: str) -> tuple[list[str], Ints]:
        more = range(len(given) + 1, count + 1)
        given = given | {f"{title} {k}": draw.growing_with(size, 50, 0.6, 0.7) for k in more}
        rows = np.array(list(given.values())[:count], np.int64).reshape(count, draw.items)
        return list(given)[:count], rows

    objective_names, profits = columns(objectives, draw.objectives, "benefit")
    constraint_names, weights = columns(limits, draw.constraints, "resource")
    return Drawn(
        profits,
        weights,
        minimize=[name in _MINIMISED for name in objective_names],
        item_names=[f"P{item + 1}" for item in range(draw.items)],
        objective_names=objective_names,
        constraint_names=constraint_names,
    )


def npv(draw: Draw, cost: Array, spread: float = 0.5) -> Ints:
    return positive(cost * draw.log_normal(1.2, spread))


def npv_and_jobs(draw: Draw, cost: Array, jobs: float = 16) -> dict[str, Ints]:
    return {"npv": npv(draw, cost), "jobs": draw.growing_with(cost, jobs, 0.55, 0.75)}


def lumpy(draw: Draw) -> Drawn:
    """Three giants pay best, and only one of them fits."""
    cost = draw.whole(2_000, 30_000)
    value = positive(cost * draw.random.uniform(0.7, 1.6, draw.items))
    giants = draw.random.permutation(draw.items)[:3]
    cost[giants] = positive(cost.sum() * draw.random.uniform(0.55, 0.6, len(giants)))
    value[giants] = positive(1.6 * cost[giants])
    return table(draw, cost, {"npv": value, "risk": draw.whole(1, 9)}, {"cost": cost})


def money(draw: Draw) -> Drawn:
    cost = positive(draw.log_normal(60_000, 1.25))
    objectives = {"npv": npv(draw, cost), "risk": draw.growing_with(cost, 110, 0.7, 0.7)}
    staff = draw.growing_with(cost, 15, 0.55, 0.55)
    return table(draw, cost, objectives, {"cost": cost, "staff": staff})


def heavy(draw: Draw) -> Drawn:
    cost = positive(draw.log_normal(3_000, 2.2))
    return table(draw, cost, npv_and_jobs(draw, cost, 13), {"cost": cost})


def three(draw: Draw) -> Drawn:
    cost = positive(draw.log_normal(5_000, 1.2))
    return table(draw, cost, npv_and_jobs(draw, cost) | {"risk": draw.whole(1, 9)}, {"cost": cost})


def ratings(draw: Draw) -> Drawn:
    days = draw.random.choice([1, 2, 3, 5, 8, 13, 20, 40], draw.items)
    titles = ["impact", "fit", *(f"score {k + 1}" for k in range(2, draw.objectives))]
    return table(draw, days, {title: draw.whole(1, 5) for title in titles}, {"days": days})


def value_cost(draw: Draw) -> Drawn:
    cost = positive(draw.log_normal(47, 0.9))
    value = draw.growing_with(cost, 25, 0.75, 0.55)
    return table(draw, cost, {"value": value, "cost": cost}, {"cost": cost})


def years(draw: Draw) -> Drawn:
    cost = draw.log_normal(600, 1.1)
    return table(draw, cost, npv_and_jobs(draw, cost, 5), by_year(spending(draw, cost)))


def plan(draw: Draw) -> Drawn:
    """Yearly budgets, and costs over five orders of magnitude."""
    cost = draw.log_normal(700, 2.25)
    objectives = npv_and_jobs(draw, cost, 5) | {"npv": npv(draw, cost, 0.3)}
    return table(draw, cost, objectives, by_year(spending(draw, cost)))


def spending(draw: Draw, cost: Array) -> Ints:
    """(years, items): each cost spread unevenly over a few years in a row."""
    year = np.arange(draw.constraints)[:, None]
    first = draw.whole(0, draw.constraints - 1)
    running = (year >= first) & (year < first + draw.whole(1, _LONGEST_YEARS))
    shares = running * draw.random.gamma(5, size=running.shape)
    return running * positive(cost * shares / shares.sum(axis=0))


def by_year(amounts: Ints) -> dict[str, Ints]:
    return {f"y{year}": row for year, row in enumerate(amounts, 1)}
