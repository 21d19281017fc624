"""One lane's LP and dive. kernels/bounds/dive.h describes them."""

import numpy as np

from gpu_mokp._engine.backends.sources import constants
from gpu_mokp._engine.bounds.arguments import CORE, HEADER, INFEASIBLE, SOLVED, Dives, Plans, Table
from gpu_mokp._engine.bounds.sums import weigh
from gpu_mokp._engine.bounds.twin.tableau import TAKEN, TOLERANCE, UNDECIDED, Tableau, smallest
from gpu_mokp._engine.random import draw
from gpu_mokp._model.problem import Floats, Ints, StopCheck

NEARLY_WHOLE, NO_KEY = constants(HEADER, "NEARLY_WHOLE", "NO_KEY")


def dive(table: Table, plan: Plans, should_stop: StopCheck) -> Dives | None:
    """`plan` is one lane's row of `Plans`; the answer has one lane."""
    lp = Tableau(table, plan)
    status = lp.solve(should_stop)
    root = status, _height(table, plan.weightings, lp.prices()), lp.basis.copy(), lp.inverse.copy()
    depth = 0
    while status == SOLVED and depth < plan.depths:
        sizes = table.sizes[lp.basis] * (np.minimum(lp.levels, 1 - lp.levels) > NEARLY_WHOLE)
        sizes *= (lp.basis < table.n_items) & (lp.decisions[lp.basis] == UNDECIDED)
        row = int(sizes.argmax())
        if sizes[row] <= plan.largest:
            break
        item, take = int(lp.basis[row]), _should_take(lp, plan, row, depth)
        depth += 1
        for side in (take, not take):
            lp.decide(item, side)
            if (status := lp.solve(should_stop)) != INFEASIBLE:
                break
    if status is None:
        return None

    prices, core = lp.prices(), _core(lp, float(plan.small_sizes))
    loads = weigh(prices + TOLERANCE / table.scales, table.weights[:, lp.basis])
    is_up = lp.levels > np.where(loads < 0, NEARLY_WHOLE, 1 - NEARLY_WHOLE)
    lp.moves[lp.basis] = np.where(is_up & (lp.decisions[lp.basis] == UNDECIDED), -1, 1)
    lp.moves[lp.decisions == TAKEN] = -1
    padded = np.zeros(CORE, np.int32)
    padded[: len(core)] = core
    fields = (
        *(*root, lp.pivots, depth, prices, np.packbits(lp.moves[: table.n_items] < 0)),
        *(lp.taken_sums(table.profits), table.capacities - lp.taken_sums(table.weights)),
        *(padded, len(core)),
    )
    return Dives(*(np.array([field]) for field in fields))


def _height(table: Table, weighting: Floats, prices: Floats) -> float:
    mass = np.append(1e-100, np.append(weighting, prices) * table.masses).cumsum()[-1]
    grid, items = 2.0**51 / mass, slice(table.first_spare)
    gains = (weigh(weighting, table.profits) - weigh(prices, table.weights))[items]
    total = int(np.rint(np.maximum(gains, 0) * grid).sum())
    priced_capacity = (prices * table.capacities).cumsum()[-1]
    return priced_capacity + float(total + table.n_items + 4 * (len(table.masses) + 16)) / grid


def _should_take(lp: Tableau, plan: Plans, row: int, depth: int) -> bool:
    chance, *noises = draw(plan.keys, 3 * depth + np.arange(1, 4)) / 2**32
    if chance < plan.follow_chances:
        byte, bit = divmod(int(lp.basis[row]), 8)
        return bool(plan.guides[byte] >> 7 - bit & 1)
    losses = []
    for take, noise in enumerate(noises):
        violation = lp.levels[row] - take
        _, passed, ratio = lp.ratio_test(row, violation)
        losses.append(
            (ratio * abs(violation) if len(passed) else NO_KEY) * (1 - plan.branch_noises * noise)
        )
    return bool(losses[0] > losses[1])


def _core(lp: Tableau, small_size: float) -> Ints:
    sizes = lp.table.sizes[: lp.table.n_items]
    free = np.flatnonzero((sizes > 0) & (lp.decisions[: len(sizes)] == UNDECIDED))
    costs = np.abs(lp.reduced[free])
    chosen = np.sort(smallest(costs * np.maximum(small_size / sizes[free], 1), CORE)[:CORE])
    return free[chosen[np.argsort(costs[chosen], kind="stable")]]
