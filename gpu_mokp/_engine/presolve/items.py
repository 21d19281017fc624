"""Reductions that remove items."""

from collections.abc import Iterator

import numpy as np

from gpu_mokp._engine.matrix import Matrix
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.presolve.substitution import Substitution

_MOST_WAVES = 2000  # a chain takes one for each link, at 0.1 ms; to stop early is only to fix less


def fix_forced(model: Model) -> Substitution | None:
    """Propagation: an item that would take more than a row's slack goes the other way."""
    rows, largest = model.rows, model.rows.largest.copy()
    above, below = model.upper - model.least, model.most - model.lower  # the slack on each side
    is_fixed, ones = np.zeros((2, model.n_items), bool)
    touched = np.arange(model.n_rows)
    for _ in range(_MOST_WAVES):
        touched = touched[largest[touched] > np.minimum(above[touched], below[touched])]
        some = rows.take(touched)
        sizes = np.abs(some.values) * ~is_fixed[some.indices]
        cannot_rise = sizes > some.spread(above[touched].clip(0))
        is_forced = cannot_rise | (sizes > some.spread(below[touched].clip(0)))
        largest[touched] = some.reduce(np.maximum, sizes * ~is_forced)
        if not len(items := some.indices[is_forced]):
            break
        # An item that is forced both ways goes one way, and the other row's sides then cross.
        is_fixed[items], ones[items] = True, (cannot_rise != (some.values > 0))[is_forced]
        if not largest.any():
            break
        columns = model.columns.take(items := np.unique(items))
        rises = (columns.values > 0) == columns.spread(ones[items])
        np.subtract.at(above, columns.indices, np.abs(columns.values) * rises)
        np.subtract.at(below, columns.indices, np.abs(columns.values) * ~rises)
        touched = np.unique(columns.indices)
    return Substitution.fixing(is_fixed, ones)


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
    rows, capacities = model.with_only(np.flatnonzero(model.rows.lengths == 2)).one_sided()
    items, values = rows.indices.reshape(-1, 2), rows.values.reshape(-1, 2)
    # The first requires the second where the first alone would break the row.
    tails, heads = np.concatenate(
        [items[values[:, 0] > capacities], items[values[:, 1] > capacities, ::-1]]
    ).T
    if (tails < heads).all() or (tails > heads).all():
        return None
    n = model.n_items
    may_cycle = (np.bincount(heads, minlength=n)[tails] * np.bincount(tails, minlength=n)[heads]) > 0
    tails, heads = tails[may_cycle], heads[may_cycle]
    leaders = np.arange(n)
    for component in _strong_components(Matrix.from_entries(tails, heads, 1 + 0 * tails, (n, n))):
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
