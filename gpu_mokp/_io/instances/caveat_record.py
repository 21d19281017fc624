"""An instance's caveats as a JSON value: its notices, and the slack that rounding left."""

from collections.abc import Mapping
from typing import Any

from gpu_mokp._io.instances.rule_records import slack_from_json
from gpu_mokp._model.caveats import Caveats, Rounded
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import one_line


def caveats_to_json(caveats: Caveats) -> dict[str, Any]:
    """Empty if there is nothing to keep."""

    def slacks(rows: Mapping[str, Rounded]) -> dict[str, float]:
        return {name: row.slack for name, row in rows.items() if row.slack}

    record = {
        "notices": list(caveats.notices),
        "objective_slack": slacks(caveats.objectives),
        "limit_slack": slacks(caveats.limits),
    }
    return record if any(record.values()) else {}


def caveats_from_json(record: Any) -> Caveats:
    if not isinstance(record, dict):
        raise InputError("caveats must be an object")
    texts = record.get("notices", [])
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        raise InputError("caveats: notices must be a list of texts")

    def rounded(key: str) -> dict[str, Rounded]:
        slacks = record.get(key, {})
        if not isinstance(slacks, dict):
            raise InputError(f"caveats: {key} must be an object")
        return {name: Rounded(slack_from_json(slack)) for name, slack in slacks.items()}

    return Caveats(tuple(map(one_line, texts)), rounded("objective_slack"), rounded("limit_slack"))
