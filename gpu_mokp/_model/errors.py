"""The errors that users see, and the logger that carries notices."""

import logging
from collections.abc import Iterable
from importlib import import_module
from types import ModuleType
from typing import Any

notices = logging.getLogger("gpu_mokp")


class MokpError(Exception):
    """A failure with a message fit for a user. `result` is the front so far, if a run had one."""

    result: Any = None  # a Result or None; that class is built on these, so cannot be named here


class InputError(MokpError, ValueError):
    """A file, array or option that cannot be used. The message names the place and the cause."""


class InfeasibleError(MokpError):
    """It is proved that no selection obeys the rules. `conflict` has a few that cannot all hold."""

    def __init__(self, message: str, conflict: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.conflict = tuple(conflict)


class BackendError(MokpError, RuntimeError):
    """A backend or cluster that cannot start, or that failed during a run."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a run. `result` is the front so far."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result

    def __str__(self) -> str:
        return "the front so far is in this exception's `result`"


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]  # an install from a wheel has no folder to name
        raise MokpError(
            f"{purpose} needs {package}, from the extra {extra}: run pip install {package}"
        ) from error
