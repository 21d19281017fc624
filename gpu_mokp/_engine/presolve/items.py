"""Reductions that remove items."""

from collections.abc import Iterator

import numpy as np

from gpu_mokp._engine.matrix import Matrix
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.presolve.substitution import Substitution
from gpu_mokp._model.problem import Ints


def fix_forced(model: Model) -> Substitution | None:
    """Propagation: an item that would take more than a row's slack goes the other way.

    Links are followed to their ends at once. What longer rows then force waits for the next round.
    """
    above, below = model.upper - model.least, model.most - model.lower  # the slack on each side
    tight = np.flatnonzero(model.rows.largest > np.minimum(above, below))
    rows = model.rows.take(tight)
    cannot_rise = np.abs(rows.values) > rows.spread(above[tight])
    is_forced = cannot_rise | (np.abs(rows.values) > rows.spread(below[tight]))
    if not is_forced.any():
        return None
    holds = np.zeros(2 * model.n_items, bool)
    holds[(2 * rows.indices + (cannot_rise != (rows.values > 0)))[is_forced]] = True
    graph = _graph(*_implications(model), 2 * model.n_items)
    starts, heads, known = graph.starts.data, graph.indices.data, holds.data
    waiting = np.flatnonzero(holds & (graph.lengths > 0)).tolist()
    for literal in waiting:  # which grows
        for head in heads[starts[literal] : starts[literal + 1]]:
            if not known[head]:
                known[head] = True
                waiting.append(head)
    # An item that is forced both ways is taken, and some row's sides then cross.
    return Substitution.fixing(holds[::2] | holds[1::2], holds[1::2])


def _implications(model: Model) -> tuple[Ints, Ints]:
    """From literal to literal, by the rows of two items. A literal is 2 * item + its value."""
    rows, _ = model.with_only(np.flatnonzero(model.rows.lengths == 2)).one_sided()
    heavy = (2 * rows.indices + (rows.values > 0)).reshape(-1, 2)  # the two cannot both hold
    return heavy.ravel(), heavy[:, ::-1].ravel() ^ 1


def _graph(tails: Ints, heads: Ints, n_nodes: int) -> Matrix:
    return Matrix.from_entries(tails, heads, np.ones_like(tails), (n_nodes, n_nodes))


def fix_dominated(model: Model) -> Substitution | None:
    """Dual fixing: an item goes the way that harms no objective and no row."""
    rows, profits = model.rows, model.profits
    may_harm, may_help = profits.min(axis=0) < 0, profits.max(axis=0) > 0
    if not rows.least.any() and not model.has_lower.any():  # capacities alone
        may_harm[rows.indices] = True
    else:
        upper, lower = rows.spread(model.has_upper), rows.spread(model.has_lower)
        may_harm[rows.indices[np.where(rows.values > 0, upper, lower)]] = True
        may_help[rows.indices[np.where(rows.values > 0, lower, upper)]] = True
    return Substitution.fixing(~(may_harm & may_help), may_help)


def merge_equal(model: Model) -> Substitution | None:
    """Items that require each other, directly or round a cycle, become one."""
    tails, heads = _implications(model)
    is_requirement = (tails & heads & 1).astype(bool)
    tails, heads = tails[is_requirement] // 2, heads[is_requirement] // 2
    if (tails < heads).all() or (tails > heads).all():
        return None
    n = model.n_items
    may_cycle = (
        np.bincount(heads, minlength=n)[tails] * np.bincount(tails, minlength=n)[heads]
    ) > 0
    tails, heads = tails[may_cycle], heads[may_cycle]
    leaders = np.arange(n)
    for component in _strong_components(_graph(tails, heads, n)):
        leaders[component] = min(component)
    kept, sources = np.unique(leaders, return_inverse=True)
    return Substitution(sources, np.zeros(n, bool), len(kept)) if len(kept) < n else None


def _strong_components(graph: Matrix) -> Iterator[list[int]]:
    """Those of several nodes, by Tarjan's method without recursion."""
    starts, heads, done = graph.starts.tolist(), graph.indices.tolist(), len(graph)
    lows: dict[int, int] = {}  # the lowest place on the stack that each node reaches
    for root in np.flatnonzero(graph.lengths).tolist():
        if root in lows:
            continue
        lows[root], stack = 0, [root]
        path = [(root, 0, iter(heads[starts[root] : starts[root + 1]]))]
        while path:
            node, place, rest = path[-1]
            for head in rest:
                if head not in lows:
                    lows[head] = len(stack)
                    path.append((head, len(stack), iter(heads[starts[head] : starts[head + 1]])))
                    stack.append(head)
                    break
                lows[node] = min(lows[node], lows[head])
            else:
                path.pop()
                if lows[node] < place:
                    lows[path[-1][0]] = min(lows[path[-1][0]], lows[node])
                    continue
                component, stack[place:] = stack[place:], []
                lows.update(dict.fromkeys(component, done))
                if len(component) > 1:
                    yield component
