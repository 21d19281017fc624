"""Our npz format, as a file of its own or as arrays inside another file. Never pickled."""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np

from gpu_mokp._io.files import PathLike
from gpu_mokp._io.instances.caveat_record import caveats_to_json
from gpu_mokp._io.instances.fields import (
    LABELS,
    NUMBERS,
    build_instance,
    check_keys,
    check_version,
    format_version,
)
from gpu_mokp._io.instances.objective_records import OBJECTIVE_KEYS, objectives_to_json
from gpu_mokp._io.instances.rule_records import rule_to_json
from gpu_mokp._io.instances.source import Source, damage_reported
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.names import quoted
from gpu_mokp._model.problem import Array
from gpu_mokp._system.free_memory import available_bytes

_BEST_DEFLATE_RATIO = 1032
_RECORDS = ("rules", "caveats", *OBJECTIVE_KEYS)  # held as JSON


def instance_to_arrays(instance: Instance) -> dict[str, Array]:
    arrays = {key: np.asarray(getattr(instance, key)) for key in NUMBERS}
    arrays |= {key: np.array(getattr(instance, key)) for key in LABELS if key != "item_names"}
    if instance.item_names is not None:
        # As JSON, because an array of strings pads every name to the longest.
        arrays["item_names"] = _json_bytes(instance.item_names)
    if (version := format_version(instance)) > 1:
        arrays["format_version"] = np.array(version)
        arrays["rules"] = _json_bytes(list(map(rule_to_json, instance._rules)))
    if caveats := caveats_to_json(instance._caveats):
        arrays["caveats"] = _json_bytes(caveats)
    if instance._quantities is not None:
        arrays["quantities"] = instance._quantities
    return arrays | {key: _json_bytes(row) for key, row in objectives_to_json(instance).items()}


def _json_bytes(value: object) -> Array:
    return np.frombuffer(json.dumps(value, separators=(",", ":")).encode(), np.uint8)


def instance_from_arrays(arrays: Mapping[str, Array], where: str) -> Instance:
    """Undo `instance_to_arrays`, ignoring other keys. `where` starts any InputError's message."""
    if "format_version" in arrays:
        check_version(_labels(arrays["format_version"], "format_version", where), where)
    for key in ("columns", "requires", "excludes"):
        if key in arrays:
            raise InputError(f"{where}: an npz file cannot hold {key}: use JSON or a table")
    fields = {key: arrays.get(key) for key in (*NUMBERS, "minimums", "quantities")}
    fields |= {
        key: _labels(arrays[key], key, where) for key in (*LABELS, *_RECORDS) if key in arrays
    }
    return build_instance(fields, where)


def _labels(array: Array, key: str, where: str) -> Any:
    if array.ndim > 1:
        raise InputError(f"{where}: {key} must not have the shape {array.shape}")
    if key in ("item_names", *_RECORDS) and array.dtype == np.uint8:
        try:
            return json.loads(array.tobytes())
        except (ValueError, RecursionError):
            raise InputError(f"{where}: {key} must be text") from None
    with damage_reported(where):
        return array.tolist()


def load_npz(path: PathLike) -> dict[str, Array]:
    """Every array of an npz file. A damaged file raises InputError, before any large allocation."""
    return _load(Source(path))


def _load(source: Source) -> dict[str, Array]:
    if source.zip_members is None:
        raise source.error("this is not an npz file")
    with damage_reported(source.where), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        for member in members:
            _check_claims(archive, member, source)
        needed = sum(member.file_size for member in members)
        if needed > available_bytes():
            raise source.error(f"its arrays need {needed / 1e9:.1f} GB, more memory than is free")
        arrays = {}
        for member in members:
            with archive.open(member) as stream:
                array = np.lib.format.read_array(stream, allow_pickle=False)
            arrays[member.filename.removesuffix(".npy")] = array
        return arrays


def _check_claims(archive: zipfile.ZipFile, member: zipfile.ZipInfo, source: Source) -> None:
    """NumPy allocates what an array's header claims before it reads any of the data."""
    key = quoted(member.filename.removesuffix(".npy"))
    with archive.open(member) as stream:
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
        held = member.file_size - stream.tell()
    if dtype.hasobject:
        raise source.error(f"the array {key} holds pickled objects, which are never loaded")
    ratio = 1 if member.compress_type == zipfile.ZIP_STORED else _BEST_DEFLATE_RATIO
    claimed = math.prod(shape) * max(dtype.itemsize, 1)
    if claimed != held or held > ratio * min(member.compress_size, len(source.data)):
        raise source.error(
            f"the array {key} claims the shape {shape}, which the file does not hold"
        )


def recognises(source: Source) -> bool:
    return any(name.endswith(".npy") for name in source.zip_members or ())


def read(source: Source) -> Instance:
    arrays = _load(source)
    version = arrays.get("format_version", np.array(1))
    check_keys(arrays, _labels(version, "format_version", source.where), source.where)
    return instance_from_arrays({"name": np.array(source.name), **arrays}, source.where)


def write(instance: Instance, stream: BinaryIO) -> None:
    arrays: dict[str, Any] = {"format_version": 1, **instance_to_arrays(instance)}
    np.savez(stream, **arrays)
