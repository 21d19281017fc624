"""Users' names: showing one safely, and finding the one that is meant."""

import difflib
import re
from collections.abc import Sequence

from gpu_mokp._model.errors import InputError

# Control characters, and what no encoding or XML file may hold.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]+")


def one_line(name: str) -> str:
    """A user's text that cannot break a row or steer a terminal."""
    return _UNPRINTABLE.sub(" ", name)


def find_name(wanted: str, names: Sequence[str], what: str) -> int:
    """The position of `wanted`. Letter case and spacing count only where they tell names apart."""
    if wanted in names:
        return names.index(wanted)
    folded = [_fold(name) for name in names]
    # A set, since one column can be both an objective and a limit.
    if len({name for name in names if _fold(name) == _fold(wanted)}) == 1:
        return folded.index(_fold(wanted))
    nearest = difflib.get_close_matches(_fold(wanted), folded, n=1)
    hint = (
        f"did you mean {names[folded.index(nearest[0])]!r}?"
        if nearest
        else f"choose from {one_line(', '.join(dict.fromkeys(names)))}"
    )
    raise InputError(f"there is no {what} {wanted!r}; {hint}")


def _fold(name: str) -> str:
    return " ".join(str(name).casefold().split())
