"""Proves a front by Pareto sums, where no rule or only a few join the model's parts."""

from collections.abc import Generator, Mapping, Sequence
from math import inf

import numpy as np

from gpu_mokp._engine.backends.pipeline import Commit, Job
from gpu_mokp._engine.backends.protocol import Backend
from gpu_mokp._engine.bounds.relaxation import is_dense
from gpu_mokp._engine.model import Model
from gpu_mokp._engine.searches.decomposition.order import MOST_WIDTH, merge_order
from gpu_mokp._engine.searches.decomposition.pareto_sum import TooLarge
from gpu_mokp._engine.searches.decomposition.parts import Part, Parts
from gpu_mokp._engine.searches.subsolver import Context, Growth, Outlook, Subsolver, Turn
from gpu_mokp._model.frozen import frozen
from gpu_mokp._model.problem import Array, Bytes, Ints, StopCheck

_MOST_ITEMS = 4096  # each takes a merge, of half a millisecond at the least
_LONGEST_LOCAL_ROW = 64  # a longer one, or one with most of the items, is shared by all parts
# With so few items and so many objectives, listing selections is quicker than listing corners.
_FEW_ITEMS, _MANY_OBJECTIVES = 24, 4
_ORDER_WORK = 10_000  # for each item and entry
_SPARE_POINTS = 2  # times the archive's capacity: a part also keeps selections that lose later


class Decomposition(Subsolver):
    """Its state is how much work it has done. A resumed run does that work again."""

    name = "decomposition"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._steps = _front(context)
        self._spent, self._has_ended = 0, False  # by `_steps`, which may be ahead of the commits
        self._outcome: tuple[Ints, Bytes] | None = None
        self._is_done = self._is_proved = False

    @classmethod
    def suits(cls, context: Context) -> bool:
        model = context.model
        if model.n_items > _MOST_ITEMS or _is_small(model):
            return model.n_items <= _MOST_ITEMS
        if is_dense(model):  # a join is as quick there, and uses every thread
            return False
        model = _without_floors(model)[0]
        is_local, columns = _are_local(model), model.n_objectives
        shared = model.with_only(np.flatnonzero(~is_local))
        # A shared row is one more objective to the end, and with three the fronts are too large.
        if shared.n_rows and (columns + shared.n_sides > 2 or not is_local.any()):
            return False
        # A model that falls apart has about as few links as a forest.
        return int((model.rows.lengths[is_local] - 1).sum()) <= 2 * model.n_items

    @property
    def can_prove(self) -> bool:
        return not self._is_done

    @property
    def margins(self) -> Ints | None:
        is_whole = self._is_proved and not self.archive.thinned
        return np.zeros(self.model.n_objectives, np.int64) if is_whole else None

    @property
    def growth(self) -> Growth:
        """On a small model the join waits for it, as its corners would be millions."""
        return Growth.STARTING if _is_small(self.model) and self.can_prove else Growth.SETTLED

    def outlook(self, work: int, growth: Growth) -> Outlook:
        """It gives up by itself, soon after its tables begin to grow out of hand."""
        return Outlook.WHOLE_PROOF if self.can_prove else Outlook.UNCLEAR

    def plan(self, turn: Turn) -> Sequence[Job]:
        return [] if turn.under_way or self._is_done else [_Stretch(self, turn.budget)]

    def restored_job(self, snapshot: Mapping[str, Array]) -> Job:
        return _Stretch(self, int(snapshot["budget"]))

    def advance(self, budget: int, should_stop: StopCheck) -> Commit | None:
        while not self._has_ended and self._spent < self.work + budget:
            if should_stop():
                return None
            try:
                self._spent += next(self._steps)
            except StopIteration as end:
                self._has_ended, self._outcome = True, end.value
        return self._commit

    def _commit(self) -> None:
        self.work, self._is_done = self._spent, self._has_ended
        if self._outcome:
            self.archive.add_selections(*self._outcome)
            self.archive.merge()
            self.evaluations, self._is_proved = len(self._outcome[0]), True

    def snapshot(self) -> dict[str, Array]:
        return {"is_done": np.array(self._is_done), "is_proved": np.array(self._is_proved)}

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self._is_done, self._is_proved = bool(snapshot["is_done"]), bool(snapshot["is_proved"])


@frozen
class _Stretch(Job):
    search: Decomposition
    expected_work: int

    def run(self, backend: Backend, should_stop: StopCheck) -> Commit | None:
        return self.search.advance(self.expected_work, should_stop)

    def snapshot(self) -> dict[str, Array]:
        return {"budget": np.array(self.expected_work)}


def _front(context: Context) -> Generator[int, None, tuple[Ints, Bytes] | None]:
    """Yields its work as it goes. None if the model is out of reach after all."""
    model, floors = _without_floors(context.model)
    local = model.rows.take(np.flatnonzero(_are_local(model)))
    merges = merge_order(local, inf if _is_small(model) else MOST_WIDTH)
    yield _ORDER_WORK * (model.n_items + len(local.values))
    if not merges:
        return None
    maker = Parts(model, context.backend, _SPARE_POINTS * context.archive.capacity)
    parts: dict[int, Part] = {}
    for number, pair in enumerate(merges, model.n_items):
        a, b = (maker.of_item(part) if part < model.n_items else parts.pop(part) for part in pair)
        try:
            merged = yield from maker.merged(a, b)
        except TooLarge:
            return None
        if merged is None:
            return model.profits.T[:0], a.selections[:0]
        parts[number] = merged
    (whole,) = parts.values()
    is_feasible = (whole.sides.loads >= floors).all(axis=1)
    return whole.sides.loads[is_feasible], whole.selections[is_feasible]


def _is_small(model: Model) -> bool:
    return model.n_items <= _FEW_ITEMS and model.n_objectives >= _MANY_OBJECTIVES


def _are_local(model: Model) -> Array:
    return model.rows.lengths <= min(_LONGEST_LOCAL_ROW, max(model.n_items // 2, 2))


def _without_floors(model: Model) -> tuple[Model, Ints]:
    """A row that only asks for a least value of an objective cuts the front, and can wait."""
    floors, is_kept = model.worst_point.copy(), np.ones(model.n_rows, bool)
    for j, profits in enumerate(model.profits):
        items = np.flatnonzero(profits)
        for row in np.flatnonzero((model.rows.lengths == len(items)) & is_kept):
            indices, values = model.rows.row(row)
            factor = profits[items[0]] // values[0]
            if not (
                np.array_equal(indices, items) and np.array_equal(values * factor, profits[items])
            ):
                continue
            if not (model.has_upper if factor > 0 else model.has_lower)[row]:
                floors[j] = max(
                    floors[j], factor * (model.lower if factor > 0 else model.upper)[row]
                )
                is_kept[row] = False
    return model.with_only(np.flatnonzero(is_kept)), floors
