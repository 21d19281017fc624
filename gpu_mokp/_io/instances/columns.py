"""Which columns of a table make the problem, and where they stand in its header."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from gpu_mokp._io.instances.grid import Row, cell_text
from gpu_mokp._io.instances.source import nearest, quoted
from gpu_mokp._model.errors import InputError

_LISTED = 12


@dataclass(frozen=True)
class Columns:
    """The user's choice of columns, as they spelt them."""

    maximize: tuple[str, ...]
    minimize: tuple[str, ...]
    limits: dict[str, Any]
    name: str | None

    @classmethod
    def of(
        cls,
        maximize: str | Sequence[str],
        minimize: str | Sequence[str],
        limits: Mapping[str, Any] | None,
        name: str | None,
    ) -> "Columns":
        if limits is not None and not hasattr(limits, "items"):
            raise InputError("limits must map columns to capacities, as in {'cost': 2500}")
        return cls(
            _column_names(maximize, "maximize"),
            _column_names(minimize, "minimize"),
            {} if limits is None else {str(column): limit for column, limit in limits.items()},
            None if name is None else str(name),
        )

    @property
    def objectives(self) -> tuple[str, ...]:
        return self.maximize + self.minimize

    @property
    def numeric(self) -> list[str]:
        return list(dict.fromkeys([*self.objectives, *self.limits]))

    @property
    def all(self) -> list[str]:
        return self.numeric + ([] if self.name is None else [self.name])

    def best_header(self, rows: Sequence[Row]) -> tuple[tuple[int, int], int]:
        """The score and index of the row most like a header: by chosen columns, then by words."""
        wanted = set(map(fold, self.all))
        best, best_index = (0, 0), 0
        for index, row in enumerate(rows):
            cells = [fold(cell) for cell in row]
            score = len(wanted.intersection(cells)), sum(cell[:1].isalpha() for cell in cells)
            if score > best:
                best, best_index = score, index
            if wanted and score[0] == len(wanted) > 1:
                break
        return best, best_index

    def locate(self, header: Row, place: str) -> dict[str, int]:
        """The index in `header` of each chosen column."""
        titles = [cell_text(cell) for cell in header]
        if not self.objectives or not self.limits:
            missing = "--limit COL=VALUE" if self.objectives else "--maximize COL or --minimize COL"
            if not self.objectives and not self.limits:
                missing += ", and --limit COL=VALUE"
            raise InputError(f"{place}: a table needs {missing}; {_listing(titles)}")
        folded = list(map(fold, titles))
        indices = {column: _index(column, titles, folded, place) for column in self.all}
        for role, columns in (("an objective", self.objectives), ("a limit", tuple(self.limits))):
            used = [indices[column] for column in columns]
            if len(set(used)) < len(used):
                twice = titles[max(used, key=used.count)]
                raise InputError(f"{place}: the column {quoted(twice)} is {role} twice")
        return indices


def fold(title: object) -> str:
    """A title without what a reader would overlook: case, spacing and invisible characters."""
    text = unicodedata.normalize("NFKC", cell_text(title)).casefold()
    return re.sub(r"[\s_\-\u200b\ufeff]+", " ", text).strip("# ")


def _column_names(columns: Any, what: str) -> tuple[str, ...]:
    if not isinstance(columns, Iterable):
        raise InputError(f"{what} must be a list of column names, not {columns!r}")
    return (columns,) if isinstance(columns, str) else tuple(map(str, columns))


def _index(column: str, titles: list[str], folded: list[str], place: str) -> int:
    wanted = fold(column)
    matches = [index for index, title in enumerate(titles) if title == column] or [
        index for index, title in enumerate(folded) if title == wanted
    ]
    if len(matches) > 1:
        raise InputError(
            f"{place}: columns {matches[0] + 1} and {matches[1] + 1} are both called "
            f"{quoted(column)}: rename one"
        )
    if not matches:
        longer = (title for title in titles if wanted and fold(title).startswith(wanted))
        meant = nearest(column, titles) or next(longer, None)
        hint = f"did you mean {quoted(meant)}?" if meant else _listing(titles)
        raise InputError(f"{place}: there is no column {quoted(column)}; {hint}")
    return matches[0]


def _listing(titles: list[str]) -> str:
    names = [quoted(title) for title in titles if title]
    more = ", ..." if len(names) > _LISTED else ""
    return f"the columns are {', '.join(names[:_LISTED])}{more}" if names else "no header was found"
