"""Recipes with caps and floors on many groups. A small or tight draw may be infeasible."""

import math
from dataclasses import replace

import numpy as np

from gpu_mokp._model.shapes.draw import Draw, Drawn, labels, positive
from gpu_mokp._model.shapes.linked import links_to
from gpu_mokp._model.shapes.tables import by_year, spending, table

_SQUAD = {"GK": 2, "DEF": 5, "MID": 5, "FWD": 3}
_TEAMS = 20
_PASSAGE_ITEMS = 10  # a passage and its questions
_FEWEST_ASKED, _MOST_ASKED = 3, 6  # of a passage that is used
_TOPICS = 5


def districts(draw: Draw) -> Drawn:
    """Votes against cost. A district has about ten projects, and an even share of the budget."""
    count = max(1, draw.items // 10)
    cost = 100 * positive(draw.log_normal(500, 1))
    votes = draw.growing_with(cost, 90, 0.3, 0.8)
    drawn = table(draw, cost, {"votes": votes, "cost": cost}, {"cost": cost})
    columns = {"district": labels("D", draw.whole(0, count - 1)), "cost": cost}
    cap = math.floor(draw.tightness * cost.sum() / count)
    return replace(drawn, columns=columns, rules=[f"cost <= {cap} per district"])


def city(draw: Draw) -> Drawn:
    """Yearly budgets, and for each ward a floor at four fifths of its share of them."""
    wards = max(1, math.isqrt(draw.items) * 3 // 4)
    amounts = spending(draw, draw.log_normal(700, 1.4))
    cost, ward = amounts.sum(axis=0), draw.whole(0, wards - 1)
    is_repair = draw.whole(0, 1) == 0
    worth = draw.growing_with(cost, 600, 0.95, 0.4)
    objectives = {"repair": worth * is_repair, "growth": worth * ~is_repair}
    rules = [
        f"cost >= {math.floor(0.8 * draw.tightness * cost[ward == k].sum())} where ward = W{k + 1}"
        for k in np.unique(ward).tolist()
    ]
    drawn = table(draw, cost, objectives, by_year(amounts))
    return replace(drawn, columns={"ward": labels("W", ward), "cost": cost}, rules=rules)


def squad(draw: Draw) -> Drawn:
    """The first half are players. Each of the rest makes one the captain, who scores twice.

    The tightness is a share of what the fifteen heaviest items weigh.
    """
    players, item = (draw.items + 1) // 2, np.arange(draw.items)
    is_player, player = item < players, item % players
    price = 40 + positive(draw.log_normal(14, 0.8))
    points = draw.growing_with(price, 90, 1.2, 0.3)[player]
    drawn = table(draw, price, {"points": points}, {"price": price * is_player})
    roles = np.resize(np.repeat(list(_SQUAD), list(_SQUAD.values())), draw.items)
    columns = {
        "role": np.where(is_player, roles, "captain").tolist(),
        "team": labels("T", draw.random.permutation(players)[player] % _TEAMS),
        "needs": links_to(player, ~is_player),
    }
    rules = [f"count = {n} where role = {role}" for role, n in (_SQUAD | {"captain": 1}).items()]
    rules.append("count <= 3 per team where role != captain")
    capacities = draw.capacities(np.sort(drawn.weights)[:, -sum(_SQUAD.values()) :])
    return replace(drawn, capacities=capacities, columns=columns, requires=["needs"], rules=rules)


def exam(draw: Draw) -> Drawn:
    """Up to forty questions, spread over topics. A passage has three to six of them, or none."""
    item = np.arange(draw.items)
    is_passage = item % _PASSAGE_ITEMS == 0
    each = min(8, draw.items // (4 * _TOPICS))
    information = positive(draw.log_normal(300, 0.6))
    columns = {
        "kind": np.where(is_passage, "passage", "question").tolist(),
        "passage": labels("R", item // _PASSAGE_ITEMS),
        "topic": labels("T", draw.random.permutation(draw.items) % _TOPICS),
        "minutes": np.where(is_passage, draw.whole(3, 8), draw.whole(1, 3)),
        "spare": np.where(is_passage, -_FEWEST_ASKED, 1),
        "excess": np.where(is_passage, -_MOST_ASKED, 1),
    }
    rules = [
        f"count = {each} per topic where kind = question",
        "spare >= 0 per passage",
        "excess <= 0 per passage",
        f"minutes <= {2 * each * _TOPICS} where kind = question",
        f"minutes <= {4 + each * _TOPICS} where kind = passage",
    ]
    drawn = table(draw, information, {"information": information * ~is_passage}, {})
    return replace(drawn, columns=columns, rules=rules)
