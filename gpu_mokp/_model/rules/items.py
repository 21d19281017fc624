"""Finding items by name. Items that have no names are called by their numbers, from 1."""

from collections.abc import Sequence
from functools import cached_property

from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import fold, nearest, one_line, quoted, without_point_zero
from gpu_mokp._model.problem import Ints

_REPEATED = -1


class Items:
    def __init__(
        self, names: Sequence[str] | None, count: int, quantities: Ints | None = None
    ) -> None:
        self.names, self.count, self.quantities = names, count, quantities

    def label(self, item: int) -> str:
        return str(item + 1) if self.names is None else one_line(self.names[item])

    def place(self, item: int) -> str:
        return f"item {item + 1 if self.names is None else quoted(self.names[item])}"

    def has(self, name: str) -> bool:
        return self._look_up(name) is not None

    def find(self, name: str, hint: str = "") -> int:
        item = self._look_up(name)
        if item == _REPEATED:
            raise InputError(
                f"several items are called {quoted(name)}: name the items by a column that tells "
                "them apart, or choose rows with 'where'"
            )
        if item is not None:
            return item
        if self.names is None:
            hint = (
                f"the items have no names, so call them 1 to {self.count:,}, "
                "or name them (--name COL in a table)"
            )
        elif meant := nearest(name, self.names):
            hint = f"did you mean {quoted(meant, 80)}?" + (f" ({hint})" if hint else "")
        raise InputError(f"there is no item {quoted(name, 80)}{'; ' if hint else ''}{hint}")

    def _look_up(self, name: str) -> int | None:
        item = self._by_name(name)
        return self._by_name(without_point_zero(name)) if item is None else item

    def _by_name(self, name: str) -> int | None:
        if self.names is None:
            is_number = name.isascii() and name.isdigit() and len(name) < 20
            return int(name) - 1 if is_number and 1 <= int(name) <= self.count else None
        item = self._exact.get(name)
        return self._folded.get(fold(name)) if item is None else item

    @cached_property
    def _exact(self) -> dict[str, int]:
        return _positions(self.names or ())

    @cached_property
    def _folded(self) -> dict[str, int]:
        positions = _positions([fold(name) for name in self.names or ()])
        positions.pop("", None)
        return positions


def _positions(names: Sequence[str]) -> dict[str, int]:
    positions: dict[str, int] = {}
    for item, name in enumerate(names):
        positions[name] = _REPEATED if name in positions else item
    return positions
