"""The named fields that our JSON and npz formats share: the arguments of `Instance`."""

from collections.abc import Collection, Mapping
from typing import Any

from gpu_mokp._io.instances.caveat_record import caveats_from_json, caveats_to_json
from gpu_mokp._io.instances.objective_records import OBJECTIVE_KEYS, objectives_from_json
from gpu_mokp._io.instances.rule_records import rules_from_json
from gpu_mokp._io.instances.source import located
from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import nearest, quoted

NUMBERS = ("profits", "weights", "capacities")
LABELS = ("minimize", "name", "item_names", "objective_names", "constraint_names")
EXTRAS = ("minimums", "rules", "columns", "requires", "excludes")  # since version 2
_KEYS = (*NUMBERS, *LABELS, *EXTRAS, "quantities")
_VERSIONS = (1, 2, 3)


def format_version(instance: Instance) -> int:
    """The oldest version that holds `instance`, so that earlier releases read what they can."""
    has_new_rules = any(rule.slack or rule.kind == "ratio" for rule in instance._rules)
    if has_new_rules or not instance._encoding.is_identity or caveats_to_json(instance._caveats):
        return 3
    is_plain = not instance.rules and instance.n_constraints and instance._problem.is_plain
    return 1 if is_plain else 2


def build_instance(fields: Mapping[str, Any], where: str) -> Instance:
    given = {key: fields[key] for key in _KEYS if fields.get(key) is not None}
    needed = ["profits"]
    if given.keys() & {"weights", "capacities", "minimums"}:
        needed += ["weights", "minimums" if "minimums" in given else "capacities"]
    for key in needed:
        if key not in given:
            raise InputError(f"{where}: {key!r} is missing: an instance has {', '.join(NUMBERS)}")
    with located(where):
        if "rules" in given:
            given["rules"] = rules_from_json(given["rules"])
        if fields.get("caveats") is not None:
            given["rules"] = [*given.get("rules", ()), caveats_from_json(fields["caveats"])]
        given["profits"] = objectives_from_json(fields)
        return Instance(**given)


def check_version(version: object, where: str) -> None:
    if version not in _VERSIONS:
        raise InputError(f"{where}: format_version is {version!r:.40}; this release reads 1 to 3")


def check_keys(keys: Collection[str], version: object, where: str) -> None:
    """A misspelt optional key, such as `minimise`, would silently change the problem."""
    check_version(version, where)
    if "selections" in keys and "profits" not in keys:
        raise InputError(f"{where}: this is a result, not an instance")
    absent = [key for key in _KEYS if key not in keys]
    for key in keys:
        if key in (*_KEYS, *OBJECTIVE_KEYS, "format_version", "caveats"):
            continue
        if meant := nearest(key, absent, cutoff=0.7):
            raise InputError(f"{where}: unknown key {quoted(key)}; did you mean {meant!r}?")
        caveat("%s: the key %s is not used", where, quoted(key))
