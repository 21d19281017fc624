"""What `.json` and `.npz` results share: the record of the run, and the checks on reading."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from gpu_mokp._io.instances.fields import format_version
from gpu_mokp._model.arguments import MAX_QUANTITY
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Array, Bytes
from gpu_mokp._model.result import Certificate, Result

# A result takes its instance's version, so the first release opens all that it can understand.
# Version 2 has rules, a negative weight or limit, or no limit. Version 3 has caveats, a rule on
# a share or an average, or anything that needs an encoding, such as quantities.
FORMAT_VERSION = 3

# The fields of a Result that are stored as they are.
_PLAIN_FIELDS: dict[str, type] = {
    "version": str,
    "algorithm": str,
    "backend": str,
    "seed": int,
    "stop_reason": str,
    "iterations": int,
    "evaluations": int,
    "seconds": float,
    "thinned": bool,
    "parameters": dict,
}
_KIND_NAMES = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    dict: "an object",
    list: "a list",
}


def to_record(result: Result) -> dict[str, Any]:
    """Everything but the instance, the points and the selections, as plain JSON values."""
    record: dict[str, Any] = {"format_version": format_version(result.instance)}
    record |= {key: kind(getattr(result, key)) for key, kind in _PLAIN_FIELDS.items()}
    record |= {"instance_hash": result.instance.hash, "certificate": None}
    if (certificate := result.certificate) is not None:
        share, epsilon = certificate.hypervolume_share, certificate.epsilon
        record["certificate"] = {
            "gap": float(certificate.gap),
            "hypervolume_share": None if share is None else float(share),
            "exact": bool(certificate.exact),
            "epsilon": None if epsilon is None else float(epsilon),
            "directions": certificate.directions.tolist(),
            "bounds": certificate.bounds.tolist(),
        }
    return record


def check_version(record: object, where: str) -> None:
    """Call this first: in a newer format any other key may have changed."""
    if not isinstance(record, dict) or "format_version" not in record:
        raise InputError(f"{where}: not a gpu-mokp result: it has no format_version")
    version = field(record, "format_version", int, where)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{where}: result format {version} is newer than this gpu-mokp reads "
            f"({FORMAT_VERSION}); upgrade gpu-mokp"
        )
    if version < 1:
        raise InputError(f"{where}: there is no result format {version}")
    if "selections" not in record:
        raise InputError(f"{where}: not a result: it has no selections (is it an instance?)")


def from_record(
    record: Mapping[str, Any], instance: Instance, objectives: object, packed: Bytes, where: str
) -> Result:
    """Check the form of a result. Whether it is true is for `verify` to say."""
    if field(record, "instance_hash", str, where) != instance.hash:
        raise InputError(f"{where}: the instance inside does not match instance_hash")
    points = _rows(objectives, "objectives", instance.n_objectives, where)
    if len(points) != len(packed):
        raise InputError(
            f"{where}: {len(points):,} rows of objectives but {len(packed):,} selections"
        )
    return Result(
        instance=instance,
        objectives=points,
        packed_selections=packed,
        _quantities=_quantities(record.get("quantities"), instance, packed, where),
        certificate=_certificate(record, instance.n_objectives, where),
        **{key: field(record, key, kind, where) for key, kind in _PLAIN_FIELDS.items()},
    )


def field(record: Mapping[str, Any], key: str, kind: type, where: str) -> Any:
    if key not in record:
        raise InputError(f"{where}: {key} is missing")
    value = record[key]
    if kind is float and type(value) is int and abs(value) < 2**63:
        value = float(value)
    if type(value) is not kind or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"{where}: {key} must be {_KIND_NAMES[kind]}")
    return value


def _quantities(value: object, instance: Instance, packed: Bytes, where: str) -> Array | None:
    if instance._quantities is None:
        return None
    rows = _rows(value, "quantities", instance.n_items, where)
    if rows.dtype.kind != "i" or not ((rows >= 0) & (rows <= MAX_QUANTITY)).all():
        raise InputError(f"{where}: quantities must be whole numbers from 0 to {MAX_QUANTITY:,}")
    if not np.array_equal(np.packbits(rows > 0, axis=1), packed):
        raise InputError(f"{where}: quantities and selections do not hold the same items")
    return rows.astype(np.int32)


def _certificate(record: Mapping[str, Any], n_objectives: int, where: str) -> Certificate | None:
    if record.get("certificate") is None:
        return None
    stored, where = field(record, "certificate", dict, where), f"{where}: certificate"
    directions = _rows(field(stored, "directions", list, where), "directions", n_objectives, where)
    bounds = _finite(field(stored, "bounds", list, where))
    if bounds is None or bounds.shape != (len(directions),):
        raise InputError(f"{where}: bounds must hold one number for each direction")
    share, epsilon = (
        None if stored.get(key) is None else field(stored, key, float, where)
        for key in ("hypervolume_share", "epsilon")
    )
    exact = field(stored, "exact", bool, where)
    return Certificate(
        gap=field(stored, "gap", float, where),
        hypervolume_share=share,
        exact=exact,
        epsilon=0.0 if exact and epsilon is None else epsilon,  # the first release stored none
        directions=directions,
        bounds=bounds,
    )


def _rows(value: object, key: str, width: int, where: str) -> Array:
    rows = _finite(value)
    if rows is not None and rows.shape == (0,):
        return np.empty((0, width), np.int64)
    if rows is None or rows.shape[1:] != (width,):
        raise InputError(f"{where}: {key} must be rows of {width} finite numbers")
    return rows


def _finite(value: object) -> Array | None:
    try:
        array = np.asarray(value)
    except ValueError:  # ragged
        return None
    if array.dtype.kind not in "if" or not np.isfinite(array).all():
        return None
    return array.astype(np.int64 if array.dtype.kind == "i" else np.float64, copy=False)
