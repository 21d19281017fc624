"""How an instance differs from what the user wrote. This is saved with every result."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

from gpu_mokp._model.errors import notices
from gpu_mokp._model.names import one_line
from gpu_mokp._model.problem import Array

# A dict is a set that keeps its order.
_gathered: ContextVar[dict[str, None] | None] = ContextVar("gathered", default=None)


class Rounded(NamedTuple):
    """An objective or a limit whose numbers were changed."""

    slack: float  # the most by which a sum is off, in the user's units; 0 if that cannot matter
    given: Array | None = None  # the user's numbers, for later rules; files do not keep them


@dataclass(frozen=True, eq=False)
class Caveats:
    notices: tuple[str, ...] = ()
    objectives: Mapping[str, Rounded] = field(default_factory=dict)
    limits: Mapping[str, Rounded] = field(default_factory=dict)


def caveat(message: str, *values: object) -> None:
    """A notice that bears on what the problem means, which the instance being read keeps."""
    text, gathered = one_line(message % values), _gathered.get()
    if gathered is None or text not in gathered:
        notices.warning("%s", text)
    if gathered is not None:
        gathered[text] = None


@contextmanager
def gathering(earlier: Iterable[str] = ()) -> Iterator[Iterable[str]]:
    """Collect each `caveat`. A block within another shares its collection."""
    outer = _gathered.get()
    gathered = {} if outer is None else outer
    gathered.update(dict.fromkeys(earlier))
    token = _gathered.set(gathered)
    try:
        yield gathered
    finally:
        _gathered.reset(token)
