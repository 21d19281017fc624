"""Results on disk. The extension chooses the format, and each format has a module."""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

from gpu_mokp._io.files import PathLike, atomic_write, check_writable
from gpu_mokp._io.results import csv_result, json_result, npz_result, txt_result
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.result import Result

_WRITERS: dict[str, Callable[[Result, BinaryIO], None]] = {
    ".json": json_result.write,
    ".npz": npz_result.write,
    ".csv": csv_result.write,
    ".txt": txt_result.write,
}


def check_result_path(path: PathLike) -> None:
    """Refuse an unknown extension or an unwritable path, before any long work."""
    if Path(path).suffix.lower() not in _WRITERS:
        raise InputError(f"{path}: a result's name must end in one of {', '.join(_WRITERS)}")
    check_writable(path)


def write_result(result: Result, path: PathLike) -> None:
    """Save a result as `.json`, `.npz`, `.csv` or `.txt`. Only the first two can be read back."""
    check_result_path(path)
    with atomic_write(path) as stream:
        _WRITERS[Path(path).suffix.lower()](result, stream)


def read_result(path: PathLike) -> Result:
    """Open a result saved as `.json` or `.npz`, with the instance that it carries."""
    reader = _reader_for(path)
    if reader is None:
        raise InputError(f"{path}: not a .json or .npz result; only those hold the whole run")
    try:
        return reader(Path(path))
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror or error}") from error


def is_whole_result(path: PathLike) -> bool:
    """Whether the file is in a format for `read_result`, rather than a plain front."""
    return _reader_for(path) is not None


def _reader_for(path: PathLike) -> Callable[[Path], Result] | None:
    return {".json": json_result.read, ".npz": npz_result.read}.get(Path(path).suffix.lower())
