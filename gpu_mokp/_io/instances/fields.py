"""The named fields that our JSON and npz formats share: the arguments of `Instance`."""

from collections.abc import Collection, Mapping
from typing import Any

from gpu_mokp._io.instances.source import located, nearest, quoted
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.instance import Instance

NUMBERS = ("profits", "weights", "capacities")
LABELS = ("minimize", "name", "item_names", "objective_names", "constraint_names")
FORMAT_VERSION = 1


def build_instance(fields: Mapping[str, Any], where: str) -> Instance:
    for key in NUMBERS:
        if fields.get(key) is None:
            raise InputError(f"{where}: {key!r} is missing: an instance has {', '.join(NUMBERS)}")
    with located(where):
        return Instance(
            **{key: fields[key] for key in NUMBERS + LABELS if fields.get(key) is not None}
        )


def check_keys(keys: Collection[str], version: object, where: str) -> None:
    """A misspelt optional key, such as `minimise`, would silently change the problem."""
    if version != FORMAT_VERSION:
        raise InputError(
            f"{where}: format_version is {version!r:.40}; this release reads {FORMAT_VERSION}"
        )
    if "selections" in keys and "profits" not in keys:
        raise InputError(f"{where}: this is a result, not an instance")
    absent = [key for key in NUMBERS + LABELS if key not in keys]
    for key in keys:
        if key in (*NUMBERS, *LABELS, "format_version"):
            continue
        if meant := nearest(key, absent, cutoff=0.7):
            raise InputError(f"{where}: unknown key {quoted(key)}; did you mean {meant!r}?")
        notices.warning("%s: the key %s is not used", where, quoted(key))
