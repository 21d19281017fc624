"""What objectives have besides their profits, as JSON values: coverage, and constants."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from gpu_mokp._io.instances.rule_records import sets_from_json, sets_to_json
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.objectives import Objectives

OBJECTIVE_KEYS = ("coverage", "constants")  # each is a list, with an entry for each objective


def objectives_to_json(instance: Instance) -> dict[str, list[Any]]:
    """Only the keys that are needed."""
    rows, coverage = range(instance.n_objectives), instance._gains.coverage
    record: dict[str, list[Any]] = {
        "coverage": [sets_to_json(coverage[row]) if row in coverage else None for row in rows],
        "constants": [instance._constants.get(row, 0) for row in rows],
    }
    return {key: values for key, values in record.items() if any(values)}


def objectives_from_json(fields: Mapping[str, Any]) -> Objectives:
    coverage, constants = (fields.get(key) or [] for key in OBJECTIVE_KEYS)
    if not isinstance(coverage, list) or not isinstance(constants, list):
        raise InputError("coverage and constants must be lists, with an entry for each objective")
    if not all(type(value) in (int, float, Decimal) and abs(value) < 2**53 for value in constants):
        raise InputError("constants must be numbers below 2^53")
    return Objectives(
        fields["profits"],
        {row: sets_from_json(record) for row, record in enumerate(coverage) if record is not None},
        {row: value for row, value in enumerate(constants) if value},
    )
