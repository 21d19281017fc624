"""The instance whose best selection is the next alternative."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpu_mokp._model.caveats import Caveats
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.objectives import Objectives
from gpu_mokp._model.problem import Array, Ints
from gpu_mokp._model.rules.rule import Rule, bounded_text, whole_column, with_units
from gpu_mokp._model.sets import Sets


def held_objectives(instance: Instance, picked: Array) -> list[Rule]:
    """Rules that keep each objective but the first at least as good as `picked` has it."""
    gains, rules = instance._gains, []
    point = gains.points(picked[None])
    values = instance._user_objectives(point)[0]
    sums = instance._user_objectives(point - gains.constants)[0]
    for row, name in list(enumerate(instance.objective_names))[1:]:
        shown, bounds = (
            (-np.inf, float(value)) if instance.minimize[row] else (float(value), np.inf)
            for value in (values[row], sums[row])
        )
        text, sets = bounded_text(name, *shown), gains.coverage.get(row)
        rule = whole_column(
            text, "sum", name, instance.n_items if sets is None else len(sets), *bounds
        )
        if sets is None:
            units = gains.profits[row] * gains.signs[row]
            rules.append(with_units(rule, units, instance._profit_places[row]))
        else:
            rules.append(replace(rule, kind="distinct", whole=False, sets=sets))
    return rules


def question(
    instance: Instance, held: Sequence[Rule], earlier: Sequence[Array] = (), differ: int = 1
) -> Instance:
    """With the first objective alone, and at least `differ` items away from each of `earlier`.

    It may have more items than `instance`, after those.
    """
    apart, n_extra = _apart(instance.quantities, earlier, differ)

    def padded(rows: Array, value: int = 0) -> Array:
        return np.pad(rows, ((0, 0), (0, n_extra)), constant_values=value)

    coverage, constants = instance._gains.coverage, instance._constants
    caveats = Caveats((), instance._caveats.objectives, instance._caveats.limits)
    return Instance(
        Objectives(
            padded(instance.profits[:1]),
            {0: coverage[0]} if 0 in coverage else {},
            {0: constants[0]} if 0 in constants else {},
        ),
        padded(instance.weights),
        instance.capacities,
        quantities=None
        if instance._quantities is None
        else padded(instance.quantities[None], 1)[0],
        rules=[*instance._rules, *held, *apart, caveats],
        minimize=instance.minimize[:1],
        objective_names=instance.objective_names[:1],
        constraint_names=instance.constraint_names,
    )


def _apart(quantities: Ints, earlier: Sequence[Array], differ: int) -> tuple[list[Rule], int]:
    """Rows that count the items whose units have changed, and how many extra items they need.

    For an item of one unit, the change is x or 1 - x. For others there are extra items, each of
    which can be chosen only if there are more units than before, or only if there are fewer.
    """
    rows: list[tuple[dict[int, int], int]] = []  # each is at least its number
    extra: dict[tuple[int, int, int], int] = {}
    singles, several = np.flatnonzero(quantities == 1), np.flatnonzero(quantities > 1).tolist()
    for amounts in earlier:
        row = dict(zip(singles.tolist(), (1 - 2 * amounts[singles]).tolist(), strict=True))
        for item in several:
            for way in (1, -1):
                units, most = int(amounts[item]) + way, int(quantities[item])
                if (item, units, way) not in extra and 0 <= units <= most:
                    flag = extra[item, units, way] = len(quantities) + len(extra)
                    more, fewer = {item: 1, flag: -units}, {item: -1, flag: units - most}
                    rows.append((more, 0) if way > 0 else (fewer, -most))
                if 0 <= units <= most:
                    row[extra[item, units, way]] = 1
        rows.append((row, differ - int(amounts[singles].sum())))
    if not rows:
        return [], 0
    entries = Sets.of([list(row) for row, _ in rows])
    weights = np.array([row[item] for row, _ in rows for item in sorted(row)], np.int64)
    bounds = np.array([least for _, least in rows], np.float64), np.full(len(rows), np.inf)
    rule = Rule("differ from the others", "rows", entries.starts, entries.items, weights, *bounds)
    return [rule], len(extra)
