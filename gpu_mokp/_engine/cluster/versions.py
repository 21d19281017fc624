"""Checks that other processes run this gpu-mokp: another version would search differently."""

from functools import partial
from pkgutil import resolve_name

from gpu_mokp._model.errors import BackendError
from gpu_mokp._model.version import VERSION

# Built from the standard library alone, so that it also runs where gpu-mokp is missing.
report_version = partial(resolve_name, "gpu_mokp:__version__")


def check_version(place: str, answer: object) -> None:
    """`answer` is what `report_version` returned or raised there. An OSError is a lost link."""
    if answer != VERSION and not isinstance(answer, OSError):
        has = "lacks gpu-mokp" if isinstance(answer, Exception) else f"has gpu-mokp {answer}"
        raise BackendError(f"{place} {has}; install version {VERSION} there, as here")
