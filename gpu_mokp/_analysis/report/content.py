"""The data behind the report, cut down to what a browser can hold."""

import base64
from typing import Any

import numpy as np

from gpu_mokp._analysis.pick import pick
from gpu_mokp._io.claims import advice_on, claim_of
from gpu_mokp._io.rule_lines import RuleLines, limits_on_objectives
from gpu_mokp._io.wording import item_labels
from gpu_mokp._model.blocks import row_blocks
from gpu_mokp._model.errors import notices
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Array, Ints
from gpu_mokp._model.result import Result
from gpu_mokp._model.totals import item_counts, resource_use

# About the most that a page spends on its points, and the most item values that it lists.
_POINT_BYTES = 32 * 2**20
_ITEM_VALUES = 1_000_000


def page_content(result: Result) -> dict[str, Any]:
    instance = result.instance
    n_figures = instance.n_objectives + instance.n_constraints
    knee = pick(result).index
    counts = item_counts(result.packed_selections, instance.n_items)
    # Only items that some selections hold and others don't need a bit for each point.
    varying = np.flatnonzero((counts > 0) & (counts < len(result)))
    rules = RuleLines(instance)
    n_bits, n_numbers = (
        len(varying) + len(rules.table),
        n_figures + 2 * len(instance.rules[:50]) + 1,
    )
    n_numbers += 0 if result._quantities is None else instance.n_items
    rows = _rows_to_show(result, knee, _POINT_BYTES // (n_bits // 6 + 8 * n_numbers))
    if len(rows) < len(result):
        notices.warning(f"the page shows {len(rows):,} of {len(result):,} points, to stay small")
    with_values = instance.n_items * n_figures <= _ITEM_VALUES

    def columns(names: tuple[str, ...], totals: Array, per_item: Array) -> list[dict[str, Any]]:
        return [
            {
                "name": one_line(name),
                "values": totals[:, k].tolist(),
                "perItem": per_item[k].tolist() if with_values else None,
            }
            for k, name in enumerate(names)
        ]

    objectives = columns(instance.objective_names, result.objectives[rows], instance.profits)
    for row in instance._gains.coverage:  # no item has a part of its own in it
        objectives[row]["perItem"] = None
    for objective, minimize in zip(objectives, instance.minimize, strict=True):
        objective["minimize"] = bool(minimize)
    constraints = columns(instance.constraint_names, resource_use(result, rows), instance.weights)
    for constraint, capacity in zip(constraints, instance.capacities.tolist(), strict=True):
        constraint["capacity"] = capacity
    for j, k in limits_on_objectives(instance).items():
        objectives[j]["limit"], constraints[k] = k, {"capacity": constraints[k]["capacity"]}
    return {
        "total": len(result),
        "numbers": (rows + 1).tolist(),
        "knee": int(np.searchsorted(rows, knee)),
        "objectives": objectives,
        "constraints": constraints,
        **_rules(rules, instance.n_constraints, result, rows),
        "itemNames": item_labels(instance),
        "itemCounts": counts.tolist(),
        "varyingItems": varying.tolist(),
        "varyingBits": _packed_columns(result, rows, varying),
        "quantities": None if result._quantities is None else result._quantities[rows].tolist(),
        "certificate": _certificate(result),
        "notices": instance.notices,
        "run": _run(result),
    }


def _rows_to_show(result: Result, knee: int, most: int) -> Ints:
    """Every row if they fit; else an even sample, with the knee and each objective's extremes."""
    even = np.linspace(0, len(result) - 1, min(most, len(result))).round().astype(np.int64)
    extremes = result.objectives.argmin(axis=0), result.objectives.argmax(axis=0)
    return np.unique(np.concatenate([even, [knee], *extremes]))


def _packed_columns(result: Result, rows: Ints, items: Ints) -> str:
    packed = bytearray()
    for block in row_blocks(len(rows), result.instance.n_items):
        bits = np.unpackbits(result.packed_selections[rows[block]], axis=1)
        packed += np.packbits(bits.take(items, axis=1), axis=1).tobytes()
    return base64.b64encode(packed).decode()


def _rules(rules: RuleLines, n_limits: int, result: Result, rows: Ints) -> dict[str, Any]:
    """The lines after the limits, and for each point a bit for each row, the limits' first."""
    standing = rules.standing(result, rows, by_row=True)
    lines = zip(rules.lines, standing.lowest, standing.highest, strict=True)
    return {
        "rules": [
            {
                "text": line.text,
                "rows": line.rows.tolist(),
                "labels": rules.labels(line, line.rows),
                "lowest": _values(lowest),
                "unit": line.unit,
                "highest": None if len(line.rows) == 1 else _values(highest),
            }
            for line, lowest, highest in list(lines)[n_limits:]
        ],
        "bindingBits": base64.b64encode(standing.binds.tobytes()).decode(),
    }


def _values(values: Array | None) -> list[float | None] | None:
    """JSON has no NaN."""
    return None if values is None else [v if v == v else None for v in values.tolist()]


def _certificate(result: Result) -> dict[str, str]:
    claim, meaning, _ = claim_of(result)
    if result.thinned:
        meaning += " The search found more portfolios than it could keep, and thinned them."
    return {"claim": claim, "meaning": meaning, "advice": advice_on(result) or ""}


def _run(result: Result) -> list[tuple[str, str]]:
    return [
        ("Algorithm", result.algorithm),
        ("Backend", result.backend),
        ("Seed", str(result.seed)),
        ("Stop reason", result.stop_reason),
        ("Iterations per lane", f"{result.iterations:,}"),
        ("Evaluations", f"{result.evaluations:,}"),
        ("Seconds", f"{result.seconds:,.2f}"),
        ("Parameters", ", ".join(f"{key} = {value}" for key, value in result.parameters.items())),
        ("gpu-mokp version", result.version),
        ("Instance hash", result.instance.hash),
    ]
