"""Finds another place for a front that could not be written where it was meant to go."""

import secrets
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from gpu_mokp._io.results import csv_result, write_result
from gpu_mokp._model.errors import MokpError
from gpu_mokp._model.result import Result


def rescue(result: Result, meant: Path) -> str:
    """Keep the front somewhere, and say where."""
    name = f"{meant.stem[:100]}-rescued-{secrets.token_hex(4)}"
    # Of the formats that hold everything, npz takes the least room.
    for suffix in dict.fromkeys([meant.suffix.lower(), ".npz"]):
        for folder in _folders(meant):
            with suppress(MokpError):
                write_result(result, path := folder / f"{name}{suffix}")
                return f"the result is saved as {path} instead"
    with suppress(OSError):
        sys.stdout.flush()
        csv_result.write(result, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return "no other folder would take it, so the front is printed as CSV on standard output"
    return "no other folder would take it, nor would standard output"


def _folders(meant: Path) -> Iterator[Path]:
    """The temporary folder comes last, since it may be emptied."""
    for find in (meant.parent.absolute, Path.cwd, Path.home, tempfile.gettempdir):
        with suppress(OSError, RuntimeError):  # there is none
            yield Path(find())
