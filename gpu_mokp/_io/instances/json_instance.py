"""Our JSON format, as a file of its own or as an object inside another file."""

import json
import re
from collections import Counter
from decimal import Decimal
from typing import Any, BinaryIO

from gpu_mokp._io.instances.caveat_record import caveats_to_json
from gpu_mokp._io.instances.fields import (
    LABELS,
    NUMBERS,
    build_instance,
    check_keys,
    check_version,
    format_version,
)
from gpu_mokp._io.instances.objective_records import objectives_to_json
from gpu_mokp._io.instances.rule_records import rule_to_json
from gpu_mokp._io.instances.source import Source
from gpu_mokp._model.decimals import exact_number
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import quoted

_NUMBER_TYPES = {int, float, Decimal}


def instance_to_json(instance: Instance) -> dict[str, Any]:
    """Plain JSON values. Floats lose nothing, since an instance's decimals have 15 digits."""
    fields: dict[str, Any] = {
        "name": instance.name,
        "objective_names": list(instance.objective_names),
        "minimize": list(instance.minimize),
        "constraint_names": list(instance.constraint_names),
        "capacities": instance.capacities.tolist(),
        "item_names": None if instance.item_names is None else list(instance.item_names),
        "profits": instance.profits.tolist(),
        "weights": instance.weights.tolist(),
    }
    if (version := format_version(instance)) > 1:
        fields |= {"format_version": version, "rules": list(map(rule_to_json, instance._rules))}
    if caveats := caveats_to_json(instance._caveats):
        fields["caveats"] = caveats
    if instance._quantities is not None:
        fields["quantities"] = instance._quantities.tolist()
    return fields | objectives_to_json(instance)


def instance_from_json(obj: object, where: str) -> Instance:
    """Undo `instance_to_json`. `where` starts the message of any InputError."""
    if not isinstance(obj, dict):
        raise InputError(f"{where}: expected an object with {', '.join(NUMBERS)}")
    check_version(obj.get("format_version", 1), where)
    for key in (*NUMBERS, "minimums", "quantities"):
        numbers = obj.get(key)
        if key in ("capacities", "minimums") and isinstance(numbers, list):
            numbers = [0 if bound is None else bound for bound in numbers]
        if numbers is not None:
            _check_numbers(numbers, f"{where}: {key}", depth=2)
    for key in LABELS:
        if isinstance(obj.get(key), dict):
            raise InputError(f"{where}: {key} must not be an object")
    return build_instance(obj, where)


def _check_numbers(value: object, place: str, depth: int) -> None:
    """NumPy would take `true` for 1, and would not say where a text stands."""
    if isinstance(value, list) and depth:
        if not set(map(type, value)) <= _NUMBER_TYPES:
            for index, element in enumerate(value):
                _check_numbers(element, f"{place}[{index}]", depth - 1)
    elif type(value) not in _NUMBER_TYPES:
        found = "a list or object" if isinstance(value, list | dict) else json.dumps(value)
        raise InputError(f"{place}: expected a number, found {found:.40}")


def recognises(source: Source) -> bool:
    # A broken start, such as a comment, should still get a message about JSON.
    return (
        re.search(r'\A\s*\[\s*[\[{\]]|^\s*\{\s*(["\'}/]|\Z)', source.text[:500], re.M) is not None
    )


def read(source: Source) -> Instance:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, uses in Counter(key for key, _ in pairs).items():
            if uses > 1:
                raise source.error(f"the key {quoted(key)} appears {uses} times")
        return dict(pairs)

    source.report_code_page()
    try:
        obj = json.loads(source.text, parse_float=exact_number, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(source.text.rstrip())
        cause = "the file ends early" if cut else f"{error.msg} (column {error.colno})"
        raise source.error(f"not valid JSON: {cause}", error.lineno) from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise source.error("a number is too long, or lists are nested too deeply") from None
    if isinstance(obj, dict):
        check_keys(obj, obj.get("format_version", 1), source.where)
        obj.setdefault("name", source.name)
    return instance_from_json(obj, source.where)


def write(instance: Instance, stream: BinaryIO) -> None:
    fields = {"format_version": format_version(instance), **instance_to_json(instance)}
    lines = (f'  "{key}": {json.dumps(value, ensure_ascii=False)}' for key, value in fields.items())
    stream.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())
