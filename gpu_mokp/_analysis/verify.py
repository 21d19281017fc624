"""Checks a result against an instance. Nothing here comes from the search or the archive."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import moocore
import numpy as np
from numpy.typing import ArrayLike

from gpu_mokp._io.instances.rule_records import rule_to_json, sets_to_json
from gpu_mokp._io.wording import describe_size, item_labels, listed, number
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.errors import MokpError, notices
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Bools, Ints
from gpu_mokp._model.result import Result
from gpu_mokp._model.rule_table import RuleTable
from gpu_mokp._model.rules.rule import Ratio
from gpu_mokp._model.totals import sparse_totals, totals


def verify(instance: Instance, result: Result) -> None:
    """Raise `MokpError`, naming every kind of fault, unless `result` is true of `instance`.

    Each selection must obey every limit and rule, and have exactly its stated objectives. The
    points must be sorted, distinct, mutually non-dominated and in line with the certificate.
    """
    faults = list(_faults(instance, result))
    if faults:
        raise MokpError("the result fails verification:" + "".join(f"\n  {f}" for f in faults))
    names = instance.item_names, result.instance.item_names
    if None not in names and names[0] != names[1]:
        notices.warning("the numbers agree, but the result gives some items other names")


def _faults(instance: Instance, result: Result) -> Iterator[str]:
    # Past either of these, the other checks would mean nothing.
    if fault := _other_instance(instance, result.instance) or _malformed(instance, result):
        yield fault
        return
    # Limits and rules are taken as the user gave them, not as the rows that the search was given.
    points, loads = _sums(instance, result)
    yield from _too_many(instance, result)
    yield from _overfull(instance, loads)
    yield from _against_rules(instance, result)
    for rule in instance._rules:
        if rule.ratio:
            yield from _against_ratio(rule.ratio, result)
    yield from _misstated(instance, result, points)
    yield from _not_a_front(points)
    yield from _unsorted(result)
    yield from _against_certificate(instance, result)


def _sums(instance: Instance, result: Result) -> list[Ints]:
    """The points and the loads, in whole units."""
    gains, limits = instance._gains, instance._limit_units
    if instance._encoding.is_identity:
        sums = totals(np.vstack([gains.profits, limits]), result.packed_selections)
    else:
        blocks = map(result._amounts, row_blocks(len(result), gains.width))
        sums = np.vstack([np.c_[gains.points(amounts), amounts @ limits.T] for amounts in blocks])
    return np.hsplit(sums, [instance.n_objectives])


def _too_many(instance: Instance, result: Result) -> Iterator[str]:
    if result._quantities is not None and (over := result._quantities > instance.quantities).any():
        row, item = np.argwhere(over)[0]
        yield _fault(
            over.any(axis=1),
            f"is infeasible: it takes {result._quantities[row, item]:,} of "
            f"{item_labels(instance)[item]}, whose quantity is {instance.quantities[item]:,}",
        )


def _other_instance(given: Instance, solved: Instance) -> str | None:
    if given.hash == solved.hash:
        return None
    if _content(given) == _content(solved):
        return None
    if len({(each.profits.shape, each.weights.shape) for each in (given, solved)}) > 1:
        sizes = f"one with {describe_size(solved)}, not {describe_size(given)}"
        return f"it is for another instance: {sizes}"
    parts = {
        "choice of objectives to minimise": "minimize",
        "profits": "profits",
        "weights": "weights",
        "capacities": "capacities",
        "quantities": "quantities",
        "objectives' constants": "_constants",
    }
    changed = [
        words
        for words, part in parts.items()
        if not np.array_equal(getattr(given, part), getattr(solved, part))
    ]
    changed += ["coverage"] * (_coverage(given) != _coverage(solved))
    difference = " and ".join(changed) or _other_rules(given, solved)
    return f"it is for another instance: the two differ in their {difference}"


def _content(instance: Instance) -> tuple[object, ...]:
    """What the hash covers, but in no order of limits and rules."""
    table = RuleTable.of(
        [rule for rule in instance._all_rules if not rule.has_sets], instance._quantities
    )
    ends = zip(
        pairwise(table.starts.tolist()), table.least.tolist(), table.most.tolist(), strict=True
    )
    rows = {
        (table.items[a:b].tobytes(), table.weights[a:b].tobytes(), *bounds)
        for (a, b), *bounds in ends
    }
    places = sorted(rule.places for rule in table.rules if rule.places)
    with_sets = {
        repr(rule_to_json(replace(rule, text="", column=None, labels=None, ratio=None)))
        for rule in instance._rules
        if rule.has_sets
    }
    objectives = instance.profits.tobytes(), instance._constants, _coverage(instance)
    items = instance.profits.shape, instance.quantities.tobytes()
    return items, objectives, instance.minimize, places, rows, with_sets


def _coverage(instance: Instance) -> dict[int, object]:
    return {row: sets_to_json(sets) for row, sets in instance._gains.coverage.items()}


def _other_rules(given: Instance, solved: Instance) -> str:
    """What to say of two instances that differ only in their rules."""
    for rules, others, side in (given, solved, "lacks"), (solved, given, "also has"):
        known = set(others.rules)
        if extra := [one_line(text) for text in rules.rules if text not in known]:
            return f"rules: the result {side} {listed(extra, 3)}"
    return "rules, which have the same words but other items or numbers" if given.rules else "hash"


def _malformed(instance: Instance, result: Result) -> str | None:
    packed, n_points = result.packed_selections, len(result)
    if n_points == 0:
        return "it has no points"
    shapes = (n_points, instance.n_objectives), (n_points, (instance.n_items + 7) // 8)
    if (result.objectives.shape, packed.shape) != shapes:
        return "its objectives and selections do not have the instance's shape"
    past_the_end = packed[:, -1] & ((1 << -instance.n_items % 8) - 1) != 0
    if past_the_end.any():
        return _fault(past_the_end, "selects an item that does not exist")
    return None


def _overfull(instance: Instance, loads: Ints) -> Iterator[str]:
    over = instance._user_weights(loads) > instance.capacities  # floats tell such sums apart
    if over.any():
        row, k = np.argwhere(over)[0]
        yield _fault(
            over.any(axis=1),
            f"is infeasible: it uses {number(instance._user_weights(loads[[row]])[0, k])} of "
            f"{one_line(instance.constraint_names[k])}, "
            f"whose limit is {number(instance.capacities[k])}",
        )


def _against_rules(instance: Instance, result: Result) -> Iterator[str]:
    table = RuleTable.of([rule for rule in instance._rules if not rule.ratio], instance._quantities)
    faulty, what = np.zeros(len(result), np.bool_), ""
    for block, sums, applies in _row_sums(table, instance, result):
        broken = ((sums < table.least) | (sums > table.most)) & applies
        faulty[block] = broken.any(axis=1)
        if not what and faulty[block].any():
            point, row = np.argwhere(broken)[0]
            ((rule, rows),) = table.split(np.array([row]))
            what = f"is infeasible: it breaks {one_line(rule.row_text(int(rows[0])))}"
            if rule.kind not in ("link", "fixed", "ratio"):
                what += f", with {number(rule.user_values(sums[point, [row]])[0])}"
    if what:
        yield _fault(faulty, what)


def _row_sums(
    table: RuleTable, instance: Instance, result: Result
) -> Iterator[tuple[slice, Ints, Bools | bool]]:
    if instance._encoding.is_identity:
        blocks = sparse_totals(table.starts, table.items, table.weights, result.packed_selections)
        yield from ((block, sums, True) for block, sums in blocks)
        return
    for block in row_blocks(len(result), max(table.width, instance.n_items)):
        amounts = result._amounts(block)
        yield block, table.standing(amounts)[0], table.applies(amounts)


def _against_ratio(ratio: Ratio, result: Result) -> Iterator[str]:
    """A share or an average as it was written, not the linear rows that were made of it."""
    parts, whole = ratio
    faulty, what = np.zeros(len(result), np.bool_), ""
    scale = Fraction(10**whole.places, 10**parts.places)
    width = max(result.instance.n_items, len(parts.items))
    for block in row_blocks(len(result), width):
        chosen = result._amounts(block)
        # Python's integers, since the products may pass 64 bits.
        tops, bottoms = np.broadcast_arrays(*(rule.sums(chosen).astype(object) for rule in ratio))
        broken = np.zeros(tops.shape, np.bool_)
        for sign, bound in (-1, parts.least[0]), (1, parts.most[0]):
            if np.isfinite(bound):
                exact = Fraction(repr(float(bound))) / scale
                broken |= sign * (tops * exact.denominator - bottoms * exact.numerator) > 0
        broken &= parts.applies(chosen)
        faulty[block] = broken.any(axis=1)
        if not what and broken.any():
            point, row = np.argwhere(broken)[0]
            what = f"is infeasible: it breaks {one_line(parts.row_text(int(row)))}"
            if bottoms[point, row]:
                what += f", with {float(scale * tops[point, row] / bottoms[point, row]):.6g}"
    if what:
        yield _fault(faulty, what)


def _misstated(instance: Instance, result: Result, points: Ints) -> Iterator[str]:
    true = instance._user_objectives(points)
    wrong = true != result.objectives
    if wrong.any():
        row, j = np.argwhere(wrong)[0]
        yield _fault(
            wrong.any(axis=1),
            f"states {one_line(instance.objective_names[j])} = "
            f"{number(result.objectives[row, j])}, but its items sum to {number(true[row, j])}",
        )


def _not_a_front(points: Ints) -> Iterator[str]:
    distinct, firsts, positions = np.unique(points, axis=0, return_index=True, return_inverse=True)
    positions = positions.ravel()
    repeated = firsts[positions] != np.arange(len(points))
    if repeated.any():
        yield _fault(repeated, f"duplicates point {firsts[positions[repeated.argmax()]] + 1}")
    dominated = ~moocore.is_nondominated(distinct, maximise=True)[positions]
    if dominated.any():
        point = points[dominated.argmax()]
        better = (points >= point).all(axis=1) & (points > point).any(axis=1)
        yield _fault(dominated, f"is dominated by point {better.argmax() + 1}")


def _unsorted(result: Result) -> Iterator[str]:
    steps = np.diff(result.objectives, axis=0, prepend=result.objectives[:1])
    falls = steps[np.arange(len(steps)), (steps != 0).argmax(axis=1)] < 0
    if falls.any():
        yield _fault(falls, "is out of order")


def _against_certificate(instance: Instance, result: Result) -> Iterator[str]:
    certificate = result.certificate
    if certificate is None:
        return
    if certificate.exact and result.thinned:
        yield "the certificate calls the front exact, but points were dropped from it"
    if certificate.gap < 0 or not 0 <= (certificate.hypervolume_share or 0) <= 1:
        yield "the certificate's gap or hypervolume share is out of range"
    if (epsilon := certificate.epsilon) is not None and epsilon < 0:
        yield "the certificate's epsilon is negative"
    elif epsilon and certificate.exact:
        yield f"the certificate calls the front exact, but its epsilon is {epsilon:.3g}"

    directions, bounds = certificate.directions, certificate.bounds
    points = result.objectives.astype(np.float64)
    worst = instance._worst_point
    best = np.full(len(bounds), -np.inf)
    step = max(1, 2**20 // max(len(bounds), 1))
    for start in range(0, len(points), step):
        np.maximum(best, (points[start : start + step] @ directions.T).max(axis=0), out=best)
    # The certificate is in floating point: allow for what these products can lose to rounding.
    sizes = np.abs(directions) @ (np.abs(points).max(axis=0) + np.abs(worst))
    rounding = sizes * (instance.n_objectives + 2) * np.finfo(np.float64).eps

    broken = best > bounds + rounding
    shortfalls, heights = bounds - best, bounds - directions @ worst
    if broken.any():
        k = broken.argmax()
        row = (points @ directions[k]).argmax()
        yield f"point {row + 1} exceeds the certificate's bound {k + 1}"
    elif not certificate.exact and (shortfalls > certificate.gap * heights + 2 * rounding).any():
        gap = (shortfalls[heights > 0] / heights[heights > 0]).max(initial=0)
        yield f"the certificate claims a gap of {certificate.gap:.3g}; its bounds give {gap:.3g}"


def _fault(rows: ArrayLike, what: str) -> str:
    """Describe the first faulty point, counted from 1, and say how many more there are."""
    first, others = np.argmax(rows), np.count_nonzero(rows) - 1
    return f"point {first + 1} {what}" + (f" (and {others:,} more)" if others else "")
