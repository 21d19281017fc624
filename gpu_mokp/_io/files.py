"""Atomic writes: a reader sees the old file or the whole new one, never a part."""

import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from gpu_mokp._model.errors import InputError, MokpError

PathLike = str | os.PathLike[str]
_HELD_OPEN = "another program has it open"
_WINDOWS_REFUSALS = (5, 32)  # access denied, and a sharing violation
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds; a virus scanner lets go within these
_SPARE_MARK = secrets.token_hex(4)  # drawn once, so that a run's checkpoints leave a single spare


class WrittenElsewhere(MokpError):
    """The file is whole, but under the other name that the message gives."""


def check_writable(path: PathLike) -> None:
    """Fail now, before any long work, if `path` could not be written."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise InputError(f"{path}: cannot write: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"{path}: cannot write: there is no folder {Path(path).parent}")
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot write: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path}: cannot write: the file is read-only")
        if target.exists() and _is_held_open(target):
            raise InputError(f"{path}: cannot write: {_HELD_OPEN}")
        probe = _draft_of(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot write: {error.strerror}") from error


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Open a draft beside `path`, and put it in place once it is whole and on the disk."""
    target = Path(os.path.realpath(path))  # write through a link instead of replacing it
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot write: it is not a regular file")
    draft = _draft_of(target)
    try:
        try:
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            if not _replace(draft, target):
                spare = target.with_stem(f"{target.stem[:100]}-{_SPARE_MARK}")
                draft.replace(spare)
                raise WrittenElsewhere(f"{path}: cannot write: {_HELD_OPEN}; wrote {spare} instead")
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise MokpError(f"{path}: cannot write: {error.strerror or error}") from error


def is_same_file(first: PathLike, second: PathLike) -> bool:
    """Also where only the case differs, on a disk that ignores it, as a Mac's does."""
    try:
        return Path(first).samefile(second)
    except OSError:
        return Path(os.path.realpath(first)) == Path(os.path.realpath(second))


def _is_held_open(file: Path) -> bool:
    """As by Excel on Windows, which lets nothing else write a file that it shows."""
    try:
        os.close(os.open(file, os.O_WRONLY))
    except PermissionError:
        return True
    return False


def _replace(draft: Path, target: Path) -> bool:
    """False if `target` stays open elsewhere, which on Windows forbids replacing it."""
    for pause in (*_PAUSES, 0):
        try:
            draft.replace(target)
            return True
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _WINDOWS_REFUSALS:
                raise
        time.sleep(pause)
    return False


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
