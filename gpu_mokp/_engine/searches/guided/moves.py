"""Finds cheap moves from a selection, any set of which keeps the sparse rules."""

from itertools import takewhile

import numpy as np

from gpu_mokp._engine.bounds.twin.tableau import smallest
from gpu_mokp._engine.searches.guided.mending import Mender
from gpu_mokp._model.problem import Bools, Floats

_MOST_SEEDS = 768
_MOST_STEPS = 100_000  # of the mender, which long chains through long rules use up first


def find_moves(
    mender: Mender, free: Bools, floors: Floats | float, factors: Floats
) -> list[list[int]]:
    """No move that flips an item costs less than its floor. Its factor says how dear it feels."""
    costs = np.where(mender.selected, mender.gains, -mender.gains)
    estimates = np.maximum(costs + _mending_costs(mender, costs), floors)
    able = np.flatnonzero(free & np.isfinite(estimates))
    seeds = able[smallest(estimates[able] * factors[able], _MOST_SEEDS)[:_MOST_SEEDS]]
    last_step = mender.steps + _MOST_STEPS
    tried = takewhile(lambda _: mender.steps < last_step, seeds.tolist())
    chains = filter(None, map(mender.chain, tried))
    cost, factor = costs.data, factors.data

    def felt_cost(chain: list[int]) -> float:
        total = 0.0
        for item in chain:  # `sum` rounds differently from one Python to the next
            total += cost[item]
        return total * factor[chain[0]]

    # Moves share no item, and each reserves the slack that it needs.
    moves, used, room = [], set[int](), mender.slacks.copy().data
    for chain in sorted(chains, key=felt_cost):
        if used.isdisjoint(chain):
            needs = [(row, load) for row, load in mender.loads(chain).items() if load > 0]
            if all(load <= room[row] for row, load in needs):
                for row, load in needs:
                    room[row] -= load
                used.update(chain)
                moves.append(chain)
    return moves


def _mending_costs(mender: Mender, costs: Floats) -> Floats:
    """For each item: the cheapest flip that lightens each rule which its own flip would break."""
    rules, rows = mender.rules, mender.rows
    loads = np.where(mender.selected[rules.items], -rules.weights, rules.weights)
    cheapest = np.full(len(rules), np.inf)
    np.minimum.at(cheapest, rows[loads < 0], costs[rules.items[loads < 0]])
    breaks = loads > mender.slacks[rows]
    return np.bincount(rules.items[breaks], cheapest[rows[breaks]], len(costs)).astype(float)
