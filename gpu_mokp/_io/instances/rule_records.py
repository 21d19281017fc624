"""Rules as JSON values: each in the user's words, with the rows that it stands for."""

from decimal import Decimal
from typing import Any

import numpy as np

from gpu_mokp._model.decimals import MAX_PLACES, MAX_WHOLE_SUM
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Floats, Ints
from gpu_mokp._model.rules.rule import KINDS, Ratio, Rule
from gpu_mokp._model.sets import Sets


def rule_to_json(rule: Rule) -> dict[str, Any]:
    def bounds(values: Floats) -> list[float | None]:
        return np.where(np.isinf(values), np.array(None), values).tolist()

    record: dict[str, Any] = {
        "text": rule.text,
        "kind": rule.kind,
        "column": rule.column,
        "whole": rule.whole,
        "labels": None if rule.labels is None else list(rule.labels),
        "least": bounds(rule.least),
        "most": bounds(rule.most),
        "places": rule.places,
        "starts": rule.starts.tolist(),
        "items": rule.items.tolist(),
        "weights": rule.weights.tolist(),
    }
    if rule.slack:
        record["slack"] = rule.slack
    if rule.ratio:
        record["parts"], record["totals"] = map(rule_to_json, rule.ratio)
    for key, sets in ("sets", rule.sets), ("used", rule.used):
        if sets is not None:
            record[key] = sets_to_json(sets)
    return record


def sets_to_json(sets: Sets) -> dict[str, list[int]]:
    return {"starts": sets.starts.tolist(), "items": sets.items.tolist()}


def sets_from_json(record: Any) -> Sets:
    _check(isinstance(record, dict), "sets must be an object with starts and items")
    sets = Sets(_integers(record, "starts"), _integers(record, "items"))
    starts, items = sets.starts, sets.items
    has_ends = len(starts) and (starts[0], starts[-1]) == (0, len(items))
    _check(has_ends and (starts[1:] >= starts[:-1]).all(), "its lists do not agree in length")
    ascend = (items[1:] > items[:-1]) | (np.diff(sets.owners) > 0)
    _check(ascend.all() and items.min(initial=0) >= 0, "a row's items must ascend from 0")
    return sets


def rules_from_json(records: object) -> list[Rule | str]:
    """Undo `rule_to_json` for each record. Texts, as people write them, pass through."""
    if not isinstance(records, list):
        raise InputError("rules must be a list")
    rules: list[Rule | str] = []
    for index, record in enumerate(records):
        try:
            rules.append(record if isinstance(record, str) else _rule(record))
        except InputError as error:
            raise InputError(f"rules[{index}] is damaged: {error}") from None
    return rules


def _rule(record: Any) -> Rule:
    _check(isinstance(record, dict), "expected a text or an object")
    text, kind, column, whole, labels, places = map(
        record.get, ("text", "kind", "column", "whole", "labels", "places")
    )
    _check(isinstance(text, str) and kind in KINDS[1:], "it needs a text and a kind")
    _check(column is None or isinstance(column, str), "column must be text")
    _check(type(places) is int and 0 <= places <= MAX_PLACES, f"places must be 0 to {MAX_PLACES}")
    entries, weights = sets_from_json(record), _integers(record, "weights")
    starts, items = entries.starts, entries.items
    least, most = _bounds(record, "least", -np.inf), _bounds(record, "most", np.inf)
    sizes = np.diff(starts)
    _check(
        0 < len(sizes) == len(least) == len(most) and len(weights) == len(items),
        "its lists do not agree in length",
    )
    _check(whole is False or (whole is True and len(sizes) == 1), "whole must be true or false")
    _check(
        labels is None
        or (isinstance(labels, list) and list(map(type, labels)) == [str] * len(sizes)),
        "labels must have a text for each row",
    )
    sets = sets_from_json(record.get("sets")) if kind == "distinct" else None
    used = sets_from_json(record["used"]) if "used" in record else None
    _check(sets is None or items.max(initial=-1) < len(sets), "it counts a set that it lacks")
    _check(used is None or len(used) == len(sizes), "used must have a set for each row")
    largest = np.bincount(entries.owners, np.abs(weights.astype(np.float64))).max(initial=0)
    _check(weights.all() and largest < MAX_WHOLE_SUM, "a weight is zero or too large")
    return Rule(
        one_line(text),
        kind,
        starts,
        items,
        weights,
        least,
        most,
        places,
        column and one_line(column),
        None if labels is None else tuple(map(one_line, labels)),
        whole,
        slack_from_json(record.get("slack", 0)),
        _ratio(record) if kind == "ratio" and "parts" in record else None,
        sets,
        used,
    )


def _ratio(record: dict[str, Any]) -> Ratio:
    records = [record.get(key) for key in Ratio._fields]
    are_sums = all(isinstance(r, dict) and r.get("kind") in ("sum", "count") for r in records)
    _check(are_sums, "parts and totals must be sums or counts")
    parts, totals = map(_rule, records)
    _check(len(totals) in (1, len(parts)), "totals must have one row, or one for each part")
    return Ratio(parts, totals)


def slack_from_json(value: Any) -> float:
    is_number = type(value) in (int, float, Decimal)
    _check(is_number and 0 <= value < MAX_WHOLE_SUM, "a slack must be a number from 0 to 2^53")
    return float(value)


def _integers(record: dict[str, Any], key: str) -> Ints:
    values = record.get(key)
    if isinstance(values, list) and set(map(type, values)) <= {int}:
        try:
            return np.array(values, np.int64)
        except OverflowError:
            pass
    raise InputError(f"{key} must be a list of whole numbers")


def _bounds(record: dict[str, Any], key: str, endless: float) -> Floats:
    values = record.get(key)
    if isinstance(values, list) and set(map(type, values)) <= {int, float, Decimal, type(None)}:
        try:
            bounds = np.array([endless if value is None else float(value) for value in values])
            if np.isfinite(bounds).sum() == len(values) - values.count(None):
                return bounds
        except OverflowError:
            pass
    raise InputError(f"{key} must be a list of numbers and nulls")


def _check(holds: object, cause: str) -> None:
    if not holds:
        raise InputError(cause)
