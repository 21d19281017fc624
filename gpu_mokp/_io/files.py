"""Atomic writes: a reader sees the old file or the whole new one, never a part."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from gpu_mokp._model.errors import InputError, MokpError

PathLike = str | os.PathLike[str]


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
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise MokpError(f"{path}: cannot write: {error.strerror or error}") from error


def _draft_of(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
