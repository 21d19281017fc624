"""Recipes in which most items need another. Each is feasible at its default sizes."""

import math
from dataclasses import replace

import numpy as np

from gpu_mokp._model.problem import Bools, Ints
from gpu_mokp._model.shapes.draw import Draw, Drawn, labels, positive
from gpu_mokp._model.shapes.tables import table


def links_to(targets: Ints, has_link: Bools) -> list[str]:
    """A column of links, with at most one in a cell."""
    return np.where(has_link, labels("P", targets), "").tolist()


def facilities(draw: Draw) -> Drawn:
    """The first items open sites. Each of the others serves one user from one open site."""
    sites, item = max(1, math.isqrt(draw.items) // 2), np.arange(draw.items)
    is_service = item >= sites
    cost, harm = (np.where(is_service, draw.whole(1, 100), draw.whole(150, 500)) for _ in range(2))
    columns = {
        "served": is_service.astype(np.int64),
        "user": labels("U", np.maximum(item // sites - 1, 0)),
        "needs": links_to(item % sites, is_service),
    }
    drawn = table(draw, cost, {"cost": cost, "emissions": harm}, {})
    return replace(drawn, columns=columns, requires=["needs"], rules=["served = 1 per user"])


def release(draw: Draw) -> Drawn:
    """Requirements cost, and some need an earlier one. A customer pays if all of theirs are met."""
    requirements, item = max(1, draw.items * 3 // 5), np.arange(draw.items)
    is_customer, effort = item >= requirements, draw.whole(1, 10)
    earlier = draw.random.integers(0, np.maximum(item // 2, 1))
    needs = links_to(earlier, (item > 0) & (draw.whole(0, 2) == 0))
    for customer in range(requirements, draw.items):
        wanted = draw.random.integers(0, requirements, draw.random.integers(1, 6))
        needs[customer] = ";".join(labels("P", np.unique(wanted)))
    cost = effort * ~is_customer
    objectives = {"value": draw.whole(10, 50) * is_customer, "cost": cost}
    drawn = table(draw, effort, objectives, {"cost": cost})
    return replace(drawn, columns={"needs": needs}, requires=["needs"])


def chains(draw: Draw) -> Drawn:
    """Each project but the first needs one of the five before it, so the links run deep."""
    item, cost = np.arange(draw.items), draw.whole(10, 1_000)
    needs = links_to(np.maximum(item - draw.whole(1, 5), 0), item > 0)
    objectives = {"npv": draw.whole(10, 1_000), "risk": draw.whole(1, 100)}
    drawn = table(draw, cost, objectives, {"cost": cost})
    return replace(drawn, columns={"needs": needs}, requires=["needs"])


def river(draw: Draw) -> Drawn:
    """The first half are dams, and the rest are the reaches above them, which form a tree.

    A reach is open to the sea if the one below it is, and its dam is not built. The last item of an
    odd number is the mouth. Some dams of the headwaters stand already.
    """
    dams, item = draw.items // 2, np.arange(draw.items)
    is_dam, reach = item < dams, item - dams
    is_dammed = ~is_dam & (reach < dams)
    below = dams + draw.random.integers(0, np.maximum(reach, 1))
    is_built = is_dam & (item >= dams // 2) & ((draw.whole(0, 1) == 0) | (item == dams - 1))
    size = positive(draw.log_normal(60, 1.3))
    objectives = {"energy": size * is_dam, "river": positive(draw.log_normal(400, 1.2)) * ~is_dam}
    columns = {
        "needs": links_to(below, is_dammed & (reach > 0)),
        "blocked": links_to(reach, is_dammed),
        "built": np.where(is_built, "yes", "no").tolist(),
    }
    return replace(
        table(draw, size, objectives, {}),
        columns=columns,
        requires=["needs"],
        excludes=["blocked"],
        rules=["include where built = yes"],
    )
