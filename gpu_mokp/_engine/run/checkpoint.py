"""A run's whole state as an npz file: plain arrays and one JSON text, never a pickle."""

import hashlib
import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gpu_mokp._engine.run.limits import Limits
from gpu_mokp._io.files import PathLike, atomic_write, check_writable
from gpu_mokp._io.instances.npz_instance import instance_from_arrays, instance_to_arrays, load_npz
from gpu_mokp._model.errors import InputError, notices
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.instance import Instance
from gpu_mokp._model.problem import Array
from gpu_mokp._model.version import VERSION

FORMAT_VERSION = 4  # 1 had no proof or rules, 2 no jobs under way, and 3 no presolve
_INSTANCE, _STATE = "instance_", "state_"


@dataclass(frozen=True)
class Origin:
    """The file or folder that an instance was read from."""

    path: str
    sha256: str

    @classmethod
    def of(cls, path: Path) -> "Origin | None":
        """None for what cannot be read twice, such as a pipe."""
        files = sorted(path.glob("*.csv")) if path.is_dir() else [path]
        if not all(file.is_file() for file in files):
            return None
        digest = hashlib.sha256()
        for file in files:
            with file.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
        return cls(str(path.resolve()), digest.hexdigest())

    def has_changed(self) -> bool:
        """A file that is gone has not changed: runs move between machines."""
        try:
            return Origin.of(Path(self.path)) not in (self, None)
        except OSError:
            return False


@frozen
class Checkpoint:
    instance: Instance
    origin: Origin | None
    parameters: dict[str, Any]
    limits: Limits  # what was left of them
    seconds: float
    state: dict[str, Array]


def save_checkpoint(checkpoint: Checkpoint, path: PathLike) -> None:
    record = {
        "version": VERSION,
        "instance_hash": checkpoint.instance.hash,
        "origin": checkpoint.origin and asdict(checkpoint.origin),
        "parameters": checkpoint.parameters,
        "limits": asdict(checkpoint.limits),
        "seconds": checkpoint.seconds,
    }
    arrays: dict[str, Any] = {"checkpoint_version": FORMAT_VERSION, "run": json.dumps(record)}
    arrays |= {_INSTANCE + k: rows for k, rows in instance_to_arrays(checkpoint.instance).items()}
    arrays |= {_STATE + key: rows for key, rows in checkpoint.state.items()}
    arrays["digest"] = _digest(arrays)
    with atomic_write(path) as stream:
        np.savez(stream, **arrays)


def load_checkpoint(path: PathLike) -> Checkpoint:
    try:
        arrays = load_npz(path)
    except InputError as error:
        if not Path(path).is_file():
            raise
        cause = str(error).removeprefix(f"{path}: ")
        raise InputError(f"{path}: truncated, damaged or not a checkpoint: {cause}") from error
    if "checkpoint_version" not in arrays:
        raise InputError(f"{path}: not a checkpoint; those come from solve --checkpoint")
    if (version := arrays["checkpoint_version"].tolist()) not in range(1, FORMAT_VERSION + 1):
        raise InputError(f"{path}: checkpoint version {version} needs a newer gpu-mokp")
    # The kernels trust the lanes' state, so an edited one must never reach them.
    if str(arrays.pop("digest", "")) != _digest(arrays):
        raise InputError(f"{path}: damaged checkpoint: its contents differ from what was saved")

    def section(prefix: str) -> dict[str, Array]:
        return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

    record = json.loads(str(arrays["run"]))
    return Checkpoint(
        instance=instance_from_arrays(section(_INSTANCE), str(path)),
        origin=record["origin"] and Origin(**record["origin"]),
        parameters=record["parameters"],
        limits=Limits(**record["limits"]),
        seconds=record["seconds"],
        state=section(_STATE),
    )


def check_checkpoint_path(path: PathLike, instance: Instance) -> None:
    """Before a new run: the path must be writable, and not hold another instance's work."""
    check_writable(path)
    try:
        earlier = load_checkpoint(path)
    except InputError:
        return
    if earlier.instance.hash != instance.hash:
        raise InputError(
            f"{path}: holds the checkpoint of a different or changed instance; "
            "delete it, or choose another name"
        )
    notices.warning("%s will be replaced: this run starts afresh (resume would go on)", path)


def _digest(arrays: dict[str, Any]) -> str:
    digest = hashlib.sha256()
    for key in sorted(arrays):
        array = np.ascontiguousarray(arrays[key])
        digest.update(f"{key} {array.dtype.str} {array.shape}".encode())
        digest.update(array.reshape(-1).view(np.uint8).data)
    return digest.hexdigest()
