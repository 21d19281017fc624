"""A result as NumPy arrays, which load without pickle."""

import json
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from gpu_mokp._io.instances.npz_instance import instance_from_arrays, instance_to_arrays, load_npz
from gpu_mokp._io.results.record import check_version, from_record, to_record
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.problem import Array
from gpu_mokp._model.result import Result

_INSTANCE = "instance_"


def write(result: Result, stream: BinaryIO) -> None:
    record = to_record(result)
    arrays: dict[str, Any] = {
        "format_version": record.pop("format_version"),
        "objectives": result.objectives,
        "selections": result.packed_selections,
        "run": json.dumps(record),
    }
    if result._quantities is not None:
        arrays["quantities"] = result._quantities
    arrays |= {_INSTANCE + key: array for key, array in instance_to_arrays(result.instance).items()}
    # Not compressed: that would take twenty times as long, and the run's clock may be ticking.
    np.savez(stream, **arrays)


def read(path: Path) -> Result:
    where = str(path)
    arrays = load_npz(path)
    check_version({k: a.item() if a.shape == () else a for k, a in arrays.items()}, where)
    record = _run(arrays.get("run"), where) | {"quantities": arrays.get("quantities")}
    instance = instance_from_arrays(
        {k.removeprefix(_INSTANCE): a for k, a in arrays.items() if k.startswith(_INSTANCE)}, where
    )
    packed, width = arrays["selections"], (instance.n_items + 7) // 8
    if packed.dtype != np.uint8 or packed.shape[1:] != (width,):
        raise InputError(f"{where}: selections must be rows of {width} bytes, from numpy.packbits")
    return from_record(record, instance, arrays.get("objectives"), packed, where)


def _run(text: Array | None, where: str) -> dict[str, Any]:
    try:
        record = json.loads(str(text))
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict):
        raise InputError(f"{where}: run must be the text of a JSON object")
    return record
